"""Covariance localisation: between stations far apart, a sample correlation is mostly chance."""

from __future__ import annotations

from operators.basics.arrays import Floats
from operators.data.graph import distances

# These were chosen by the error on the networks of docs/accuracy.md.
LENGTH_KM = 100.0
LEAST = 0.1
WORTHWHILE = 0.8  # a taper whose mean is above this changes too little for its cost


def nearness_of(coordinates: Floats) -> Floats:
    """1 / (1 + d²/ℓ²) between stations. It is positive definite, so a covariance times it still is."""
    return 1 / (1 + (distances(coordinates) / LENGTH_KM) ** 2)


def taper_for(nearness: Floats, bend: float) -> Floats | None:
    """What to multiply the correlation that the JPSD leaves by, if anything.

    Channels that the warp bends are driven by a few local episodes. Weather, which it does not bend, is left alone:
    its distant correlations are real.
    """
    taper = 1 - (1 - LEAST) * bend * (1 - nearness)
    return taper if taper.mean() < WORTHWHILE else None
