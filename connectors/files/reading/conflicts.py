"""Different values for one station, channel and time: how many there are, and what tells them apart."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from connectors.files.cells.numbers import is_number
from connectors.files.cells.stamps import is_clock, written_clock
from connectors.files.reading.merging import Cells
from connectors.files.reading.reader import Piece, TableReader
from connectors.files.tables.table import Row, text_of
from operators.basics.arrays import Ints
from operators.basics.channels import is_known_channel

_STRAY_SHARE = 0.05
_STRAY_IN_ALL, _STRAY_IN_A_SERIES = 1, 5  # beyond that share
_AVERAGE = "--conflicts average takes their mean"


class RowOrder:
    """Spares a plain file the search: while each station's rows go forward in time, no two values can conflict."""

    def __init__(self) -> None:
        self.is_strict = True
        self._latest = np.zeros(0, np.int64)

    def add(self, reader: TableReader, piece: Piece) -> None:
        self.is_strict &= reader.layout.shape == "channels" and not reader.layout.joins_columns
        if not self.is_strict:
            return
        stations = next(iter(piece.stations.values()))
        order = np.argsort(stations, kind="stable")[np.count_nonzero(stations < 0) :]
        stations, times = stations[order], piece.time[order]
        if len(stations):
            self._latest = np.pad(self._latest, (0, max(0, stations[-1] + 1 - len(self._latest))), constant_values=-1)
            continues = np.append(False, stations[1:] == stations[:-1])
            self.is_strict = bool((times > np.where(continues, np.roll(times, 1), self._latest[stations])).all())
            np.maximum.at(self._latest, stations, times)


@dataclass(frozen=True)
class Conflicts:
    count: int
    outranked: int
    distinct: Ints  # by series, the values that remain
    example: tuple[int, int] | None  # a series and a time, if they are more than a stray few


def count_conflicts(windows: Iterable[Cells], series: int) -> Conflicts:
    cells, conflicts, times = np.zeros((3, series), np.int64)
    outranked = 0
    for window in windows:
        cells += np.bincount(window.key % series, minlength=series)
        moment, owner = np.divmod(window.conflicting, series)
        conflicts += np.bincount(owner, minlength=series)
        times[owner] = window.times[moment]
        outranked += window.outranked
    excess = conflicts - _STRAY_SHARE * cells
    worst = int(np.argmax(np.where(conflicts > 0, excess, -np.inf)))
    many = excess.sum() > _STRAY_IN_ALL or excess[worst] > _STRAY_IN_A_SERIES
    return Conflicts(int(conflicts.sum()), outranked, cells, (worst, int(times[worst])) if many else None)


@dataclass(frozen=True)
class Witness:
    """A row that gave one of the conflicting values."""

    reader: TableReader
    line: int
    row: Row
    value: float


def witnesses(reader: TableReader, piece: Piece, found: Ints) -> list[Witness]:
    rows, block = piece.rows()[found].tolist(), piece.block
    values = piece.values["value"][found].tolist()
    return [Witness(reader, block.lines[row], block.rows[row], value) for row, value in zip(rows, values, strict=True)]


def explanation(found: Sequence[Witness], stations_listed: bool) -> str:
    """Where two of the values stand, the columns that differ there, and the options that would tell them apart."""
    first = found[0]
    others = [each for each in found if each.value != first.value] or found
    second = next((each for each in others if each.reader is first.reader), others[0])
    layout, columns = first.reader.layout, first.reader.header.columns
    there = "" if second.reader is first.reader else f"{second.reader.table.name}, "
    where = (
        f"{first.reader.table.name}, line {first.line} has {first.value:g}, and {there}line {second.line} has "
        f"{second.value:g} ({layout.description})."
    )
    if second.reader.header.columns.written != columns.written:
        return f"{where} Read the files apart; if they are the same quantity, {_AVERAGE}"
    settled = {*layout.time.columns, *layout.key, *(at for each in layout.series for at in each.flags)}
    values = {each.column for each in layout.series}
    differing = [at for at in range(len(columns)) if at not in settled and first.row[at] != second.row[at]]
    # A column of numbers that was taken for a channel may be the one, if it has few values.
    repeats = {at: Counter(columns.cells(at)) for at in differing[:100]}
    telling = [at for at, counts in repeats.items() if at not in values or _are_labels(counts, len(values))]
    if not telling:
        apart = "Read the files apart if they hold different things" if there else "Check the times and the ids"
        return f"{where} No column tells them apart. {apart}; otherwise, {_AVERAGE}"
    telling.sort(key=lambda at: (at in values, len(repeats[at]) > len(columns.sample) / 2))
    column = telling[0]
    name, cell = columns.written[column][:80], text_of(first.row[column])[:80]
    advice = [f"--only '{name}={cell}' reads one kind of row", f"--prefer '{name}' takes the lowest where they meet"]
    dates = all(written_clock(layout.time.of_row(row)) in ((0, 0), None) for row in columns.sample)
    if dates and layout.time.is_plain and all(is_clock(each) or _is_hour(each) for each in repeats[column]):
        advice.insert(0, f"--time-columns '{columns.written[layout.time.columns[0]]},{name}' if it is the time of day")
    unnamed = all(
        isinstance(each.channel, str) and not is_known_channel(columns.names[each.column]) for each in layout.series
    )
    if unnamed and (len(values - {column}) == 1 or layout.shape == "stations"):
        advice.insert(0, f"--rename '{name}=channel' if it names quantities")
    if layout.shape != "stations":
        ids = [at for at in layout.key if at != layout.series[0].channel]
        template = "-".join(f"{{{columns.written[at]}}}" for at in (*ids, column))
        advice.append(f"--station-id '{template}' makes them stations" + ", if they are listed so" * stations_listed)
    return f"{where} They differ in {columns.shown(*telling)}. Say what that is:\n  " + "\n  ".join([*advice, _AVERAGE])


def _are_labels(counts: Counter[object], channels: int) -> bool:
    whole = all(text_of(cell).isdigit() for cell in counts)
    return channels > 1 and whole and (len(counts) <= counts.total() / 2 or all(map(_is_hour, counts)))


def _is_hour(cell: object) -> bool:
    return is_number(cell) and text_of(cell).isdigit() and int(text_of(cell)[:9]) <= 24
