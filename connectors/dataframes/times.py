"""A data frame's times as milliseconds in UTC, and back in the form that they came in."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.dataframes.table import DataTable
from operators.basics.arrays import Ints, Mask
from operators.basics.errors import InputError
from operators.basics.rounding import MARGIN_PARTS, margin, round_step, slips
from operators.basics.times import DAY, format_time, parse_time, parse_zone
from operators.data.grid import Grid

_YEAR_2100 = 47_482 * DAY


@dataclass(frozen=True)
class Times:
    moments: Ints  # by row
    zone: str | None  # that the frame states, or that its times were said to be in
    kind: pa.DataType
    ends: bool = False  # the frame's own times mark the ends of the periods that `moments` start
    skipped: Mask | bool = False  # by row: it is empty, and at a time that the clock never showed

    def from_ends(self, grid: Grid, step: int, series: Ints) -> Self:
        """For readings that each cover the `step` before their time. `series` tells which rows share a sensor."""
        paces = _paces(self.moments, series)
        steps = np.where((paces > 0) & (2 * paces <= step), paces, step)  # a faster sensor's readings cover less
        starts = self.moments - steps - slips(self.moments, np.where(paces >= 2 * step, paces, 0))
        # A stamp a moment early must not put its period into the slot before.
        starts = np.maximum(starts, grid.starts(grid.slots(starts + steps // MARGIN_PARTS)))
        whole = grid.starts(grid.slots(self.moments - 1 - margin(grid.interval)))
        starts = np.where(steps >= grid.interval, whole, starts)
        return replace(self, moments=starts, ends=True)

    def as_datetimes(self, moments: Ints) -> pa.Array:
        """Other moments in the frame's type and zone, or on that zone's clock if the frame's times state none."""
        stamps = pa.array(moments, pa.timestamp("ms", self.zone or "UTC"))
        if not getattr(self.kind, "tz", None):
            stamps = pc.local_timestamp(stamps)
        return stamps.cast(self.kind, safe=False)


def is_time(kind: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_date(kind))


def read_times(table: DataTable, column: int, timezone: str | None, series: Ints, empty: Mask) -> Times:
    """Times that state no zone are in `timezone`, or else in UTC. `series` tells which rows share a sensor."""
    cells = table.complete(column, "time")
    if not is_time(cells.type):
        cells = _parsed(table, column)
    zone = getattr(cells.type, "tz", None)
    moments = cells.cast(pa.timestamp("ms", zone), safe=False).cast(pa.int64()).to_numpy()
    skipped: Mask | bool = False
    if timezone and not zone:
        moments, skipped = _from_clock(moments, timezone, series, empty)
    if len(outside := np.flatnonzero((moments < 0) | (moments >= _YEAR_2100))):
        raise InputError(f"row {outside[0]} of {table.name} has a time outside 1970 to 2099: {cells[outside[0]]}")
    return Times(moments, zone or timezone, cells.type, skipped=skipped)


def _parsed(table: DataTable, column: int) -> pa.Array:
    texts, rows = table.coded(column, "time")
    moments = []
    for text in texts:
        try:
            moments.append(datetime.fromisoformat(text))
        except (TypeError, ValueError):
            raise InputError(
                f"{table.describe(column)} of {table.name} holds {text!r}, which is neither a datetime nor ISO text "
                'such as "2024-03-01T08:00Z": convert it to datetimes first'
            ) from None
    offsets = {moment.strftime("%z") for moment in moments}
    if "" in offsets and len(offsets) > 1:
        raise InputError(f"only some times in {table.describe(column)} state a zone: give all of them one, or none")
    offset = offsets.pop() if len(offsets) == 1 else "+0000"
    zone = {"": None, "+0000": "UTC"}.get(offset, f"{offset[:3]}:{offset[3:5]}")
    return pa.array([parse_time(moment, UTC) for moment in moments], pa.timestamp("ms", zone)).take(rows)


def _from_clock(wall: Ints, timezone: str, series: Ints, empty: Mask) -> tuple[Ints, Mask]:
    """The moments, and the rows that the clock skips. An hour that it shows twice is told apart by the rows' order."""
    distinct, which = np.unique(wall, return_inverse=True)
    zone = parse_zone(timezone)
    first, second = (np.array([_moment(each, zone, fold) for each in distinct.tolist()])[which] for fold in (0, 1))
    skipped = second < first
    if (refused := skipped & ~empty).any():
        raise InputError(f"the clock in {timezone} never showed {_clock(wall[refused][0])}: check `timezone`")
    twice = np.flatnonzero(second > first)
    if not len(twice):
        return first, skipped
    steps = np.concatenate([np.diff(wall[rows]) for rows in _groups(np.arange(len(wall)), series)])
    forward, backward = (steps > 0).sum(), (steps < 0).sum()
    if min(forward, backward) > max(forward, backward) / 4:
        raise InputError(
            f"the clock in {timezone} showed {_clock(wall[twice[0]])} twice, and the rows are in no order that "
            "tells the two apart: give the times a zone first"
        )
    twice = twice if forward >= backward else twice[::-1]
    for rows in _groups(twice, series[twice] * (_YEAR_2100 // DAY) + wall[twice] // DAY):
        repeated = rows[1:][np.cumsum(np.diff(wall[rows]) <= 0) > 0]
        first[repeated] = second[repeated]
    return first, skipped


def _paces(moments: Ints, series: Ints) -> Ints:
    """By row, the median step of its series."""
    paces = np.zeros(len(moments), np.int64)
    for rows in _groups(np.arange(len(moments)), series):
        if len(steps := np.sort(np.diff(np.unique(moments[rows])))):
            paces[rows] = round_step(int(steps[(len(steps) - 1) // 2]))
    return paces


def _groups(rows: Ints, keys: Ints) -> list[Ints]:
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)


def _moment(wall: int, zone: tzinfo, fold: int) -> int:
    return parse_time(datetime.fromtimestamp(wall / 1000, UTC).replace(tzinfo=zone, fold=fold))


def _clock(wall: int) -> str:
    return format_time(wall).removesuffix("Z")
