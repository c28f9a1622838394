"""The grid that a network's readings keep to: the zone whose clock they follow, and their offset on it."""

import math
from collections.abc import Iterable, Iterator
from zoneinfo import available_timezones

import numpy as np

from operators.basics.arrays import Ints, Mask
from operators.basics.times import HOUR, MINUTE
from operators.data.grid import Grid
from operators.data.readings import Readings

SAMPLE_ROWS = 20_000
MAX_MOMENTS = 20_000
MOST = 0.9  # the share of readings that must begin a slot
# Zones and reporting days differ by quarters of an hour. Readings at 7 past are samples within an ordinary slot.
_QUARTER = 15 * MINUTE
# Many zones change their clocks together, so the best known of each such family is tried first.
_BEST_KNOWN = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Chicago", "America/Denver"),
    *("America/Los_Angeles", "America/Santiago", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


def infer_grid(batches: Iterable[Readings], interval: int, zone: str | None) -> Grid:
    """The grid on whose slot starts the readings lie, in `zone` if they allow. If there is none, the zone's own.

    Readings that follow a changing clock show it even when no zone is known, so one is found for them.
    """
    moments, counts = _moments(batches, interval)
    fits = [_best_offset(moments, counts, interval, each) for each in dict.fromkeys((zone, None))]
    share, grid = max(fits, key=lambda fit: fit[0])
    if share < 1 and interval > HOUR:
        grid, share = next(((each, 1) for each in _changing_clocks(moments, interval)), (grid, share))
    return grid if share >= MOST else Grid(interval, zone)


def _moments(batches: Iterable[Readings], interval: int) -> tuple[Ints, Ints]:
    """Distinct times, and how many readings have each. Long slots need them all, to meet the clock's changes."""
    times, counts = np.zeros((2, 0), np.int64)
    for batch in batches:
        distinct, repeats = np.unique(batch.time, return_counts=True)
        times, counts = np.append(times, distinct), np.append(counts, repeats)
        if len(times) >= MAX_MOMENTS or (interval <= HOUR and counts.sum() >= SAMPLE_ROWS):
            break
    return times, counts


def _best_offset(moments: Ints, counts: Ints, interval: int, zone: str | None) -> tuple[float, Grid]:
    plain = Grid(interval, zone)
    offsets, which = np.unique(moments - plain.starts(plain.slots(moments)), return_inverse=True)
    offset = int(offsets[np.bincount(which, counts).argmax()]) % interval
    grid = plain if offset % math.gcd(interval, _QUARTER) else Grid(interval, zone, offset)
    return float(counts[_begin_slots(grid, moments)].sum() / counts.sum()), grid


def _changing_clocks(moments: Ints, interval: int) -> Iterator[Grid]:
    """The zones' grids on which every moment begins a slot."""
    phases, firsts = np.unique(moments % interval, return_index=True)
    # Under daylight saving there are two phases, an hour apart, and the clock changes between them seldom.
    changes = np.count_nonzero(np.diff(moments % interval))
    if len(phases) != 2 or int(np.ptp(phases)) not in (HOUR, interval - HOUR) or 2 * changes > len(moments):
        return
    for zone in (*_BEST_KNOWN, *sorted(available_timezones())):
        grid = Grid(interval, zone)
        if _begin_slots(grid, moments[firsts]).all() and _begin_slots(grid, moments).all():
            yield grid
    for zone in _BEST_KNOWN:  # days that begin at another hour than midnight
        share, grid = _best_offset(moments, np.ones(len(moments), np.int64), interval, zone)
        if share == 1:
            yield grid


def _begin_slots(grid: Grid, moments: Ints) -> Mask:
    return grid.starts(grid.slots(moments)) == moments
