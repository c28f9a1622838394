"""No estimate runs away: not by the model's own doing, and not past the guard when the model is lost."""

from dataclasses import replace

import numpy as np
import pytest

from operators.data.frames import Status
from operators.data.places import Places
from operators.data.readings import Observation, Readings
from operators.evaluation.simulation import simulate_city
from operators.findings.guard import GuardLog
from operators.model.stability import radius_bound, stabilised
from operators.settings import Settings
from operators.settings.quality import QualitySettings
from operators.tiles.tile import Tile, TilePlan
from pipeline.chain.offline import fill_batches, fill_grid
from tests.support.cities import gappy_grid
from tests.support.seeds import seeds

UNCHECKED = Settings(quality=QualitySettings(enabled=False))
CHANNELS = ("pm25", "pm10", "no2", "o3")
TROUBLES = ("sparse cells", "sparse station", "late starters", "leavers", "blackout", "lost channel", "stuck", "flaky")


@pytest.mark.parametrize("seed", range(20))
def test_the_radius_is_bounded_closely_and_only_an_unstable_fit_is_changed(seed):
    random = np.random.default_rng(seed)
    transition = random.normal(size=(30, 30)) + 2 * np.triu(random.normal(size=(30, 30)))
    radius = random.choice([0.5, 0.95, 1.01, 1.35, 40])
    transition *= radius / np.abs(np.linalg.eigvals(transition)).max()
    assert radius * 0.999 <= radius_bound(transition) < max(1, 1.03 * radius)
    if radius < 1:
        np.testing.assert_array_equal(stabilised(transition), transition)
    else:
        assert 0.95 < np.abs(np.linalg.eigvals(stabilised(transition))).max() < 1


def troubled(values, trouble, random):
    slots, stations, channels = values.shape
    start, station, channel = random.integers(12, slots // 2), random.integers(stations), random.integers(channels)
    unheard = np.ones(slots, bool)
    unheard[random.integers(slots // 2, size=random.integers(1, 4))] = False
    some = np.arange(stations) % 2 == 1
    if trouble == "stuck":
        values[:start, :, channel] = 20
        return
    gap = {
        "sparse cells": np.s_[unheard, station, channel],
        "sparse station": np.s_[unheard, station],
        "late starters": np.s_[:start, some],
        "leavers": np.s_[start // 4 :, some],
        "blackout": np.s_[start : start + 60],
        "lost channel": np.s_[start:, :, channel],
        "flaky": random.random(values.shape) < 0.5,
    }[trouble]
    values[gap] = np.nan


@pytest.mark.parametrize("seed", seeds(24, quick=8))
def test_cold_starts_with_any_troubles_stay_near_their_readings_without_the_guard(seed):
    random = np.random.default_rng(seed)
    city = simulate_city(int(random.choice([2, 3, 8, 20])), 130, CHANNELS, seed)
    values = city.values.copy()
    for trouble in (TROUBLES[seed % len(TROUBLES)], *random.choice(TROUBLES, 2)):
        troubled(values, trouble, random)
    filled = fill_grid(city.network, (Settings(), UNCHECKED)[seed % 2], city.times, values, (0, 3, "all")[seed % 3])
    assert not filled.guard
    assert (np.nan_to_num(filled.value) <= 2.5 * np.nan_to_num(np.fmax.reduce(values, axis=(0, 1)))).all()
    estimated = ~np.isin(filled.status, (Status.MEASURED, Status.MISSING))
    assert np.isfinite([part[estimated] for part in (filled.value, filled.lower, filled.upper)]).all()


@pytest.mark.parametrize(("slot", "factor"), [(5, 1), (200, 1), (200, 8)], ids=["cold", "warm", "at a passing peak"])
def test_a_cell_with_one_reading_leans_on_the_other_stations(slot, factor):
    city = simulate_city(10, 400, CHANNELS)
    values = city.values.copy()
    values[:, 3, 1] = np.nan
    values[slot, 3, 1] = factor * city.values[slot, 3, 1]
    filled = fill_grid(city.network, Settings(), city.times, values)
    truth = city.values[260:, 3, 1]
    assert filled.value[260:, 3, 1].mean() < 1.2 * city.values[260:, :, 1].mean(axis=0).max()
    if factor == 1:
        assert np.abs(filled.value[260:, 3, 1] - truth).mean() < 0.4 * truth.mean()
    assert not filled.guard


def test_one_wild_station_leaves_the_others_alone():
    network, times, values = gappy_grid(stations=10, slots=200)
    highest = np.nanmax(values[:, 1:])
    values[:, 0] *= np.random.default_rng(0).choice([1, 30, 200], (200, 1))
    filled = fill_grid(network, UNCHECKED, times, values)
    assert np.nanmax(filled.value[24:, 1:]) < 2 * highest
    assert not filled.guard


@pytest.mark.parametrize("delay", [0, "all"])
@pytest.mark.parametrize("silent", [np.s_[200:, 0], np.s_[200:, :, 1]], ids=["a station", "all of one channel"])
def test_smoke_that_others_measure_is_followed(silent, delay):
    city = simulate_city(10, 260, ("pm25", "pm10"))
    truth = city.values + 1500 * np.exp(-(((np.arange(260) - 230) / 8.0) ** 2))[:, None, None] * [1, 1.3]
    values = truth.copy()
    values[silent] = np.nan
    filled = fill_grid(city.network, Settings(), city.times, values, delay)
    assert filled.value[230, 0, 1] > 0.5 * truth[230, 0, 1] > 3 * city.values[:200].max()
    assert not filled.guard


def test_places_directions_and_rain_stay_within_reach_through_outages():
    network, times, values = gappy_grid(stations=5, slots=120, hidden=0.5, channels=("pm25", "rain", "wind_direction"))
    values[..., 1] = np.maximum(values[..., 1] - np.nanquantile(values[..., 1], 0.8), 0)
    values[..., 2] = values[..., 2] * 9 % 360
    values[20:60] = np.nan
    network = replace(
        network, units={}, places=Places(("near", "out"), network.coordinates[:2] + np.array([[0.001], [0.04]]))
    )
    readings = Readings.from_grid(times, values)
    frames = [frame for slot in fill_batches(network, Settings(), [readings]) for frame in slot]
    guard = GuardLog()
    guard.add_all(frames)
    shown = np.concatenate([frame.value for frame in frames])
    assert (np.nanmax(shown, axis=0) <= [*2 * np.nanmax(values, axis=(0, 1))[:2], 360]).all()
    assert np.nanmin(shown) >= 0
    assert any(frame.places for frame in frames)
    assert not guard


def unstable(model):
    model["learner"]["dynamics"]["carry"] = 3 * model["learner"]["dynamics"]["carry"]


def runaway_mean(model):
    model["baseline"]["mean"][2, 1] += 30


def diverged(model):
    model["previous"] = model["previous"] + 1e30


def not_finite(model):
    model["learner"]["pairs"]["total"][:] = np.nan


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("old_format", [False, True])
@pytest.mark.parametrize("damage", [unstable, runaway_mean, diverged, not_finite])
def test_a_lost_model_is_held_noticed_and_begun_again(damage, old_format):
    city = simulate_city(8, 260, ("pm25", "pm10"))
    values = city.values.copy()
    values[150:, 2] = values[150:165] = np.nan
    tile, frames = Tile(TilePlan(0, city.network, 8), Settings()), []
    for slot, frame in enumerate(values):
        if slot == 150:
            state = tile.state()
            damage(state["model"])
            if old_format:
                del state["model"]["reach"]
            tile = Tile(TilePlan(0, city.network, 8), Settings())
            tile.restore(state)
        frames.append(tile.step(Observation(slot, frame, np.zeros(frame.shape, np.uint8))))
    guard = GuardLog()
    guard.add_all(frames)
    assert len(guard.restarts) == 1
    assert "began to learn again" in guard.warnings()[0]
    assert frames[-1].relearning_since is None
    value = np.array([frame.value for frame in frames])
    assert (np.nan_to_num(value) <= 2.5 * city.values.max(axis=(0, 1))).all()
    assert np.abs(value - city.values)[220:, 2].mean() < 0.35 * city.values[220:, 2].mean()
