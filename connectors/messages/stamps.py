"""The times in messages, as milliseconds since 1970."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from connectors.messages.rejections import Unusable, shown
from connectors.messages.settings import MessageSettings
from operators.basics.arrays import Ints
from operators.basics.rounding import margin
from operators.basics.times import parse_time, parse_zone
from operators.data.grid import Grid

UNREADABLE = -1

_END_OF_DAY = re.compile(r"(?<=[T ])24(?=:00(:00(\.0+)?)?(?![:.0-9]))")
_EPOCH_TEXT = re.compile(r"[0-9]{1,19}(\.[0-9]{1,9})?")
_MAX_CHARACTERS = 64
_MAX_CACHED = 20_000
# 1973 to 2286 in seconds. The same years in the finer units lie far from these and from each other.
_FIRST_SECOND, _LAST_SECOND = 10**8, 10**10
_TICKS_PER_SECOND = 1, 10**3, 10**6, 10**9


class Stamps(dict[str | int, int]):
    """`stamps[stamp]` is a time or UNREADABLE, and is cached because a network's stations share their stamps.

    A stamp that ends its period gives the period's last millisecond, as no message says how long the period is.
    """

    def __init__(self, settings: MessageSettings) -> None:
        self._zone = parse_zone(settings.timezone) if settings.timezone else None
        self._format = settings.time_format
        self._step_back = 1 if settings.stamps == "end" else 0

    def __missing__(self, stamp: str | int) -> int:
        try:
            time = self._time(stamp)
        except Unusable:
            return UNREADABLE
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[stamp] = time
        return time

    def read(self, stamp: Any) -> int:
        """The time of any JSON value, or `Unusable` with the cause."""
        if type(stamp) is float:
            return self._time(stamp)
        if type(stamp) is not str and type(stamp) is not int:
            raise Unusable("bad_time", f"the time is {shown(stamp)}, not text or a number")
        time = self[stamp]
        return self._time(stamp) if time == UNREADABLE else time

    def _time(self, stamp: str | float) -> int:
        stated = self._parse(str(stamp)) if self._format or isinstance(stamp, str) else _from_epoch(stamp)
        if stated < self._step_back:
            raise Unusable("bad_time", f"{shown(stamp)} is before 1970")
        return stated - self._step_back

    def _parse(self, text: str) -> int:
        if not self._format and _EPOCH_TEXT.fullmatch(text):
            return _from_epoch(float(text) if "." in text else int(text))
        try:
            if len(text) > _MAX_CHARACTERS:
                raise ValueError
            plain, days = _END_OF_DAY.subn("00", text, count=1)
            moment = datetime.strptime(plain, self._format) if self._format else datetime.fromisoformat(plain.upper())
            moment += timedelta(days=days, microseconds=-(moment.microsecond % 1000))  # never rounded into a later slot
        except (ValueError, OverflowError):
            wanted = "does not fit time_format" if self._format else "is not a time like 2017-01-15T08:00:00Z"
            raise Unusable("bad_time", f"{shown(text)} {wanted}") from None
        return parse_time(moment if moment.tzinfo else self._placed(moment, text))

    def _placed(self, local: datetime, text: str) -> datetime:
        if self._zone is None:
            raise Unusable("bad_time", f"{shown(text)} has no zone: end it in Z or an offset, or set messages.timezone")
        moment = local.replace(tzinfo=self._zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise Unusable("bad_time", f"{shown(text)} is skipped or repeated as clocks change: send its offset")
        return moment


class EndStamps:
    """From the starts of readings' periods to their ends, which stay apart and never pass their slot's.

    The period is the longest step on which all the starts lie, or the whole slot if each begins its slot.
    `pace` is the usual step between one station's readings.
    """

    def __init__(self, grid: Grid, starts: Iterable[Ints], pace: int = 0) -> None:
        self._grid, self._period, self._pace = grid, 0, pace
        for times in starts:
            self._period = int(np.gcd.reduce(times - grid.starts(grid.slots(times)), initial=self._period))

    def of(self, starts: Ints) -> Ints:
        slots = self._grid.slots(starts)
        slot_ends = self._grid.starts(slots + 1)
        ends = np.minimum(starts + self._period, slot_ends) if self._period else slot_ends
        if self._pace <= self._period:
            return ends
        # A worker would take these for late ends of the slot before. The odd millisecond keeps them off other stamps.
        near = margin(self._grid.interval)
        return np.where(ends - self._grid.starts(slots) <= near, ends + near + 1, ends)


def _from_epoch(number: float) -> int:
    for ticks in _TICKS_PER_SECOND:
        if _FIRST_SECOND * ticks <= number < _LAST_SECOND * ticks:
            # Through microseconds, so that the float nearest to 0.123 s gives 123 ms.
            micros = round(number * (10**6 / ticks)) if isinstance(number, float) else number * 10**6 // ticks
            return micros // 1000
    raise Unusable("bad_time", f"{shown(number)} is not an epoch time from 1973 to 2286, in s, ms, µs or ns")
