"""The model against plain references."""

from dataclasses import replace

import numpy as np
import pytest

from operators.data.graph import GraphSettings, station_weights
from operators.model.dynamics import Dynamics
from operators.model.model import Model
from operators.model.smoother import Smoother
from operators.model.wiener import Completion, FilteredFrame
from operators.settings.model import PLAIN, ModelSettings
from tests.support.cities import gappy_grid
from tests.support.dense_model import make_dense
from tests.support.streams import line_network


def model_of(network, settings, lag=0):
    return Model(network, station_weights(network, GraphSettings()), settings, lag)


def stationary_frames(model, count):
    """Independent frames with a known JPSD in the model's graph basis, and channels of equal variance."""
    rng = np.random.default_rng(0)
    channel_basis = np.array([[1, 1], [-1, 1]]) / 2**0.5
    jpsd = np.outer(1 / (0.2 + model.frequencies), [0.2, 1])
    return 10 + model.graph_basis @ (rng.normal(size=(count, *jpsd.shape)) * np.sqrt(jpsd)) @ channel_basis.T


def batch_jpsd(frames, graph_basis):
    """The paper's estimator: the mean squared joint Fourier coefficient, with Ψ from the sample covariance."""
    centred = frames - frames.mean(axis=0)
    channel_basis = np.linalg.eigh(np.einsum("tia,tib->ab", centred, centred))[1]
    return ((graph_basis.T @ centred @ channel_basis) ** 2).mean(axis=0)


@pytest.mark.parametrize(("settings", "stretch"), [(ModelSettings(), 1), (ModelSettings(), 50), (PLAIN, 1)])
def test_the_fast_model_equals_the_dense_one(settings, stretch, monkeypatch):
    network, _, values = gappy_grid(stations=7, slots=90, hidden=0.25)
    # Stations far apart have their correlations tapered.
    network = replace(network, coordinates=stretch * (network.coordinates - network.coordinates[0]))
    values[:, 2, 1] = values[:40, 5] = np.nan
    values[np.random.default_rng(0).random(values.shape) < 0.1] = values[50:53] = np.nan

    def run():
        model = model_of(network, settings, lag=2)
        estimates = [[model.update(slot, frame), *model.revised()] for slot, frame in enumerate(values)]
        return [list(vars(each).values()) for slot in estimates for each in slot]

    fast = run()
    make_dense(monkeypatch)
    np.testing.assert_allclose(fast, run(), rtol=1e-6, atol=1e-6)


def test_with_its_steps_off_it_is_the_papers_filter():
    model = model_of(line_network(6, ("a", "b")), PLAIN)
    frames = stationary_frames(model, 301)
    for slot, frame in enumerate(frames[:-1]):
        model.update(slot, frame)
    scale = np.tile(model.learner.unit, 6)
    covariance = np.linalg.inv(model.learner.dynamics.precision) / np.outer(scale, scale)
    channel_basis = np.linalg.eigh(np.einsum("iaib->ab", covariance.reshape(6, 2, 6, 2)))[1]
    basis = np.kron(model.graph_basis, channel_basis)
    jpsd = np.diag(basis.T @ covariance @ basis)

    seen = np.diag(~np.isin(np.arange(12), [0, 1, 4, 9])).astype(float)
    stationary = basis @ np.diag(jpsd) @ basis.T
    wiener = (np.linalg.pinv(seen @ stationary @ seen) @ seen @ stationary).T
    mean = model.baseline.mean.ravel()
    filled = mean + scale * (wiener @ seen @ ((model.warp.forward(frames[-1]).ravel() - mean) / scale))
    expected = model.warp.backward(filled.reshape(6, 2))
    gaps = (seen.diagonal() == 0).reshape(6, 2)
    np.testing.assert_allclose(
        model.update(300, np.where(gaps, np.nan, frames[-1])).value[gaps], expected[gaps], rtol=1e-9
    )


@pytest.mark.parametrize(("hidden", "half_life", "tolerance"), [(0, 10**6, 0.05), (0.3, 400, 0.15)])
def test_the_online_jpsd_approaches_the_papers_batch_estimate(hidden, half_life, tolerance):
    model = model_of(line_network(6, ("a", "b")), replace(PLAIN, half_life=half_life))
    frames = stationary_frames(model, 3000)
    gaps = np.random.default_rng(1).random(frames.shape) < hidden
    for slot, frame in enumerate(np.where(gaps, np.nan, frames)):
        model.update(slot, frame)
    batch = batch_jpsd(frames / model.warp.spread, model.graph_basis)
    np.testing.assert_allclose(model.spectrum().jpsd, batch, rtol=tolerance)


def test_the_smoother_equals_conditioning_on_all_slots_at_once():
    rng = np.random.default_rng(0)
    cells, slots = 4, 5
    transition, root = 0.4 * rng.normal(size=(cells, cells)), rng.normal(size=(cells, cells))
    noise = root @ root.T + np.eye(cells)
    dynamics = Dynamics(cells)
    dynamics.set(transition, np.linalg.inv(noise), noise.diagonal())
    values, gaps = rng.normal(size=(slots, cells)), rng.random((slots, cells)) < 0.5

    smoother, previous = Smoother(slots), FilteredFrame.certain(np.zeros(cells))
    for frame, gap in zip(values, gaps, strict=True):
        forecast = transition @ previous.mean
        completion = Completion(dynamics, previous, np.flatnonzero(gap))
        solution = completion.solve(np.where(gap, 0, frame - forecast))
        mean = np.where(gap, forecast, frame)
        mean[gap] += solution.fills
        smoother.update(completion, solution, mean[:, None], np.ones((cells, 1)), np.zeros((cells, 1)))
        previous = FilteredFrame(
            mean, completion.missing, completion.missing_covariance, completion.missing_information
        )
    means, deviations = smoother.revised(type("Unwarped", (), {"forward": staticmethod(lambda value: value)}))

    mixing = np.linalg.inv(np.eye(cells * slots) - np.kron(np.eye(slots, k=-1), transition))
    joint, gap = mixing @ np.kron(np.eye(slots), noise) @ mixing.T, gaps.ravel()
    gain = joint[gap][:, ~gap] @ np.linalg.inv(joint[~gap][:, ~gap])
    revised = gaps[:-1].sum()
    np.testing.assert_allclose(means[::-1, :, 0][gaps[:-1]], (gain @ values.ravel()[~gap])[:revised])
    variances = np.diag(joint[gap][:, gap] - gain @ joint[~gap][:, gap])
    np.testing.assert_allclose(deviations[::-1, :, 0][gaps[:-1]] ** 2, variances[:revised])
