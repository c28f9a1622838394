import numpy as np
import pytest

from operators.basics.times import HOUR
from operators.data.frames import Status
from operators.data.readings import Flag
from operators.findings.faults import FaultLog
from tests.support.faults import Town

ONSET, END, SLOTS = 200, 320, 372
# By station: the channel, the factor, the reason, and the hours within which it is named.
FACTORS = {1: (0, 1000, Flag.UNIT_SLIP, 3), 4: (1, 0.001, Flag.UNIT_SLIP, 24), 7: (0, 10, Flag.UNIT_SLIP, 24)}
FACTORS |= {10: (1, 0.4, Flag.GAIN, 36)}
LATE, MOVED, SMOKY = 13, 15, 17
BREAKS = [Flag.UNIT_SLIP, Flag.GAIN, Flag.CLOCK, Flag.MISMATCH]


@pytest.fixture(scope="module")
def town():
    town = Town(slots=SLOTS, channels=("pm25", "no2"), stations=20)
    for station, (channel, factor, *_) in FACTORS.items():
        town.values[ONSET:END, station, channel] *= factor
    town.values[ONSET:END, LATE] = town.truth[ONSET - 8 : END - 8, LATE]
    town.values[ONSET:END, MOVED] = town.truth[ONSET - 133 : END - 133, MOVED][::-1]
    town.values[ONSET:END, SMOKY, 0] += np.random.default_rng(0).lognormal(5, 0.7, END - ONSET)
    return town


@pytest.fixture(scope="module")
def frames(town):
    return town.frames()


@pytest.fixture(scope="module")
def reason(frames):
    return np.array([frame.reason for frame in frames])


def fault_of(town, frames, station, channel, name):
    log = FaultLog()
    log.add_all(frames)
    sensor = town.network.stations[station], town.network.channels[channel], name
    [fault] = [each for each in log.faults() if (each.station, each.channel, each.reason) == sensor]
    return fault


@pytest.mark.parametrize("station", FACTORS)
def test_a_factor_is_named_with_its_size_until_the_sensor_returns(town, frames, reason, station):
    channel, factor, flag, hours = FACTORS[station]
    assert (reason[ONSET + hours : END, station, channel] == flag).all()
    assert not np.isin(reason[END + (0 if flag == Flag.UNIT_SLIP else 24) :, station], BREAKS).any()
    assert frames[END - 1].status[station, channel] == (Status.MEASURED if flag == Flag.GAIN else Status.REPLACED)
    fault = fault_of(town, frames, station, channel, flag.name.lower())
    assert fault.size == pytest.approx(factor, rel=0.25)
    assert abs(fault.start - town.times[ONSET]) <= 3 * HOUR


def test_a_value_a_thousand_times_off_is_never_plainly_measured(reason):
    assert reason[ONSET:END, 1, 0].all()


def test_a_wrong_clock_is_named_with_its_hours(town, frames, reason):
    assert (reason[ONSET + 48 : END, LATE] == Flag.CLOCK).all() and not reason[-1, LATE].any()
    assert fault_of(town, frames, LATE, 0, "clock").describe_size() == "8 h late"


def test_a_station_that_follows_other_air_is_a_mismatch(reason):
    assert (reason[END - 1, MOVED] == Flag.MISMATCH).any()


def test_local_smoke_and_sound_sensors_are_no_break(frames, reason):
    sound = np.delete(reason, [*FACTORS, LATE, MOVED], axis=1)
    assert not np.isin(sound, BREAKS).any() and not np.isin(reason[:ONSET], BREAKS).any()
    assert all(frame.status[SMOKY, 0] == Status.MEASURED for frame in frames)


@pytest.mark.parametrize("factor", [1000, 10])
def test_a_slip_harms_the_neighbours_fills_no_more_than_a_gap(factor):
    town = Town(slots=230, stations=8)
    [neighbour] = town.nearest(3, 1)
    town.values[160:, neighbour] = np.nan
    town.values[170:, 3] *= factor
    slipped = town.fill()
    town.values[170:, 3] = np.nan
    np.testing.assert_allclose(slipped.value[:, neighbour], town.fill().value[:, neighbour], rtol=0.01)


def test_a_sensor_that_was_wrong_from_the_start_is_believed_once_it_is_mended():
    town = Town(slots=260, stations=8)
    town.values[:180, 3] /= 4
    town.values[:180, 5] *= 1000
    filled = town.fill()
    assert (filled.reason[12:180, 5] == Flag.UNIT_SLIP).all()
    assert not np.isin(filled.reason[180:, [3, 5]], BREAKS).any()


def test_a_sensor_earns_its_new_place_after_two_weeks():
    town = Town(slots=560, stations=8)
    town.truth[170:, 3] *= 0.4
    town.values = town.truth.copy()
    town.values[545:, 3] = np.nan
    filled = town.fill()
    reason = filled.reason[:, 3, 0]
    assert (reason[210:500] == Flag.GAIN).all() and Flag.GAIN not in reason[520:] and Flag.DRIFT in reason[500:525]
    assert town.error(filled, slice(545, None), 3) < 0.3
