"""How large errors have lately been beside the model's own deviations: in the whole tile, and around each station."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.state import Stateful, stored
from operators.model.calibration.kinds import KINDS

MEAN_SIZE = (2 / np.pi) ** 0.5  # of a standard normal
# These were chosen by the interval score on the networks of docs/accuracy.md.
TILE_READINGS = 60  # about how many the tile's volatility rests on
CELL_RATE = 0.01
LOCAL_KEPT = 0.65  # from one slot to the next
OWN_SHARE = 0.5  # of a cell's own past errors, beside its neighbours'
TILE_WEIGHT = 1.5  # of the tile's volatility in the local one, in readings


class Volatility(Stateful):
    """|error| / deviation ≈ the cell's lasting scale × the volatility now. Arrays are kind by station by channel."""

    STORED = stored("sizes", "counts", "local_sizes", "local_counts", habit="cell_scale")

    def __init__(self, shape: tuple[int, int], neighbours: Floats) -> None:
        self.neighbours = neighbours
        self.kept = max(0.6, 1 - shape[0] / TILE_READINGS)
        # Discounted sums of the errors, and of their number.
        self.counts = np.full((1, shape[1]), 4.0)
        self.sizes = np.tile(MEAN_SIZE * self.counts, (len(KINDS), 1, 1))
        self.local_counts = np.zeros(shape)
        self.local_sizes = np.zeros((len(KINDS), *shape))
        self.cell_scale = np.ones((len(KINDS), *shape))

    def deviation(self, kind: int) -> Floats:
        """By cell, from the whole tile, so that a fault cannot hide behind its own errors."""
        return np.maximum(self.sizes[kind] / (MEAN_SIZE * self.counts), 1e-3 / MEAN_SIZE) * self.cell_scale[kind]

    def update(self, sizes: Floats, given: Floats, counts: Floats) -> Floats:
        """Take a slot's absolute errors, 0 where not given. Returns the size to expect of each, from all the others."""
        errors = np.minimum(sizes / self.cell_scale, 10 * self.sizes / self.counts + 1)
        kept = np.where(counts, self.kept, 1)
        self.sizes = kept * self.sizes + errors.sum(axis=1, keepdims=True)
        self.counts = kept * self.counts + counts
        tile = np.maximum((self.sizes - errors) / (self.counts - given), 1e-3)
        local_sizes = LOCAL_KEPT * self.local_sizes + self.neighbours @ errors
        local_counts = LOCAL_KEPT * self.local_counts + self.neighbours @ given
        expected = self.cell_scale * (local_sizes + TILE_WEIGHT * tile) / (local_counts + TILE_WEIGHT)
        # Only now, as a reading's own error must not widen the interval that it is judged by.
        self.local_sizes = local_sizes + OWN_SHARE * errors
        self.local_counts = local_counts + OWN_SHARE * given
        growth = 1 + CELL_RATE * (np.minimum(errors / tile, 5) - given)
        self.cell_scale = (self.cell_scale * growth).clip(0.2, 5)
        return expected

    def carry_over(self, old: Volatility, mixing: Floats) -> None:
        self.sizes, self.counts = old.sizes, old.counts
        self.local_sizes, self.local_counts = mixing @ old.local_sizes, mixing @ old.local_counts
        self.cell_scale = mixing @ old.cell_scale
