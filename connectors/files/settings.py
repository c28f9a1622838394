"""The description of a table: the `files` table of a network's config, and the options of the same names."""

import codecs
import re
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any, Literal

from operators.basics.errors import InputError
from operators.basics.times import check_duration, parse_zone

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
Stamps = Literal["start", "end"]
Conflicts = Literal["refuse", "average"]

ID_PART = re.compile(r"\{([^{}]+?)(?::(\d\d?))?\}")  # {COLUMN}, or {COLUMN:DIGITS} to restore leading zeros


@dataclass(frozen=True)
class FileSettings:
    timezone: str | None = None  # of times that state none: "Europe/Warsaw" or "+01:00"
    date_order: DateOrder | None = None  # where dates such as 01/02/2024 leave it open
    decimal: DecimalMark | None = None  # where numbers such as 1,234 leave it open
    stamps: Stamps | None = None  # whether a time marks the start or the end of its period
    encoding: str | None = None  # of files that are neither UTF-8 nor UTF-16
    station: str | None = None  # of files that name none
    sheet: str | None = None  # of a workbook; by default all that hold readings
    valid_codes: tuple[str, ...] | None = None  # the flags that mark a good value; any other marks a bad one
    rename: dict[str, str] = field(default_factory=dict)  # a file's name for a column or channel → airfill's
    units: dict[str, str] = field(default_factory=dict)  # by channel, of files that state none
    header: tuple[str, ...] = ()  # the columns' names, of files that have none
    stations_header: tuple[str, ...] = ()  # the same, of the stations file
    time_columns: tuple[str, ...] = ()  # a stamp; a date and a clock; or year, month, day, hour, minute, second
    time_format: str | None = None  # as for strptime, of those columns with spaces between them
    period: str | None = None  # what each value is a mean over
    hour_columns: str | None = None  # "H{hour}": the names of columns that each hold one hour of the day
    hour_flags: str | None = None  # "V{hour}": the names of their flags
    station_id: str | None = None  # "{state:2}-{site}": an id made of columns
    ignore: tuple[str, ...] = ()  # columns
    only: dict[str, tuple[str, ...]] = field(default_factory=dict)  # column → what it holds in the rows to read
    prefer: tuple[str, ...] = ()  # of rows that conflict, the one that is lowest in these columns counts
    conflicts: Conflicts | None = None  # what to do about more than a stray few

    def __post_init__(self) -> None:
        check_duration("period", self.period)
        _check_time_format(self.time_format)
        if len(self.time_columns) > 6:
            raise InputError("time_columns takes up to six: year, month, day, hour, minute and second")
        if self.station_id is not None and not ID_PART.search(self.station_id):
            raise InputError(f"station_id names columns in braces, as in '{{state}}-{{site}}', not {self.station_id!r}")
        for key, pattern in (("hour_columns", self.hour_columns), ("hour_flags", self.hour_flags)):
            if pattern is not None and pattern.count("{hour}") != 1:
                raise InputError(f"{key} has {{hour}} where the number stands, as in 'H{{hour}}', not {pattern!r}")
        if self.timezone is not None:
            parse_zone(self.timezone)
        try:
            codecs.lookup(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"{self.encoding!r} is not a text encoding: give one such as cp1250") from None

    def overruled_by(self, other: "FileSettings") -> "FileSettings":
        """With all that `other` says; their tables are merged, and its entries come last."""
        changes: dict[str, Any] = {}
        for each in fields(self):
            mine, theirs = getattr(self, each.name), getattr(other, each.name)
            if isinstance(mine, dict):
                changes[each.name] = {key: value for key, value in mine.items() if key not in theirs} | theirs
            elif theirs:
                changes[each.name] = mine + theirs if each.name == "ignore" else theirs
        return replace(self, **changes)


def _check_time_format(pattern: str | None) -> None:
    if pattern in (None, "%s"):
        return
    probe = datetime(2001, 2, 3, tzinfo=UTC)
    try:
        whole = datetime.strptime(probe.strftime(str(pattern)), str(pattern)).date() == probe.date()
    except (ValueError, re.error):
        whole = False
    if not whole:
        raise InputError(f"time_format needs a year, month and day, as in '%d/%m/%Y %H:%M', not {pattern!r}")
