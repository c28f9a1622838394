"""The period that a value is a mean over, as files state it."""

import math
import re
from functools import lru_cache

from connectors.files.tables.table import Cell, text_of
from operators.basics.times import DAY, HOUR, MINUTE, SECOND

_UNITS = {
    unit: length
    for length, units in (
        (SECOND, "s sec second"),
        (MINUTE, "m min minute"),
        (HOUR, "h hr hour hourly g godz horaire hora stunde"),
        (DAY, "d day daily dia tag journalier"),
        (7 * DAY, "w week weekly"),
        (31 * DAY, "month monthly"),
        (366 * DAY, "year yearly annual"),
    )
    for unit in units.split()
}
_STATED = re.compile(r"(?:pt?(?=\d))?(\d{1,6}(?:\.\d{1,6})?)?[ _-]?([a-z]+)")
_IN_A_NAME = re.compile(r".+[_(-](\d{1,3})[_-]?(?:h|hr|hour)s?(?:_?(?:mean|avg|average))?\)?")
_ROUND = [*(each * MINUTE for each in (1, 2, 5, 10, 15, 20, 30)), *(each * HOUR for each in (1, 2, 3, 4, 6, 8, 12, 24))]
_SLACK = 1.05  # so that 00:00 to 00:59 is an hour, and a day of 25 hours is a day


@lru_cache(maxsize=1024)
def stated_period(cell: Cell) -> int:
    """In milliseconds, or 0 if the cell states none.

    >>> [stated_period(text) // HOUR for text in ("1 Hr", "24-HR BLK AVG", "day", "01:00:00", "PT8H", "var")]
    [1, 24, 24, 1, 8, 0]
    """
    text = text_of(cell)[:80].lower()
    if clock := re.fullmatch(r"(\d{1,3}):(\d\d):(\d\d)", text):
        return int(clock[1]) * HOUR + int(clock[2]) * MINUTE + int(clock[3]) * SECOND
    match = _STATED.match(text)
    if not match or not (match[1] or len(match[2]) > 2):
        return 0
    return round(float(match[1] or 1) * (_UNITS.get(match[2]) or _UNITS.get(match[2].removesuffix("s"), 0)))


def is_running(cell: Cell) -> bool:
    return bool(re.search(r"\b(run|running|rolling|moving)\b", text_of(cell)[:80].lower()))


def period_in_name(channel: str) -> int:
    """
    >>> period_in_name("pm2.5_24h") // HOUR, period_in_name("nh3")
    (24, 0)
    """
    match = _IN_A_NAME.fullmatch(channel.lower())
    return int(match[1]) * HOUR if match else 0


def round_period(length: int) -> int:
    """The round period that holds the time from a row's start to its end."""
    if length < MINUTE / _SLACK:
        return max(0, round(length / SECOND)) * SECOND
    return next((each for each in _ROUND if length <= each * _SLACK), math.ceil(length / DAY - 0.05) * DAY)
