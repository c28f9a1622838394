"""What one frame's given values say of its missing ones, and of each other."""

from __future__ import annotations

import copy

import numpy as np

from operators.arrays import Floats, Ints, Mask
from operators.model.wiener import Completion, Dynamics

OUTLIER_DEVIATIONS = 3.0


class Inference:
    """`surprise` is the warped frame less its forecast, with NaN for gaps. Arrays are station by channel.

    `earlier` lists the cells that were missing in the previous frame; `doubt` is their covariance, and
    `information` its inverse.
    """

    def __init__(self, dynamics: Dynamics, earlier: Ints, information: Floats, doubt: Floats, surprise: Floats) -> None:
        self._dynamics = dynamics
        missing = np.isnan(surprise)
        self.given = ~missing
        self.completion = Completion(dynamics, earlier, information, missing.ravel().nonzero()[0])
        self.variance = self.completion.variance.reshape(surprise.shape)  # of each cell, given all the others
        self.deviation = np.sqrt(self.variance)
        self.forecast_deviation = np.sqrt(self.completion.forecast_variance(doubt)).reshape(surprise.shape)
        self._solve(np.where(missing, 0, surprise))

    def filled(self) -> Floats:
        """The surprise, with its expected value in the gaps."""
        filled = self.surprise.copy()
        filled.flat[self.completion.missing] = self.correction[len(self.completion.earlier) :]
        return filled

    def left_out_scores(self) -> Floats:
        """(3, n, d): each value's error in deviations, if left out alone, with its station, or with all."""
        station = self.station_errors / self._dynamics.station_deviation
        return np.array((self.score * self.deviation, station, self.surprise / self.forecast_deviation))

    def returned_scores(self) -> tuple[Ints, Floats]:
        """The cells whose gap has just ended, and the errors, in deviations, that their fills would have had."""
        earlier = self.completion.earlier
        returned = earlier[self.given.ravel()[earlier]]
        if not len(returned):
            return returned, np.zeros(0)
        errors, variances = self.completion.joint_residuals(returned, self.score.ravel())
        return returned, errors / np.sqrt(np.abs(variances))

    def oddness(self) -> float:
        """The mean squared whitened surprise: about 1 for an ordinary frame."""
        return float(np.vdot(self.score, self.surprise)) / max(int(self.given.sum()), 1)

    def tempered(self, wild: Floats) -> Inference:
        """With each station that is at odds with the others pulled toward them, as heavy-tailed noise would have it.

        No value counts for more than `wild` beyond its channel's median surprise.
        """
        result = self
        if (np.abs(self.surprise) > wild).any():
            median = _median(self.surprise, self.given)
            result = self._with(np.clip(self.surprise, median - wild, median + wild) * self.given)
        misfit, cells = (result.station_errors * result.score).sum(axis=1), self.given.sum(axis=1)
        limit = max(misfit.sum() / max(cells.sum(), 1), 0.5) * (cells + OUTLIER_DEVIATIONS * np.sqrt(cells)) + 1e-9
        if (misfit <= limit).all():
            return result
        excess = result.station_errors * (1 - np.sqrt(limit / np.maximum(misfit, limit)))[:, None]
        return self._with(result.surprise - excess)

    def _with(self, surprise: Floats) -> Inference:
        other = copy.copy(self)
        other._solve(surprise)
        return other

    def _solve(self, surprise: Floats) -> None:
        self.surprise = surprise
        self.correction, innovation = self.completion.solve(surprise.ravel())
        self.innovation = innovation.reshape(surprise.shape)
        # Q⁻¹ e, which times a cell's variance is its leave-one-out error.
        self.score = (self._dynamics.precision @ innovation).reshape(surprise.shape) * self.given
        self.station_errors = (self._dynamics.station_covariance @ self.score[:, :, None])[:, :, 0] * self.given


def shared_leap(surprise: Floats, wild: Floats) -> Floats:
    """By channel, a surprise beyond `wild` that most stations share, or 0. No learned covariance reaches so far."""
    if not (np.abs(surprise) > wild).any():
        return np.zeros(len(wild))
    given = ~np.isnan(surprise)
    median = _median(surprise, given)
    return np.where((np.abs(median) > wild) & (given.sum(axis=0) > 2), median, 0)


def _median(values: Floats, given: Mask) -> Floats:
    return np.ma.median(np.ma.masked_array(values, ~given), axis=0).filled(0)
