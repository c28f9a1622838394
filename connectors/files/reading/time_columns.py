"""The columns that make a row's time, and how their cells become one stamp."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from connectors.files.cells.stamps import by_format, joined
from connectors.files.tables.table import Cell, Row, text_of

CALENDAR = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class TimeColumns:
    parts: dict[str, int]  # columns by what they hold: "stamp", "day_of_year" or one of CALENDAR
    format: str | None = None
    packed_clock: bool = False  # 130 is 01:30, so 15 is 00:15
    zone: str | None = None  # as the columns' names state it
    zone_column: int | None = None  # where nothing else states it
    ends: bool = False  # they are named as the end of a period
    end: int | None = None  # the column with the end of the period that they start

    @property
    def columns(self) -> list[int]:
        return list(self.parts.values())

    @property
    def is_plain(self) -> bool:
        return len(self.parts) == 1 and self.format is None

    def of_row(self, row: Row) -> Cell:
        return self.stamp([row[column] if column < len(row) else None for column in self.parts.values()])

    def stamp(self, cells: Sequence[Cell]) -> Cell:
        if self.is_plain:
            return cells[0]
        part = dict(zip(self.parts, cells, strict=True))
        if self.format and not isinstance(cells[0], date):
            if re.search("%[HI]", self.format):
                return by_format(" ".join(map(text_of, cells)), self.format)
            dated = (text_of(cell) for name, cell in part.items() if name not in CALENDAR[3:])
            day = by_format(" ".join(dated), self.format)
        else:
            day = part["stamp"] if "stamp" in part else _calendar_day({name: text_of(part[name]) for name in part})
        if "hour" not in part:
            return day
        if "minute" in part:
            return joined(day, ":".join(_two_digits(part[each]) for each in CALENDAR[3:] if each in part))
        clock = _whole(part["hour"])
        return joined(day, clock.zfill(4) if self.packed_clock and clock.isdigit() else clock or part["hour"])


def _calendar_day(part: dict[str, str]) -> str:
    year = _whole(part["year"])
    if 0 < len(year) <= 2:
        year = str(int(year) + (1900 if int(year) >= 70 else 2000))
    if "day_of_year" in part:
        return by_format(f"{year} {_whole(part['day_of_year'])}", "%Y %j")
    month, day = _whole(part["month"]), _whole(part["day"])
    return f"{year}-{month}-{day}" if month else f"{day} {part['month']} {year}"


def _whole(cell: Cell) -> str:
    """The digits of a whole number, which a data frame may have written as 3.0; else nothing."""
    match = re.fullmatch(r"([0-9]{1,6})(?:[.,]0)?", text_of(cell))
    return match[1] if match else ""


def _two_digits(cell: Cell) -> str:
    return _whole(cell).zfill(2) if _whole(cell) else text_of(cell)
