"""Stamps that mark the end of a period, as the period's start, also on days of 23 and 25 hours."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property, lru_cache
from itertools import islice, pairwise

import numpy as np

from connectors.files.cells.stamps import StampReader, milliseconds, written_clock
from connectors.files.tables.table import Cell
from operators.basics.arrays import Ints
from operators.basics.rounding import MAX_SLIP, margin, round_step, slips
from operators.basics.times import DAY, HOUR, MINUTE

Stamps = Callable[[], Iterator[tuple[Hashable, Cell]]]  # each row's series and stamp, from the top

_MILLISECOND = timedelta(milliseconds=1)
_ROWS_FOR_A_STEP = 100_000
_STAMPS_FOR_A_MIDNIGHT = 2000  # more than a day of minutes


def midnight_is_24(stamps: Stamps) -> bool | None:
    """Whether the first midnight is written as 24:00, and not as 00:00. None if there is none."""
    seen = set()
    for _, cell in stamps():
        if cell not in seen:
            seen.add(cell)
            if (clock := written_clock(cell)) in ((0, 0), (24, 0)):
                return clock == (24, 0)
            if len(seen) == _STAMPS_FOR_A_MIDNIGHT:
                break
    return None


class Endings:
    def __init__(self, read: StampReader, zone: tzinfo, stamps: Stamps) -> None:
        self._read, self._zone, self._stamps = read, zone, stamps
        self._stay_apart = lru_cache(maxsize=100)(self._are_apart_on_the_dot)
        self._moment = lru_cache(maxsize=100_000)(self._readable)

    def start(self, cell: Cell, end: datetime, period: int) -> tuple[int, int]:
        """The two times that the start can be, as for a stamp that marks it. `period` is 0 if the row states none."""
        period = period or self._step
        if (meant := _on_the_dot(end, period)) != end and self._stay_apart(period):
            end = meant
        length = timedelta(milliseconds=period)
        day, clock = _day_and_clock(cell, end)
        if end.tzinfo is None and period <= HOUR and self._length(day) != DAY:
            return self._on_a_changing_day(end, day, clock, period)
        if clock > timedelta(days=1):
            raise ValueError
        if period <= HOUR:
            return milliseconds(end, self._zone) - period, milliseconds(end, self._zone, fold=1) - period
        # Longer periods follow the clock.
        wall = end.replace(tzinfo=None) - length
        start = milliseconds(wall, self._zone if end.tzinfo is None else self._zone_at(wall, end))
        return start, start

    def of_slower_series(self, starts: Ints, series: Iterable[Hashable]) -> Ints:
        """The starts, with those of a series that is slower than the table's step moved back if its stamp was late."""
        if not self._slower:
            return starts
        paces = np.array([self._slower.get(each, 0) for each in series])
        return starts - np.where(starts >= 0, slips(starts + self._step, paces), 0)

    @cached_property
    def _slower(self) -> dict[Hashable, int]:
        steps = {series: sorted(b - a for a, b in pairwise(each)) for series, each in self._walls.items()}
        paces = {
            series: round_step(each[(len(each) - 1) // 2] // _MILLISECOND) for series, each in steps.items() if each
        }
        return {series: pace for series, pace in paces.items() if pace >= 2 * self._step}

    def _on_a_changing_day(self, end: datetime, day: date, clock: timedelta, period: int) -> tuple[int, int]:
        """Sources number such a day's hours in three ways, which its stamps tell apart."""
        repeats, length = self._changing_days[day], timedelta(milliseconds=self._length(day))
        midnight, span = datetime.combine(day, time()), timedelta(milliseconds=period)
        last = max(repeats, default=clock)
        if last > timedelta(days=1) or (
            last <= length
            and any(self._is_skipped(midnight + each) and each + timedelta(hours=1) in repeats for each in repeats)
        ):
            elapsed = milliseconds(midnight + clock, UTC) - milliseconds(midnight, UTC)  # hours 1 to 23 or 1 to 25
            return (milliseconds(midnight, self._zone) + elapsed - period,) * 2
        ends = [milliseconds(end, self._zone, fold) - period for fold in (0, 1)]
        starts = [milliseconds(end - span, self._zone, fold) for fold in (0, 1)]
        if repeats[clock] > 1:  # either the end or the start lies in the hour that comes twice
            return (ends[0], ends[1]) if ends[0] < ends[1] else (starts[0], starts[1])
        return (starts[0], starts[0]) if starts[0] == starts[1] else (ends[0], ends[1])

    def _is_skipped(self, wall: datetime) -> bool:
        return milliseconds(wall, self._zone, fold=1) < milliseconds(wall, self._zone)

    def _length(self, day: date) -> int:
        midnight = datetime.combine(day, time())
        return milliseconds(midnight + timedelta(days=1), self._zone) - milliseconds(midnight, self._zone)

    def _zone_at(self, wall: datetime, end: datetime) -> tzinfo:
        """The offset at a period's start: the zone's if the stamps keep to it, else that of the stamp there."""
        if end.astimezone(self._zone).utcoffset() == end.utcoffset() and self._zone.utcoffset(None) is None:
            return self._zone
        return self._offsets.get(wall) or end.tzinfo or UTC

    def _readable(self, cell: Cell) -> datetime | None:
        try:
            return self._read(cell)
        except (ValueError, OverflowError):
            return None

    def _moments(self) -> Iterator[tuple[Hashable, Cell, datetime]]:
        return ((series, cell, moment) for series, cell in self._stamps() if (moment := self._moment(cell)))

    def _are_apart_on_the_dot(self, period: int) -> bool:
        """False if some series is so much faster that its stamps near the dot are meant as they stand."""
        meant = ([_on_the_dot(wall, period) for wall in each] for each in self._walls.values())
        return not any(a == b == c for each in meant for a, b, c in zip(each, each[1:], each[2:], strict=False))

    @cached_property
    def _walls(self) -> dict[Hashable, list[datetime]]:
        """Each series' first stamps in order, on their own clock."""
        walls = defaultdict(set)
        for series, _, moment in islice(self._moments(), _ROWS_FOR_A_STEP):
            walls[series].add(moment.replace(tzinfo=None))
        return {series: sorted(each) for series, each in walls.items()}

    @cached_property
    def _step(self) -> int:
        """The commonest step between a series' stamps. Those that are nearly round count as round."""
        steps = Counter(later - earlier for each in self._walls.values() for earlier, later in pairwise(each))
        if not steps:
            steps.update(later - earlier for earlier, later in pairwise(sorted(set().union(*self._walls.values()))))
        rounded: Counter[int] = Counter()
        for step, count in steps.items():
            rounded[round_step(step // _MILLISECOND)] += count
        return min(rounded, key=lambda step: (-rounded[step], step), default=HOUR)

    @cached_property
    def _offsets(self) -> dict[datetime, tzinfo | None]:
        return {moment.replace(tzinfo=None): moment.tzinfo for _, _, moment in self._moments()}

    @cached_property
    def _changing_days(self) -> dict[date, Counter[timedelta]]:
        """For each day of a change: the times of day that its stamps show, and how often one series shows each."""
        placed = lru_cache(maxsize=100_000)(_day_and_clock)
        length = lru_cache(maxsize=None)(self._length)
        rows = ((series, *placed(cell, moment)) for series, cell, moment in self._moments())
        days: dict[date, Counter[timedelta]] = defaultdict(Counter)
        for (_, day, clock), count in Counter(row for row in rows if length(row[1]) != DAY).items():
            days[day][clock] = max(days[day][clock], count)
        return days


def _on_the_dot(end: datetime, period: int) -> datetime:
    """The round time that a stamp misses by a moment: a whole period of the day, or else a quarter of an hour."""
    clock = (end - end.replace(hour=0, minute=0, second=0, microsecond=0)) // _MILLISECOND
    for unit in (math.gcd(period, DAY), math.gcd(period, 15 * MINUTE)):
        slip = (clock + unit // 2) % unit - unit // 2
        if abs(slip) <= min(margin(unit), MAX_SLIP):
            return end - slip * _MILLISECOND
    return end


def _day_and_clock(cell: Cell, end: datetime) -> tuple[date, timedelta]:
    """The day that a period ends in, and how far into it on the clock."""
    wall = end.replace(tzinfo=None)
    day = (wall - timedelta(hours=2 if written_clock(cell) == (25, 0) else 0, microseconds=1)).date()
    return day, wall - datetime.combine(day, time())
