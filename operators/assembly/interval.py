"""The slot length that suits a network's pace."""

from collections.abc import Iterable

import numpy as np

from operators.basics.arrays import Ints
from operators.basics.rounding import ROUND_STEPS
from operators.basics.times import DAY, HOUR, SECOND
from operators.data.readings import Readings

SAMPLE_ROWS = 20_000
SAMPLE_READINGS_EACH = 12
SHORTEST_MONTH = 28 * DAY - HOUR  # with a change of the clock


def infer_interval(batches: Iterable[Readings]) -> int | None:
    """The commonest step between a station's readings if they keep to it, else a round interval that holds one.

    Only the first readings count, each station's equally. None if they are all of one moment.
    """
    steps, owners = _steps(batches)
    if not len(steps):
        return None
    lengths, which = np.unique(steps, return_inverse=True)
    shares = np.bincount(which, 1 / np.bincount(owners)[owners]) / len(np.unique(owners))
    for step in lengths[np.argsort(-shares, kind="stable")[:3]].tolist():
        regular = step % SECOND == 0 and step <= ROUND_STEPS[-1] and shares[lengths % step == 0].sum() >= 0.9
        if regular and shares[lengths == step].sum() >= 0.1:
            return int(step)
    median = lengths[np.searchsorted(np.cumsum(shares), 0.5)]
    return next((interval for interval in ROUND_STEPS if interval >= 0.9 * median), ROUND_STEPS[-1])


def comes_by_month(batches: Iterable[Readings], interval: int | None = None) -> bool:
    """Whether readings are months apart, as calendar means are, and not a whole number of any `interval`."""
    steps, _ = _steps(batches)
    if not len(steps) or np.mean(steps >= SHORTEST_MONTH) < 0.75:
        return False
    if steps.min() > 32 * DAY and len(steps) < 3:  # a stray date is far from the rest too
        return False
    return interval is None or bool(((steps + HOUR) % interval > 2 * HOUR).any())


def _steps(batches: Iterable[Readings]) -> tuple[Ints, Ints]:
    """The times between a station's first readings, and whose each is."""
    stations, times = np.zeros((2, 0), np.int64)
    for batch in batches:
        stations, times = np.append(stations, batch.station), np.append(times, batch.time)
        wanted = max(SAMPLE_ROWS, SAMPLE_READINGS_EACH * (int(stations.max()) + 1))
        if len(times) >= wanted:
            stations, times = stations[:wanted], times[:wanted]
            break
    order = np.lexsort((times, stations))
    same = stations[order][1:] == stations[order][:-1]
    steps, owners = np.diff(times[order])[same], stations[order][1:][same]
    if not len(steps):
        steps = np.diff(np.unique(times))
        owners = np.zeros(len(steps), np.int64)
    return steps, owners
