"""Graphs, transforms and filters against hand solutions and dense formulas."""

import numpy as np
import pytest

from operators.data.graph import (
    GraphSettings,
    correlation_weights,
    distances,
    fourier_basis,
    neighbour_weights,
    shift_operator,
    with_time_cycle,
)
from operators.spectral.filters import complete, complete_noiseless, smoothness_gains, wiener_gains
from operators.spectral.sampling import Patch, Planner, errors_if_alone_down, sampling_error
from operators.spectral.stationarity import stationarity
from operators.spectral.transform import JointBasis, vertex_basis

RNG = np.random.default_rng(0)
WEIGHTS = neighbour_weights(RNG.uniform(50, 51, (7, 2)), GraphSettings(3))
FREQUENCIES, GRAPH = fourier_basis(WEIGHTS)
CHANNELS = np.array([[2, 1, 0], [1, 2, 0.5], [0, 0.5, 1]])
BASIS = JointBasis(GRAPH, vertex_basis("learned", CHANNELS))
SIGNAL, FRAME = RNG.uniform(0.1, 3, (7, 3)), RNG.normal(size=(7, 3))
MODES = np.array([np.outer(GRAPH[:, k], BASIS.vertex[:, tau]).ravel() for k in range(7) for tau in range(3)])
COVARIANCE = sum(power * np.outer(mode, mode) for power, mode in zip(SIGNAL.ravel(), MODES, strict=True))


@pytest.mark.parametrize(
    ("shift", "expected"),
    [("laplacian", [0, 2, 2, 4]), ("normalised_laplacian", [0, 1, 1, 2]), ("adjacency", [-2, 0, 0, 2])],
)
def test_the_spectrum_of_a_ring(shift, expected):
    np.testing.assert_allclose(fourier_basis(with_time_cycle(np.zeros((1, 1)), 4), shift)[0], expected, atol=1e-12)


def test_the_product_graphs_frequencies_are_sums():
    expected = np.sort(np.add.outer(FREQUENCIES, [0, 2, 2, 4]), axis=None)
    np.testing.assert_allclose(fourier_basis(with_time_cycle(WEIGHTS, 4))[0], expected, atol=1e-12)


def test_weights_from_coordinates_and_from_correlation():
    places = np.array([[0, 10], [0, 11], [0, 13.0]])
    assert distances(places)[0, 1] == pytest.approx(111.195, abs=1e-3)
    near, far = np.exp(-np.array([1, 4]) / (2 * (4 / 3) ** 2))
    np.testing.assert_allclose(neighbour_weights(places, GraphSettings(1)), [[0, near, 0], [near, 0, far], [0, far, 0]])
    series = np.array([[1, -1, 1], [2, -2, -1], [3, -3, -1], [4, -5, 1.0]])
    assert correlation_weights(series, 0.75).tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_the_transform_is_the_inner_product_with_each_mode():
    np.testing.assert_allclose(BASIS.transform(FRAME).ravel(), MODES @ FRAME.ravel())
    fourier = JointBasis(GRAPH, vertex_basis("dft", CHANNELS))
    np.testing.assert_allclose(fourier.transform(FRAME), np.fft.fft(GRAPH.T @ FRAME, norm="ortho"), atol=1e-12)
    np.testing.assert_allclose(fourier.convolve(FRAME, np.ones((7, 3))), FRAME)


def test_wiener_denoising_is_the_linear_conditional_mean():
    expected = COVARIANCE @ np.linalg.solve(COVARIANCE + 0.4 * np.eye(21), FRAME.ravel())
    np.testing.assert_allclose(BASIS.convolve(FRAME, wiener_gains(SIGNAL, 0.4)).ravel(), expected)


def test_the_one_parameter_filter_solves_its_regularised_problem():
    penalty = np.kron(shift_operator(WEIGHTS), np.linalg.inv(CHANNELS))
    gains = smoothness_gains(FREQUENCIES, np.linalg.eigvalsh(CHANNELS)[::-1], 3)
    np.testing.assert_allclose(
        BASIS.convolve(FRAME, gains).ravel(), np.linalg.solve(np.eye(21) + 3 * penalty, FRAME.ravel())
    )


def test_completion_with_and_without_noise():
    observed = np.random.default_rng(1).random((7, 3)) < 0.7
    keep = np.diag(observed.ravel() * 1.0)
    wiener = (np.linalg.pinv(keep @ (COVARIANCE + 0.4 * np.eye(21)) @ keep) @ keep @ COVARIANCE).T
    np.testing.assert_allclose(complete(BASIS, SIGNAL, 0.4, FRAME, observed).ravel(), wiener @ FRAME.ravel())
    exact = complete_noiseless(np.linalg.inv(COVARIANCE), np.where(observed, FRAME, np.nan))
    np.testing.assert_allclose(exact, complete(BASIS, SIGNAL, 0, FRAME, observed))


def test_a_band_limited_signal_is_recovered_exactly():
    band = SIGNAL * (np.arange(7) < 2)[:, None]
    frame = BASIS.inverse(FRAME * np.sqrt(band))
    np.testing.assert_allclose(complete(BASIS, band, 0, frame, np.indices((7, 3))[0] % 2 == 0), frame, atol=1e-7)


def left_after(stations, noise=0):
    seen = np.isin(np.arange(21) // 3, stations)
    return COVARIANCE - COVARIANCE[:, seen] @ np.linalg.solve(
        COVARIANCE[seen][:, seen] + noise * np.eye(seen.sum()), COVARIANCE[seen]
    )


def test_the_closed_form_error_and_the_planner_equal_dense_conditioning():
    assert sampling_error(GRAPH, SIGNAL, 0.4, np.array([1, 4])) == pytest.approx(left_after([1, 4], 0.4).trace())
    patches = [Patch(np.arange(7), 7, COVARIANCE)]
    planner = Planner(patches, (7, 3))
    planner.observe([1, 4])
    assert planner.variances().sum() == pytest.approx(sampling_error(GRAPH, SIGNAL, 0, np.array([1, 4])))
    np.testing.assert_allclose(
        errors_if_alone_down(patches, (7, 3))[0], left_after(range(1, 7)).diagonal()[:3], rtol=1e-6
    )


def test_the_greedy_choice_equals_trying_every_station_at_each_step():
    spread, chosen = COVARIANCE.diagonal().reshape(7, 3).mean(axis=0), []
    for _ in range(4):
        costs = {
            row: (left_after([*chosen, row]).diagonal().reshape(7, 3) / spread).sum()
            for row in set(range(7)) - set(chosen)
        }
        chosen.append(min(costs, key=costs.get))
    assert [row for row, _ in Planner([Patch(np.arange(7), 7, COVARIANCE)], (7, 3)).choose(range(7), 4)] == chosen


def test_stationary_frames_fit_despite_their_memory_and_others_do_not():
    draws = np.random.default_rng(2).normal(size=(2010, 7, 3))
    frames = BASIS.inverse(sum(draws[lag : 2000 + lag] for lag in range(10)) * np.sqrt(SIGNAL * [9, 3, 1]))
    for fit in stationarity(frames, GRAPH).values():
        assert fit.misfit == pytest.approx(fit.by_chance, rel=0.35)
    frames[:, 0] *= [4, -4, 1]
    assert all(fit.beyond_chance and fit.misfit > 1.5 * fit.by_chance for fit in stationarity(frames, GRAPH).values())
