"""Python's own kinds of argument, as the text that the commands' options take."""

from collections.abc import Mapping, Sequence
from datetime import timedelta, tzinfo
from numbers import Real

import numpy as np

from operators.archive.delay import Delay, parse_delay
from operators.basics.errors import InputError
from operators.basics.times import MINUTE, SECOND, doubts_about, format_duration, parse_duration
from pipeline.api.warn import warn

Duration = str | float | timedelta | np.timedelta64
Zone = str | tzinfo
Units = Mapping[str, str] | str

_MILLISECOND = timedelta(milliseconds=1)


def duration_text(name: str, duration: Duration | None, slot: int | None = None) -> str | None:
    """A number counts slots of this length. For an argument that itself sets the slots, it counts seconds.

    >>> duration_text("max_gap", 6, slot=600_000), duration_text("interval", timedelta(minutes=90))
    ('1h', '90m')
    """
    if duration is None or isinstance(duration, str):
        for doubt in doubts_about({name: duration}):
            warn(doubt)
        return duration
    length = _milliseconds(duration, slot or SECOND)
    if not 0 <= length < np.inf:
        raise InputError(f'{name} must be text such as "6h", a timedelta or a number, from 0 up, not {duration!r}')
    text = format_duration(round(length))
    if slot is None and length and type(duration) is not np.timedelta64 and isinstance(duration, Real):
        warn(f'{name}={duration} is read as seconds, which is {text}. Text such as "1h" leaves no doubt')
    return text


def delay_in_slots(delay: Delay | Duration, slot: int) -> Delay:
    if isinstance(delay, str) and delay[:1].isdecimal() and delay[-1:].isalpha():
        return parse_delay(parse_duration(delay) // slot)
    if isinstance(delay, timedelta | np.timedelta64):
        return parse_delay(parse_duration(duration_text("delay", delay) or "") // slot)
    return parse_delay(delay)


def zone_name(name: str, zone: Zone | None) -> str | None:
    """
    >>> from datetime import timezone
    >>> zone_name("zone", timezone(-timedelta(hours=3, minutes=30)))
    '-03:30'
    """
    if zone is None or isinstance(zone, str):
        return zone
    if key := getattr(zone, "key", None) or getattr(zone, "zone", None):  # of zoneinfo, and of pytz
        return str(key)
    offset = zone.utcoffset(None) if isinstance(zone, tzinfo) else None
    if offset is None:
        raise InputError(f'{name} must be a name such as "Europe/Warsaw", a ZoneInfo or a fixed offset, not {zone!r}')
    hours, minutes = divmod(abs(offset) // _MILLISECOND // MINUTE, 60)
    return f"{'-' if offset.days < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def units_by_channel(units: Units | None, channels: Sequence[str]) -> dict[str, str]:
    """One unit alone is that of every channel."""
    if isinstance(units, str):
        return dict.fromkeys(channels, units)
    return {str(channel): unit for channel, unit in dict({} if units is None else units).items()}


def _milliseconds(duration: object, per_number: int) -> float:
    """NaN for what has no fixed length."""
    try:
        if isinstance(duration, np.timedelta64):
            return float(duration / np.timedelta64(1, "ms"))
        if isinstance(duration, timedelta):
            return duration / _MILLISECOND
        if isinstance(duration, Real) and not isinstance(duration, bool):
            return float(duration) * per_number
        return float(getattr(duration, "nanos", np.nan)) / 1e6  # the `freq` of a pandas index
    except (TypeError, ValueError):
        return np.nan
