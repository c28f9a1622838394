import numpy as np
import pytest

from operators.basics.times import DAY, HOUR, MINUTE
from operators.data.frames import Status
from operators.data.readings import Flag
from tests.support.faults import Town

DOUBTS = [Flag.SPIKE, Flag.STUCK, Flag.CEILING, Flag.NEAR_ZERO, Flag.SENTINEL]


@pytest.mark.parametrize("interval", [MINUTE, HOUR, DAY])
def test_a_lone_spike_is_published_as_measured_and_nothing_is_learned_from_it(interval):
    town = Town(slots=150, interval=interval)
    town.values[120:, town.nearest(3, 1)] = np.nan
    town.values[120, 3] = np.nan
    absent = town.fill()
    town.values[120, 3] = 900.0
    filled = town.fill()
    assert (filled.reason[120, 3], filled.status[120, 3], filled.value[120, 3]) == (Flag.SPIKE, Status.MEASURED, 900)
    filled.value[120, 3] = absent.value[120, 3]
    np.testing.assert_allclose(filled.value, absent.value, rtol=1e-3)


def test_a_spike_is_replaced_on_request():
    town = Town(slots=125)
    town.values[120, 3] = 900.0
    filled = town.fill(replace_spikes=True)
    assert (filled.reason[120, 3], filled.status[120, 3]) == (Flag.SPIKE, Status.REPLACED)
    assert town.error(filled, 120, 3) < 0.4


def test_a_spike_in_every_channel_of_a_station_is_lone_too():
    town = Town(slots=125, channels=("pm1", "pm25", "pm10"))
    town.values[120, 3] *= 12
    reason = town.fill().reason[120:]
    assert (reason[0, 3] == Flag.SPIKE).all() and (reason == Flag.SPIKE).sum() == 3


def test_a_sudden_drop_is_a_spike():
    town = Town(slots=125, channels=("pressure",))
    town.values[120, 3] -= 100
    assert town.fill().reason[120, 3] == Flag.SPIKE


def test_a_lone_9999_in_a_channel_of_unknown_kind_is_a_sentinel():
    town = Town(slots=125, channels=("soot",))
    town.values[110:114, 3] = 9999
    filled = town.fill()
    assert (filled.reason[110:114, 3] == Flag.SENTINEL).all() and (filled.status[110:114, 3] == Status.REPLACED).all()


@pytest.mark.parametrize("height", [300, 5000, 200_000])
def test_smoke_over_the_whole_town_is_never_doubted_and_the_fills_follow_it(height):
    town = Town(slots=150)
    patchiness = np.random.default_rng(0).lognormal(0, 0.25, town.truth[120:132].shape)
    town.truth[120:132] += height * patchiness
    town.values = town.truth.copy()
    town.values[118:136, 3] = np.nan
    filled = town.fill(replace_spikes=True)
    assert not np.isin(filled.reason[120:136], DOUBTS).any()
    assert town.error(filled, slice(120, 132), 3) < 0.5 and town.error(filled, slice(133, 136), 3) < 1


@pytest.mark.parametrize("heights", [(800, 600), (3000, 500, 300)])
def test_a_plume_over_a_few_neighbours_is_never_doubted(heights):
    town = Town(slots=140)
    for station, height in zip([3, *town.nearest(3, 2)], heights, strict=False):
        town.values[120:126, station, 0] += height * np.array([0.5, 1, 0.7, 1.3, 0.6, 0.2])
    assert not np.isin(town.fill(replace_spikes=True).reason[120:], DOUBTS).any()


def test_a_change_that_lasts_is_accepted():
    town = Town(slots=200)
    town.values[120:, 3] += 400
    town.values[190:, 3] = np.nan
    filled = town.fill(replace_spikes=True)
    assert filled.status[120, 3] == Status.REPLACED and (filled.status[124:190, 3] == Status.MEASURED).all()
    assert (filled.value[190:193, 3] > 250).all()


def test_without_a_neighbour_to_ask_no_value_is_a_spike():
    for town in Town(slots=125, stations=1), Town(slots=125):
        town.values[120] = np.nan
        town.values[120, 0] = 900.0
        assert not town.fill().reason[120].any()
