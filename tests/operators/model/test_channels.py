"""Channels in any order, absent or constant, and cells that are never measured."""

from dataclasses import replace

import numpy as np
import pytest

from operators.data.graph import GraphSettings, station_weights
from operators.model.model import Model
from operators.model.warp import Warp
from operators.settings.model import ModelSettings
from tests.support.cities import gappy_grid


def model_of(network, lag=0):
    return Model(network, station_weights(network, GraphSettings()), ModelSettings(), lag)


def estimates(network, values):
    model = model_of(network)
    return np.array([list(vars(model.update(slot, frame)).values()) for slot, frame in enumerate(values)])


def test_the_order_of_the_channels_changes_no_estimate(monkeypatch):
    monkeypatch.setattr("operators.model.warp.KEPT", 128)  # so that its random draws matter within the run
    network, _, given = gappy_grid(slots=80, channels=("pm25", "pm10", "no2"))
    given[np.random.default_rng(0).random(given.shape) < 0.1] = np.nan
    order = [2, 0, 1]
    shuffled = replace(network, channels=tuple(network.channels[at] for at in order))
    np.testing.assert_allclose(estimates(shuffled, given[..., order]), estimates(network, given)[..., order], rtol=1e-6)


def test_the_warp_resets_a_channel_only_when_it_gets_a_scale():
    warp, random = Warp((4, 3), bend=True), np.random.default_rng(0)
    frames = random.gamma(2, size=(3, 5, 4, 3)) * [1, np.nan, 0] + [0, 0, 7]
    frames[2, ..., 2] += random.random((5, 4))
    resets = [warp.refit(batch, np.zeros(3), seed).tolist() for seed, batch in enumerate(frames)]
    assert resets == [[True, False, False], [False, False, False], [False, False, True]]


@pytest.mark.parametrize("other", [np.nan, 7.0])
def test_an_absent_or_constant_channel_costs_no_revision(other):
    network, _, given = gappy_grid(slots=60)
    given[..., 1] = other
    model = model_of(network, lag=3)
    for slot, frame in enumerate(given):
        model.update(slot, frame)
        assert len(model.revised()) == min(slot, 3)


def test_cells_that_were_never_measured_are_not_solved_for():
    network, _, truth = gappy_grid(slots=30, hidden=0)
    truth[:, ::2, 1] = np.nan
    model = model_of(network)
    for slot, frame in enumerate(truth[:-1]):
        model.update(slot, frame)
    truth[-1, 1, 0] = np.nan
    assert model.predict(29).given(truth[-1]).completion.covariance.shape == (1, 1)
