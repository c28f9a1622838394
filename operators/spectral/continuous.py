"""Continuous-time recovery: y = B c + e on the basis of graph modes × sinusoids, with c ~ N(0, diag(p)).

Coefficients are (n, m): a row per graph mode and a column per wave. B is never formed: its rows are
Φᵢ ⊗ w(t), so BᵀB and Bᵀy follow from each station's own small sums.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from operators.basics.arrays import Floats, Ints

_FLOOR = 1e-9  # of the strongest power, below which no power or noise goes


@dataclass(frozen=True)
class Samples:
    """One window's readings: the station's row, the waves at its time, and the value."""

    station: Ints
    waves: Floats  # (readings, m)
    value: Floats


@dataclass(frozen=True)
class Prior:
    power: Floats  # (n, m)
    noise: float


def waves_at(phase: Floats, harmonics: int) -> Floats:
    """(times, 2 × harmonics + 1): 1, then cos τt and sin τt, for phases over a period of 2π."""
    angles = np.multiply.outer(phase, np.arange(1, harmonics + 1))
    return np.concatenate([np.ones((len(phase), 1)), np.cos(angles), np.sin(angles)], axis=1)


class Window:
    def __init__(self, graph_basis: Floats, samples: Samples) -> None:
        self.graph_basis, self.count = graph_basis, len(samples.value)
        stations, waves = len(graph_basis), samples.waves.shape[1]
        self._grams, moments = np.zeros((stations, waves, waves)), np.zeros((stations, waves))
        for station in np.unique(samples.station):
            own = samples.station == station
            self._grams[station] = samples.waves[own].T @ samples.waves[own]
            moments[station] = samples.value[own] @ samples.waves[own]
        self.moments = graph_basis.T @ moments  # Bᵀy
        self.energy = float(samples.value @ samples.value)
        self.diagonal = (graph_basis**2).T @ self._grams.diagonal(axis1=1, axis2=2)  # of BᵀB

    def gram_times(self, coefficients: Floats) -> Floats:
        return self.graph_basis.T @ (self._grams @ (self.graph_basis @ coefficients)[:, :, None])[:, :, 0]

    def mean(self, prior: Prior, start: Floats | None = None, steps: int = 300) -> Floats:
        """The posterior mean, by conjugate gradients on (BᵀB + σ² P⁻¹) c = Bᵀy."""
        ridge = prior.noise / prior.power
        mean = np.zeros(ridge.shape) if start is None else start.copy()
        residual = self.moments - self.gram_times(mean) - ridge * mean
        direction = residual / (self.diagonal + ridge)
        size, goal = np.vdot(residual, direction), 1e-14 * np.vdot(self.moments, self.moments / (self.diagonal + ridge))
        for _ in range(steps):
            if size <= goal:
                break
            image = self.gram_times(direction) + ridge * direction
            step = size / np.vdot(direction, image)
            mean += step * direction
            residual -= step * image
            scaled = residual / (self.diagonal + ridge)
            size, before = np.vdot(residual, scaled), size
            direction = scaled + size / before * direction
        return mean

    def covariance_root(self, prior: Prior) -> Floats:
        """R with RᵀR the exact posterior covariance of the flattened coefficients."""
        stations, waves = prior.power.shape
        pairs = (self.graph_basis[:, :, None] * self.graph_basis[:, None, :]).reshape(stations, -1)
        gram = (pairs.T @ self._grams.reshape(stations, -1)).reshape(stations, stations, waves, waves)
        deviation = np.sqrt(prior.power).ravel()
        precision = gram.swapaxes(1, 2).reshape(len(deviation), -1) * np.outer(deviation, deviation / prior.noise)
        precision[np.diag_indices(len(deviation))] += 1
        return lapack.dtrtri(lapack.dpotrf(precision, lower=1)[0], lower=1)[0] * deviation


def learn_prior(
    windows: Sequence[Window], start: Prior | None = None, rounds: int = 30, pooling: Floats | None = None
) -> Prior:
    """Variational EM for the spectrum and the noise power, with a posterior that factorises over the coefficients.

    `pooling` (m, m) averages each wave's power with its neighbours', for when there are few windows.
    """
    count = sum(window.count for window in windows)
    variance = max(sum(window.energy for window in windows) / count, 1e-300)
    shape = windows[0].moments.shape
    prior = start or Prior(np.full(shape, variance / shape[1]), variance / 2)
    means: list[Floats] = [np.zeros(shape) for _ in windows]
    for _ in range(rounds):
        squares, freedom, misfit = np.zeros(shape), np.zeros(shape), 0.0
        for at, window in enumerate(windows):
            mean = means[at] = window.mean(prior, means[at], steps=8)
            squares += mean**2
            freedom += window.diagonal / (window.diagonal + prior.noise / prior.power)
            misfit += window.energy + float(np.vdot(mean, window.gram_times(mean) - 2 * window.moments))
        if pooling is not None:
            squares, freedom = squares @ pooling, freedom @ pooling
        # These have the fixed points of p ← mean(μ² + v) and σ² ← mean(misfit + vᵀ diag(BᵀB)), and get there sooner.
        power = np.where(freedom > 1e-12, squares / np.maximum(freedom, 1e-12), prior.power)
        noise = misfit / max(count - freedom.sum(), 0.05 * count)
        prior = Prior(np.maximum(power, _FLOOR * variance), max(noise, 1e3 * _FLOOR * variance))
    return prior
