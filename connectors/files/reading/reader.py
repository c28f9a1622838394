"""One table's values, chunk by chunk, each with its time, station, channel and flag."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from connectors.files.cells.numbers import Ambiguous, NumberReader
from connectors.files.reading import flags
from connectors.files.reading.catalogue import NOT_WANTED, Catalogue
from connectors.files.reading.header import find_header
from connectors.files.reading.layout import Series, Where, find_layout
from connectors.files.reading.problems import Problems
from connectors.files.reading.spool import VALUE, Values
from connectors.files.reading.times import REASONS, TimeColumn
from connectors.files.settings import FileSettings
from connectors.files.tables.table import Cell, Row, Table, is_empty, text_of
from operators.arrays import Ints, Mask
from operators.errors import InputError
from operators.readings import Flag

Columns = list[Sequence[Cell]]
_NO_NUMBER = math.inf  # never a value, since infinities are refused
_MAX_CACHED = 200_000


class TableReader:
    def __init__(self, table: Table, settings: FileSettings, catalogue: Catalogue, problems: Problems) -> None:
        self._table, self._settings, self._catalogue, self._problems = table, settings, catalogue, problems
        self.header = find_header(table, settings)
        self._layout = find_layout(table, self.header, settings, catalogue.expected)
        self._number = NumberReader(settings.decimal, self._value_cells)
        self._numbers: dict[Cell, float] = {}
        codes = self.header.source.valid_flags if settings.valid_codes is None else settings.valid_codes
        self._valid = None if codes is None else {code.lower() for code in codes}

    def values(self) -> Iterator[Values]:
        name = self._table.name
        try:
            times = TimeColumn(self.header, self._layout, self._settings, self._data_rows)
            for lines, rows in self._table.chunks():
                lines, rows = self._regular(lines, rows)
                if rows:
                    yield self._chunk(lines, rows, times)
        except Ambiguous as error:
            raise InputError(f"{name}{self._line_of(error.text)}: {error}") from None
        if times.assumed_utc:
            self._problems.note(
                "times state no time zone and were read as UTC. If they are local, give --timezone", name
            )
        if self._table.encoding and not self._table.encoding.startswith("utf") and not self._settings.encoding:
            self._problems.note(f"read as {self._table.encoding}. If names look wrong, give --encoding", name)
        for column in self._layout.unused:
            self._problems.note("holds text, not values, and was left out", f"column {column!r}")

    def _data_rows(self) -> Iterator[Row]:
        return (row for line, row in self._table.rows() if line > self.header.line)

    def _value_cells(self) -> Iterator[Cell]:
        return (row[each.column] for row in self._data_rows() for each in self._layout.series if each.column < len(row))

    def _line_of(self, text: str) -> str:
        start = text.split()[0]
        rows = ((line, row) for line, row in self._table.rows() if line > self.header.line)
        return next((f", line {line}" for line, row in rows if any(start in text_of(cell).lower() for cell in row)), "")

    def _regular(self, lines: Sequence[int], rows: list[Row]) -> tuple[Sequence[int], list[Row]]:
        """The rows below the header, each as wide as it."""
        width = len(self.header.row)
        if lines[0] > self.header.line and set(map(len, rows)) == {width}:
            return lines, rows
        kept_lines, kept = [], []
        for line, row in zip(lines, rows, strict=True):
            if line <= self.header.line:
                continue
            if is_empty(row[width:]):
                kept_lines.append(line)
                kept.append(row if len(row) == width else [*row[:width], *[None] * (width - len(row))])
            else:
                self._bad("more cells than the header", line, row)
        return kept_lines, kept

    def _chunk(self, lines: Sequence[int], rows: list[Row], times: TimeColumn) -> Values:
        columns: Columns = list(zip(*rows, strict=True))
        first = self._layout.series[0]
        keys = [where for where in (first.station, first.channel) if isinstance(where, int)]
        time = times.read(times.cells(columns), lambda row: tuple(rows[row][key] for key in keys))
        for row in np.flatnonzero(time < 0).tolist():
            if not is_empty(rows[row]) and list(rows[row]) != list(self.header.row):
                self._bad(REASONS[time[row]], lines[row], rows[row])
        usable = time >= 0
        if not usable.all():
            kept = np.flatnonzero(usable).tolist()
            time, lines, columns = (
                time[usable],
                [lines[row] for row in kept],
                [[each[row] for row in kept] for each in columns],
            )
        stations: dict[Where, Ints] = {}
        parts = [np.empty(0, VALUE)]
        for series in self._layout.series if len(time) else ():
            if series.station not in stations:
                stations[series.station] = self._stations(series, lines, columns)
            parts.append(self._series(series, time, stations[series.station], lines, columns))
        return np.concatenate(parts)

    def _stations(self, series: Series, lines: Sequence[int], columns: Columns) -> Ints:
        stations = _mapped(self._catalogue.station, columns, series.station).astype(np.int64)
        unknown = np.flatnonzero(stations == NOT_WANTED).tolist()
        if isinstance(series.station, str) and unknown:
            self._problems.note("not in the stations file, and left out", f"station {series.station!r}")
        for row in unknown if isinstance(series.station, int) else ():
            found = columns[int(series.station)][row]
            reason = (
                "a station that is not in the stations file" if self._catalogue.expected.stations else "no station id"
            )
            self._problems.bad(reason, self._table.name, lines[row], found)
        if series.place and not self._catalogue.expected.stations:
            latitudes, longitudes = (_cells(columns, where) for where in series.place)
            for found_at in set(zip(stations.tolist(), latitudes, longitudes, strict=True)):
                self._catalogue.locate(*found_at)
        return stations

    def _series(self, series: Series, time: Ints, station: Ints, lines: Sequence[int], columns: Columns) -> Values:
        kind = self._kinds(series, columns)
        wanted: Mask = (station != NOT_WANTED) & (kind != NOT_WANTED)
        if not wanted.any():
            return np.empty(0, VALUE)
        value = self._read_numbers(columns[series.column])
        for row in np.flatnonzero(wanted & (value == _NO_NUMBER)).tolist():
            self._problems.bad(
                "a value that is not a number", self._table.name, lines[row], columns[series.column][row]
            )
        verdict = np.full(len(time), flags.GOOD)
        if series.flag is not None:
            name = self.header.words[series.flag]
            verdict = _mapped(lambda cell: flags.verdict(cell, name, self._valid), columns, series.flag)
            if (verdict == flags.ESTIMATE).any():
                self._problems.note("its estimates are no readings, and were left out", self._table.name)
        kept = wanted & np.isfinite(value) & (verdict != flags.ESTIMATE)
        values = np.empty(kept.sum(), VALUE)
        values["time"], values["station"], values["kind"], values["value"] = (
            time[kept],
            station[kept],
            kind[kept],
            value[kept],
        )
        values["flag"] = np.where(verdict[kept] == flags.BAD, Flag.INVALID, Flag.NONE)
        return values

    def _kinds(self, series: Series, columns: Columns) -> Ints:
        source = self.header.source
        self._catalogue.named_by_rows |= isinstance(series.channel, int)
        if series.unit is None and series.flag is not None:
            return _mapped(
                lambda name, flag: self._catalogue.kind(name, flags.unit_beside(flag), source),
                columns,
                series.channel,
                series.flag,
            )
        unit = "" if series.unit is None else series.unit
        return _mapped(lambda name, stated: self._catalogue.kind(name, stated, source), columns, series.channel, unit)

    def _read_numbers(self, cells: Sequence[Cell]) -> Any:
        known = self._numbers
        if len(known) > _MAX_CACHED:
            known.clear()
        for cell in set(cells).difference(known):
            try:
                known[cell] = self._number(cell)
            except ValueError:
                known[cell] = _NO_NUMBER
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))

    def _bad(self, reason: str, line: int, row: Row) -> None:
        self._problems.bad(reason, self._table.name, line, ",".join(map(text_of, row[:20])).rstrip(","))


def _cells(columns: Columns, where: Where) -> Sequence[Cell]:
    return columns[where] if isinstance(where, int) else [where] * len(columns[0])


def _mapped(function: Callable[..., int], columns: Columns, *wheres: Where) -> Ints:
    """The function of each row's cells, worked out once for each distinct combination."""
    if all(isinstance(where, str) for where in wheres):
        return np.full(len(columns[0]), function(*wheres))
    single = len(wheres) == 1
    keys = (
        _cells(columns, wheres[0]) if single else list(zip(*(_cells(columns, where) for where in wheres), strict=True))
    )
    results = {key: function(key) if single else function(*key) for key in dict.fromkeys(keys)}
    return np.fromiter(map(results.__getitem__, keys), np.int64, len(keys))
