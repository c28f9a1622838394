"""The times in messages, as milliseconds since 1970."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from connectors.messages.rejections import Unusable, shown
from connectors.messages.settings import MessageSettings

UNREADABLE = -1

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_EPOCH_TEXT = re.compile(r"[0-9]{1,19}(\.[0-9]{1,9})?")
_MAX_CHARACTERS = 64
_MAX_CACHED = 20_000
# 1973 to 2286 in seconds. The same years in the finer units lie far from these and from each other.
_FIRST_SECOND, _LAST_SECOND = 10**8, 10**10
_TICKS_PER_SECOND = 1, 10**3, 10**6, 10**9


class Stamps(dict[str, int]):
    """`stamps[text]` is a time or UNREADABLE, and is cached because a network's stations share their stamps."""

    def __init__(self, settings: MessageSettings) -> None:
        self._zone = ZoneInfo(settings.timezone) if settings.timezone else None
        self._format = settings.time_format

    def __missing__(self, text: str) -> int:
        try:
            time = self._parse(text)
        except Unusable:
            return UNREADABLE
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[text] = time
        return time

    def read(self, stamp: Any) -> int:
        """The time of any JSON value, or `Unusable` with the cause."""
        if type(stamp) is int or type(stamp) is float:
            return self._parse(str(stamp)) if self._format else _from_epoch(stamp)
        if not isinstance(stamp, str):
            raise Unusable("bad_time", f"the time is {shown(stamp)}, not text or a number")
        time = self[stamp]
        return self._parse(stamp) if time == UNREADABLE else time

    def _parse(self, text: str) -> int:
        if not self._format and _EPOCH_TEXT.fullmatch(text):
            return _from_epoch(float(text) if "." in text else int(text))
        try:
            if len(text) > _MAX_CHARACTERS:
                raise ValueError
            moment = datetime.strptime(text, self._format) if self._format else datetime.fromisoformat(text.upper())
        except ValueError:
            wanted = "does not fit time_format" if self._format else "is not a time like 2017-01-15T08:00:00Z"
            raise Unusable("bad_time", f"{shown(text)} {wanted}") from None
        time = ((moment if moment.tzinfo else self._placed(moment, text)) - _EPOCH) // _MILLISECOND
        if time < 0:
            raise Unusable("bad_time", f"{shown(text)} is before 1970")
        return time

    def _placed(self, local: datetime, text: str) -> datetime:
        if self._zone is None:
            raise Unusable("bad_time", f"{shown(text)} has no zone: end it in Z or an offset, or set messages.timezone")
        moment = local.replace(tzinfo=self._zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise Unusable("bad_time", f"{shown(text)} is skipped or repeated as clocks change: send its offset")
        return moment


def _from_epoch(number: float) -> int:
    for ticks in _TICKS_PER_SECOND:
        if _FIRST_SECOND * ticks <= number < _LAST_SECOND * ticks:
            # Through microseconds, so that the float nearest to 0.123 s gives 123 ms.
            micros = round(number * (10**6 / ticks)) if isinstance(number, float) else number * 10**6 // ticks
            return micros // 1000
    raise Unusable("bad_time", f"{shown(number)} is not an epoch time from 1973 to 2286, in s, ms, µs or ns")
