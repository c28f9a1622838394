"""A transition whose forecasts die away: one with a spectral radius under 1."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats

SQUARINGS = 8  # the bound from the 256th power is within about 1% of the radius
DAMPED_RADIUS = 0.99


def stabilised(transition: Floats) -> Floats:
    """A fit to few frames, or a mean of fits, may grow without end. Such a one is damped as a whole."""
    radius = radius_bound(transition)
    return transition if radius < 1 else transition * (DAMPED_RADIUS / radius)


def radius_bound(transition: Floats) -> float:
    """An upper bound on the spectral radius, ρ(F) ≤ ‖Fᵏ‖^(1/k), from a few squarings and no eigenvalues.

    It stops at the first bound under 1, which is all that a stable fit needs.

    >>> round(radius_bound(np.array([[1.2, 1.0], [0.0, 0.5]])), 2)
    1.2
    """
    power, log_bound = transition.astype(np.float32), 0.0
    for squarings in range(SQUARINGS + 1):
        norm = float(np.linalg.norm(power))
        if not norm:
            return 0.0
        log_bound += np.log(norm) / 2**squarings
        if log_bound < 0:
            break
        power /= norm
        power = power @ power
    return float(np.exp(log_bound))
