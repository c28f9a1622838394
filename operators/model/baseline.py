"""What each cell's reading is measured from: its running mean, and part of its recent departure from it."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import Stateful, stored

MEAN_SHARE = 0.6  # the mean's half-life, as a share of the covariance's
RECENT_HALF_LIFE = 7.0
RECENT_SHARE = 0.5
# Until a cell has given so many readings, each earns its mean this many spreads beyond those of the settled cells.
SETTLED_READINGS, SPREADS_EARNED = 12, 0.25
_RECENT_RATE = np.log(2) / RECENT_HALF_LIFE


class Baseline(Stateful):
    """baseline = mean + ½ · recent, both exponential averages: of z, and of z − mean.

    Taking off part of the recent departure gives each cell a slow component beside the model's fast one.
    """

    STORED = stored("mean", "recent", "seen", "frames")

    def __init__(self, shape: tuple[int, int], half_life: float, memory: bool) -> None:
        self.least_rate = np.log(2) / (MEAN_SHARE * half_life)
        self.share = RECENT_SHARE * memory
        self.mean = np.zeros(shape)
        self.recent = np.zeros(shape)
        self.seen = np.zeros(shape)  # readings behind each mean
        self.frames = np.zeros(shape[1])

    def value(self) -> Floats:
        return self.mean + self.slow()

    def slow(self) -> Floats:
        return self.share * self.recent

    def follow(self, departure: Floats) -> None:
        self.recent += _RECENT_RATE * (departure - self.recent)

    def learn(self, departure: Floats, given: Mask) -> Floats:
        """Move the means toward a completed frame, and say how far. A young cell finds its place fast."""
        self.seen += given
        measured = given.any(axis=0)  # a channel of fills alone teaches nothing
        self.frames += measured
        rate = np.maximum(1 / np.maximum(self.frames, 1), self.least_rate)
        # A station's channels move together, or the close ties between them would be strained. But a fill moves its
        # mean no faster than the station's readings move theirs, or it would feed on itself.
        reporting = given.any(axis=1, keepdims=True) & (self.seen > 0)
        behind = np.where(given, self.seen, self.seen.max(axis=1, keepdims=True))
        own_rate = np.maximum(reporting / np.maximum(behind, 1), rate)
        common = departure.sum(axis=0) / len(departure)
        move: Floats = measured * (rate * common + own_rate * (departure - common))
        self.mean = self.mean + move
        return move

    def doubt_young(self, present: Mask, unit: Floats) -> None:
        """A few readings may have been a passing peak. While such a cell is silent, its mean returns to the others'."""
        settled = self.seen >= SETTLED_READINGS
        young = ~(present | settled) & (self.seen > 0)
        if not np.count_nonzero(young):
            return
        means, earned = np.where(settled, self.mean, np.nan), SPREADS_EARNED * self.seen * unit
        credible = np.fmin(np.fmax(self.mean, np.fmin.reduce(means) - earned), np.fmax.reduce(means) + earned)
        self.mean = self.mean + _RECENT_RATE * young * (credible - self.mean)

    def forget(self, channels: Mask) -> None:
        for part in (self.mean, self.recent, self.seen, self.frames):
            part[..., channels] = 0

    def carry_over(self, old: Baseline, mixing: Floats, added: Mask) -> None:
        self.mean, self.recent, self.frames = mixing @ old.mean, mixing @ old.recent, old.frames.copy()
        self.seen = mixing @ old.seen * ~added[:, None]
