"""Wiener completion of two consecutive frames, in the precision form: only the missing cells are solved for.

With no memory it is the paper's x_m = C_mo C_oo⁻¹ x_o. Two cells that correlate by 0.8, of which the first reads 2:

>>> dynamics = Dynamics(stations=2)
>>> dynamics.set(np.zeros((2, 2)), np.linalg.inv([[1, 0.8], [0.8, 1]]), np.ones(2))
>>> completion = Completion(dynamics, FilteredFrame.certain(np.zeros(2)), missing=np.array([1]))
>>> completion.solve(np.array([2.0, 0.0])).fills.round(6), completion.missing_covariance.round(6)
(array([1.6]), array([[0.36]]))
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from operators.basics.arrays import Floats, Ints
from operators.basics.records import Record
from operators.basics.state import stored
from operators.model.dynamics import Dynamics


@dataclass
class FilteredFrame(Record):
    """A frame given the readings up to its own slot: its mean, and the covariance P of the cells that were missing."""

    STORED = stored("information", previous="mean", earlier="missing", doubt="covariance")

    mean: Floats
    missing: Ints  # flat positions
    covariance: Floats
    information: Floats  # P⁻¹

    @classmethod
    def certain(cls, mean: Floats) -> FilteredFrame:
        return cls(mean, np.zeros(0, np.intp), np.zeros((0, 0)), np.zeros((0, 0)))


@dataclass(frozen=True)
class Solution:
    revisions: Floats  # what the cells missing in xₜ₋₁ move by
    fills: Floats  # the expected prediction error at the cells missing in xₜ
    innovation: Floats  # the expected e, at every cell
    completed: Floats  # the prediction error, with its expected value in the gaps


class Completion:
    """The Gaussian of the cells missing in xₜ₋₁ and xₜ, given the others. It depends on where they are, not on values.

    With D the change in e per unknown, the unknowns have the precision J = D Q⁻¹ Dᵀ + (P⁻¹ ⊕ 0),
    and for a prediction error r the mean −J⁻¹ D Q⁻¹ r.
    """

    def __init__(self, dynamics: Dynamics, previous: FilteredFrame, missing: Ints) -> None:
        cells, split = len(dynamics.transition), len(previous.missing)
        self.dynamics, self.previous, self.missing = dynamics, previous, missing
        self.unknown = np.concatenate([previous.missing, missing + cells])
        self._response = dynamics.transition.T[previous.missing]
        gain = dynamics.gain[self.unknown]
        joint = np.concatenate([-(gain @ self._response.T), gain.take(missing, axis=1)], axis=1)
        joint[:split, :split] += previous.information
        factor = lapack.dpotrf(joint, lower=1)[0] if len(joint) else joint
        self._inverse_factor = lapack.dtrtri(factor, lower=1)[0] if len(joint) else joint
        self._explained = self._inverse_factor @ gain
        self.covariance = self._inverse_factor.T @ self._inverse_factor  # J⁻¹
        self.revised_covariance = self.covariance[:split, :split]
        self.cross_covariance = self.covariance[:split, split:]
        self.missing_covariance = self.covariance[split:, split:]
        later = factor[split:, split:]
        self.missing_information = later @ later.T
        # Of a missing cell's fill, and of a given cell's leave-one-out estimate.
        left = dynamics.precision_diagonal - np.einsum("ij,ij->j", self._explained, self._explained)
        self.variance = 1 / np.maximum(left, 1e-12 * dynamics.precision_diagonal)
        self.variance[missing] = self.missing_covariance.diagonal()

    def solve(self, prediction_error: Floats) -> Solution:
        """From r = xₜ − F xₜ₋₁, with 0 where missing."""
        unknowns = -(self._explained @ prediction_error) @ self._inverse_factor
        split = len(self.previous.missing)
        revisions, fills = unknowns[:split], unknowns[split:]
        propagated = revisions @ self._response
        innovation = prediction_error - propagated
        innovation[self.missing] += fills
        self.dynamics.extend(innovation)
        return Solution(revisions, fills, innovation, innovation + propagated)

    def forecast_variance(self) -> Floats:
        """The diagonal of Q + F P Fᵀ."""
        carried = np.einsum("ij,ij->j", self.previous.covariance @ self._response, self._response)
        return self.dynamics.noise_variance + carried

    def joint_residuals(self, cells: Ints, score: Floats) -> tuple[Floats, Floats]:
        """The errors and variances of the fills that these given cells would have had, were they all missing."""
        explained = self._explained[:, cells]
        precision = self.dynamics.precision[cells[:, None], cells] - explained.T @ explained
        covariance = lapack.dgesv(precision, np.eye(len(cells)))[2]
        return covariance @ score[cells], covariance.diagonal()
