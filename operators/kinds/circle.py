"""Arithmetic on compass directions, in degrees clockwise from north."""

import numpy as np

from operators.basics.arrays import Floats

FULL_CIRCLE = 360.0
_DECIMALS = 9  # sines and cosines leave noise in the digits after these


def unit_vectors(degrees: Floats) -> tuple[Floats, Floats]:
    """The eastward and northward components."""
    radians = np.radians(degrees)
    return np.sin(radians), np.cos(radians)


def direction(east: Floats, north: Floats) -> Floats:
    """From 0 up to 360.

    >>> east, north = unit_vectors(np.array([350.0, 10.0]))
    >>> direction(east.mean(), north.mean()).item()
    0.0
    """
    return np.round(np.round(np.degrees(np.arctan2(east, north)), _DECIMALS) % FULL_CIRCLE, _DECIMALS)


def difference(first: Floats, second: Floats) -> Floats:
    """The shorter way round, from −180 up to 180."""
    return (first - second + FULL_CIRCLE / 2) % FULL_CIRCLE - FULL_CIRCLE / 2
