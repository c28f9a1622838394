"""Symmetric matrices stored as one triangle, which halves their memory and a checkpoint."""

import math

import numpy as np
from scipy.linalg import lapack

from operators.basics.arrays import Floats, Ints


def pack(matrix: Floats) -> Floats:
    return lapack.dtrttp(matrix.T)[0]


def unpack(triangle: Floats) -> Floats:
    upper = lapack.dtpttr(math.isqrt(2 * len(triangle)), triangle)[0]
    matrix = np.add(upper.T, upper, order="C")
    np.fill_diagonal(matrix, upper.diagonal())
    return matrix


def packed_positions(rows: Ints) -> Ints:
    """Where the block of these rows and columns lies in the triangle."""
    below = (rows * (rows + 1) // 2)[:, None] + rows
    return np.maximum(below, below.T)
