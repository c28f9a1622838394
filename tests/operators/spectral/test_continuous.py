import numpy as np
import pytest

from operators.data.graph import fourier_basis, with_time_cycle
from operators.spectral.continuous import Prior, Samples, Window, learn_prior, waves_at
from operators.spectral.resampling import Series, resample

GRAPH = fourier_basis(with_time_cycle(np.zeros((1, 1)), 5))[1]
PRIOR = Prior(np.outer([9, 2, 2, 1, 1], [1, 1, 0.5, 0.1, 1, 0.5, 0.1]), 0.3)


def drawn(rng, count=150):
    station, waves = rng.integers(5, size=count), waves_at(rng.uniform(-np.pi, np.pi, count), 3)
    design = np.array([np.kron(GRAPH[row], wave) for row, wave in zip(station, waves, strict=True)])
    value = design @ rng.normal(0, np.sqrt(PRIOR.power.ravel())) + rng.normal(0, PRIOR.noise**0.5, count)
    return design, value, Window(GRAPH, Samples(station, waves, value))


def test_the_posterior_equals_the_dense_one():
    design, value, window = drawn(np.random.default_rng(0), 40)
    covariance = np.linalg.inv(design.T @ design / PRIOR.noise + np.diag(1 / PRIOR.power.ravel()))
    np.testing.assert_allclose(window.mean(PRIOR).ravel(), covariance @ design.T @ value / PRIOR.noise, atol=1e-5)
    root = window.covariance_root(PRIOR)
    np.testing.assert_allclose(root.T @ root, covariance, atol=1e-10)


def test_variational_em_finds_the_spectrum_and_the_noise():
    rng = np.random.default_rng(0)
    prior = learn_prior([drawn(rng)[2] for _ in range(150)], rounds=10)
    assert prior.noise == pytest.approx(PRIOR.noise, rel=0.05)
    assert np.median(np.abs(prior.power / PRIOR.power - 1)) < 0.15


def test_a_trend_that_is_not_periodic_is_followed_to_the_edges_and_gaps_are_left():
    def truth(time, station):
        return 20 + time / 4000 + 3 * np.sin(time / 2900) + station

    rng = np.random.default_rng(0)
    time, station = np.sort(rng.integers(100_000, size=600)), rng.integers(4, size=600)
    series = Series(time, station, truth(time, station) + rng.normal(0, 0.2, 600))
    times = np.append(np.arange(1000, 99_001, 250), 200_000)
    value, lower, upper = resample(series, GRAPH, 1000, times, 0.9)
    expected = truth(times[:-1, None], np.arange(4))
    assert np.abs(value[:-1, :4] - expected).max() < 1
    readings = expected + rng.normal(0, 0.2, expected.shape)
    assert ((lower[:-1, :4] < readings) & (readings < upper[:-1, :4])).mean() == pytest.approx(0.9, abs=0.05)
    assert np.isnan(value[-1]).all() and np.isnan(value[:, 4]).all()
