"""From the sample covariance of consecutive frames to the model's dynamics, by shrinking it toward the JPSD."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from operators.basics.arrays import Floats
from operators.model.covariance.jpsd import to_graph_modes, within_modes
from operators.settings.model import ModelSettings

# Frames per dimension at which a richer estimate is trusted as much as the simpler one beneath it.
CHANNEL_EVIDENCE = 8.0
STATION_EVIDENCE = 3.0
CELL_EVIDENCE = 3.0
# Real networks change, so no amount of data earns full trust.
MOST_TRUST = 0.9
MOST_CELL = 0.7
COUPLING = 0.8  # how much of the learned coupling between stations over time is believed
FLOOR = 1e-6


def fit_dynamics(
    pairs: Floats, frames: float, graph_basis: Floats, settings: ModelSettings, taper: Floats | None
) -> tuple[Floats, Floats]:
    """−FᵀQ⁻¹ and Q⁻¹ in xₜ = F xₜ₋₁ + e, e ~ N(0, Q), from `frames` pairs (xₜ₋₁, xₜ).

    `pairs` is their covariance, ordered by station, then time, then channel, and of order 1.
    """
    stations, cells = len(graph_basis), len(pairs) // 2
    channels = cells // stations
    by_mode = to_graph_modes(pairs, graph_basis)
    whitener = _whitener(mode_covariances(within_modes(by_mode, graph_basis), frames, settings))
    if settings.blend:
        back = None if taper is None else graph_basis  # a taper acts between stations
        half = _whiten(by_mode, whitener, back)
        rest = _whiten(to_graph_modes(half.T, graph_basis), whitener, back)
        root = _root_of_rest(rest, frames, graph_basis, settings.memory, taper)
    else:
        root = np.eye(2 * cells, cells, -cells)
    root = root.reshape(2, stations, channels, cells).swapaxes(0, 1).reshape(stations, 2 * channels, cells)
    root = (graph_basis @ (whitener.mT @ root).reshape(stations, -1)).reshape(stations, 2, channels, cells)
    earlier, later = root[:, 0].reshape(cells, cells), root[:, 1].reshape(cells, cells)
    return earlier @ later.T, later @ later.T


def mode_covariances(sample: Floats, frames: float, settings: ModelSettings) -> Floats:
    """Each graph mode's (2d, 2d) covariance: the JPSD at lags 0 and 1, and as much of the rest as the data bears."""
    channels = sample.shape[1] // 2
    if not settings.memory:
        sample = sample * np.kron(np.eye(2), np.ones((channels, channels)))
    total = sample.sum(axis=0)
    lagged = total[channels:, :channels]
    # While few frames leave Ψ undecided, the lagged covariance decides, and not the order of the channels.
    tie_break = 1e-3 * (lagged + lagged.T)
    basis = np.kron(np.eye(2), np.linalg.eigh(total[channels:, channels:] + tie_break)[1])
    stationary = basis @ (basis.T @ sample @ basis * np.tile(np.eye(channels), (2, 2))) @ basis.T
    trust = _trust(frames, CHANNEL_EVIDENCE * channels) * settings.blend
    return stationary + trust * (sample - stationary) + FLOOR * np.eye(2 * channels)


def shrink_correlation(rest: Floats, frames: float, stations: int, memory: bool) -> None:
    """Shrink, in place, the correlation that the modes leave: toward one shared by the channels, and that toward none.

    `rest` is ordered by time, then graph mode or station, then channel.
    """
    cells = len(rest) // 2
    channels = cells // stations
    alike = np.einsum("iaja->aij", rest.reshape(2 * stations, channels, 2 * stations, channels))
    shared = alike.mean(axis=0)
    own = MOST_CELL * _trust(frames, CELL_EVIDENCE * cells)
    pooled = _trust(frames * channels**0.5, STATION_EVIDENCE * stations) - own
    rest *= own
    alike += max(pooled, 0) * shared
    np.einsum("ii->i", rest)[:] += 1 - own - max(pooled, 0)
    rest[cells:, :cells] *= COUPLING * memory
    rest[:cells, cells:] *= COUPLING * memory


def _root_of_rest(rest: Floats, frames: float, graph_basis: Floats, memory: bool, taper: Floats | None) -> Floats:
    """The columns for xₜ of the inverse Cholesky factor of the shrunk correlation that the modes leave."""
    stations, size = len(graph_basis), len(rest)
    if taper is not None:
        channels = size // (2 * stations)
        by_station = rest.reshape(2, stations, channels, size)
        by_station *= np.tile(taper.repeat(channels, axis=1), 2)[:, None]
        frames /= np.sqrt(np.mean(taper**2))  # fewer correlations are left to learn
    shrink_correlation(rest, frames, stations, memory)
    factor = lapack.dpotrf(rest.T, lower=1, clean=0, overwrite_a=1)[0]
    root = blas.dtrsm(1.0, factor, np.eye(size, size // 2, -size // 2).T, side=1, lower=1, overwrite_b=1).T
    return root if taper is None else _turn(graph_basis.T, root)


def _turn(basis: Floats, matrix: Floats) -> Floats:
    """(I ⊗ basis ⊗ I) matrix."""
    return (basis @ matrix.reshape(2, len(basis), -1)).reshape(matrix.shape)


def _whitener(modes: Floats) -> Floats:
    """By mode, what whitens xₜ₋₁ and what it leaves of xₜ. Unlike Cholesky's, symmetric roots favour no channel."""
    channels = modes.shape[1] // 2
    earlier, later = slice(channels), slice(channels, None)
    whitener = np.zeros(modes.shape)
    whitener[:, earlier, earlier] = first = _inverse_root(modes[:, earlier, earlier])
    explained = modes[:, later, earlier] @ first
    whitener[:, later, later] = second = _inverse_root(modes[:, later, later] - explained @ explained.mT)
    whitener[:, later, earlier] = -second @ explained @ first
    return whitener


def _inverse_root(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors / np.sqrt(values)[:, None]) @ vectors.mT


def _whiten(by_mode: Floats, whitener: Floats, back: Floats | None) -> Floats:
    """The rows whitened, and ordered by time, then mode, then channel. With a basis to turn `back` by, by station."""
    stations, width, _ = whitener.shape
    by_time = np.ascontiguousarray(whitener.reshape(stations, 2, -1, width).swapaxes(0, 1))
    rows = (by_time @ by_mode.reshape(stations, width, -1)).reshape(by_mode.shape)
    return rows if back is None else _turn(back, rows)


def _trust(frames: float, needed: float) -> float:
    return MOST_TRUST * frames / (frames + needed)
