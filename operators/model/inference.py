"""What one frame's prediction errors say of its missing cells, and of each other."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.model.wiener import Completion


class Inference:
    """The completion applied to a prediction error r, which is 0 where not `given`. Arrays are station by channel.

    `score` is Q⁻¹e. A cell's leave-one-out error is its score times its variance; a station's errors, were all its
    channels left out, are its scores times their covariance.
    """

    def __init__(self, completion: Completion, given: Mask, prediction_error: Floats) -> None:
        self.completion, self.given, self.prediction_error = completion, given, prediction_error
        self.solution = completion.solve(prediction_error.ravel())
        self.innovation = self.solution.innovation.reshape(given.shape)
        self.completed_error = self.solution.completed.reshape(given.shape)

    @cached_property
    def score(self) -> Floats:
        return (self.completion.dynamics.precision @ self.solution.innovation).reshape(self.given.shape) * self.given

    @cached_property
    def station_errors(self) -> Floats:
        return np.einsum("iab,ib->ia", self.completion.dynamics.station_covariance, self.score) * self.given

    def with_error(self, prediction_error: Floats) -> Inference:
        return Inference(self.completion, self.given, prediction_error)

    def returned_errors(self) -> tuple[Ints, Floats]:
        """The cells whose gap has just ended, and the errors, in deviations, that their fills would have had."""
        earlier = self.completion.previous.missing
        returned = earlier[self.given.ravel()[earlier]]
        if not len(returned):
            return returned, np.zeros(0)
        errors, variances = self.completion.joint_residuals(returned, self.score.ravel())
        return returned, errors / np.sqrt(np.abs(variances))

    def mahalanobis(self) -> float:
        """The mean squared Mahalanobis distance rᵀC⁻¹r / cells: about 1 for an ordinary frame."""
        return float(np.vdot(self.score, self.prediction_error)) / max(int(np.count_nonzero(self.given)), 1)
