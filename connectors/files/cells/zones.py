"""The time zone that a cell states."""

import re

from connectors.files.tables.table import Cell, text_of
from operators.basics.errors import InputError
from operators.basics.times import parse_zone

_MOST_HOURS = 14


def zone_name(cell: Cell) -> str | None:
    """As `parse_zone` takes it. Abbreviations and minutes are left alone: IST is three zones, and −60 has either sign.

    >>> [zone_name(cell) for cell in ("+01:00", -5, "5.5", "Europe/Warsaw", "Z", "IST", -60)]
    ['+01:00', '-05:00', '+05:30', 'Europe/Warsaw', 'UTC', None, None]
    """
    text = text_of(cell)[:80].replace("−", "-")
    if text.upper() in ("UTC", "GMT", "Z"):
        return "UTC"
    if re.fullmatch(r"[+-]?[0-9]{1,2}([.,][0-9]{1,2})?", text):
        hours, minutes = divmod(round(60 * abs(float(text.replace(",", ".")))), 60)
        plausible = hours <= _MOST_HOURS and minutes % 15 == 0
        return f"{'-' if text.startswith('-') else '+'}{hours:02}:{minutes:02}" if plausible else None
    if not re.fullmatch(r"[A-Za-z]+(/[\w+-]+){1,2}|(UTC|GMT)[+-].+|[+-][0-9]{1,2}:[0-9]{2}|[+-][0-9]{4}", text):
        return None
    try:
        parse_zone(text)
    except InputError:
        return None
    return text
