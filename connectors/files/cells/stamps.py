"""Times as people write them: ISO, epoch, or a local date with the day or the month first."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from connectors.files.cells.numbers import Ambiguous
from connectors.files.settings import DateOrder
from connectors.files.tables.table import Cell, text_of
from operators.basics.times import parse_zone

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(?:(?:t|,? +|, *|_)(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"[時时시]? *(?P<half>[ap]\.?m\.?)?)? *(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK, re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)[-/. ]+(?P<month>[a-z]{3,9})[-/., ]+(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})[-. ]+(?P<day>\d\d?)[-, ]+(?P<year>\d{4})",
    )
]
_COMPACT = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(\d{4}|\d{6})")
_DIGITS = re.compile(r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|[+-] ?\d\d?:?\d\d)?")
_SPAN = re.compile(r"((\d\d?)(?::\d\d)?) ?[-–] ?(\d\d?)(?::\d\d)?")
_MIDNIGHT = re.compile(r"[T ]+0?0:00(:00(\.0+)?)?Z?$|\s+12:00(:00)? ?AM$", re.IGNORECASE)
_SPREADSHEET_DAYS = (25_569, 73_051)  # 1970 to 2100, in days since 1899-12-30


class StampReader:
    """Reads one file's times. `cells` lists them, and is called only if a date can be read in two ways."""

    def __init__(self, order: DateOrder | None, cells: Callable[[], Iterable[Cell]], last_hour: int = 24) -> None:
        self._order, self._cells, self._last_hour = order, cells, last_hour

    def __call__(self, cell: Cell) -> datetime:
        """The time, with a zone only if the cell states one. Raises ValueError if it is none."""
        if isinstance(cell, datetime):
            # Spreadsheets hold times as fractions of a day, which miss the second by a little.
            return cell if cell.tzinfo else _to_the_second(cell)
        if isinstance(cell, date):
            return datetime.combine(cell, time())
        text = _tidied(cell)
        try:
            parts = _parts(text)
            return _from_number(float(text)) if parts is None else self._from_parts(parts, text)
        except OverflowError:
            raise ValueError from None

    def _from_parts(self, parts: dict[str, str], text: str) -> datetime:
        if "first" in parts:
            day_first = int(parts["first"]) == int(parts["other"]) or self._settled(parts["mark"], text) == "dmy"
            parts["day"], parts["month"] = (parts["first"], parts["other"])[:: 1 if day_first else -1]
        year = int(parts["year"])
        year += 0 if len(parts["year"]) == 4 else 1900 if year >= 70 else 2000
        month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"][:3]) + 1
        hour, minute = int(parts.get("hour", 0)), int(parts.get("minute", 0))
        second = float(parts.get("second", "0").replace(",", "."))
        if (
            hour > (12 if "half" in parts else 23 if minute or second else self._last_hour)
            or minute > 59
            or second >= 61
        ):
            raise ValueError
        if "half" in parts:
            hour = hour % 12 + 12 * parts["half"].startswith("p")
        zone = parts.get("zone")
        zone_info = None if zone is None else UTC if zone.isalpha() else parse_zone(zone.upper())
        midnight = datetime(year, month, int(parts["day"]), tzinfo=zone_info)
        return midnight + timedelta(hours=hour, minutes=minute, seconds=second)

    def _settled(self, mark: str, text: str) -> DateOrder:
        self._order = self._order or _evident_order(self._cells()) or ("dmy" if mark == "." else None)
        if self._order is None:
            raise Ambiguous(text, "may have the day or the month first: give --date-order dmy or --date-order mdy")
        return self._order


def is_stamp(cell: Cell) -> bool:
    """Whether the cell is plainly a date; a bare number is not."""
    if isinstance(cell, date):
        return True
    parts = _parts(text := _tidied(cell))
    return (
        parts is not None
        and not text.isdigit()
        and (parts.get("month", "1").isdigit() or parts["month"][:3] in _MONTHS)
    )


def is_compact_stamp(cell: Cell) -> bool:
    """Whether the cell's digits read as a year, month and day, and perhaps an hour, minute and second."""
    return bool(_DIGITS.fullmatch(_tidied(cell)))


def is_numeric_stamp(cell: Cell) -> bool:
    """Whether a number could be an epoch time or a spreadsheet's date."""
    try:
        _from_number(float(_tidied(cell)))
    except (ValueError, OverflowError):
        return False
    return True


def is_clock(cell: Cell) -> bool:
    """Whether the cell is plainly a time of day, or a span of them."""
    if isinstance(cell, datetime):
        return cell.year <= 1904  # a spreadsheet's day 0
    return isinstance(cell, time | timedelta) or bool(_TIME_OF_DAY.fullmatch(_tidied(cell)))


def states_zone(cell: Cell) -> bool:
    if isinstance(cell, datetime):
        return cell.tzinfo is not None
    parts = _parts(text := _tidied(cell))
    return "zone" in parts if parts else is_numeric_stamp(cell) and float(text) > _SPREADSHEET_DAYS[1]


def written_clock(cell: Cell) -> tuple[int, int] | None:
    """The hour and minute as written, so that 24:00 is not 00:00. None for a bare number."""
    if isinstance(cell, date):
        moment = _to_the_second(cell) if isinstance(cell, datetime) else time()
        return moment.hour, moment.minute
    parts = _parts(_tidied(cell))
    if parts is None:
        return None
    hour = int(parts.get("hour", 0))
    return hour % 12 + 12 * parts["half"].startswith("p") if "half" in parts else hour, int(parts.get("minute", 0))


def joined(day: Cell, clock: Cell) -> Cell:
    """One stamp from a date and a time of day. Of a span such as 08:00-09:00, the start."""
    if written_clock(day) not in ((0, 0), None):
        return day
    if isinstance(clock, timedelta):
        clock = f"{clock // timedelta(hours=1)}:{clock.seconds // 60 % 60:02}:{clock.seconds % 60:02}"
    elif isinstance(clock, datetime):
        clock = _to_the_second(clock).time()
    if is_stamp(clock) and len(text_of(clock)) > 10:  # 18.00.00 has the shape of a date too
        return text_of(clock)
    if isinstance(day, datetime):
        day = day.date()
    elif (text := text_of(day)).isdigit() and len(text) == 5:
        day = (datetime(1899, 12, 30) + timedelta(days=int(text))).date()
    span = _SPAN.fullmatch(text_of(clock))
    start = span[1] if span and int(span[3]) - int(span[2]) in (0, 1, -23) else text_of(clock).strip("'")
    # A blank time must not pass for midnight.
    return f"{_MIDNIGHT.sub('', text_of(day))} {start or '(no time)'}"


def by_format(text: str, pattern: str) -> str:
    """A stamp that `pattern` describes, in ISO's order, with hour 24 allowed. Empty if it does not fit.

    >>> by_format("2023032424", "%Y%m%d%H")
    '2023-03-24 24:00:00'
    """
    with suppress(ValueError):
        return datetime.strptime(text[:200], pattern).isoformat(" ")
    for found in re.finditer("(?=24)", text[:200]):
        with suppress(ValueError):
            moment = datetime.strptime(f"{text[: found.start()]}23{text[found.start() + 2 :]}", pattern)
            if moment.hour == 23:
                return moment.isoformat(" ").replace(" 23:", " 24:")
    return ""


def milliseconds(moment: datetime, zone: tzinfo, fold: int = 0) -> int:
    placed = moment if moment.tzinfo else moment.replace(tzinfo=zone, fold=fold)
    return (placed - _EPOCH) // timedelta(milliseconds=1)


def _to_the_second(moment: datetime) -> datetime:
    nearest = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    return nearest if abs(nearest - moment) <= timedelta(milliseconds=5) else moment


def _tidied(cell: Cell) -> str:
    return " ".join(text_of(cell)[:80].lower().split()).strip("'")


def _parts(text: str) -> dict[str, str] | None:
    if compact := _COMPACT.fullmatch(text):
        text = "t".join(compact.groups())
    match = next((match for form in _FORMS if (match := form.fullmatch(text))), None)
    return None if match is None else {name: part for name, part in match.groupdict().items() if part}


def _from_number(number: float) -> datetime:
    if _SPREADSHEET_DAYS[0] <= number <= _SPREADSHEET_DAYS[1]:
        return datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 1e10:
            return _EPOCH + timedelta(milliseconds=round(number / per_second * 1000))
    raise ValueError


def _evident_order(cells: Iterable[Cell]) -> DateOrder | None:
    for cell in cells:
        parts = _parts(_tidied(cell)) or {}
        first, other = int(parts.get("first", 0)), int(parts.get("other", 0))
        if min(first, other) <= 12 < max(first, other) <= 31:
            return "dmy" if first > 12 else "mdy"
    return None
