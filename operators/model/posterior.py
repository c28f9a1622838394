"""One slot before and after its readings. Neither changes the model. Arrays are station by channel, and warped."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.model.dynamics import Dynamics
from operators.model.inference import Inference
from operators.model.robust import common_jump, temper
from operators.model.warp import Warp
from operators.model.wiener import Completion, FilteredFrame


@dataclass(frozen=True)
class Prediction:
    """From the past alone: zₜ ~ N(mean + slow + F xₜ₋₁ + trend, Q + F P Fᵀ). It holds until the model next learns."""

    warp: Warp
    dynamics: Dynamics
    previous: FilteredFrame
    mean: Floats
    slow: Floats  # the baseline less the mean
    propagated: Floats  # F xₜ₋₁
    trend: Floats
    unplaced: Mask  # cells that have never had a reading, which `dynamics` leave out
    unit: Floats  # each channel's spread
    clipping_limit: Floats
    robust: bool

    def given(self, values: Floats) -> Posterior:
        """Complete a frame that is in the channels' own units, with NaN for its gaps."""
        warped = self.warp.forward(values)
        error = warped - self.mean - self.slow - self.propagated - self.trend
        jump = common_jump(error, self.clipping_limit) if self.robust else np.zeros(values.shape[1])
        return Posterior(self, values, warped, jump, error - jump)


class Posterior:
    """The Wiener completion of a frame, and each given value's error had it been left out."""

    def __init__(self, prediction: Prediction, values: Floats, warped: Floats, jump: Floats, error: Floats) -> None:
        self.prediction, self.values, self.warped, self.jump = prediction, values, warped, jump
        self._error = error
        self.from_mean = warped - prediction.mean
        self.present = ~np.isnan(values)
        # A cell's first reading only places its mean: how it differs from the others says nothing of them.
        self.first = self.present & prediction.unplaced
        self.given = self.present ^ self.first
        self.forecast = prediction.propagated + prediction.trend + jump
        missing = (~(self.present | prediction.unplaced)).ravel().nonzero()[0]
        self.completion = Completion(prediction.dynamics, prediction.previous, missing)
        self.inference = Inference(self.completion, self.given, np.where(self.given, error, 0))
        variance = self.completion.variance.reshape(values.shape)
        self.deviation = np.sqrt(variance)  # of each cell, given all the others
        self.forecast_deviation = np.sqrt(self.completion.forecast_variance()).reshape(values.shape)
        self.left_out = warped - self.inference.score * variance  # a given cell's estimate from all the others
        self.reporting = self.given.any(axis=1, keepdims=True)

    def without(self, withheld: Mask) -> Posterior:
        """With these cells missing too."""
        values = np.where(withheld, np.nan, self.values)
        return Posterior(self.prediction, values, self.warped, self.jump, self._error)

    @cached_property
    def tempered(self) -> Inference:
        """What fills and learning rest on."""
        return temper(self.inference, self.prediction.clipping_limit) if self.prediction.robust else self.inference

    @cached_property
    def frame(self) -> Floats:
        """xₜ: the completed frame less its baseline."""
        return self.forecast + self.tempered.completed_error

    @cached_property
    def departure(self) -> Floats:
        """The completed frame less the cells' means."""
        return self.prediction.slow + self.frame

    def median(self) -> Floats:
        """A missing cell's fill, and a given cell's leave-one-out estimate."""
        # What happens at one station alone bears on its own missing channels, though it is kept from the others.
        fills = np.where(self.reporting, self.forecast + self.inference.completed_error, self.frame)
        return np.where(self.given, self.left_out, self.prediction.mean + self.prediction.slow + fills)

    def filtered(self) -> FilteredFrame:
        completion = self.completion
        return FilteredFrame(
            self.frame, completion.missing, completion.missing_covariance.copy(), completion.missing_information
        )
