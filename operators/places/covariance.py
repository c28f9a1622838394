"""The covariance of the stations' hourly departures, in a form that extends to any point."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful, stored
from operators.places.kernels import RANGES, Kernels

ABSENT = 1e8  # the nugget that leaves a station no say
FIRST_NUGGET = 0.1
FIRST_SLOTS = 4  # that the first guess counts for
MIN_SHARE, MIN_NUGGET = 1e-3, 1e-4  # beside a variance of about 1
POOLING = 0.4  # how far a station's nugget is drawn to the typical one, beside its own evidence of at most 1


class Covariance(Stateful):
    """K = Σ shareᵣ kernelᵣ + diag(nugget), for each field, fitted to the departures' running moments S.

    A roadside station gets a large nugget, and so says less about its surroundings than about itself.
    """

    STORED = stored("moments", "slots", "size", "shares", "nuggets")

    def __init__(self, kernels: Kernels, fields: int) -> None:
        self.kernels = kernels
        self.shares = np.full((fields, len(RANGES)), 1 / len(RANGES))
        self.nuggets = np.full((fields, kernels.among.shape[1]), FIRST_NUGGET)
        self.moments = mixed(kernels, self.shares, self.nuggets)
        self.slots = np.zeros(fields)
        self.size = np.zeros(fields)  # the departures' usual mean square

    def learn(self, departures: Floats, doubt: Floats, unknown: Floats, taught: Mask, memory: float) -> None:
        """Arrays are field by station. `doubt` is the fills' variance, and `unknown` the absent cells', in K."""
        size = (departures**2 + doubt).mean(axis=1)
        taught = taught & (size > 0)
        self.slots += taught
        self.size += taught / np.clip(self.slots, 1, memory) * (size - self.size)
        # Each slot counts alike, so that one episode does not set the shape for weeks.
        scale = np.where(taught, size + 0.05 * self.size, 1)[:, None]
        rate = (taught / np.minimum(self.slots + FIRST_SLOTS, memory))[:, None]
        scaled = departures * np.sqrt(rate / scale)
        self.moments *= 1 - rate[:, :, None]
        self.moments += scaled[:, :, None] * scaled[:, None, :]
        diagonal(self.moments)[:] += rate * (doubt / scale + unknown)

    def refit(self, present: Mask, steps: int) -> None:
        """Climb the restricted likelihood: each variance θ of a part A is multiplied by tr(P S P A) / tr(P A)."""
        flat = self.kernels.among.reshape(len(RANGES), -1).T
        usable = (present.sum(axis=1) > 2)[:, None]
        for _ in range(steps):
            precision = contrast_precision(mixed(self.kernels, self.shares, np.where(present, self.nuggets, ABSENT)))[0]
            seen = precision @ self.moments @ precision
            gained, expected = (part.reshape(len(part), -1) @ flat for part in (seen, precision))
            shares = self.shares * np.clip(gained / np.maximum(expected, 1e-300), 0.1, 10)
            evidence = np.maximum(diagonal(precision) * self.nuggets, 1e-300)
            own = np.maximum(diagonal(seen) * self.nuggets**2 / evidence, MIN_NUGGET)
            typical = np.exp(np.average(np.log(own), axis=1, weights=evidence))[:, None]
            nuggets = (evidence * own + POOLING * typical) / (evidence + POOLING)
            self.shares = np.where(usable, np.maximum(shares, MIN_SHARE), self.shares)
            self.nuggets = np.where(usable, nuggets, self.nuggets)

    def adopt(self, old: Covariance, sources: Ints, new: Mask) -> None:
        """Each station starts as the old one in `sources`, and a `new` one with noise of its own added."""
        self.slots, self.size, self.shares = old.slots, old.size, old.shares
        self.nuggets = old.nuggets[:, sources]
        self.moments = np.ascontiguousarray(old.moments[:, sources][:, :, sources])
        diagonal(self.moments)[:] += 2 * new * self.nuggets


def mixed(kernels: Kernels, shares: Floats, nuggets: Floats) -> Floats:
    covariance = np.tensordot(shares, kernels.among, 1)
    diagonal(covariance)[:] += nuggets
    return covariance


def contrast_precision(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """With the common level unknown: P = K⁻¹ − g gᵀ/v, the weights g = v K⁻¹1 of that level, and its variance v."""
    inverse = np.linalg.inv(covariance)
    sums = inverse.sum(axis=-1)
    variance = 1 / sums.sum(axis=-1, keepdims=True)
    weights = sums * variance
    return inverse - sums[..., :, None] * weights[..., None, :], weights, variance


def diagonal(matrices: Floats) -> Floats:
    """A view that can be written to."""
    return np.einsum("...ii->...i", matrices)
