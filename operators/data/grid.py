"""Where a network's slots begin and end."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property, lru_cache

import numpy as np

from operators.basics.arrays import Ints
from operators.basics.errors import InputError
from operators.basics.times import HOUR, format_duration, parse_zone

_MILLISECOND = timedelta(milliseconds=1)
_MIDNIGHT_1970 = datetime(1970, 1, 1)
# A zone's clock is read between these, which `datetime` can hold whatever the offset.
_EARLIEST, _LATEST = -62_000_000_000_000, 253_000_000_000_000
# Fixed, so that a grid never moves with the date or the season.
_REFERENCE = datetime(2025, 1, 1)


@dataclass(frozen=True)
class Grid:
    """Slot k begins k × interval + offset after 1970-01-01 00:00 on the zone's clock, or in UTC with no zone.

    Slots of over an hour follow that clock when it changes, so a day can last 23 or 25 hours. Shorter ones stay even.

    >>> from operators.basics.times import DAY, format_time, parse_time
    >>> hours = Grid(HOUR, "Asia/Kolkata")
    >>> format_time(hours.start(hours.slot(parse_time("2024-03-31T12:00:00Z"))))
    '2024-03-31T11:30:00Z'
    >>> days = Grid(DAY, "Europe/London")
    >>> slot = days.slot(parse_time("2024-03-31T12:00:00Z"))
    >>> (days.start(slot + 1) - days.start(slot)) // HOUR
    23
    """

    interval: int
    zone: str | None = None
    offset: int = 0

    def __post_init__(self) -> None:
        if self.zone is not None:
            parse_zone(self.zone)
        if not 0 <= self.offset < self.interval:
            raise InputError(f"the offset must be shorter than the interval, {format_duration(self.interval)}")

    def slot(self, time: int) -> int:
        """The slot that holds a time."""
        slot = int(time - self._origin) // self.interval
        if self._changing_clock:
            while self.start(slot) > time:
                slot -= 1
            while self.start(slot + 1) <= time:
                slot += 1
        return slot

    def start(self, slot: int) -> int:
        wall = int(slot) * self.interval + self.offset
        if self._changing_clock and _EARLIEST < wall < _LATEST:
            return _first_moment(self._changing_clock, wall)
        return int(slot) * self.interval + self._origin

    def slots(self, times: Ints) -> Ints:
        even = (times - self._origin) // self.interval
        if not self._changing_clock or not even.size:
            return even
        reach = 2 + 25 * HOUR // self.interval  # no clock has moved by more than a day
        nearby = np.unique(np.unique(even)[:, None] + np.arange(-reach, reach + 1))
        return nearby[np.searchsorted(self.starts(nearby), times, "right") - 1]

    def starts(self, slots: Ints) -> Ints:
        if not self._changing_clock:
            return slots * self.interval + self._origin
        distinct, which = np.unique(slots, return_inverse=True)
        return np.array([self.start(slot) for slot in distinct.tolist()], np.int64)[which]

    def same_slots_as(self, other: Grid) -> bool:
        """Whether slots begin at the same moments, under the same numbers."""
        mine, theirs = ((each.interval, each._origin, each._changing_clock) for each in (self, other))
        return mine == theirs

    def describe(self) -> str:
        zone = f" in {self.zone}" if self.zone else ""
        offset = f", offset by {format_duration(self.offset)}" if self.offset else ""
        return f"{format_duration(self.interval)}{zone}{offset}"

    @cached_property
    def _origin(self) -> int:
        """The start of slot 0, were the clock never to change."""
        ahead = parse_zone(self.zone).utcoffset(_REFERENCE) if self.zone else None
        origin = self.offset - (ahead // _MILLISECOND if ahead else 0)
        # Reduced, so that naming a zone leaves the numbers of slots that it does not move.
        return origin if self._changing_clock else origin % self.interval

    @cached_property
    def _changing_clock(self) -> tzinfo | None:
        zone = parse_zone(self.zone) if self.zone and self.interval > HOUR else None
        return zone if zone is not None and zone.utcoffset(None) is None else None


@lru_cache(maxsize=4096)
def _first_moment(zone: tzinfo, wall: int) -> int:
    """When the zone's clock first shows `wall`. A time that it skips is read with the offset from before."""
    moment = (_MIDNIGHT_1970 + wall * _MILLISECOND).replace(tzinfo=zone)
    return (moment - _MIDNIGHT_1970.replace(tzinfo=UTC)) // _MILLISECOND
