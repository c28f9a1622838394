"""Directions, averaged and filled as unit vectors."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.state import stored
from operators.data.estimates import Estimate
from operators.data.network import Network
from operators.kinds.circle import FULL_CIRCLE, direction, unit_vectors
from operators.kinds.side_model import SideModel
from operators.settings import Settings


class AngleModel(SideModel):
    """θ is the direction of the filled vector m = (sin θ, cos θ), and its half-width is z · arctan(σ / |m|).

    σ² is the sum of the components' calibrated variances, and z the normal quantile of the level. The value is from
    0 to 360, and the bounds lie either side of it, so they may pass 0 or 360.
    """

    STORED = stored("model")
    COMPONENTS = ("east", "north")
    ROBUST = True

    def __init__(self, network: Network, weights: Floats, settings: Settings) -> None:
        super().__init__(network, weights, settings)
        self.model.lowest[:] = -np.inf
        self._quantile = NormalDist().inv_cdf(0.5 + settings.model.level / 2)

    def _components(self, readings: Floats) -> Floats:
        return np.column_stack(unit_vectors(readings))

    def _bounds(self, estimate: Estimate) -> Floats:
        east, north = estimate.value.T
        deviation = np.hypot(*(estimate.upper - estimate.lower).T) / (2 * self._quantile)
        spread = np.degrees(np.arctan2(deviation, np.hypot(east, north)))
        half_width = np.minimum(self._quantile * spread, FULL_CIRCLE / 2)
        value = direction(east, north)
        return np.array((value, value - half_width, value + half_width))
