"""On complete, simulated fields, without the rest of the chain."""

import numpy as np
import pytest

from operators.basics.times import HOUR
from operators.data.frames import Status
from operators.data.graph import distances
from operators.data.network import Network
from operators.kinds.circle import difference
from operators.places.atlas import Atlas, bounds_of
from operators.places.stage import PlaceStage
from operators.settings import Settings
from operators.settings.interpolation import InterpolationSettings
from operators.settings.kinds import KindSettings
from tests.support.live_frames import frame_of

POINTS = np.random.default_rng(0).uniform((50, 19), (50.2, 19.3), (60, 2))
STATIONS, PLACES = POINTS[:30], POINTS[30:]


def field(slots, seed, noise=0.15):
    """(slots, points): smooth in space, with each site's own noise."""
    random = np.random.default_rng(seed)
    covariance = np.exp(-distances(POINTS) / 15) + noise**2 * np.eye(len(POINTS))
    return random.multivariate_normal(np.zeros(len(POINTS)), covariance, slots)


def network_of(channels, stations=STATIONS):
    return Network("n", tuple(map(str, range(len(stations)))), stations, channels, HOUR)


def interpolated(values, channels, places=PLACES, settings=None, stations=STATIONS):
    """(3, slots, places, channels) from (slots, stations, channels) readings."""
    atlas = Atlas(network_of(channels, stations), settings or Settings())
    parts, results = atlas.parts(places), []
    for slot, frame in enumerate(values):
        atlas.update(slot, np.array((frame, *np.full((2, *frame.shape), np.nan))))
        results.append(atlas.at(parts))
    return np.stack(results, axis=1)


def test_it_comes_close_to_kriging_with_the_true_covariance_and_its_intervals_hold():
    truth = 30 * np.exp(0.3 * (field(150, 1) + 0.5 * field(1, 2)))
    value, lower, upper = interpolated(truth[:, :30, None], ("pm25",))[:, 50:, :, 0]
    covariance, hidden = np.exp(-distances(POINTS) / 15) + 0.15**2 * np.eye(60), truth[50:, 30:]
    best = 30 * np.exp(np.log(truth[50:, :30] / 30) @ np.linalg.solve(covariance[:30, :30], covariance[:30, 30:]))
    assert np.abs(value - hidden).mean() < 1.05 * np.abs(best - hidden).mean()
    assert 0.85 < ((lower <= hidden) & (hidden <= upper)).mean() < 0.95


def test_a_roadside_station_says_little_about_a_place_beside_it():
    clean = 30 + 3 * field(100, 1)[:, :30, None]
    roadside = clean.copy()
    roadside[:, 0, 0] += np.random.default_rng(2).uniform(0, 40, 100)
    without, beside = (interpolated(each, ("no2",), STATIONS[:1] + 0.002)[0, 50:] for each in (clean, roadside))
    assert (beside - without).mean() < 0.15 * 20


def test_intervals_widen_with_distance_until_a_place_is_missing():
    values, places = 30 + field(30, 1)[:, :30, None], np.array([[50.1, 19.15], [50.35, 19.15], [51.2, 19.15]])
    _, lower, upper = interpolated(values, ("pm25",), places)[:, -1, :, 0]
    assert upper[1] - lower[1] > 1.3 * (upper[0] - lower[0])
    assert np.isnan(upper).tolist() == [False, False, True]
    near = Settings(interpolation=InterpolationSettings(max_distance=10))
    assert np.isnan(interpolated(values[:1], ("pm25",), places, near)[0, 0, :, 0]).tolist() == [False, True, True]


def test_units_do_not_matter():
    values = 30 * np.exp(0.3 * field(40, 1))[:, :30, None]
    small, large = (interpolated(values * factor, ("pm25",)) / factor for factor in (1e-6, 1e6))
    assert small == pytest.approx(large, rel=1e-3)


def test_each_kind_of_channel_keeps_to_its_kind():
    channels = ("wind_direction", "humidity", "pm25", "pm10", "temperature", "rain", "battery")
    noise = [field(40, seed)[:, :30] for seed in range(6)]
    pm25 = np.exp(2 * noise[2])
    columns = (10 * noise[0] % 360, np.minimum(99 + 5 * noise[1], 100), pm25, pm25 * (1 + noise[3] ** 2 / 50))
    values = np.stack([*columns, noise[4], np.maximum(noise[5] - 1, 0), noise[0]], axis=2)
    settings = Settings(kinds=KindSettings(helpers=("battery",)))
    wind, humidity, small, large, temperature, rain, helper = np.moveaxis(
        interpolated(values, channels, settings=settings), 3, 0
    )
    assert np.abs(difference(wind[0], 0)).max() < 45
    assert (wind[0] >= 0).all() and (wind[0] < 360).all() and (wind[1] < wind[0]).all()
    assert humidity.max() == 100 and small.min() == rain.min() == 0 > temperature[0].min()
    assert (small[0] <= large[0]).all() and (large[0] <= large[2]).all()
    assert np.isnan(helper).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stations", [STATIONS[:2], STATIONS[:5], STATIONS[[0, 0, 0]]], ids=["2", "5", "one place"])
def test_constant_absent_and_lone_channels(stations):
    values = np.full((30, len(stations), 4), (7.0, np.nan, np.nan, 0))
    values[:, 0, 2] = np.arange(30)
    values[20:, :, 3] = 1e9 * np.arange(len(stations))
    constant, absent, lone, leaping = np.moveaxis(
        interpolated(values, tuple("abcd"), STATIONS[:1], stations=stations), 3, 0
    )
    assert (constant == 7).all() and np.isnan(absent).all() and np.isnan(lone).all()
    assert np.isfinite(leaping).all() and (leaping[2, 20:] > leaping[1, 20:]).all()


def test_a_station_s_other_channels_tell_what_kind_of_site_it_is():
    traffic = np.random.default_rng(3).uniform(0, 1, 30)
    traffic[0] = 1
    truth = np.stack([40 + 2 * field(80, seed)[:, :30] + 20 * traffic for seed in (1, 2)], axis=2)
    network = network_of(("no2", "co"))
    settings = Settings(interpolation=InterpolationSettings(lacking_channels=True))
    stage, errors = PlaceStage(network, settings, [list(network.stations)], {0}), []
    atlas = stage.atlas
    parts = atlas.parts(STATIONS[:1])
    for slot, values in enumerate(truth):
        frame = frame_of(network, slot)
        frame.value[:], frame.value[0, 1], frame.status[0, 1] = values, np.nan, Status.MISSING
        (shown,) = stage.follow_whole([frame], bounds_of([frame], network))
        errors.append(np.abs(np.array([shown.value[0, 1], atlas.at(parts)[0, 0, 1]]) - values[0, 1]))
    assert shown.status[0].tolist() == [Status.MEASURED, Status.INTERPOLATED]
    assert shown.lower[0, 1] < shown.value[0, 1] < shown.upper[0, 1]
    as_station, as_place = np.mean(errors[40:], axis=0)
    assert as_station < 0.5 * as_place
