"""Cells that have never had a reading, taken out of the dynamics once so that no slot has to solve for them."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints
from operators.model.dynamics import Dynamics


class MarginalDynamics(Dynamics):
    """The innovations of the other cells a have the precision Λ = Q⁻¹_aa − Q⁻¹_au (Q⁻¹_uu)⁻¹ Q⁻¹_ua.

    Those of the unmeasured cells u follow by regression. The next slot takes the fills of u as certain.
    """

    def __init__(self, full: Dynamics, unmeasured: Ints) -> None:
        super().__init__(full.stations)
        self.full, self.unmeasured = full, unmeasured
        rows = full.precision[unmeasured]
        self.unmeasured_covariance = np.linalg.inv(rows[:, unmeasured])  # of their innovations, given the others
        self._regression = -self.unmeasured_covariance @ rows
        precision = full.precision + rows.T @ self._regression
        precision[unmeasured] = precision[:, unmeasured] = self._regression[:, unmeasured] = 0
        # They stand alone with their own variance, which keeps the blocks invertible, but they weigh on nothing.
        precision[unmeasured, unmeasured] = 1 / full.noise_variance[unmeasured]
        self.set(full.transition, precision, full.noise_variance)
        self.gain[:, unmeasured] = 0

    def extend(self, innovation: Floats) -> None:
        innovation[self.unmeasured] = self._regression @ innovation
