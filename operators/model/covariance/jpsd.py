"""The joint power spectral density (JPSD) of a covariance, in the basis U = Φ ⊗ Ψ: diag(Uᵀ C U).

Two linked stations that correlate by 0.8 have most of their power in the smooth mode:

>>> from operators.data.graph import fourier_basis
>>> frequencies, graph_basis = fourier_basis(np.array([[0.0, 1.0], [1.0, 0.0]]))
>>> joint_spectrum(np.array([[1, 0.8], [0.8, 1]]), frequencies, graph_basis).jpsd.round(6).tolist()
[[1.8], [0.2]]
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats


@dataclass(frozen=True)
class Spectrum:
    frequencies: Floats  # (n,): the graph's, ascending
    graph_basis: Floats  # (n, n): Φ
    channel_basis: Floats  # (d, d): Ψ, by ascending variance
    jpsd: Floats  # (n, d): diag(Uᵀ C U)


def to_graph_modes(matrix: Floats, graph_basis: Floats) -> Floats:
    """(Φ ⊗ I)ᵀ M for station-major rows, without forming the Kronecker product."""
    return (graph_basis.T @ matrix.reshape(len(graph_basis), -1)).reshape(matrix.shape)


def within_modes(by_mode: Floats, graph_basis: Floats) -> Floats:
    """The diagonal blocks of (Φ ⊗ I)ᵀ C (Φ ⊗ I), from `to_graph_modes` of C."""
    stations = len(graph_basis)
    blocks = by_mode.reshape(stations, len(by_mode) // stations, stations, -1)
    return (graph_basis.T[:, None, None] @ blocks)[:, :, 0]


def diagonal_blocks(matrix: Floats, count: int) -> Floats:
    """A writable view of the `count` blocks on the diagonal."""
    size = len(matrix) // count
    return np.einsum("iaib->iab", matrix.reshape(count, size, count, size))


def joint_spectrum(covariance: Floats, frequencies: Floats, graph_basis: Floats) -> Spectrum:
    """Ψ from the channels' covariance, summed over stations, and the JPSD of `covariance` (n·d, n·d)."""
    modes = within_modes(to_graph_modes(covariance, graph_basis), graph_basis)
    channel_basis = np.linalg.eigh(modes.sum(axis=0))[1]
    return Spectrum(frequencies, graph_basis, channel_basis, ((modes @ channel_basis) * channel_basis).sum(axis=1))
