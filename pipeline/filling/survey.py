"""A look at the whole archive before it is filled, for mistakes that no single reading shows."""

from collections.abc import Iterator

from connectors.files.reading.problems import listed
from operators.quality.index_values import IndexCheck
from operators.quality.successors import Successors
from pipeline.filling.edited import EditedSource


def survey(source: EditedSource) -> Iterator[str]:
    """Warnings. They change no value."""
    successors, index = Successors(source.network), IndexCheck(source.network, source.first, source.last)
    for batch in source.batches():
        successors.add(batch)
        index.add(batch)
    if unused := source.excluder.unused():
        sensors = dict.fromkeys(f"{each.station} {each.channel or ''}".strip() for each in unused)
        yield f"{len(unused):,} of the periods to exclude hold no reading: check those of {listed(list(sensors))}"
    if source.doubled:
        yield f"merged ids have values for the same times, so {source.doubled:,} are left out"
    if source.settings.quality.enabled and (pairs := successors.pairs()):
        old, new = pairs[0]
        found = listed([f"id {later} follows {earlier}" for earlier, later in pairs])
        yield (
            f"{found} at the same place. Each is filled for the other's time, so the place counts twice. "
            f"If they are one station, give --merge {old}={new}, or merge={{{old!r}: {new!r}}} in Python"
        )
    if source.settings.quality.enabled and (stations := index.stations()):
        yield (
            f"the PM2.5 of {listed(stations)} looks like the US air-quality index (AQI), and not like a concentration. "
            "If it is, convert it, or exclude it"
        )
