"""Wiener completion of two consecutive frames, in the precision form: only the missing cells are solved for."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from operators.arrays import Floats, Ints
from operators.model.covariance.spectrum import diagonal_blocks
from operators.model.covariance.symmetric import pack, unpack
from operators.state import State, Stateful


class Dynamics(Stateful):
    """xₜ = F xₜ₋₁ + e, with innovations e ~ N(0, Q). Frames are flat and station-major."""

    def __init__(self, stations: int) -> None:
        self.stations = stations

    def set(self, carry: Floats, precision: Floats, noise: Floats) -> None:
        self.carry = np.ascontiguousarray(carry)  # Fᵀ
        self.noise = noise  # the diagonal of Q
        # Row by row: Q⁻¹ times the change in e for a unit change in a cell of xₜ₋₁, then of xₜ.
        self.pull = np.concatenate([-self.carry @ precision, precision])
        self.precision = self.pull[len(precision) :]
        self.diagonal = precision.diagonal().copy()
        # The covariance of each station's channels, given everything else.
        self.station_covariance = np.linalg.inv(diagonal_blocks(self.precision, self.stations))
        self.station_deviation = np.sqrt(self.station_covariance.diagonal(axis1=1, axis2=2))

    def set_pull(self, pull: Floats) -> None:
        """From −FᵀQ⁻¹ stacked on Q⁻¹, the form in which fits can be averaged."""
        earlier, precision = np.split(pull, 2)
        inverse_root = lapack.dtrtri(lapack.dpotrf(precision, lower=1)[0], lower=1)[0]
        noise = inverse_root.T @ inverse_root
        self.set(-earlier @ noise, precision, noise.diagonal().copy())

    def state(self) -> State:
        return {"carry": self.carry.copy(), "precision": pack(self.precision), "noise": self.noise.copy()}

    def restore(self, state: State) -> None:
        self.set(state["carry"].copy(), unpack(state["precision"]), state["noise"].copy())


class Completion:
    """The Gaussian of the cells missing in xₜ₋₁ and xₜ, given the others. It depends on where they are, not on values.

    With D the change in e per unknown, the unknowns' precision is D Q⁻¹ Dᵀ, plus the `information`
    (inverse covariance) that earlier slots gave about those of xₜ₋₁.
    """

    def __init__(self, dynamics: Dynamics, earlier: Ints, information: Floats, missing: Ints) -> None:
        cells, split = len(dynamics.carry), len(earlier)
        self.dynamics, self.earlier, self.missing = dynamics, earlier, missing
        self.unknown = np.concatenate([earlier, missing + cells])
        self._carry, self._pull = dynamics.carry[earlier], dynamics.pull[self.unknown]
        joint = np.concatenate([-self._pull @ self._carry.T, self._pull[:, missing]], axis=1)
        joint[:split, :split] += information
        factor = lapack.dpotrf(joint, lower=1)[0] if len(joint) else joint
        self._root = lapack.dtrtri(factor, lower=1)[0] if len(joint) else joint
        self._explained = self._root @ self._pull
        self.covariance = self._root.T @ self._root
        later = factor[split:, split:]
        self.information = later @ later.T  # about the cells missing in xₜ
        # Of a missing cell's fill, and of a given cell's leave-one-out estimate.
        left = dynamics.diagonal - np.einsum("ij,ij->j", self._explained, self._explained)
        self.variance = 1 / np.maximum(left, 1e-12 * dynamics.diagonal)
        self.variance[missing] = self.covariance.diagonal()[split:]

    def solve(self, surprise: Floats) -> tuple[Floats, Floats]:
        """From xₜ − F xₜ₋₁ (0 where missing): the corrections to the unknowns, and the expected innovation."""
        correction = -(self._explained @ surprise) @ self._root
        split = len(self.earlier)
        innovation = surprise - correction[:split] @ self._carry
        innovation[self.missing] += correction[split:]
        return correction, innovation

    def forecast_variance(self, doubt: Floats) -> Floats:
        """The diagonal of Q + F P Fᵀ, for P the covariance of the cells missing in xₜ₋₁."""
        return self.dynamics.noise + np.einsum("ij,ij->j", doubt @ self._carry, self._carry)

    def joint_residuals(self, cells: Ints, score: Floats) -> tuple[Floats, Floats]:
        """The errors and variances of the fills that these given cells would have had, were they all missing."""
        explained = self._explained[:, cells]
        covariance = np.linalg.inv(self.dynamics.precision[cells][:, cells] - explained.T @ explained)
        return covariance @ score[cells], covariance.diagonal()
