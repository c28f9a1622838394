"""Times are whole milliseconds since 1970, in UTC. Slot k runs from k × interval to (k + 1) × interval."""

import re
from datetime import UTC, datetime, timedelta

from operators.errors import InputError

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {"w": 7 * DAY, "d": DAY, "h": HOUR, "m": MINUTE, "min": MINUTE, "s": SECOND, "ms": 1}
_PART = r"(\d{1,9}(?:\.\d{1,9})?) ?(ms|min|[wdhms]) ?"


def parse_duration(text: str) -> int:
    """Milliseconds in a duration such as "90s", "10m" or "1h30m".

    >>> parse_duration("1h30m")
    5400000
    """
    cleaned = text.strip().lower()
    if not re.fullmatch(f"(?:{_PART}){{1,6}}", cleaned):
        raise InputError(f'{text!r} is not a duration: write a number and a unit, such as "30s", "10m", "1h" or "2d"')
    return round(sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, cleaned)))


def check_duration(key: str, text: str | None) -> None:
    try:
        if text is not None:
            parse_duration(text)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def format_duration(duration: int) -> str:
    """The duration in the largest unit that divides it.

    >>> format_duration(5400000)
    '90m'
    """
    unit = next(unit for unit in ("d", "h", "m", "s", "ms") if duration % _UNITS[unit] == 0)
    return f"{duration // _UNITS[unit]}{unit}"


def format_time(time: int) -> str:
    """ISO 8601 in UTC, with milliseconds only where there are any.

    >>> format_time(1484467200000)
    '2017-01-15T08:00:00Z'
    """
    moment = _EPOCH + timedelta(milliseconds=int(time))
    return moment.isoformat(timespec="milliseconds" if time % SECOND else "seconds").replace("+00:00", "Z")
