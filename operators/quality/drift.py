"""A sensor that drifts or steps away from its neighbours, found by river's ADWIN."""

from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import stored
from operators.basics.times import HOUR
from operators.quality.cells import Neighbours, PerStation

BLOCK = 6 * HOUR  # long enough that block means are nearly independent, as ADWIN assumes
WINDOW = 96  # blocks: 24 days
MIN_SHIFT = 1.0  # standard deviations; a smaller change is not worth an operator's visit
DELTA = 0.002  # river's default
TEST_EVERY = 2  # blocks; a drift takes days to show
MIN_BLOCKS = 4  # on either side of a change
_CLIP = 8.0  # standard deviations, so that one reading cannot make a block
# ADWIN's bound has a term for data within [0, 1]. On this scale it fades, and the variance decides.
_ADWIN_SCALE = 100.0
BOUND = 16.0  # a split's squared shift, in its variances, from which ADWIN is worth running
_TAILS = (np.arange(WINDOW)[::-1, None] < np.array([6, 8, 12, 16, 24, 32, 48, WINDOW])).astype(np.float32)


class DriftCheck(PerStation):
    """Keeps block means of each cell's departure. ADWIN is built anew from them, so no state is river's."""

    STORED = stored("total", "count", "block", "window", "unreported")

    def __init__(self, shape: tuple[int, int], neighbours: Neighbours, interval: int) -> None:
        self.total = np.zeros(shape)
        self.count = np.zeros(shape)
        self.block = np.zeros(shape[0], np.int64)
        self.window = np.full((*shape, WINDOW), np.nan, np.float32)  # oldest first
        self.unreported = np.zeros(shape, bool)
        self._neighbours = neighbours
        self._block_slots = max(1, BLOCK // interval)

    def judge(self, slot: int, departure: Floats, sound: Mask) -> Mask:
        """The cells newly found to have drifted. One that has no sound reading now waits for its next."""
        self.advance(slot)
        known = sound & ~np.isnan(departure)
        self.total += np.where(known, np.minimum(np.maximum(departure, -_CLIP), _CLIP), 0)
        self.count += known
        drifted = self.unreported & sound
        self.unreported ^= drifted
        return drifted

    def advance(self, slot: int) -> None:
        """Close the block that ended before `slot`, if one did."""
        if slot // self._block_slots != self.block[0]:
            self.block[:] = slot // self._block_slots
            self._close_block()

    def report(self, cells: Mask) -> None:
        """Report these as drifted, and start their windows anew."""
        self.window[cells] = np.nan
        self.unreported |= cells

    def _close_block(self) -> None:
        means = self.total / self.count
        self.total[:] = 0
        self.count[:] = 0
        latest = means - self._neighbours.median(means)
        self.window = np.concatenate([self.window[..., 1:], latest[..., None]], axis=-1, dtype=np.float32)
        if self.block[0] % TEST_EVERY:
            return
        for row, column in zip(*self._nominees(latest), strict=True):
            if _adwin_finds_change(self.window[row, column]):
                self.window[row, column] = np.nan
                self.unreported[row, column] = True

    def _nominees(self, latest: Floats) -> tuple[Ints, ...]:
        """The cells in whose window some split is both large and near ADWIN's bound."""
        known = ~np.isnan(self.window)
        filled = np.where(known, self.window, 0).reshape(-1, WINDOW)
        sums = filled @ _TAILS
        counts = known.reshape(-1, WINDOW).astype(np.float32) @ _TAILS
        recent, total = sums[:, :-1], sums[:, -1:]
        recent_count, count = counts[:, :-1], counts[:, -1:]
        variance = np.einsum("ij,ij->i", filled, filled)[:, None] / count - (total / count) ** 2
        older_count = count - recent_count
        shift = recent / recent_count - (total - recent) / older_count
        bound = BOUND * variance * (1 / recent_count + 1 / older_count)
        large = (shift**2 > np.maximum(bound, MIN_SHIFT**2)) & (np.minimum(recent_count, older_count) >= MIN_BLOCKS)
        return (large.any(axis=1).reshape(latest.shape) & ~np.isnan(latest)).nonzero()


def _adwin_finds_change(window: Floats) -> bool:
    means = (_ADWIN_SCALE * window[~np.isnan(window)]).tolist()  # one NaN would switch ADWIN off
    detector = _adwin()(DELTA, clock=len(means), max_buckets=16, min_window_length=2, grace_period=1)
    for mean in means:
        detector.update(mean)
    return detector.drift_detected


@cache
def _adwin() -> Any:
    """`river.drift.ADWIN`, without the rest of its package, which takes a second to import scipy.stats."""
    package = find_spec("river.drift")
    spec = package and PathFinder.find_spec("river.drift.adwin", package.submodule_search_locations)
    if not (spec and spec.loader):  # a release that keeps the class elsewhere
        from river.drift import ADWIN

        return ADWIN
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.ADWIN
