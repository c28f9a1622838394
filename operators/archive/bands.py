"""The precision of a long stretch of frames, frequency by frequency, and the most likely values of its gaps.

For a series that is stationary in time, its Fourier coefficients X(ω) are independent, each with a covariance S(ω)
over the cells. Here S(ω) = a(ω)² S_b: a smooth amplitude, times a matrix for each octave b. Slow and fast changes then
have their own ties between stations, and the matrices' phases let one station lead another.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d

from operators.basics.arrays import Floats, Mask

LOWEST_BAND = 6  # frequencies, at least
POOLING = 0.3  # the weight of the next band's coefficients in a band's matrix
# Samples per dimension at which a richer estimate is trusted as much as the simpler one, as in the online model.
CHANNEL_EVIDENCE, STATION_EVIDENCE, CELL_EVIDENCE = 8.0, 3.0, 3.0
MOST_STATION, MOST_CELL = 0.9, 0.7
FLOOR = 1e-4  # of the mean variance

Matrices = NDArray[np.complexfloating]


@dataclass(frozen=True)
class BandFilter:
    """X(ω) ↦ gain(ω) M_b X(ω), on (slot, cell) series that wrap around."""

    edges: list[int]  # of the bands, in cycles over the whole length
    matrices: Matrices
    gain: Floats

    def __call__(self, series: Floats) -> Floats:
        spectrum = fft.rfft(series, axis=0)
        for (low, high), matrix in zip(pairwise(self.edges), self.matrices, strict=True):
            spectrum[low:high] = spectrum[low:high] @ matrix.T
        spectrum *= self.gain[:, None]
        filtered: Floats = fft.irfft(spectrum, len(series), axis=0)
        return filtered

    def station_blocks(self, stations: int) -> Floats:
        """(station, d, d): the filter's response within a station and a slot."""
        weights = np.add.reduceat(self.gain, self.edges[:-1]) / len(self.gain)
        return _blocks(np.tensordot(weights, self.matrices.real, 1), stations)


def fit_precision(frames: Floats, day: float) -> BandFilter:
    """S(ω)⁻¹, from complete (slot, station, channel) frames with zero mean. A day has `day` slots."""
    slots, stations, _ = frames.shape
    spectrum = fft.rfft(frames, axis=0, norm="ortho")
    power = _own_power(spectrum, slots / day)
    rows = spectrum.reshape(len(spectrum), -1) / np.sqrt(power)[:, None]
    edges = [len(rows)]
    while edges[0] > 2 * LOWEST_BAND:
        edges.insert(0, edges[0] // 2)
    edges.insert(0, 0)
    sums = np.array([rows[low:high].T @ rows[low:high].conj() for low, high in pairwise(edges)])
    counts, bands = np.diff(edges), np.arange(len(sums))
    pooled = POOLING ** np.abs(bands[:, None] - bands) * np.minimum(1, counts[:, None] / counts)
    covariances = np.tensordot(pooled / (pooled @ counts)[:, None], sums, 1)
    samples = 2 * (pooled @ counts) ** 2 / (pooled**2 @ counts)
    modes = np.linalg.eigh(_between_stations(sums.sum(axis=0).real, stations))[1]
    precisions = [_shrunk_inverse(each, count, modes) for each, count in zip(covariances, samples, strict=True)]
    return BandFilter(edges, np.array(precisions, np.complex64), (1 / power).astype(np.float32))


def complete(precision: BandFilter, guess: Floats, missing: Mask, stations: int, steps: int) -> Floats:
    """Minimise xᵀ Λ x over the missing cells of a (slot, cell) series, by conjugate gradients from `guess`.

    Each station's own block of Λ is the preconditioner.
    """
    inverses = [block_diag(*np.linalg.inv(_blocks(matrix, stations))) for matrix in precision.matrices]
    preconditioner = BandFilter(precision.edges, np.array(inverses), 1 / precision.gain)
    series = guess.astype(np.float32)
    residual = -precision(series) * missing
    direction, previous = np.zeros_like(series), 1.0
    for _ in range(steps):
        eased = preconditioner(residual) * missing
        size = float(np.vdot(residual, eased))
        if size < 1e-12:
            break
        direction, previous = eased + size / previous * direction, size
        response = precision(direction) * missing
        length = size / float(np.vdot(direction, response))
        series += length * direction
        residual -= length * response
    return series


def _own_power(spectrum: Matrices, days: float) -> Floats:
    """a(ω)²: the spectrum of the stations' departures from their mean, smoothed except at the day's harmonics."""
    departures = spectrum - spectrum.mean(axis=1, keepdims=True) * (spectrum.shape[1] > 1)
    power = (np.abs(departures) ** 2).mean(axis=1) + 1e-9
    power[0] = power[1]  # the mean has been taken off
    frequency = np.arange(len(power))
    position = np.log(frequency + LOWEST_BAND)
    knots = np.linspace(position[0], position[-1], 40)
    kernel = np.exp(-0.5 * ((position - knots[:, None]) / 0.2) ** 2)
    smooth = np.exp(np.interp(position, knots, kernel @ np.log(power).mean(axis=1) / kernel.sum(axis=1)))
    excess = gaussian_filter1d(np.exp(np.log(power).mean(axis=1)) / smooth, 1)
    harmonic = np.round(frequency / days)
    daily = (harmonic > 0) & (np.abs(frequency - harmonic * days) < 4)
    result: Floats = smooth * np.where(daily, np.maximum(excess / np.median(excess), 1), 1)
    return result


def _shrunk_inverse(covariance: Matrices, samples: float, modes: Floats) -> Matrices:
    """Shrink toward uncorrelated station modes, by way of a correlation that all channels share, and invert."""
    stations, cells = len(modes), len(covariance)
    channels = cells // stations
    floor = FLOOR * covariance.diagonal().real.mean() + 1e-12
    spectral = _rotated(covariance + floor * np.eye(cells), modes)
    within = _blocks(spectral, stations).real
    deviation = np.sqrt(within.diagonal(axis1=1, axis2=2))
    scale = deviation[:, :, None] * deviation[:, None]
    trust = samples / (samples + CHANNEL_EVIDENCE * channels)
    variances, axes = np.linalg.eigh(trust * within + (1 - trust) * scale * (within / scale).mean(axis=0))
    whitener = axes / np.sqrt(variances)[:, None] @ axes.mT
    rest = _whitened(spectral, whitener)
    own = MOST_CELL * samples / (samples + CELL_EVIDENCE * cells)
    shared = max(MOST_STATION / (1 + STATION_EVIDENCE * stations / (samples * channels**0.5)) - own, 0)
    alike = shared * np.einsum("iaja->ij", rest.reshape(stations, channels, stations, channels)) / channels
    rest = own * rest + np.kron(alike + (1 - own - shared) * np.eye(stations), np.eye(channels))
    return _rotated(_whitened(np.linalg.inv(rest), whitener), modes.T)


def _between_stations(covariance: Floats, stations: int) -> Floats:
    """The sum over the channels, each in its own variance."""
    channels = len(covariance) // stations
    each = np.einsum("iaja->aij", covariance.reshape(stations, channels, stations, channels))
    total: Floats = (each / (each.trace(axis1=1, axis2=2)[:, None, None] + 1e-12)).sum(axis=0)
    return total


def _blocks(matrix: np.ndarray, stations: int) -> np.ndarray:
    channels = len(matrix) // stations
    blocks: np.ndarray = np.einsum("iaib->iab", matrix.reshape(stations, channels, stations, channels))
    return blocks


def _rotated(matrix: Matrices, basis: Floats) -> Matrices:
    """(U ⊗ I)ᵀ M (U ⊗ I)."""
    for _ in range(2):
        matrix = (basis.T @ matrix.reshape(len(basis), -1)).reshape(matrix.shape).T
    return matrix


def _whitened(matrix: Matrices, whitener: Floats) -> Matrices:
    """W M W, for a symmetric W of a block per mode."""
    for _ in range(2):
        matrix = (whitener @ matrix.reshape(len(whitener), -1, len(matrix))).reshape(matrix.shape).T
    return matrix
