"""One slot's values as a function of position."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats
from operators.places.kriging import Fit, Kriging
from operators.places.neighbours import Neighbours

SKEW_WEIGHT = 0.7  # how far an estimate moves from the neighbours' mean to their median


@dataclass(frozen=True)
class Solution:
    """In warped units. Arrays are field by station, and zero where a station has no say."""

    kriging: Kriging
    warped: Floats
    level: Floats  # (fields, 1): what all stations share
    departures: Floats  # from that level and from each station's lasting offset
    local: Floats  # what the neighbours vote on
    fill_reach: Floats  # the half-width of a fill's interval
    errors: Floats  # of the departures at left-out stations, by variant
    fit: Fit

    def at(self, kernels: Floats, neighbours: Neighbours) -> tuple[Floats, Floats]:
        """The median at points, and their neighbours' scatter."""
        coefficients = self.fit.coefficients.reshape(len(self.level), -1)
        skew, scatter = neighbours.skew_and_scatter(self.local)
        kriged = coefficients @ kernels.reshape(coefficients.shape[1], -1) + self.fit.level
        return self.level + kriged + SKEW_WEIGHT * skew, scatter

    def left_out(self) -> tuple[Floats, Floats]:
        """The same at each station, from the others alone."""
        skew, scatter = self.kriging.left_out.skew_and_scatter(self.local)
        return self.level + self.fit.left_out + SKEW_WEIGHT * skew, scatter

    def widened(self, half_width: Floats, neighbours: Neighbours) -> Floats:
        """Fills err together, as in a blackout, so their half-widths are averaged and not their squares."""
        return np.hypot(half_width, neighbours.mean(self.fill_reach)) if self.fill_reach.any() else half_width
