"""Awkward networks and long runs."""

from dataclasses import replace

import numpy as np
import pytest

from operators.data.graph import GraphSettings, station_weights
from operators.evaluation.outages import with_outages
from operators.evaluation.simulation import simulate_city
from operators.model.model import Model
from operators.settings.model import ModelSettings
from tests.support.cities import gappy_grid


def run(network, values, **settings):
    """(3, time, station, channel): value, lower and upper."""
    model = Model(network, station_weights(network, GraphSettings()), ModelSettings(**settings))
    estimates = [model.update(slot, frame) for slot, frame in enumerate(values)]
    return np.array([(each.value, each.lower, each.upper) for each in estimates]).swapaxes(0, 1)


def error(fills, truth, given):
    gaps = np.isnan(given)
    return np.abs(fills - truth)[gaps].mean() / np.abs(truth - truth.mean()).mean()


@pytest.fixture(scope="module")
def city():
    network, _, truth = gappy_grid(slots=300, hidden=0)
    return network, truth, gappy_grid(slots=300)[2]


@pytest.mark.parametrize("constant", [0, 7.5, -3])
def test_a_constant_channel_is_filled_with_its_value_and_spoils_no_other(city, constant):
    network, truth, given = city
    given = given * [1, 0] + [0, constant]
    value, lower, upper = run(network, given)
    np.testing.assert_allclose([value[1:, :, 1], lower[1:, :, 1], upper[1:, :, 1]], constant)
    assert error(value[..., 0], truth[..., 0], given[..., 0]) < 0.4


def test_negative_values_and_wildly_different_units(city):
    network, truth, given = city
    scale, shift = np.array([1e-9, 1e6]), np.array([-4e-8, 1e9])
    value, plain = run(network, given * scale + shift)[0], run(network, given)[0]
    np.testing.assert_allclose(((value - shift) / scale)[50:], plain[50:], rtol=1e-3, atol=0.05)
    assert error(plain, truth, given) < 0.4


def test_stations_that_lack_a_channel_and_a_channel_that_starts_late(city):
    network, truth, given = city
    given = given.copy()
    given[:, :3, 1] = given[:100, :, 1] = np.nan
    value = run(network, given)[0]
    assert np.isfinite(value[100:]).all()
    assert error(value[150:, 3:], truth[150:, 3:], given[150:, 3:]) < 0.4


@pytest.mark.parametrize("layout", ["coincident", "isolated", "single"])
def test_degenerate_graphs(city, layout):
    network, truth, given = city
    if layout == "coincident":
        network = replace(network, coordinates=np.full_like(network.coordinates, 50))
    elif layout == "isolated":
        network = replace(network, edges=())
    else:
        network, truth, given = network.subset(np.array([0])), truth[:, :1], given[:, :1]
    value, lower, upper = run(network, given)
    assert np.isfinite([value, lower, upper]).all()
    assert error(value, truth, given) < 0.5


@pytest.mark.parametrize("slot", [3, 150])
def test_one_wild_value_does_no_lasting_harm(city, slot):
    network, truth, given = city
    wild = given.copy()
    wild[slot, 2] = 1e12
    clean, spoiled = (error(run(network, each)[0, 200:], truth[200:], given[200:]) for each in (given, wild))
    assert spoiled < 1.2 * clean


def test_fills_follow_smoke_that_all_stations_share(city):
    network, truth, given = city
    smoke = np.where(np.arange(300) >= 280, 30, 1)[:, None, None]
    value, gaps = run(network, given * smoke)[0, 280:], np.isnan(given[280:])
    assert np.median(np.abs(value / (30 * truth[280:]) - 1)[gaps]) < 0.2


@pytest.mark.parametrize("level", [0.6, 0.9])
def test_intervals_hold_as_often_as_they_say(level):
    city = simulate_city(stations=12, slots=2500, channels=("pm25", "no2"))
    given = with_outages(city.values, kind="station", share=0.2, warm_up=48)
    _, lower, upper = run(city.network, given, level=level)
    assert ((lower <= city.values) & (city.values <= upper))[np.isnan(given)].mean() == pytest.approx(level, abs=0.04)


@pytest.mark.timeout(1800)  # minutes of work on a slow, shared core
@pytest.mark.long
def test_a_hundred_thousand_slots_with_30_percent_gaps_neither_drift_nor_diverge():
    city = simulate_city(stations=5, slots=100_000, channels=("pm25", "pm10"))
    given = with_outages(city.values, kind="station", share=0.3, warm_up=1)
    value, lower, upper = run(city.network, given)
    assert np.isfinite([value, lower, upper]).all()
    tenths = [
        error(*parts) for parts in zip(*(np.split(each, 10) for each in (value, city.values, given)), strict=True)
    ]
    assert max(tenths) < min(1.25 * tenths[0], 0.5)
    covered = ((lower <= city.values) & (city.values <= upper))[-20_000:][np.isnan(given[-20_000:])]
    assert covered.mean() == pytest.approx(0.9, abs=0.03)
