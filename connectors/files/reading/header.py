"""Finding the header below titles and preambles, and what the rows above it say about each column."""

from dataclasses import dataclass

from connectors.files.cells.names import ROLES, find, split_unit, word
from connectors.files.cells.numbers import is_number
from connectors.files.cells.stamps import is_stamp
from connectors.files.reading.sources import Source, source_of
from connectors.files.settings import FileSettings
from connectors.files.tables.table import Row, Table, text_of
from operators.channels import is_known_channel
from operators.errors import InputError
from operators.units import canonical_unit, is_unit

_LABELS = ("station", "latitude", "longitude", "channel", "unit")
_ROWS_TO_DATA = 3  # a row of units, or a bad first row, may lie between the header and the data


class NoHeader(InputError):
    """The table holds no readings that can be told as such."""


@dataclass(frozen=True)
class Header:
    line: int  # data follows this line
    row: Row
    names: list[str]  # after renaming, and without units
    words: list[str]
    units: list[str | None]
    above: dict[str, list[str]]  # by role, what a labelled row says of each column
    source: Source
    sample: list[Row]  # the first rows of data, as wide as the header


def find_header(table: Table, settings: FileSettings) -> Header:
    head = table.head
    at = _header_position([row for _, row in head], settings)
    if at is None:
        raise NoHeader(
            f"{table.name} has no header with a time column. Start it with time,station,<channel>,... "
            "or name the column with --rename 'ITS NAME=time'"
            if head
            else f"{table.name} is empty"
        )
    line, row = head[at]
    upper, data = [row for _, row in head[:at]], head[at + 1 :]
    source = source_of({word(cell) for each in (*upper, row) for cell in each})
    split = [split_unit(text_of(cell)) for cell in row]
    names, units = [renamed(name, settings) for name, _ in split], [unit for _, unit in split]
    if data and _is_unit_row(data[0][1]):
        line, stated = data[0][0], _padded([text_of(cell).strip("()[]") for cell in data[0][1]], len(row))
        units, data = [canonical_unit(text) if is_unit(text) else None for text in stated], data[1:]
    sample: list[Row] = [_padded(each, len(row)) for _, each in data]
    return Header(
        line, row, names, [word(name) for name in names], units, _above(upper, source, len(row)), source, sample
    )


def renamed(name: str, settings: FileSettings) -> str:
    return next((new for old, new in settings.rename.items() if old.casefold() == name.casefold()), name)


def _header_position(rows: list[Row], settings: FileSettings) -> int | None:
    """The first row that names a time column with times below it, or else the row above the first dates."""
    for at, row in enumerate(rows):
        words = [word(renamed(text_of(cell), settings)) for cell in row]
        column = find("time", words)
        if column is None or sum(map(bool, words)) < 2 or any(map(is_stamp, row[:50])):
            continue
        below = [each[column] for each in rows[at + 1 : at + 1 + _ROWS_TO_DATA] if column < len(each)]
        if not below or any(is_stamp(cell) or is_number(cell) for cell in below) or find("station", words) is not None:
            return at
    if rows and _lists_stations(rows[0]):
        return None
    first = next((at for at, row in enumerate(rows) if any(map(is_stamp, row[:50])) and any(map(is_number, row))), 0)
    return first - 1 if first else None


def _lists_stations(row: Row) -> bool:
    """A list of stations may hold dates too, such as when each opened."""
    words = [word(cell) for cell in row]
    measured = any(is_known_channel(split_unit(text_of(cell))[0]) for cell in row) or find("value", words) is not None
    return find("latitude", words) is not None and not measured


def _is_unit_row(row: Row) -> bool:
    texts = [text_of(cell).strip("()[]") for cell in row]
    return any(map(is_unit, texts)) and not any(is_stamp(cell) or is_number(cell) for cell in row)


def _above(upper: list[Row], source: Source, width: int) -> dict[str, list[str]]:
    labelled = dict(zip(source.labels, reversed(upper), strict=False))
    for row in upper:
        role = next((role for role in _LABELS if word(row[0]) in ROLES[role]), None)
        if role and any(map(text_of, row[1:])):
            labelled.setdefault(role, row)
    return {role: _spread(row, width) for role, row in labelled.items()}


def _spread(row: Row, width: int) -> list[str]:
    """Each entry holds for the columns up to the next one, and the first also for those before it."""
    texts = _padded([text_of(cell) for cell in row[1:]], width - 1)
    current = next(filter(None, texts), "")
    return [current, *[current := text or current for text in texts]]


def _padded(row: Row, width: int) -> list[str]:
    return [*row[:width], *[""] * (width - len(row))]
