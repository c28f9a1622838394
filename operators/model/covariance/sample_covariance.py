"""The online sample covariance of consecutive frames.

One cell that went from 1 to 2, and then from 2 to a fill of 3 with a variance of 0.5:

>>> pairs = PairCovariance((1, 1))
>>> pairs.add_covariance(np.array([1]), np.array([[0.5]]))
>>> pairs.add_pairs(np.array([[1.0, 2.0], [2.0, 3.0]]).reshape(2, 2, 1, 1), kept=1)
>>> (unpack(pairs.total) / pairs.weight).tolist()
[[2.5, 4.0], [4.0, 6.75]]
"""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful, stored
from operators.model.covariance.jpsd import diagonal_blocks
from operators.model.covariance.symmetric import pack, packed_positions, unpack

# The starting guess counts as this many frames, and as half of that once this many real ones have come.
PRIOR_FRAMES = 3.0
PRIOR_FADES = 24.0


class PairCovariance(Stateful):
    """Σ E[v vᵀ] with forgetting, for v = (xₜ₋₁, xₜ) ordered by station, then time, then channel.

    The expectation is over the missing cells (online EM): E[v vᵀ] = v̂ v̂ᵀ + the covariance of their fills.
    """

    STORED = stored("weight", "total", "forgotten")

    def __init__(self, shape: tuple[int, int]) -> None:
        self.stations, self.channels = shape
        size = 2 * self.stations * self.channels
        self.total: Floats = np.zeros(size * (size + 1) // 2)  # packed
        self.weight = 0.0
        self.forgotten = np.zeros(self.channels)  # by channel, how much of the weight holds nothing of it
        # Where in v each cell of xₜ₋₁, and then each cell of xₜ, lies.
        self.place = np.arange(size).reshape(self.stations, 2, -1).swapaxes(0, 1).ravel()

    def add_covariance(self, cells: Ints, covariance: Floats) -> None:
        # Each position off the diagonal comes twice, with the same value, and is added to once.
        self.total[packed_positions(self.place[cells])] += covariance

    def add_pairs(self, pairs: Floats, kept: float) -> None:
        """Take in (slots, 2, n, d) completed pairs, then forget all but the share `kept`."""
        rows = pairs.swapaxes(1, 2).reshape(len(pairs), -1)
        self.total += pack(rows.T @ rows)
        self.total *= kept
        self.weight = (self.weight + len(pairs)) * kept
        self.forgotten = self.forgotten * kept

    def forget(self, channels: Mask) -> None:
        kept = np.tile(~channels, 2 * self.stations)
        self.total *= pack(np.outer(kept, kept).astype(float))
        self.forgotten = np.where(channels, self.weight, self.forgotten)

    def estimate(self, scale: Floats, guess: Floats, stations: Floats) -> Floats:
        """The covariance of v / scale, starting from the Kronecker product of `stations` and `guess` (2d, 2d)."""
        prior = PRIOR_FRAMES * PRIOR_FADES / (PRIOR_FADES + self.weight)
        inverse = np.tile(1 / scale, 2 * self.stations) / np.sqrt(self.weight + prior)
        covariance = unpack(self.total)
        covariance *= inverse
        covariance *= inverse[:, None]
        blocks = covariance.reshape(self.stations, 2 * self.channels, self.stations, -1)
        # The guess also stands in for frames that a channel has lost, or it would seem never to vary.
        share = np.tile(prior + self.forgotten, 2) / (self.weight + prior)
        for row, column in zip(*np.nonzero(guess), strict=True):
            blocks[:, row, :, column] += share[row] * guess[row, column] * stations
        return covariance

    def carry_over(self, old: PairCovariance, mixing: Floats, added: Mask) -> None:
        """Each station becomes a `mixing` of the old ones; an added one also varies as they do about their mean."""
        width = 2 * self.channels
        spread = np.kron(mixing, np.eye(width))
        before = unpack(old.total)
        total = spread @ before @ spread.T
        common = before.reshape(old.stations, width, old.stations, width).mean(axis=(0, 2))
        own = diagonal_blocks(before, old.stations).mean(axis=0) - 0.98 * common
        diagonal_blocks(total, self.stations)[added] += own
        self.total, self.weight = pack(total), old.weight
        self.forgotten = old.forgotten
