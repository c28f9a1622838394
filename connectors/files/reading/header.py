"""Finding the header below titles and preambles, and what the rows around it say about each column."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from connectors.files.cells.names import LIKELY, ROLES, find, split_unit, time_word, word
from connectors.files.cells.numbers import is_no_data, is_number
from connectors.files.cells.places import coordinate_columns
from connectors.files.cells.stamps import is_compact_stamp, is_stamp, written_clock
from connectors.files.reading.columns import Columns
from connectors.files.reading.sources import Source, opening, source_of
from connectors.files.reading.tiers import spread, two_tiers
from connectors.files.settings import FileSettings
from connectors.files.tables.table import Row, Table, padded, text_of
from operators.basics.channels import is_known_channel
from operators.basics.errors import InputError
from operators.basics.units import canonical_unit, is_unit

_LABELS = ("station", "latitude", "longitude", "channel", "unit", "period")
_ROWS_TO_DATA = 3  # a row of units, or a bad first row, may lie between the header and the data
_ANNOTATIONS = ("#group", "#datatype", "#default")  # InfluxDB's rows above each header


class NoHeader(InputError):
    """The table holds no readings that can be told as such."""


@dataclass(frozen=True)
class Header:
    top: int  # the line of the names
    line: int  # data follows this line
    columns: Columns
    units: list[str | None]
    above: dict[str, list[str]]  # by role, what a labelled row says of each column
    source: Source
    says_ending: bool  # a title, or the hours' numbers, say that times mark the ends of periods
    station: str | None  # as the source's title row names it
    by_hour: bool = False  # it had a column for each hour, and now has one of values

    def is_another(self, row: Row) -> bool:
        """Whether a row below is the header of a further table, with other columns."""
        return _is_another(self.columns.written, row)


def find_header(table: Table, settings: FileSettings, wanted: Collection[str] = ()) -> Header:
    head = [(line, row) for line, row in table.head if not is_annotation(row)]
    if not head:
        raise NoHeader(f"{table.name} is empty")
    head = _with_names_apart(head, settings)
    rows = [row for _, row in head]
    at = _header_position(rows, settings)
    source = source_of([] if at is None else rows[: at + 1], rows)
    if source.refusal:
        raise InputError(f"{table.name} is {source.name} data, {source.refusal}")
    if supplied := settings.header or source.description.header:
        at = next((at for at, row in enumerate(rows) if any(map(is_number, row)) and len(row) > 1), 0)
        if len(rows[at]) < len(supplied) or any(map(text_of, rows[at][len(supplied) :])):
            raise NoHeader(f"{table.name} has {len(rows[at])} columns, and --header names {len(supplied)}: name each")
        head.insert(at, (head[at][0] - 1, supplied))
    elif at is None:
        raise NoHeader(f"{table.name} has no header with a time column. {_advice(rows)}")
    (top, row), upper, data = head[at], rows[:at], head[at + 1 :]
    line, above = top, _above(upper, source, len(row))
    first = next((below for below in range(at + 1, len(head))[:_ROWS_TO_DATA] if _is_dated(head[below][1])), None)
    if first and "station" not in above and not supplied:
        width = len(rows[first])
        if is_stamp(rows[first][0]) and (tiers := two_tiers(rows[max(0, first - _ROWS_TO_DATA) : first], width)):
            row, above = [text_of(row[0]) or "time", *tiers[1][1:]], {"station": tiers[0]}
            data = [each for each in head[at + 1 : first] if _is_unit_row(each[1])] + head[first:]
            line = head[first - 1][0]
    written = [text_of(cell) for cell in row]
    units = [split_unit(text)[1] for text in written]
    if data and _is_unit_row(data[0][1]):
        stated = padded([text_of(cell).strip("()[]") for cell in data[0][1]], len(row))
        units = [canonical_unit(text) if is_unit(text) else own for text, own in zip(stated, units, strict=True)]
        labels = 2 if len(data) > 1 and not _holds_data(data[1][1]) else 1  # loggers add a row such as Avg, Max
        line, data = max(line, data[labels - 1][0]), data[labels:]
    sample = [padded(each, len(row)) for _, each in takewhile(lambda each: not _is_another(written, each[1]), data)]
    columns = Columns(row, settings, source.description, [each for each in sample if each != list(row)], wanted)
    ending = bool(re.search(r"(?i)\b(hour|time|period)[ -]ending", opening(upper)))
    titled = re.search(source.pattern or "", opening(rows))
    station = titled[1] if titled and titled.groups() else None
    return Header(top, line, columns, units, above, source, ending, station)


def is_annotation(row: Row) -> bool:
    return text_of(row[0]) in _ANNOTATIONS


def _with_names_apart(head: list[tuple[int, Row]], settings: FileSettings) -> list[tuple[int, Row]]:
    """Names that are parted otherwise than the rows below them come as one cell."""
    at = next((at for at, (_, row) in enumerate(head) if len(row) > 1), 0)
    if not at or not _holds_data(head[at][1]):
        return head
    line, (text,) = head[at - 1]
    for separator in ("\t", ";", ",", None):
        names = text_of(text).split(separator)
        timed = any(
            time_word(name) in (*ROLES["time"], *ROLES["year"]) or name in settings.time_columns for name in names
        )
        if timed and len(names) == len(head[at][1]):
            return [*head[: at - 1], (line, names), *head[at:]]
    return head


def _header_position(rows: list[Row], settings: FileSettings) -> int | None:
    """The first row that names a time column with times below it, or else the row above the first dates."""
    for at, row in enumerate(rows):
        if sum(bool(text_of(cell)) for cell in row) < 2 or any(map(is_stamp, row[:50])):
            continue
        columns = Columns(row, settings, FileSettings(), [])
        if settings.time_columns and None not in map(columns.at, settings.time_columns):
            return at
        words = [time_word(name) for name in columns.names]
        named = [column for column, each in enumerate(words) if each in ROLES["time"] or each in ROLES["year"]]
        if not _lists_stations(columns.names, rows[at + 1 :]):
            others = (*ROLES["start"], *LIKELY["time"], *LIKELY["year"], "createdat")
            named += [column for column, each in enumerate(words) if each in others]
        below = [each for each in rows[at + 1 : at + 1 + _ROWS_TO_DATA] if len(each) > min(named, default=0)]
        cells = [each[column] for each in below for column in named if column < len(each)]
        timed = any(is_stamp(cell) or is_number(cell) for cell in cells) or not below
        if named and (timed or find("station", columns.words) is not None or settings.time_format):
            return at
    first = next((at for at, row in enumerate(rows) if _is_dated(row)), 0)
    while first > 1 and _is_only_a_time(rows[first - 1]):
        first -= 1
    if first > 1 and _is_unit_row(rows[first - 1]) and word(rows[first - 1][0]) not in ROLES["unit"]:
        first -= 1
    return None if not first or _lists_stations(list(map(text_of, rows[first - 1])), rows[first:]) else first - 1


def _advice(rows: list[Row]) -> str:
    first = ",".join(text_of(cell)[:30] for cell in rows[0][:12])
    if sum(map(is_stamp, rows[0][:50])) > 1 and not any(map(is_number, rows[0])):
        return "Its times seem to run across the columns: transpose it, so that they run down"
    if any(map(is_number, rows[0])):
        return f"It starts with {first!r}: name its {len(rows[0])} columns, as in --header time,station,pm25"
    return f"It starts with {first!r}: give --time-columns 'ITS NAME' and, for an unusual form, --time-format"


def _lists_stations(names: list[str], rows: list[Row]) -> bool:
    """A list of stations may hold dates too, such as when each opened."""
    if find("value", [word(name) for name in names]) is not None or not coordinate_columns("latitude", names):
        return False
    for column, name in enumerate(names):
        if is_known_channel(split_unit(name)[0]) and any(is_number(row[column]) for row in rows if column < len(row)):
            return False
    cells = (cell for row in rows[:20] for cell in row[:50] if is_stamp(cell) or is_compact_stamp(cell))
    clocks = {text_of(cell)[8:] if is_compact_stamp(cell) else written_clock(cell) for cell in cells}
    at = coordinate_columns("latitude", names)[0]
    latitudes = [row[at] for row in rows if at < len(row)]
    return len(clocks) < 2 or len(set(latitudes)) > len(latitudes) / 2


def _is_dated(row: Row) -> bool:
    dates = [is_stamp(cell) or is_compact_stamp(cell) for cell in row[:50]]
    return any(dates) and sum(map(is_number, row)) > sum(map(is_compact_stamp, row[:50]))


def _is_only_a_time(row: Row) -> bool:
    return any(map(is_stamp, row[:50])) and all(is_stamp(cell) or is_no_data(cell) for cell in row[:50])


def _holds_data(row: Row) -> bool:
    return any(is_stamp(cell) or is_number(cell) for cell in row)


def _is_unit_row(row: Row) -> bool:
    return not _holds_data(row) and any(is_unit(text_of(cell).strip("()[]")) for cell in row)


def _is_another(written: list[str], row: Row) -> bool:
    shared = {text_of(cell) for cell in row[:50]}.intersection(written[:50])
    if not any(time_word(text) in (*ROLES["time"], *ROLES["start"], *ROLES["year"]) for text in shared):
        return False
    texts = [text_of(cell) for cell in row]
    same = all(mine == theirs for mine, theirs in zip_longest(written, texts, fillvalue=""))
    return sum(map(bool, texts)) > 1 and not same and not any(map(is_stamp, row[:50]))


def _above(upper: list[Row], source: Source, width: int) -> dict[str, list[str]]:
    labelled = dict(zip(source.labels, reversed(upper), strict=False))
    for row in upper:
        role = next((role for role in _LABELS if word(row[0]) in ROLES[role]), None)
        if role and any(map(text_of, row[1:])):
            labelled.setdefault(role, row)
    return {role: spread(row, width) for role, row in labelled.items()}
