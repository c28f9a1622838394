"""What the errors at left-out stations teach: how wide intervals must be, and how channels err together."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import Stateful, stored

VOLATILITY_READINGS = 60  # about how many the volatility rests on
QUANTILE_RATE = 0.02
SCATTER_WEIGHT = 0.7  # of the neighbours' disagreement, beside the kriging deviation
# Stations helped to choose the covariance that they are judged by, so a new site is a little harder: by this over
# their number.
OPTIMISM = 1.5
RIDGE = 0.3  # on the correlations between channels, which rest on few sites


class Calibration(Stateful):
    """half-width = quantile × (volatility × kriging deviation + 0.7 × the neighbours' scatter), by field."""

    STORED = stored("sizes", "counts", "quantile", "slots", "products", "pairs")

    def __init__(self, fields: int, level: float) -> None:
        self.level = level
        normal = NormalDist().inv_cdf(0.5 + level / 2)
        # A step of this size in the quantile's logarithm makes up for a unit error in the miss rate.
        self._step = 1 / (2 * normal * NormalDist().pdf(normal))
        self.sizes, self.counts, self.slots = np.zeros((3, fields))
        self.quantile = np.ones(fields)  # in units of a normal distribution's
        self._normal = normal
        self.products, self.pairs = np.zeros((2, fields, fields))

    def volatility(self) -> Floats:
        return self.sizes / np.maximum(self.counts, 1e-300)

    def learn(self, errors: Floats, deviation: Floats, scatter: Floats, scored: Mask, memory: float) -> None:
        """All are (fields, stations)."""
        counts, errors = scored.sum(axis=1), np.where(scored, errors, 0)
        kept = np.where(counts > 0, np.maximum(0.6, 1 - counts / VOLATILITY_READINGS), 1)
        self.sizes = kept * self.sizes + (np.abs(errors) / deviation).sum(axis=1)
        self.counts = kept * self.counts + counts
        scores = errors / np.maximum(error_scale(self.volatility(), deviation, scatter), 1e-300)
        # While all stations agree, as on a dry day, there is nothing to miss and so nothing to learn.
        counts = np.where(np.abs(errors).max(axis=1) > 1e-9, counts, 0)
        self.slots += counts > 0
        missed = (np.abs(scores) > self._normal * self.quantile[:, None]).sum(axis=1) / np.maximum(counts, 1)
        rate = np.maximum(self._step / (self.slots + 10), QUANTILE_RATE) * (counts > 0)
        self.quantile = np.clip(self.quantile * np.exp(np.minimum(rate * (missed - 1 + self.level), 0.5)), 0.2, 10)
        clipped, both = np.clip(scores, -3, 3), scored.astype(float)
        self.products = (1 - 1 / memory) * self.products + clipped @ clipped.T
        self.pairs = (1 - 1 / memory) * self.pairs + both @ both.T

    def half_width(self, scale: Floats, present: Mask) -> Floats:
        optimism = 1 + OPTIMISM / np.maximum(present.sum(axis=1), 1)
        return (self._normal * self.quantile * optimism)[:, None] * scale

    def by_other_channels(self, scores: Floats, known: Mask) -> tuple[Floats, Floats]:
        """From one station's errors in the `known` fields, those to expect in all, and the share of deviation left."""
        moments = self.products / (self.pairs + 20)
        size = np.sqrt(np.maximum(moments.diagonal(), 1e-12))
        # Pairs are counted at different stations, so the correlations need not fit together.
        powers, modes = np.linalg.eigh(moments / np.outer(size, size))
        correlation = (modes * np.maximum(powers, 0)) @ modes.T
        among = correlation[np.ix_(known, known)] + RIDGE * np.eye(known.sum())
        gain = np.linalg.solve(among, correlation[known]).T
        explained = (gain * correlation[:, known]).sum(axis=1)
        return size * (gain @ (np.clip(scores, -3, 3) / size)[known]), np.sqrt(np.clip(1 - explained, 0.1, 1))


def error_scale(volatility: Floats, deviation: Floats, scatter: Floats) -> Floats:
    return volatility[:, None] * deviation + SCATTER_WEIGHT * scatter
