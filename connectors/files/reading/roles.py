"""Which columns name the station, the channel, the value and its period, by content as well as by name."""

import re
from collections.abc import Collection, Iterable
from itertools import islice, pairwise

from connectors.files.cells.ids import CompoundId, compound_id, station_id
from connectors.files.cells.names import ROLES, has_role, renamed, time_word, tokens
from connectors.files.cells.numbers import is_number
from connectors.files.cells.places import coordinate_columns
from connectors.files.cells.spans import stated_period
from connectors.files.reading.columns import Columns
from connectors.files.reading.expected import Expected
from connectors.files.reading.time_choice import holds_times
from connectors.files.tables.table import Cell, text_of
from operators.basics.channels import is_known_channel

_CODE_WORDS = {"id", "ids", "code", "codigo", "kod", "fips", "uuid", "zip", "version", "firmware", "serial"}
_NUMBERED_THINGS = {"site", "station", "sensor", "device", "record", "row", "sample", "sequence", "line", "message"}
_OF_AN_INDEX = re.compile("main|primary|dominant|responsible|defining|critical|首要")  # the pollutant behind an AQI
_RUN = 8  # rows that count up before a column is taken for a counter by its content alone


def station_column(columns: Columns, expected: Expected) -> int | CompoundId | None:
    """The user's; else the first whose ids are in the stations file; else the one with the best name."""
    if described := compound_id(columns.user.station_id, columns.at):
        return described
    if (given := columns.given_as("station")) is not None:
        return given
    named = [at for at in columns.named("station", likely=True) if _may_be_ids(columns, at)]
    preset = compound_id(columns.preset.station_id, columns.at)
    choices: list[int | CompoundId] = [preset, *named] if preset else [*named]
    if not expected.stations:
        return next(iter(choices), None)
    if choices and _share_listed(columns, choices[0], expected) > 0:
        return choices[0]
    if not any(map(expected.has_station, columns.names)):
        choices_by_content = [at for at in range(len(columns)) if is_distinctive(columns, at)]
    else:
        choices_by_content = []
    listed = (each for each in (*choices, *choices_by_content) if _share_listed(columns, each, expected) >= 0.5)
    return next(listed, next(iter(choices), None))


def channel_column(columns: Columns, taken: Collection[int]) -> int | None:
    """The user's; else one that holds the names of known quantities; else the one with the best name."""
    if (given := columns.given_as("channel")) is not None:
        return given
    named = columns.named("channel")
    others = (at for at, name in enumerate(columns.words) if name and not _OF_AN_INDEX.search(name))
    telling = (at for at in (*named, *others) if at not in taken and _names_channels(columns, at, at in named))
    return next(telling, next(iter(named), None))


def value_column(columns: Columns, beside_channels: bool) -> int | None:
    if (given := columns.given_as("value")) is not None:
        return given
    named = columns.named("value", likely=beside_channels)
    sure = (at for at in named if columns.words[at] == "value")
    return next((at for at in named if holds_numbers(columns, at)), next(sure, None))


def period_column(columns: Columns) -> int | None:
    if (given := columns.given_as("period")) is not None:
        return given
    named = [*columns.named("period", likely=True), *(at for at in columns.given if columns.words[at] == "period")]
    return next((at for at in named if any(map(stated_period, columns.filled(at)))), None)


def holds_numbers(columns: Columns, column: int) -> bool:
    """Or nothing, so far."""
    return any(map(is_number, columns.filled(column))) or not columns.cells(column)


def why_no_channel(columns: Columns, column: int) -> str | None:
    """What the column holds, if that is no measurement. Empty if that goes without saying."""
    name, word = columns.names[column], columns.words[column]
    if has_role(word) or (has_role(time_word(name)) and not is_known_channel(name)):
        return ""
    if is_known_channel(name):
        numero = word == "no" and _counts(columns.cells(column), 2 if name.startswith("No") else _RUN)
        return "a row counter" if numero else None
    if not holds_numbers(columns, column):
        return "text"
    if column in columns.given:
        return None
    parts = tokens(name)
    if any(coordinate_columns(role, [name]) for role in ("latitude", "longitude")) or "elevation" in parts[:1]:
        return "coordinates"
    numbered = parts[-1] in ("no", "num", "number", "nr") and _NUMBERED_THINGS.issuperset(parts[:-1])
    if parts[-1] in _CODE_WORDS or numbered or (parts[0] in ("id", "cod", "code", "codigo") and parts[-1].isalpha()):
        return "codes"
    if holds_times(columns, column):
        return "times"
    return "a row counter" if _counts(columns.filled(column), _RUN) else None


def _counts(cells: Iterable[Cell], least: int) -> bool:
    """Whether whole numbers go up or down by one, but for a few restarts."""
    numbers = []
    for cell in cells:
        if not re.fullmatch(r"[0-9]{1,18}", text_of(cell)):
            return False
        numbers.append(int(text_of(cell)))
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return len(numbers) >= least and max(steps.count(1), steps.count(-1)) >= 0.9 * len(steps)


def _may_be_ids(columns: Columns, column: int) -> bool:
    word, cells = columns.words[column], columns.cells(column)
    if word not in ROLES["station"]:
        return not all(map(is_number, cells))
    if holds_times(columns, column) and not all(map(is_number, cells)):
        return False
    if (
        word in ("name", "code", "sensor", "sensorid")
        and len(columns.named("station")) > 1
        and _names_channels(columns, column, named=False)
    ):
        return False
    if word != "id" or len(set(cells)) < len(cells) or len(cells) < 3:
        return True
    # An id for each row is the row's own, unless all rows are of one moment.
    times = (set(columns.filled(at)) for at in range(min(len(columns), 50)) if holds_times(columns, at))
    return not (all(map(is_number, cells)) and any(len(each) > 1 for each in times))


def is_distinctive(columns: Columns, column: int) -> bool:
    """Whether cells that equal stations' ids would not do so by chance, as small numbers may."""
    name = columns.names[column]
    texts = [text_of(cell) for cell in islice(columns.filled(column), 5)]
    long_codes = all(not is_number(text) or (text.isdigit() and len(text) > 3) for text in texts)
    if not texts or columns.is_ignored(column) or is_known_channel(name):
        return False
    return long_codes or tokens(name)[-1:] == ("id",)


def _share_listed(columns: Columns, choice: int | CompoundId, expected: Expected) -> float:
    if isinstance(choice, int):
        ids = set(map(station_id, columns.filled(choice)))
    else:
        ids = {choice(*(row[at] for at in choice.columns)) for row in columns.sample}
    return sum(map(expected.has_station, ids)) / max(1, len(ids))


def _names_channels(columns: Columns, column: int, named: bool) -> bool:
    if not named and any(map(is_number, islice(columns.filled(column), 3))):
        return False
    texts = {text_of(cell) for cell in columns.filled(column)}
    known = {text for text in texts if is_known_channel(renamed(text, columns.settings.rename) or text)}
    # NO and CO are also a country, a state and an answer.
    return (
        bool(known)
        if named
        else any(text.lower() not in ("no", "co") for text in known) and 4 * len(known) >= len(texts)
    )
