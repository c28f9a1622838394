"""Which kinds of values are left out: means that are longer than a slot, and columns that never change."""

from collections import Counter
from collections.abc import Callable, Collection

from connectors.files.cells.spans import period_in_name
from connectors.files.reading.catalogue import Catalogue, Kind
from connectors.files.reading.problems import Problems
from connectors.files.reading.survey import Survey
from operators.basics.channels import is_known_channel
from operators.basics.times import HOUR, format_duration

Pace = Callable[[], int | None]  # the usual step between a station's rows


def usual_period(catalogue: Catalogue, survey: Survey) -> int:
    """The one that most values state, or 0 if most state none."""
    counts: Counter[int] = Counter()
    for kind, number in catalogue.kinds.items():
        counts[kind.period] += survey.counts[number]
    return min(counts, key=lambda period: (-counts[period], period), default=0)


def too_long(catalogue: Catalogue, survey: Survey, interval: int | None, pace: Pace, problems: Problems) -> set[Kind]:
    usual, left_out = usual_period(catalogue, survey), set()
    for kind, number in catalogue.kinds.items():
        named = 0 if kind.channel in catalogue.expected.channels else period_in_name(kind.channel)
        if kind.period and survey.counts[number] and kind.period > (interval or usual or pace() or kind.period):
            length = format_duration(kind.period)
            message = f"means over {length} are longer than a slot, and were left out. --interval {length} reads them"
        elif named > HOUR and named > min(interval or named, pace() or usual or HOUR):
            message = "means over more than the step between rows, and left out. --channels can ask for them"
        else:
            continue
        problems.note(message, kind.channel)
        left_out.add(kind)
    return left_out


def unchanging(catalogue: Catalogue, survey: Survey, given: Collection[str], problems: Problems) -> set[Kind]:
    """Codes and coordinates under names that do not give them away."""
    if catalogue.expected.channels or catalogue.named_by_rows:
        return set()
    channels = dict.fromkeys(kind.channel for kind in catalogue.kinds)
    constant = [
        channel
        for channel in channels
        if not is_known_channel(channel)
        and channel not in given
        and survey.never_change(number for kind, number in catalogue.kinds.items() if kind.channel == channel)
    ]
    if len(constant) == len(channels):
        return set()
    for channel in constant:
        problems.note(
            "never changes at a station, as a code does, and was left out. --channels can ask for it", channel
        )
    return {kind for kind in catalogue.kinds if kind.channel in constant}
