"""Ordinary kriging under several variants of the fitted covariance at once."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.places.covariance import ABSENT, Covariance, contrast_precision, diagonal, mixed
from operators.places.kernels import RANGES
from operators.places.neighbours import Neighbours

# A variant multiplies each share by (range / 0.3)^tilt, and the nuggets by a factor.
VARIANTS = np.array(list(product((-0.7, 0, 0.7), (0.1, 0.4, 1.6))))
MIDDLE = len(VARIANTS) // 2


@dataclass(frozen=True)
class Fit:
    """A (fields, stations) signal, kriged. At a point it is Σ coefficient × kernel + level."""

    coefficients: Floats  # (fields, kernels, stations)
    level: Floats  # (fields, 1)
    left_out: Floats  # at each station, from the others alone

    def __add__(self, other: Fit) -> Fit:
        return Fit(self.coefficients + other.coefficients, self.level + other.level, self.left_out + other.left_out)


class Kriging:
    """x̂ = kᵀP x + gᵀx, and a station that is left out is missed by (P x)ᵢ / Pᵢᵢ. See `contrast_precision`."""

    def __init__(self, covariance: Covariance, present: Mask) -> None:
        self.present = present
        tilts, factors = VARIANTS.T[:, :, None, None]
        self._shares = covariance.shares * (RANGES / 0.3) ** tilts
        nuggets = np.where(present, covariance.nuggets * factors, ABSENT)
        self._precision, self._level_weights, level_variance = contrast_precision(
            mixed(covariance.kernels, self._shares, nuggets)
        )
        self._diagonal = np.maximum(diagonal(self._precision), 1e-300)
        self._level_variance = level_variance[MIDDLE]
        # A place is taken to be a site as noisy as the typical station.
        self.nugget = np.exp(np.log(covariance.nuggets).mean(axis=1, keepdims=True))
        variance = np.maximum(1 / self._diagonal[MIDDLE] - nuggets[MIDDLE], 0) + self.nugget
        weights = -self._precision[MIDDLE] / self._diagonal[MIDDLE][:, :, None]
        self.left_out = Neighbours(weights, variance)

    def errors(self, *signals: Floats) -> Floats:
        """(signals, variants, fields, stations): by how much each station is missed when it is left out."""
        return (np.stack(signals, axis=1) @ self._precision).transpose(2, 0, 1, 3) / self._diagonal

    def fit(self, signal: Floats, errors: Floats, evidence: Floats) -> Fit:
        """The mean over the variants, with weights in proportion to exp(evidence), which is (variants, fields)."""
        trust = np.exp(evidence - evidence.max(axis=0))[:, :, None]
        trust /= trust.sum(axis=0)
        coefficients = (trust * self._shares).transpose(1, 2, 0) @ (errors * self._diagonal).transpose(1, 0, 2)
        level = ((trust * self._level_weights).sum(axis=0) * signal).sum(axis=1, keepdims=True)
        return Fit(coefficients, level, signal - (trust * errors).sum(axis=0))

    def unexplained(self, between: Floats, first: Floats, second: Floats) -> Floats:
        """(fields, a, b): the covariance of the errors at two sets of points, from their kernels."""
        shares, level_weights = self._shares[MIDDLE], self._level_weights[MIDDLE][:, :, None]
        left, right = np.tensordot(shares, first, 1).transpose(0, 2, 1), np.tensordot(shares, second, 1)
        explained = left @ (self._precision[MIDDLE] @ right + level_weights) + level_weights.transpose(0, 2, 1) @ right
        return np.tensordot(shares, between, 1) - explained + self._level_variance[:, :, None]

    def neighbours(self, kernels: Floats) -> Neighbours:
        """Of the points to which these (kernels, stations, points) lead, under the middle variant."""
        cross = np.tensordot(self._shares[MIDDLE], kernels, 1).transpose(0, 2, 1)
        level_weights = self._level_weights[MIDDLE][:, None]
        weights = cross @ self._precision[MIDDLE] + level_weights
        explained = ((weights + level_weights) * cross).sum(axis=2) - self._level_variance
        return Neighbours(weights, np.maximum(self._shares[MIDDLE].sum(axis=1)[:, None] - explained, 0) + self.nugget)
