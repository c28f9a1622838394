from dataclasses import replace

import numpy as np
import pytest

from connectors import checkpoint
from operators.basics.errors import InputError
from operators.data.frames import Status
from operators.data.graph import GraphSettings, station_weights
from operators.data.readings import Flag
from operators.model.model import Model
from operators.quality.control import QualityControl
from operators.settings.model import ModelSettings
from operators.settings.quality import QualitySettings
from tests.support.faults import Town

FAULTS = {Flag.STUCK, Flag.CEILING, Flag.NEAR_ZERO, Flag.SPIKE, Flag.DRIFT, Flag.DROPOUT, Flag.UNIT_SLIP, Flag.GAIN}


@pytest.fixture(scope="module")
def town():
    """Whole-numbered readings, with gaps and every kind of fault."""
    town = Town(slots=320, channels=("pm25", "no2"))
    random = np.random.default_rng(0)
    town.values[150:, 1, 0] = town.values[150, 1, 0]
    town.values[180:, 4, 1] = 800
    town.values[120:, 6, 0] = random.integers(0, 2, 200)
    town.values[200:, 9, 1] *= 3
    town.values[100::37, 10] += 500
    town.values[210:213, 2, 1] = 0
    town.values[250:, 7, 0] *= 1000
    town.values[150:, 0, 1] *= np.linspace(1, 3, 170)
    town.values = np.where(random.random(town.values.shape) < 0.1, np.nan, np.round(town.values))
    return town


@pytest.fixture(scope="module")
def history(town):
    """For each slot, what the model gave quality control and the verdict."""
    model, control, steps = Model(town.network, town.weights, ModelSettings()), new_control(town.network), []
    for slot, values in enumerate(town.values):
        screening = control.screen(slot, values)
        model.scale_new_channels(values)
        prediction = model.predict(slot)
        residuals = model.residuals(prediction.given(np.where(screening.withheld, np.nan, values)))
        verdict = control.judge(screening, residuals)
        posterior = prediction.given(np.where(verdict.withheld, np.nan, values))
        model.calibrate(posterior)
        model.learn(posterior)
        steps.append((slot, values, residuals, verdict))
    assert set(np.unique([verdict.reason for *_, verdict in steps])) >= FAULTS
    return steps


def judge(control, slot, values, residuals):
    return control.judge(control.screen(slot, values), residuals)


def new_control(network):
    weights = station_weights(network, GraphSettings())
    return QualityControl(network, weights, QualitySettings(), np.zeros(len(network.channels), bool))


def test_restored_equals_never_saved(town, history):
    unsaved, control = new_control(town.network), new_control(town.network)
    for slot, values, residuals, expected in history:
        judge(unsaved, slot, values, residuals)
        if slot % 7 == 0:
            state, control = checkpoint.decode(checkpoint.encode(control.state())), new_control(town.network)
            control.restore(state)
        np.testing.assert_equal(vars(judge(control, slot, values, residuals)), vars(expected))
    np.testing.assert_equal(control.state(), unsaved.state())


def test_units_change_no_verdict(town):
    scaled = Town(slots=320, channels=("pm25", "no2"))
    scaled.values, scaled.network = town.values * (1e-3 / 3, 1910.7), replace(town.network, units={})
    np.testing.assert_array_equal(scaled.fill().reason, town.fill().reason)


def test_faults_are_remembered_when_the_stations_change(town, history):
    old = new_control(town.network)
    for step in history[:-1]:
        judge(old, *step[:3])
    rows = np.array([11, 10, 9, 8, 6, 4, 1])
    control = new_control(town.network.subset(rows))
    control.adopt(old)
    slot, _, residuals, _ = history[-1]
    fewer = replace(residuals, **{name: part[rows] for name, part in vars(residuals).items()})
    reason = judge(control, slot, old.history.last[rows], fewer).reason
    assert (reason[6, 0], reason[5, 1]) == (Flag.STUCK, Flag.CEILING) and reason[4, 0] == Flag.NEAR_ZERO


def test_adopting_the_same_stations_loses_nothing(town, history):
    old, control = new_control(town.network), new_control(town.network)
    for step in history:
        judge(old, *step[:3])
    control.adopt(old)
    np.testing.assert_equal(control.state(), old.state())


def test_switched_off_it_doubts_nothing(town):
    filled = town.fill(enabled=False)
    assert not filled.reason.any() and (filled.status[~np.isnan(town.values)] == Status.MEASURED).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sentinels": (float("nan"),)}, "finite"),
        ({"limits": {"pm25": (5, 1)}}, "lowest first"),
        ({"spike_threshold": 0}, "spike_threshold"),
        ({"limits": {"pm52": (0, 1)}}, "'pm52', which is not a channel"),
        ({"sentinels": {"pm52": (-1,)}}, "'pm52', which is not a channel"),
    ],
)
def test_wrong_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        Town(slots=2).fill(**settings)
