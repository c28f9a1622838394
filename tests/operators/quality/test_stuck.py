from dataclasses import replace

import numpy as np
import pytest

from operators.basics.times import DAY, HOUR, MINUTE
from operators.data.frames import Status
from operators.data.readings import Flag
from tests.support.faults import Town


@pytest.mark.parametrize(("interval", "start", "found"), [(MINUTE, 150, 500), (HOUR, 100, 136), (DAY, 60, 75)])
def test_a_stuck_sensor_is_replaced_until_it_moves_again(interval, start, found):
    town = Town(slots=found + 40, interval=interval)
    town.values[start : found + 30, 3] = town.values[start, 3]
    filled = town.fill()
    stuck = slice(found, found + 30)
    assert (filled.reason[stuck, 3] == Flag.STUCK).all() and (filled.status[stuck, 3] == Status.REPLACED).all()
    assert (
        town.error(filled, stuck, 3) < np.abs(town.values - town.truth)[stuck, 3].mean() / town.truth[stuck, 3].mean()
    )
    assert (filled.status == Status.REPLACED).sum() == (filled.status[start : found + 30, 3] == Status.REPLACED).sum()


def test_a_sensor_that_never_worked_is_found_even_between_gaps():
    town = Town(slots=100)
    town.values[:, 3] = 17.0
    town.values[::3, 3] = np.nan
    filled = town.fill()
    assert (filled.reason[61::3, 3] == Flag.STUCK).all() and (filled.reason[60::3, 3] == Flag.NONE).all()


def test_a_sensor_pinned_at_its_ceiling_never_reaches_its_neighbours_fills():
    town = Town(slots=170)
    [neighbour] = town.nearest(3, 1)
    town.values[100:160, neighbour] = np.nan
    without = town.error(town.fill(), slice(100, 160), neighbour)
    town.values[100:160, 3] = 999.9
    filled = town.fill()
    assert (filled.reason[110:160, 3] == Flag.CEILING).all() and (filled.status[110:160, 3] == Status.REPLACED).all()
    assert town.error(filled, slice(100, 160), neighbour) < 1.5 * without
    assert (filled.status[160:, 3] == Status.MEASURED).all()


def test_a_ceiling_reached_in_shared_smoke_is_kept_but_not_once_the_smoke_has_gone():
    town = Town(slots=190)
    town.values[100:150] = 600 + 20 * town.values[100:150]
    town.values[100:, 3] = 500.0
    filled = town.fill()
    assert (filled.status[:150] == Status.MEASURED).all() and (filled.reason[140:150, 3] == Flag.CEILING).all()
    assert (filled.status[160:, 3] == Status.REPLACED).all()


def test_a_sensor_near_zero_for_days_is_replaced_until_it_recovers():
    town = Town(slots=230)
    town.values[100:220, 3, 0] = np.random.default_rng(0).uniform(-0.3, 0.6, 120)
    filled = town.fill()
    assert (filled.reason[150:220, 3] == Flag.NEAR_ZERO).all() and (filled.status[150:220, 3] == Status.REPLACED).all()
    assert town.error(filled, slice(150, 220), 3) < 0.15
    assert (filled.status[100:118, 3] == Status.MEASURED).all() and (filled.status[220:, 3] == Status.MEASURED).all()


def test_low_readings_that_go_on_for_a_month_are_taken_as_they_are():
    town = Town(slots=120, interval=DAY)
    town.values[50:, 3] *= 0.01
    town.values[110, 3] = np.nan
    filled = town.fill()
    assert (filled.status[60:80, 3] == Status.REPLACED).all() and (filled.status[95:110, 3] == Status.MEASURED).all()
    assert (filled.reason[95:110, 3] == Flag.NEAR_ZERO).all() and filled.value[110, 3] < 0.5 * town.truth[110, 3]


@pytest.mark.parametrize("steady", [0, 1])
def test_clean_air_is_no_fault(steady):
    town = Town(slots=260)
    town.values = np.round(town.values)
    town.values[100:] = np.random.default_rng(0).integers(0, 4, town.values[100:].shape)
    town.values[100:, 3:6] = steady
    filled = town.fill()
    assert (filled.status == Status.MEASURED).all() and not filled.reason[104:, 3:6].any()


def test_constant_and_coarse_channels_are_no_fault():
    town = Town(slots=250, channels=("pm25", "battery", "pressure", "so2"))
    town.values[..., 1] = 3.3
    town.values[..., 2] = np.round(town.values[..., 2] / 5) * 5
    town.values[..., 3] = np.round(town.values[..., 3] / 10) * 10
    town.values[200:, 3, 1] = 3.2
    filled = town.fill()
    assert np.isin(filled.reason[..., 1:], [Flag.NONE, Flag.DRIFT]).all() and (filled.status == Status.MEASURED).all()


def test_a_value_that_is_sent_again_until_the_next_measurement_is_no_fault():
    town = Town(slots=60)
    town.values = np.repeat(town.values, 6, axis=0)
    town.values[:, 3] = np.roll(town.values[:, 3], 3)
    town.network, town.times = (other := Town(slots=360, interval=10 * MINUTE)).network, other.times
    assert (town.fill().status == Status.MEASURED).all()


def test_a_vane_can_jam_but_has_no_other_fault():
    town = Town(slots=110, channels=("wind_direction",), stations=6)
    town.network = replace(town.network, units={"wind_direction": "°"})
    random = np.random.default_rng(0)
    heading = random.normal(0, 25, (110, 1, 1)).cumsum(axis=0)
    town.values = np.round(heading + random.normal(0, 8, town.values.shape)) % 360
    town.values[50:52, 1] = 0
    town.values[70:, 3] = 135
    reason = town.fill().reason
    assert (reason[95:, 3] == Flag.STUCK).all() and not np.delete(reason, 3, axis=1).any()
