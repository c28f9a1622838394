"""Symmetric matrices stored as one triangle, which halves a checkpoint."""

import math

import numpy as np
from scipy.linalg import lapack

from operators.arrays import Floats


def pack(matrix: Floats) -> Floats:
    return lapack.dtrttp(matrix.T)[0]


def unpack(triangle: Floats) -> Floats:
    upper = lapack.dtpttr(math.isqrt(2 * len(triangle)), triangle)[0]
    return np.ascontiguousarray(np.where(np.tri(len(upper), dtype=bool), upper.T, upper))
