"""The stations file and the edge list."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from connectors.files.cells.names import ROLES, word
from connectors.files.cells.numbers import NumberReader
from connectors.files.settings import FileSettings
from connectors.files.tables.formats import open_tables
from connectors.files.tables.table import Cell, Table, text_of
from operators.arrays import Floats
from operators.errors import InputError
from operators.network import MAX_STATIONS, Edge

MAX_ID_LENGTH = 200
FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
Place = tuple[float, float]

STATION_COLUMNS = {role: ROLES[role] for role in ("station", "latitude", "longitude")}
_EDGE_COLUMNS = {"from": ("from", "source", "station1", "a"), "to": ("to", "target", "station2", "b")}
_WEIGHT = {"weight": ("weight", "w")}


def read_stations(path: Path, encoding: str | None = None) -> tuple[tuple[str, ...], Floats]:
    """Ids, and latitude and longitude by row."""
    lines: dict[str, int] = {}
    places = []
    for name, line, (cell, latitude, longitude) in _records(path, STATION_COLUMNS, {}, encoding):
        station = station_id(cell)
        try:
            if not 0 < len(station) <= MAX_ID_LENGTH:
                raise ValueError(f"a station needs an id of 1 to {MAX_ID_LENGTH} characters")
            if station in lines:
                raise ValueError(f"station {station!r} is already on line {lines[station]}: list it once")
            if len(lines) == MAX_STATIONS:
                raise ValueError(f"the limit is {MAX_STATIONS:,} stations")
            places.append(place_of(latitude, longitude))
        except ValueError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
        lines[station] = line
    if not lines:
        raise InputError(f"{path} lists no stations: add rows of station,latitude,longitude")
    return tuple(lines), np.array(places)


def read_edges(path: Path) -> tuple[Edge, ...]:
    edges = []
    for name, line, (first, second, cell) in _records(path, _EDGE_COLUMNS, _WEIGHT, None):
        weight = _decimal(cell) if text_of(cell) else 1.0
        if not weight > 0:
            raise InputError(f"{name}, line {line}: the weight must be a positive number, not {text_of(cell)!r}")
        edges.append((station_id(first), station_id(second), weight))
    return tuple(edges)


def station_id(cell: Cell) -> str:
    """The id, without the apostrophe that keeps a spreadsheet from reading it as a formula."""
    text = text_of(cell)
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_MARKS) else text


def place_of(latitude: Cell, longitude: Cell) -> Place:
    place = _decimal(latitude), _decimal(longitude)
    shown = f"{text_of(latitude)[:40]!r}, {text_of(longitude)[:40]!r}"
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 180):
        raise ValueError(f"{shown} is no place: give degrees of latitude from -90 to 90 and longitude from -180 to 180")
    if place == (0, 0):
        raise ValueError("0, 0 is where devices put an unknown place: give the station's true coordinates")
    return place


def columns_in(
    table: Table, needed: Mapping[str, Sequence[str]], optional: Mapping[str, Sequence[str]]
) -> Iterator[tuple[int, list[Cell]]] | None:
    """The named columns' cells by line, or None if the table has no such header."""
    for top, header in table.head:
        words = [word(cell) for cell in header]
        columns = [
            next((words.index(each) for each in choices if each in words), None)
            for choices in (*needed.values(), *optional.values())
        ]
        if None not in columns[: len(needed)]:
            return _cells_below(table, top, len(header), columns)
    return None


def _cells_below(table: Table, top: int, width: int, columns: list[int | None]) -> Iterator[tuple[int, list[Cell]]]:
    for line, row in table.rows():
        if line <= top or (len(row) < width and text_of(row[0]).startswith("#")):
            continue
        if any(map(text_of, row[width:])):
            raise InputError(f"{table.name}, line {line} has more cells than the header: quote values that hold commas")
        yield line, [None if column is None or column >= len(row) else row[column] for column in columns]


def _records(
    path: Path, needed: Mapping[str, Sequence[str]], optional: Mapping[str, Sequence[str]], encoding: str | None
) -> Iterator[tuple[str, int, list[Cell]]]:
    for table in open_tables(path, FileSettings(encoding=encoding)):
        if (rows := columns_in(table, needed, optional)) is not None:
            return ((table.name, line, cells) for line, cells in rows)
    raise InputError(f"{path} needs a header with the columns {','.join([*needed, *optional])}")


def _decimal(cell: Cell) -> float:
    """Degrees and weights have no thousands, so a comma marks decimals."""
    try:
        return NumberReader("comma" if "," in text_of(cell) else "point", list)(cell)
    except ValueError:
        return math.nan
