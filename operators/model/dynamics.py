"""How one frame follows from the last: a vector autoregression, kept in the precision form."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from operators.basics.arrays import Floats
from operators.basics.state import State, Stateful, read_only
from operators.model.covariance.jpsd import diagonal_blocks
from operators.model.covariance.symmetric import pack, unpack
from operators.model.stability import stabilised


class Dynamics(Stateful):
    """xₜ = F xₜ₋₁ + e, with innovations e ~ N(0, Q). Frames are flat and station-major.

    `gain` is −FᵀQ⁻¹ stacked on Q⁻¹: row by row, the change in Q⁻¹e for a unit change in a cell of xₜ₋₁, then of xₜ.
    """

    def __init__(self, stations: int) -> None:
        self.stations = stations

    def set(self, transition: Floats, precision: Floats, noise_variance: Floats) -> None:
        """From F, Q⁻¹ and the diagonal of Q."""
        self.transition = np.asfortranarray(transition)  # its columns are what each slot gathers
        self.noise_variance = noise_variance
        self._state: State = {}
        self.gain = np.concatenate([-(self.transition.T @ precision), precision])
        self.precision = self.gain[len(precision) :]
        self.precision_diagonal = precision.diagonal().copy()
        # The covariance of each station's channels, given everything else.
        self.station_covariance = np.linalg.inv(diagonal_blocks(self.precision, self.stations))
        self.station_deviation = np.sqrt(self.station_covariance.diagonal(axis1=1, axis2=2))

    def set_gain(self, gain: Floats) -> None:
        """From the form in which fits can be averaged."""
        lagged, precision = np.split(gain, 2)
        inverse_root = lapack.dtrtri(lapack.dpotrf(precision, lower=1)[0], lower=1)[0]
        noise = inverse_root.T @ inverse_root
        self.set(stabilised((-lagged @ noise).T), precision, noise.diagonal().copy())

    def extend(self, innovation: Floats) -> None:
        """Fill in, in place, the innovations of any cells that these dynamics leave out."""

    def state(self) -> State:
        """States between two refits share their arrays."""
        if not self._state:
            parts = {"carry": self.transition.T, "precision": pack(self.precision), "noise": self.noise_variance}
            self._state = {name: read_only(part) for name, part in parts.items()}
            self.transition = self._state["carry"].T
        return dict(self._state)

    def restore(self, state: State) -> None:
        self.set(read_only(state["carry"]).T, unpack(state["precision"]), read_only(state["noise"]))
