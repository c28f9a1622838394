"""A table with a column for each hour of the day, turned into one with a row for each."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from connectors.files.cells.names import spelling
from connectors.files.cells.numbers import is_no_data
from connectors.files.cells.stamps import is_stamp, written_clock
from connectors.files.reading.columns import Columns
from connectors.files.reading.expected import Expected
from connectors.files.reading.header import Header
from connectors.files.tables.table import Row, Table, in_chunks, is_empty, padded
from operators.basics.errors import InputError

Family = dict[int, int]  # columns whose names differ only in a number, by that number

_NUMBERED = re.compile(r"(\D*)(\d\d?)((?::00){0,2}\D*)")
_SAYS_HOUR = re.compile(r"(h|hr|he|hour|hora|heure|ora|stunde)\W?\{hour\}h?|\{hour\}(h|hr|uhr|時|时|시|(:00)+)")
_MAY_BE_HOURS = re.compile(r"(\w*(value|val|valor))?\{hour\}")


def unfolded(table: Table, header: Header, expected: Expected) -> tuple[Table, Header]:
    """The table and its header as they are, unless hours lie across the columns."""
    columns = header.columns
    families = _families(columns)
    pattern = _hour_pattern(table.name, columns, families, expected)
    if pattern is None:
        return table, header
    hours = families.pop(pattern)
    twins = [other for other, family in families.items() if family.keys() == hours.keys()]
    flagged = spelling(columns.settings.hour_flags or "") or next(iter(twins), "")
    if (flagged and flagged not in twins) or (len(twins) > 1 and not columns.settings.hour_flags):
        raise InputError(
            f"{table.name}: the hours are {pattern!r}, and the other columns by hour are {twins or 'none'}. "
            "--hour-flags takes the one of those that holds the flags"
        )
    flags = families.get(flagged, {})
    by_hour = {at for family in (hours, *(families[twin] for twin in twins)) for at in family.values()}
    shared = [at for at in range(len(columns)) if at not in by_hour]
    flag_name = ["valid" if flagged == "v{hour}" else "flag"] if flags else []
    names = [*(columns.row[at] for at in shared), "hour", "value", *flag_name]

    def by_the_hour(rows: Iterable[tuple[int, Row]], empty_too: bool = False) -> Iterator[tuple[int, Row]]:
        for line, row in rows:
            if header.is_another(row) or not is_empty(row[len(columns) :]):
                yield line, padded(row, len(names) + len(row)) if header.is_another(row) else [*row, *names]
            elif list(row) != list(columns.row):
                row = padded(row, len(columns))
                start = [row[at] for at in shared]
                for hour, at in hours.items():
                    if empty_too or not is_no_data(row[at]):
                        yield line, [*start, hour, row[at], *([row[flags[hour]]] if flags else ())]

    def data() -> Iterator[tuple[int, Row]]:
        return by_the_hour((line, row) for line, row in table.rows() if line > header.line)

    sample = [row for _, row in by_the_hour(enumerate(columns.sample[:50]), empty_too=True) if len(row) == len(names)]
    first = min(hours.values())
    positions = [*shared, first, first, first][: len(names)]
    return replace(table, chunks=lambda: in_chunks(table.name, data())), replace(
        header,
        columns=replace(columns, row=names, sample=sample),
        units=[header.units[at] for at in positions],
        above={role: [texts[at] for at in positions] for role, texts in header.above.items()},
        by_hour=True,
        says_ending=header.says_ending or (0 not in hours and (1 in hours or 24 in hours)),
    )


def _families(columns: Columns) -> dict[str, Family]:
    families: dict[str, Family] = defaultdict(dict)
    for at, name in enumerate(columns.names):
        if match := _NUMBERED.fullmatch(spelling(name.partition("//")[0])):
            families[f"{match[1]}{{hour}}{match[3]}"].setdefault(int(match[2]), at)
    return {pattern: family for pattern, family in families.items() if max(family) <= 25}


def _hour_pattern(name: str, columns: Columns, families: dict[str, Family], expected: Expected) -> str | None:
    if given := columns.settings.hour_columns:
        return spelling(given) if spelling(given) in families else None
    stamps = [cell for row in columns.sample for cell in row[:20] if is_stamp(cell)] if families else []
    if any(written_clock(cell) != (0, 0) for cell in stamps) or columns.named("hour"):
        return None
    one_a_row = bool(columns.named("station") or columns.named("channel") or columns.settings.station)
    doubtful = None
    for pattern, family in families.items():
        names = [columns.names[at] for at in family.values()]
        whole_day = len(family) >= 24 and max(family) - min(family) < len(family)
        if any(map(expected.has_channel, names)) or (not one_a_row and any(map(expected.has_station, names))):
            continue
        if _SAYS_HOUR.fullmatch(pattern) and (whole_day or (len(family) > 2 and any("0" in each for each in names))):
            return pattern
        if whole_day and _MAY_BE_HOURS.fullmatch(pattern) and (one_a_row or 0 in family or expected.stations):
            return pattern
        if whole_day and one_a_row:
            doubtful = doubtful or (pattern, names)
    if doubtful:
        pattern, names = doubtful
        raise InputError(
            f"{name}: the columns {names[0]!r} to {names[-1]!r} may be the hours of a day. If so, give "
            f"--hour-columns '{pattern}'; if they are channels, name them with --channels"
        )
    return None
