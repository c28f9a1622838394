"""Which columns hold the time, by their content as well as their names."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from connectors.files.cells import stamps
from connectors.files.cells.names import LIKELY, ROLES, time_word, tokens
from connectors.files.cells.numbers import is_number
from connectors.files.cells.zones import zone_name
from connectors.files.reading.columns import Columns
from connectors.files.reading.header import NoHeader
from connectors.files.reading.time_columns import CALENDAR, TimeColumns
from connectors.files.tables.table import Cell, text_of
from operators.basics.errors import InputError

_NAMES = [*ROLES["time"][:2], *ROLES["start"], *ROLES["time"][2:], *LIKELY["time"]]
_OF_TIME = {"time", "date", "datum", "timestamp", "datetime", "epoch", "unix", "ts", "at"}
_BOOKKEEPING = re.compile("updat|modif|receiv|insert|ingest|chang|export|download|upload|result|install|calibrat")
_LOOKED_AT = 9  # cells of a column
_FINER = 1.5  # times as many moments as another column tells apart


def holds_times(columns: Columns, column: int) -> bool:
    name, pattern = columns.names[column], columns.settings.time_format
    if columns.is_ignored(column) or _holds_short_numbers(columns, column):
        return False
    if pattern and _mostly(columns, column, lambda cell: bool(stamps.by_format(text_of(cell), pattern))):
        return True
    if _mostly(columns, column, lambda cell: stamps.is_stamp(cell) and not stamps.is_clock(cell)):
        return True
    if time_word(name) in (*_NAMES, *ROLES["end"]) or _OF_TIME.intersection(tokens(name)):
        return _mostly(columns, column, lambda cell: stamps.is_compact_stamp(cell) or stamps.is_numeric_stamp(cell))
    return _mostly(columns, column, stamps.is_compact_stamp) and all(
        map(stamps.is_compact_stamp, columns.filled(column))
    )


def choose_time(name: str, columns: Columns, key: Sequence[int]) -> TimeColumns:
    """`key` is the columns that tell one series from another."""
    if described := _described(name, columns):
        return described
    dated = [column for column in range(len(columns)) if column not in key and holds_times(columns, column)]
    candidates = [*(_with_clock(columns, {"stamp": column}, key) for column in dated), *_calendars(columns, key)]
    if not candidates:
        named = [at for at, each in enumerate(columns.names) if time_word(each) in (*ROLES["time"], *ROLES["start"])]
        if not named:
            shown = columns.shown(*range(len(columns)))
            raise NoHeader(f"{name} has no time column among {shown}: give --time-columns 'ITS NAME'")
        candidates = [TimeColumns({"stamp": named[0]})]  # so that its cells are reported
    moments = [_moments(columns, [*key, *each.columns]) for each in candidates]
    timed = [each for each in candidates if not _BOOKKEEPING.search(columns.words[each.columns[0]])]
    finest = max((count for each, count in zip(candidates, moments, strict=True) if each in timed), default=0)
    any_clock = any(_has_clock(columns, each) for each in timed if _name_rank(columns, each) < len(_NAMES))

    def faults(at: int) -> tuple[int, ...]:
        time = candidates[at]
        unchanging = moments[at] == _moments(columns, key)
        coarse = (unchanging or not _has_clock(columns, time)) and finest >= _FINER * moments[at]
        first = time.columns[0]
        local = _is_local(columns, first)
        return (
            not any(column in columns.given for column in time.columns),
            coarse,
            time not in timed,
            _name_rank(columns, time) == len(_NAMES),
            any_clock and not _has_clock(columns, time),
            _zone_named(columns, time.columns) is None,
            local or not _mostly(columns, first, stamps.states_zone),
            local,
            _is_end(columns, first),
            _name_rank(columns, time),
        )

    best = candidates[min(range(len(candidates)), key=faults)]
    return _finished(name, columns, replace(best, end=_end_of(columns, best, dated)))


def _described(name: str, columns: Columns) -> TimeColumns | None:
    settings = columns.settings
    found = [columns.at(each) for each in settings.time_columns]
    positions = [column for column in found if column is not None]
    if not positions or len(positions) < len(found):
        return None  # the description is of other files
    calendar = len(positions) > 4 or (len(positions) > 2 and not holds_times(columns, positions[0]))
    time = TimeColumns(dict(zip(CALENDAR if calendar else ("stamp", *CALENDAR[3:]), positions, strict=False)))
    if "hour" in columns.words and columns.words.index("hour") not in positions and "hour" not in time.parts:
        time = replace(time, parts=time.parts | {"hour": columns.words.index("hour")})  # of a column per hour
    return _finished(name, columns, time)


def _finished(name: str, columns: Columns, time: TimeColumns) -> TimeColumns:
    first = time.columns[0]
    dated = [row for row in columns.sample if stamps.is_stamp(row[first]) or is_number(row[first])]  # not a footer
    clock = [row[time.parts["hour"]] for row in dated] if "hour" in time.parts else []
    pattern = columns.settings.time_format or _evident_format(name, columns, time)
    zone = _zone_named(columns, time.columns)
    return replace(
        time,
        format=None if pattern == "%s" else pattern,
        packed_clock=any(text_of(cell).isdecimal() and int(text_of(cell)[:9]) >= 30 for cell in clock)
        or (bool(clock) and columns.words[time.parts["hour"]] == "hhmm"),
        zone=zone,
        zone_column=None if zone or columns.settings.timezone else _zone_column(columns, time),
        ends=any(_is_end(columns, column) for column in time.columns),
    )


def _evident_format(name: str, columns: Columns, time: TimeColumns) -> str | None:
    """Ten digits are an epoch time only if they are no date and hour."""
    texts = {text_of(cell) for cell in columns.filled(time.columns[0])}
    digits = {text for text in texts if len(text) == 10 and text.isdigit()}
    if time.is_plain and digits and sum(map(stamps.is_compact_stamp, digits)) > 0.9 * len(digits):
        return "%Y%m%d%H"
    shown = f"{name}: times such as {min(texts, default='')[:40]!r} in {columns.shown(time.columns[0])}"
    if len(digits) > 2 and all(stamps.is_compact_stamp("20" + text) and text[-1] in "05" for text in digits):
        raise InputError(f"{shown} read in two ways: give --time-format '%y%m%d%H%M', or '%s' for epoch seconds")
    days = {match.groups() for text in texts if (match := re.match(r"(\d\d)([-/.])(\d\d)\2(\d\d)(?!\d)", text))}
    if len(days) > 1 and len({day[:3] for day in days}) == 1 and not columns.settings.date_order:
        fields = iter(("%y", "%m", "%d", "%H", "%M", "%S"))
        stamp = " ".join(text_of(columns.cells(column)[0])[:40] for column in time.columns if columns.cells(column))
        pattern = re.sub(r"\d+", lambda digits: next(fields, digits[0]), stamp)
        raise InputError(f"{shown} seem to have the year first: give --time-format '{pattern}', or else --date-order")
    return None


def _calendars(columns: Columns, key: Sequence[int]) -> Iterator[TimeColumns]:
    year, month, day, day_of_year = (_part(columns, part) for part in (*CALENDAR[:3], "day_of_year"))
    if year is not None and month is not None and day is not None:
        yield _with_clock(columns, {"year": year, "month": month, "day": day}, key)
    elif year is not None and day_of_year is not None:
        yield _with_clock(columns, {"year": year, "day_of_year": day_of_year}, key)


def _part(columns: Columns, part: str, after: int = -1) -> int | None:
    usual, likely = ROLES.get(part, ()), LIKELY[part]
    for words in (usual, likely):
        for at in range(after + 1, len(columns)):
            if time_word(columns.names[at]) in words and (words is usual or _mostly(columns, at, _is_whole)):
                return at
    return None


def _with_clock(columns: Columns, parts: dict[str, int], key: Sequence[int]) -> TimeColumns:
    """A date, with the column that holds its time of day if there is one."""
    day, first = TimeColumns(parts), next(iter(parts.values()))
    if _has_clock(columns, day) or ("stamp" in parts and _mostly(columns, first, _is_epoch)):
        return day
    twin = columns.words[first].replace("date", "time")
    days = _moments(columns, [*key, *day.columns])

    def is_its_clock(at: int) -> bool:
        named = time_word(columns.names[at]) in (*ROLES["hour"], *LIKELY["hour"]) or columns.words[at] == twin
        if named:
            return _mostly(columns, at, lambda cell: stamps.is_clock(cell) or _is_clock_number(cell))
        if _holds_short_numbers(columns, at):
            return False
        return _mostly(columns, at, stamps.is_clock) and _moments(columns, [*key, *day.columns, at]) >= _FINER * days

    def zone(at: int) -> str | None:
        return _zone_named(columns, [at]) or ("local" if _is_local(columns, at) else None)

    free = (at for at in range(len(columns)) if columns.names[at] and at not in (*key, *day.columns))
    clocks = [at for at in free if is_its_clock(at) and (zone(at) == zone(first) or None in (zone(at), zone(first)))]
    if not clocks:
        return day
    clock = min(
        clocks,
        key=lambda at: (
            at not in columns.given,
            zone(at) != zone(first),
            columns.words[at] != twin,
            not _mostly(columns, at, stamps.is_clock),
            _is_end(columns, at),
        ),
    )
    parts = parts | {"hour": clock}
    if _mostly(columns, clock, _is_whole) and (minute := _part(columns, "minute", clock)) is not None:
        sure = columns.words[minute] != "min" or (minute == clock + 1 and "max" not in columns.words)
        parts |= {"minute": minute} if sure else {}
        if sure and (second := _part(columns, "second", minute)) is not None:
            parts["second"] = second
    return TimeColumns(parts)


def _end_of(columns: Columns, time: TimeColumns, dated: list[int]) -> int | None:
    first = time.columns[0]
    if not time.is_plain or _is_end(columns, first):
        return None
    starts = time_word(columns.names[first]) in ROLES["start"]
    for at in dated:
        in_step = _moments(columns, [at]) == _moments(columns, [first]) > 1
        alike = _zone_named(columns, [at]) == _zone_named(columns, [first])
        if time_word(columns.names[at]) in ROLES["end"] and alike and (starts or in_step):
            return at
    return None


def _name_rank(columns: Columns, time: TimeColumns) -> int:
    name = time_word(columns.names[time.columns[0]])
    if name in _NAMES:
        return _NAMES.index(name)
    return len(_NAMES) - ("year" in time.parts or name in ROLES["end"])


def _zone_named(columns: Columns, positions: Sequence[int]) -> str | None:
    for name in (names[at] for at in positions for names in (columns.names, columns.written)):
        if offset := re.search(r"(?i)(?:utc|gmt) ?([+-][01]?\d(?::?[0-5]\d)?)(?!\d)", name):
            return offset[1]
        if "utc" in name.lower() or "gmt" in tokens(name):
            return "UTC"
    return None


def _zone_column(columns: Columns, time: TimeColumns) -> int | None:
    if _mostly(columns, time.columns[0], stamps.states_zone):
        return None
    return next((at for at in columns.named("zone") if _mostly(columns, at, lambda cell: bool(zone_name(cell)))), None)


def _is_local(columns: Columns, column: int) -> bool:
    return "local" in columns.written[column].lower() or bool({"lst", "lt"} & set(tokens(columns.written[column])))


def _is_end(columns: Columns, column: int) -> bool:
    name = columns.names[column]
    return time_word(name) in (*ROLES["end"], "he") or bool({"end", "ending"} & set(tokens(name)))


def _has_clock(columns: Columns, time: TimeColumns) -> bool:
    cells = columns.filled(time.parts["stamp"]) if "stamp" in time.parts else ()
    return "hour" in time.parts or any(map(_shows_clock, cells))


def _shows_clock(cell: Cell) -> bool:
    if clock := stamps.written_clock(cell):
        return clock != (0, 0)
    return stamps.is_numeric_stamp(cell) and not re.fullmatch(r"\d{5}", text_of(cell))  # a spreadsheet's whole day


def _is_epoch(cell: Cell) -> bool:
    return is_number(cell) and stamps.states_zone(cell)


def _is_whole(cell: Cell) -> bool:
    return bool(re.fullmatch(r"\d{1,4}([.,]0)?", text_of(cell)))


def _is_clock_number(cell: Cell) -> bool:
    """8, 830, 083000, 8.30, 8h, or the span 08-09."""
    return bool(re.fullmatch(r"\d{1,4}([.,]0)?|\d{6}|\d\d?([.h]\d\d){1,2}|\d\d?([h時时시]| ?- ?\d\d?)", text_of(cell)))


def _holds_short_numbers(columns: Columns, column: int) -> bool:
    """A quick way past the thousands of columns of a wide table."""
    texts = [text_of(cell) for cell in islice(columns.filled(column), 2)]
    return len(texts) == 2 and all(len(text) < 5 and text.replace(".", "").isdigit() for text in texts)


def _mostly(columns: Columns, column: int, test: Callable[[Cell], bool]) -> bool:
    cells = list(islice(columns.filled(column), _LOOKED_AT))
    return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)


def _moments(columns: Columns, positions: Sequence[int]) -> int:
    return len({tuple(row[at] for at in positions) for row in columns.sample})
