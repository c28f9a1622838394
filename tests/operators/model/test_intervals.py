"""Intervals where the model's own variances are wrong. The readings are simulated."""

import numpy as np
import pytest
from scipy.signal import lfilter

from operators.data.graph import GraphSettings, station_weights
from operators.model.model import Model
from operators.settings.model import ModelSettings
from tests.support.streams import line_network


def covered(network, truth, hidden):
    model = Model(network, station_weights(network, GraphSettings()), ModelSettings())
    estimates = [model.update(slot, frame) for slot, frame in enumerate(np.where(hidden, np.nan, truth))]
    lower, upper = np.array([(each.lower, each.upper) for each in estimates]).swapaxes(0, 1)
    return (lower <= truth) & (truth <= upper)


def test_long_blackouts_of_a_level_with_momentum():
    random, slots = np.random.default_rng(0), np.arange(1200)
    level = lfilter([1], np.poly([0.85, 0.8]), random.normal(size=len(slots)))
    truth = 500 + level[:, None, None] + random.normal(size=(len(slots), 4, 1))
    hidden = ((slots > 300) & (slots % 80 < 40))[:, None, None]
    network = line_network(4, ("temperature",))
    assert covered(network, truth, hidden)[hidden[:, 0, 0]].mean() == pytest.approx(0.9, abs=0.06)


def test_unrest_that_moves_between_parts_of_the_network(monkeypatch):
    random, slots, stations = np.random.default_rng(0), np.arange(500)[:, None, None], np.arange(24)[:, None]
    restless = stations // 8 == slots // 20 % 3
    truth = 100 + np.where(restless, 4, 1) * random.normal(size=restless.shape)
    hidden = (slots > 200) & (random.random(truth.shape) < 0.1)
    held = covered(line_network(24, ("temperature",)), truth, hidden)
    assert held[hidden].mean() == pytest.approx(0.9, abs=0.03)
    monkeypatch.setattr("operators.model.calibration.volatility.TILE_WEIGHT", 1e9)
    by_tile_alone = covered(line_network(24, ("temperature",)), truth, hidden)
    assert held[hidden & restless].mean() > by_tile_alone[hidden & restless].mean() + 0.03
