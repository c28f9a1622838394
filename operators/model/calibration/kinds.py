"""The three kinds of gap, by what else is missing with a cell. Each is calibrated apart."""

import numpy as np

from operators.basics.arrays import Ints, Mask

KINDS = CELL, STATION, BLACKOUT = range(3)


def kinds_of(given: Mask) -> Ints:
    """By station, what kind of gap its missing cells are in."""
    reporting = given.any(axis=1)
    return np.where(reporting, CELL, STATION if np.count_nonzero(reporting) else BLACKOUT)
