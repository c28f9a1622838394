"""A table's times as UTC milliseconds: zones, daylight saving and stamps that end their period."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise, repeat
from typing import Any

import numpy as np

from connectors.files.cells.spans import round_period
from connectors.files.cells.stamps import StampReader, milliseconds, states_zone, written_clock
from connectors.files.cells.zones import zone_name
from connectors.files.reading.endings import Endings, midnight_is_24
from connectors.files.reading.header import Header
from connectors.files.reading.layout import Layout
from connectors.files.tables.table import Cell, Row
from operators.basics.arrays import Ints
from operators.basics.times import SECOND, parse_zone

UNREADABLE, SKIPPED_HOUR, OUT_OF_SPAN, UNPLACED = -1, -2, -3, -4
REASONS = {
    UNREADABLE: "a time that cannot be read",
    SKIPPED_HOUR: "a local time that daylight saving skips (if the clock keeps standard time, give --timezone +HH:MM)",
    OUT_OF_SPAN: "a time outside 1970 to 2099",
    UNPLACED: "a time zone that cannot be read",
}
_END_OF_SPAN = milliseconds(datetime(2100, 1, 1), UTC)
_MAX_CACHED = 100_000
_MAX_ZONES = 1000
_NO_ZONE = ""  # of a row whose zone cannot be read


class TimeReader:
    def __init__(self, header: Header, layout: Layout, rows: Callable[[], Iterator[Row]], usually_24: bool) -> None:
        """`usually_24` is what other files of this layout have shown, for one that holds no midnight."""
        self._time, self._key, self._rows = layout.time, layout.key, rows
        settings = header.columns.settings
        self._zone_name = layout.time.zone or settings.timezone or None
        self._zone = parse_zone(self._zone_name or "UTC")
        self.zones: set[str | None] = set()  # that the stamps are in; None where nothing says
        self._stamp = lru_cache(_MAX_CACHED)(layout.time.stamp)
        self._both = lru_cache(_MAX_CACHED)(self._parse)
        self.span = lru_cache(_MAX_CACHED)(self._span)
        self._seen_twice: Counter[Hashable] = Counter()
        self._first, self._last = datetime.max, datetime.min  # as written
        self._clocks: set[time] = set()

        sample = [layout.time.of_row(row) for row in header.columns.sample]
        self.midnight_is_24: bool | None = False  # None if it matters, and the table does not show
        clocks = {written_clock(cell) for cell in sample} - {None}
        if header.columns.user.stamps or layout.time.ends:
            self.ends = header.columns.user.stamps != "start"
        elif clocks == {(0, 0)} and len(set(sample)) > 1:
            self.ends = False  # dates name their day, whatever the source does with hours
        elif settings.stamps or header.says_ending:
            self.ends = settings.stamps != "start"
        else:
            if (0, 0) not in clocks and layout.time.end is None and not all(map(states_zone, sample)):
                self.midnight_is_24 = midnight_is_24(self._stamps)
            self.ends = usually_24 if self.midnight_is_24 is None else self.midnight_is_24
        self._read = StampReader(settings.date_order, lambda: (cell for _, cell in self._stamps()), 24 + self.ends)
        self._endings = lru_cache(_MAX_ZONES)(lambda zone: Endings(self._read, zone, self._stamps))
        at = layout.time.zone_column
        zones = [self._zone_name if at is None else _row_zone(row[at]) for row in header.columns.sample]
        times = [each for cell, zone in zip(sample, zones, strict=True) if (each := self._both(cell, 0, zone)[0]) >= 0]
        steps = [later - earlier for earlier, later in pairwise(times) if later != earlier]
        self._newest_first = 2 * sum(step < 0 for step in steps) > len(steps)

    def read(self, columns: Sequence[Sequence[Cell]], periods: Ints | None) -> Ints:
        """Each row's time, or a key of `REASONS`. The order of a series' rows tells a repeated hour apart."""
        own = [columns[column] for column in self._time.columns]
        cells = own[0] if self._time.is_plain else list(map(self._stamp, zip(*own, strict=True)))
        column = self._time.zone_column
        alone = periods is None and column is None
        zones = repeat(self._zone_name) if column is None else map(_row_zone, columns[column])
        lengths = repeat(0) if periods is None else periods.tolist()
        keys: Sequence[Any] = cells if alone else list(zip(cells, lengths, zones, strict=False))
        distinct = {key: at for at, key in enumerate(dict.fromkeys(keys))}
        both = np.array([self._both(key, 0, self._zone_name) if alone else self._both(*key) for key in distinct])
        first, second = both[np.fromiter(map(distinct.__getitem__, keys), np.intp, len(keys))].T
        times = first.copy()
        for row in np.flatnonzero(first != second).tolist():
            key = *(columns[at][row] for at in self._key), int(first[row])
            if bool(self._seen_twice[key]) != self._newest_first:
                times[row] = second[row]
            self._seen_twice[key] += 1
        if self.ends and self._key and (periods is None or not periods.any()):
            series = zip(*(columns[at] for at in self._key), strict=True)
            return self._endings(self._zone).of_slower_series(times, series)
        return times

    def runs_to_midnight(self) -> bool:
        """Whether the stamps would make whole days if they ended their periods, as from 01:00 to 00:00."""
        clocks = sorted(self._clocks)
        return len(clocks) > 3 and self._last.time() == time() and self._first.time() == clocks[1]

    def _span(self, start: Cell, end: Cell) -> str:
        """The period from one cell to the other, as a file would state it."""
        try:
            length = (self._read(self._stamp((end,))) - self._read(self._stamp((start,)))) // timedelta(milliseconds=1)
            if self._changes_clock(start, end):
                return ""
        except (ValueError, OverflowError, TypeError):
            return ""
        return f"{round_period(length) // SECOND}s"

    def _changes_clock(self, *cells: Cell) -> bool:
        """Whether a short period holds a change of the clock, so that its stamps do not give its length."""
        start, end = (self._read(self._stamp((cell,))) for cell in cells)
        offsets = {each.replace(tzinfo=self._zone).utcoffset() for each in (start, end) if each.tzinfo is None}
        return len(offsets) > 1 and end - start <= timedelta(hours=2)

    def _stamps(self) -> Iterator[tuple[Hashable, Cell]]:
        width = max([*self._key, *self._time.columns]) + 1
        for row in self._rows():
            if len(row) >= width:
                yield tuple(row[at] for at in self._key), self._stamp(tuple(row[at] for at in self._time.columns))

    def _parse(self, cell: Cell, period: int, named: str | None) -> tuple[int, int]:
        """The two times that the cell can mean; they differ only in the hour after clocks go back."""
        try:
            moment, zone = self._read(cell), parse_zone(named or "UTC")
            if named == _NO_ZONE and moment.tzinfo is None:
                return UNPLACED, UNPLACED
            if self.ends:
                first, second = self._endings(zone).start(cell, moment, period)
            else:
                first, second = milliseconds(moment, zone), milliseconds(moment, zone, fold=1)
        except (ValueError, OverflowError):
            return UNREADABLE, UNREADABLE
        offset, wall = moment.utcoffset(), moment.replace(tzinfo=None)
        self._first, self._last = min(self._first, wall), max(self._last, wall)
        self._clocks.add(time(wall.hour, wall.minute))
        self.zones.add(named if offset is None else _offset_name(offset))
        if second < first:
            return SKIPPED_HOUR, SKIPPED_HOUR
        return (first, second) if 0 <= first < _END_OF_SPAN else (OUT_OF_SPAN, OUT_OF_SPAN)


@lru_cache(_MAX_ZONES)
def _row_zone(cell: Cell) -> str:
    return zone_name(cell) or _NO_ZONE


def _offset_name(offset: timedelta) -> str:
    hours, minutes = divmod(abs(offset) // timedelta(minutes=1), 60)
    return f"{'-' if offset < timedelta() else '+'}{hours:02}:{minutes:02}" if offset else "UTC"
