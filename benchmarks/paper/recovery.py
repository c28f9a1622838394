"""Continuous-time recovery of simulated signals: relative error against samples per vertex, or against SNR."""

import numpy as np

from operators.data.graph import fourier_basis
from operators.spectral.continuous import Samples, Window, learn_prior, waves_at

VERTICES, HARMONICS = 30, 20
FINE = np.linspace(-np.pi, np.pi, 400)


def recovery(equally_spaced: bool, repetitions: int, settings: dict, realisations: int = 60) -> dict:
    """`settings` maps each point of the curve to its samples per vertex and its SNR in dB."""
    rng, curves = np.random.default_rng(0), {}
    upper = np.triu(rng.random((VERTICES, VERTICES)) < 0.5, 1)
    frequencies, graph = fourier_basis((upper | upper.T).astype(float))
    assert frequencies[1] > 1e-9, "the graph must be connected"
    rates = rng.uniform(1, 15, (repetitions, 3))
    for point, (count, snr) in settings.items():
        runs = [_errors(graph, each, count, snr, equally_spaced, realisations, rng) for each in rates]
        for method in runs[0]:
            curves.setdefault(method, {})[point] = float(np.median([run[method] for run in runs]))
    return curves


def _errors(graph, rates, count, snr, equally_spaced, realisations, rng) -> dict:
    deviation = np.sqrt(10 / np.outer(np.arange(1, VERTICES + 1), np.arange(1, 4)))
    amplitudes = graph @ (deviation * rng.normal(size=(2 * realisations, VERTICES, 3)))
    grid = np.linspace(-np.pi, np.pi, 2 * count)
    shape = len(amplitudes), VERTICES, count
    picks = rng.random((*shape[:2], 2 * count)).argsort(axis=2)[..., :count]
    times = grid[picks] if equally_spaced else rng.uniform(-np.pi, np.pi, shape)
    clean = (amplitudes[:, :, None] * np.sin(times[..., None] * rates)).sum(axis=3)
    noisy = clean + rng.normal(0, np.sqrt(np.mean(clean**2) / 10 ** (snr / 10)), shape)
    truth = amplitudes[realisations:] @ np.sin(np.outer(rates, FINE))

    def fitted(basis, phases, harmonics):
        vertex = np.repeat(np.arange(VERTICES), count)
        pairs = zip(phases, noisy, strict=True)
        windows = [
            Window(basis, Samples(vertex, waves_at(at.ravel(), harmonics), value.ravel())) for at, value in pairs
        ]
        prior = learn_prior(windows[:realisations], rounds=12)
        return np.array([basis @ window.mean(prior) for window in windows[realisations:]])

    fine = waves_at(FINE, HARMONICS).T
    fills = {
        "GRP": fitted(graph, times, HARMONICS) @ fine,
        "time-stationary": fitted(np.eye(VERTICES), times, HARMONICS) @ fine,
    }
    if equally_spaced:  # the cycle's lowest modes, as many as the others have harmonics, joined by straight lines
        steps = np.pi * np.arange(2 * count) / count
        lines = np.array([np.interp(FINE, grid, wave) for wave in waves_at(steps, HARMONICS // 2).T])
        fills["time-vertex"] = fitted(graph, steps[picks], HARMONICS // 2) @ lines
    size = np.linalg.norm(truth, axis=(1, 2)).mean()
    return {method: np.linalg.norm(fill - truth, axis=(1, 2)).mean() / size for method, fill in fills.items()}
