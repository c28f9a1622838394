"""Denoising of the epilepsy data: output SNR against input SNR, in dB."""

from pathlib import Path

import numpy as np

from operators.data.graph import correlation_weights, fourier_basis
from operators.spectral.filters import smoothness_gains, wiener_gains
from operators.spectral.transform import JointBasis, channel_covariance, vertex_basis

METHODS = {"GRP": "learned", "time-vertex": "dft", "GSP": "channel"}
SMOOTHNESS = 10.0 ** np.arange(-1, 7)
RATE, SAMPLE = 400, 50


def denoising(data: Path, repetitions: int, snrs=(-10, -5, 0, 5, 10)) -> dict:
    periods = np.load(data / "epilepsy" / "preictal.npz")["ecog"].astype(float)
    frequencies, graph = fourier_basis(correlation_weights(periods[0, int(4.5 * RATE) : int(5.5 * RATE)], 0.75))
    samples = periods.reshape(-1, SAMPLE, periods.shape[2]).swapaxes(1, 2)
    train, test = np.split(samples - samples[: len(samples) // 2].mean(), 2)
    rng, curves = np.random.default_rng(0), {}
    for snr in snrs:
        noise = np.mean(test**2) / 10 ** (snr / 10)
        runs = [_errors(train, test, graph, frequencies, noise, rng) for _ in range(repetitions)]
        for method in runs[0]:
            curves.setdefault(method, {})[snr] = 10 * np.log10(
                np.mean(test**2) / np.mean([run[method] for run in runs])
            )
    return curves


def _errors(train, test, graph, frequencies, noise, rng) -> dict:
    noisy_train, noisy_test = (part + rng.normal(0, noise**0.5, part.shape) for part in (train, test))
    covariance, errors = channel_covariance(noisy_train), {}
    for method, kind in METHODS.items():
        basis = JointBasis(graph, vertex_basis(kind, covariance))
        gains = wiener_gains(np.maximum(basis.jpsd(noisy_train) - noise, 0), noise)
        errors[method] = np.mean((basis.convolve(noisy_test, gains) - test) ** 2)
    basis = JointBasis(graph, vertex_basis("learned", covariance))
    variances, noisy, clean = np.linalg.eigvalsh(covariance)[::-1], basis.transform(noisy_test), basis.transform(test)
    tried = (np.mean((smoothness_gains(frequencies, variances, each) * noisy - clean) ** 2) for each in SMOOTHNESS)
    return errors | {"one parameter, at its best": min(tried)}
