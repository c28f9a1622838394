"""Times are whole milliseconds since 1970, in UTC. Here they meet their text: times, durations and zones."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from operators.basics.errors import InputError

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
    cleaned = " ".join(text.lower().split())
    if not re.fullmatch(f"(?:{_PART}){{1,6}}", cleaned):
        raise InputError(f'{text!r} is not a duration: write a number and a unit, such as "30s", "10m", "1h" or "2d"')
    return round(sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, cleaned)))


def check_duration(key: str, text: str | None) -> None:
    try:
        if text is not None:
            parse_duration(text)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def doubts_about(durations: Mapping[str, object]) -> list[str]:
    """Warnings on durations, by their options' names. Units are read in either case, but pandas' M is a month.

    >>> doubts_about({"interval": "1M", "max_gap": "30m"})
    ['interval 1M is read as 1min, and not as calendar months. Monthly figures come from means per month']
    """
    return [
        f"{name} {text} is read as {match[1]}min, and not as calendar months. Monthly figures come from means per month"
        for name, text in durations.items()
        if isinstance(text, str) and (match := re.fullmatch(r" *(\d+) *M *", text))
    ]


def format_duration(duration: int) -> str:
    """The duration in the largest unit that divides it.

    >>> format_duration(5400000)
    '90m'
    """
    unit = next(unit for unit in ("d", "h", "m", "s", "ms") if duration % _UNITS[unit] == 0)
    return f"{duration // _UNITS[unit]}{unit}"


def parse_zone(name: str) -> tzinfo:
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone: give one such as Europe/Warsaw, UTC or +01:00") from None


def parse_time(time: datetime | str, assumed: tzinfo | None = None) -> int:
    """A datetime or ISO 8601 text. One that states no zone is in `assumed`, and refused without that.

    >>> parse_time("2017-01-15T09:00+01:00")
    1484467200000
    """
    try:
        moment = time if isinstance(time, datetime) else datetime.fromisoformat(time)
        if moment.tzinfo or assumed:
            return round((moment.replace(tzinfo=moment.tzinfo or assumed) - _EPOCH) / timedelta(milliseconds=1))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f'{time!r} is not a time: give a datetime, or text such as "2017-01-15T08:00:00Z"') from None
    raise InputError(f"{time} has no time zone: end it with Z for UTC, or give the datetime a tzinfo")


def format_time(time: int, zone: tzinfo = UTC) -> str:
    """ISO 8601, with milliseconds only where there are any.

    >>> format_time(1484467200000)
    '2017-01-15T08:00:00Z'
    """
    moment = (_EPOCH + timedelta(milliseconds=int(time))).astimezone(zone)
    return moment.isoformat(timespec="milliseconds" if time % SECOND else "seconds").replace("+00:00", "Z")
