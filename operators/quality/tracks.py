"""A few sensors' recent readings beside what was expected of them, and the sums that the tests of a break need."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.quality.cells import Cells, median
from operators.quality.reference import WINDOW, Reference, Scale

MAX_LAG = 12  # ticks; time zones lie within it
LAGS = np.arange(-MAX_LAG, MAX_LAG + 1)
_TICKS = np.arange(WINDOW)
_MIN_SLOW_SHARE = 0.2  # of the usual misfit: about the median on the real networks


class Tracks:
    """Histories are (sensors, ticks), oldest first. A misfit is (z − ẑ)², in the sensor's usual ones."""

    def __init__(self, reference: Reference, scale: Scale, cells: Cells) -> None:
        self.scale = scale.of(cells[1])
        self.readings = reference.readings[cells]
        self.expected = reference.expected[cells]
        self.usual_misfit = reference.usual_misfit()[cells]
        self.slow_deviation = np.sqrt(np.maximum(reference.slow_misfit[cells], _MIN_SLOW_SHARE * self.usual_misfit))
        self.usual_swing = reference.swing[cells] / self.usual_misfit
        self.scaled = self.scale.forward(self.readings)
        self.target = self.scale.forward(self.expected)
        self.residual = self.scaled - self.target
        self.misfit = self.residual**2 / self.usual_misfit[:, None]

    def corrected(self, factor: Floats) -> Floats:
        return self.scale.forward(self.readings / factor[:, None])

    def misfit_given_factor(self, factor: Floats) -> Floats:
        return (self.corrected(factor) - self.target) ** 2 / self.usual_misfit[:, None]

    def misfit_given_lags(self) -> Floats:
        """(sensors, lags, ticks), for stamps that are late by each of `LAGS`."""
        shifted = self._padded_target()[:, MAX_LAG + _TICKS - LAGS[:, None]]
        return (self.scaled[:, None] - shifted) ** 2 / self.usual_misfit[:, None, None]

    def residual_given_lag(self, lag: Ints) -> Floats:
        return self.scaled - np.take_along_axis(self._padded_target(), MAX_LAG + _TICKS - lag[:, None], axis=1)

    def factor(self, during: Mask) -> Floats:
        """The median of reading / expected. In clean air a ratio says nothing."""
        telling = during & (self.expected > self.scale.knee)
        return median(np.where(telling, self.readings / self.expected, np.nan))

    def _padded_target(self) -> Floats:
        padded = np.full((len(self.target), WINDOW + 2 * MAX_LAG), np.nan, np.float32)
        padded[:, MAX_LAG:-MAX_LAG] = self.target
        return padded


def last(ticks: Ints | int) -> Mask:
    return np.asarray(ticks)[..., None] >= WINDOW - _TICKS


def mean(history: Floats, during: Mask, at_least: int = 1) -> Floats:
    """Over the ticks that have a value; NaN if there are too few."""
    known = during & ~np.isnan(history)
    count = known.sum(axis=-1)
    return np.where(known, history, 0).sum(axis=-1) / np.where(count >= at_least, count, np.nan)


def step_length(residual: Floats) -> Ints:
    """For how many of the last ticks each row's mean has most likely been other than 0: argmax of (Σ r)² / n."""
    newest_first = residual[:, ::-1]
    known = ~np.isnan(newest_first)
    total = np.where(known, newest_first, 0).cumsum(axis=1)
    return 1 + np.argmax(total**2 / np.maximum(known.cumsum(axis=1), 1), axis=1)


def excess_length(excess: Floats) -> Ints:
    """For how many of the last ticks each row has most likely been above 0: argmax of Σ x, as in CUSUM."""
    return 1 + np.argmax(np.where(np.isnan(excess), 0, excess)[:, ::-1].cumsum(axis=1), axis=1)
