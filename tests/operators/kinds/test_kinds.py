"""Channels of each kind through the whole chain, on simulated networks."""

import numpy as np
import pytest

from operators.basics.errors import InputError
from operators.basics.times import HOUR
from operators.data.frames import Status
from operators.data.graph import distances
from operators.data.network import Network
from operators.data.readings import Observation
from operators.kinds.circle import difference
from operators.kinds.kinds import Kinds
from operators.settings import Settings
from operators.settings.kinds import KindSettings
from operators.settings.quality import QualitySettings
from operators.tiles.tile import Tile, TilePlan
from pipeline.chain.offline import fill_grid

STATIONS, SLOTS = 8, 300
PLACES = 50 + np.random.default_rng(0).random((STATIONS, 2)) * 0.2
SLOT = np.arange(SLOTS)[:, None]
HIDDEN = (SLOT > 80) & ((SLOT // 6 + np.arange(STATIONS)) % 5 == 0)


def network_of(*channels, **units):
    return Network("city", tuple(map(str, range(STATIONS))), PLACES, channels, HOUR, units)


def field(seed):
    """Standard normal, and smooth in space and time."""
    random, root = np.random.default_rng(seed), np.linalg.cholesky(np.exp(-distances(PLACES) / 80))
    values = np.zeros((SLOTS, STATIONS))
    for slot in range(1, SLOTS):
        values[slot] = 0.85 * values[slot - 1] + 0.53 * root @ random.standard_normal(STATIONS)
    return values


def filled(channels, settings=None, delay=0):
    """The first channel has gaps."""
    values = np.stack(list(channels.values()), axis=2)
    values[HIDDEN, 0] = np.nan
    grid = fill_grid(network_of(*channels), settings or Settings(), SLOT[:, 0] * HOUR, values, delay)
    assert np.isin(grid.status[HIDDEN, 0], Status.FILLED).all()
    return grid, (grid.value[HIDDEN, 0], grid.lower[HIDDEN, 0], grid.upper[HIDDEN, 0])


@pytest.mark.parametrize(
    ("name", "unit", "kind"),
    [
        ("wind_direction", "", "angle"),
        ("WD", "deg", "angle"),
        ("vane_dir", "°", "angle"),
        ("direct_radiation", "W/m2", "plain"),
        ("wind_direction", "rad", "plain"),
        ("rain", "mm", "total"),
        ("Precipitation", "", "total"),
        ("rain", "mm/h", "plain"),
        ("rain_24h", "mm", "plain"),
        ("RH", "", "bounded"),
        ("outdoor_humidity", "%", "bounded"),
        ("humidity", "g/m3", "plain"),
    ],
)
def test_a_kind_is_known_from_name_and_unit(name, unit, kind):
    kinds = Kinds.of(network_of(name, **({name: unit} if unit else {})), Settings())
    found = (
        "angle" if kinds.angle[0] else "total" if kinds.total[0] else "bounded" if kinds.highest[0] == 100 else "plain"
    )
    assert found == kind


def test_settings_overrule_names_and_must_name_channels():
    chosen = KindSettings(angles=("rain",), totals=("x",)).overruled({"wd": "plain", "x": "angle"}, ())
    kinds = Kinds.of(network_of("rain", "wd", "x"), Settings(kinds=chosen))
    assert (kinds.angle.tolist(), kinds.total.any()) == ([True, False, True], False)
    with pytest.raises(InputError, match=r"kinds\.angles names 'rain'"):
        Kinds.of(network_of("wd", "x"), Settings(kinds=chosen))


def test_channels_in_different_units_have_no_order():
    assert Kinds.of(network_of("no2", "nox", no2="µg/m³", nox="ppb"), Settings()).ordered == ()


@pytest.mark.parametrize("delay", [0, 3])
def test_a_northerly_wind_is_filled_as_an_angle(delay):
    truth = np.round(40 * field(1)) % 360
    grid, (value, lower, upper) = filled({"wind_direction": truth}, delay=delay)
    error = np.abs(difference(value, truth[HIDDEN]))
    assert error.mean() < 10
    assert ((value >= 0) & (value <= 360) & (lower < value) & (value < upper)).all()
    assert 0.84 < (error <= upper - value).mean() < 0.97
    np.testing.assert_array_equal(grid.value[~HIDDEN, 0], truth[~HIDDEN])


def test_dry_hours_are_filled_with_zero_and_no_gauge_is_condemned():
    truth = np.round(20 * np.maximum(field(2) - 1, 0)) / 5
    grid, (value, lower, upper) = filled({"rain": truth})
    assert (value[truth[HIDDEN] == 0] == 0).mean() > 0.9
    assert np.abs(value - truth[HIDDEN]).mean() < 0.6 * truth[HIDDEN].mean()
    assert lower.min() == 0
    assert ((lower <= truth[HIDDEN]) & (truth[HIDDEN] <= upper)).mean() > 0.88
    assert (grid.status[~HIDDEN] == Status.MEASURED).all()


@pytest.mark.parametrize(("name", "limits"), [("humidity", {}), ("load", {"load": (0.0, 100.0)})])
def test_estimates_keep_within_limits(name, limits):
    truth = np.minimum(95 + 10 * field(3), 100)
    _, (_, _, upper) = filled({name: truth}, Settings(quality=QualitySettings(limits=limits)), delay=2)
    assert upper.max() == 100


def test_an_order_binds_only_where_the_stations_own_readings_keep_it():
    coarse = 50 * np.exp(0.5 * field(4))
    fine = coarse * np.minimum(0.95 + 0.15 * np.random.default_rng(4).standard_normal(coarse.shape), 1)
    fine[:, 0] = 1.3 * coarse[:, 0]
    grid, _ = filled({"pm25": fine, "pm10": coarse})
    assert (grid.upper[..., 0] <= coarse)[:, 1:][HIDDEN[:, 1:]].all()
    assert (grid.lower[..., 0] < grid.upper[..., 0])[HIDDEN].all()
    assert (grid.value[:, 0, 0] > coarse[:, 0])[HIDDEN[:, 0]].all()
    grid, _ = filled({"pm10": coarse, "pm25": fine})
    assert (grid.lower[..., 0] >= fine)[:, 1:][HIDDEN[:, 1:]].all()


def test_a_restored_tile_goes_on_exactly():
    network = network_of("pm25", "pm10", "wd", "rain")
    values = np.stack([30 + field(5), 32 + field(6), 40 * field(7) % 360, np.maximum(field(8), 0)], axis=2)
    values[(SLOT + np.arange(STATIONS)) % 7 == 0] = np.nan
    running, restored = (Tile(TilePlan(0, network, STATIONS), Settings()) for _ in range(2))
    slots = [Observation(slot, values[slot], np.zeros(network.shape, np.uint8)) for slot in range(40)]
    for observation in slots[:30]:
        running.step(observation)
    restored.restore(running.state())
    for observation in slots[30:]:
        np.testing.assert_equal(vars(restored.step(observation)), vars(running.step(observation)))
