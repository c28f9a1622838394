"""The periods to exclude, from a table with the fault list's columns."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Any

from connectors.files.tables.table import text_of
from operators.archive.exclusions import Exclusion
from operators.basics.errors import InputError
from operators.basics.times import parse_time

_OPEN = 2**62  # milliseconds: beyond any reading


def read_exclusions(path: Path, zone: tzinfo) -> list[Exclusion]:
    """A CSV file, also as a spreadsheet saves it."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines(keepends=True) or [""]
        header, *rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path}: save the periods to exclude as CSV in UTF-8") from None
    # The fault list puts an apostrophe before text that a spreadsheet would run.
    cells = ([cell.strip().removeprefix("'") for cell in row] for row in rows)
    return exclusions_in(str(path), header, cells, zone)


def exclusions_in(name: str, header: Sequence[Any], rows: Iterable[Sequence[Any]], zone: tzinfo) -> list[Exclusion]:
    """Times that state no zone are in `zone`. An empty channel is every one, and an empty time leaves that end open."""
    columns = [str(label).strip().lower() for label in header]
    if not {"station", "from", "to"} <= set(columns):
        raise InputError(f"{name} needs the columns station, from and to, and may have channel")
    periods = []
    for number, row in enumerate(rows, 1):
        if cells := {column: cell for column, cell in zip(columns, row, strict=False) if cell not in (None, "")}:
            try:
                periods.append(_period(cells, zone))
            except InputError as error:
                raise InputError(f"{name}, period {number}: {error}") from None
    return periods


def _period(cells: dict[str, Any], zone: tzinfo) -> Exclusion:
    if "station" not in cells:
        raise InputError("it names no station")
    start = _moment(cells["from"], zone, days=0) if "from" in cells else -_OPEN
    end = _moment(cells["to"], zone, days=1) if "to" in cells else _OPEN
    if end <= start:
        raise InputError("`to` must be later than `from`")
    return Exclusion(text_of(cells["station"]), text_of(cells["channel"]) if "channel" in cells else None, start, end)


def _moment(cell: Any, zone: tzinfo, days: int) -> int:
    """A date alone stands for the midnight so many `days` after its start."""
    try:
        day = date.fromisoformat(str(cell)) + timedelta(days)
    except (ValueError, OverflowError):
        return parse_time(cell, zone)
    return parse_time(datetime.combine(day, time()), zone)
