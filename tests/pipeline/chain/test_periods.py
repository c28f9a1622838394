"""A slot's readings as one value: kinds, completeness, and means of longer periods."""

import numpy as np
import pytest

from operators.basics.times import DAY, HOUR, MINUTE, parse_time
from operators.data.frames import Status
from operators.data.network import Network
from operators.data.readings import Flag, Readings
from operators.settings import Settings
from pipeline.chain.chain import Chain
from pipeline.chain.offline import fill_batches, observations

START = parse_time("2024-03-25T00:00Z")


def network_of(interval, channel="pm25", zone=None):
    return Network("city", ("a", "b"), np.array([[51.5, 0.0], [51.6, 0.0]]), (channel,), interval, zone=zone)


def readings(*by_station, values=None):
    """From each station's times after START, in time order."""
    times = START + np.concatenate(by_station).astype(np.int64)
    stations = np.repeat(np.arange(len(by_station)), [len(each) for each in by_station])
    values = 20 + np.sin(times / 1e7) if values is None else np.array(values, float)
    return Readings(times, stations, values[:, None], np.zeros((len(times), 1), np.uint8))[times.argsort(kind="stable")]


def flags_of_b(network, batch, settings=None, batch_rows=50):
    batches = (batch[at : at + batch_rows] for at in range(0, len(batch), batch_rows))
    slots = observations(Chain(network, settings or Settings(), late_readings=False), batches)
    return [Flag(each.flags[1, 0]) for each in slots if not np.isnan(each.values[1, 0])]


@pytest.mark.parametrize(
    ("channel", "values", "expected"),
    [("pm25", [350, 10], 180), ("wind_direction", [350, 10], 0), ("wd", [340, 350], 345), ("rain", [0.1, 0.2], 0.3)],
)
def test_a_slot_combines_its_readings_as_their_kind_needs(channel, values, expected):
    ((frame,),) = fill_batches(network_of(HOUR, channel), Settings(), [readings([0, MINUTE], values=values)])
    assert (frame.value[0, 0], frame.status[0, 0]) == (expected, Status.MEASURED)


def test_opposite_directions_have_no_measured_mean():
    ((frame,),) = fill_batches(network_of(HOUR, "wd"), Settings(), [readings([0, MINUTE], values=[90, 270])])
    assert (frame.status[0, 0], frame.reason[0, 0]) == (Status.MISSING, Flag.IMPOSSIBLE)


@pytest.mark.parametrize(("interval", "period"), [(HOUR, DAY), (HOUR, 8 * HOUR), (HOUR, 2 * HOUR), (10 * MINUTE, HOUR)])
@pytest.mark.parametrize("joins", [0, 5])
def test_no_longer_mean_in_a_file_passes_as_a_slots_measurement(interval, period, joins):
    batch = readings(np.arange(0, 14 * period, interval), np.arange(joins, 14) * period)
    assert set(flags_of_b(network_of(interval), batch)) == {Flag.LONGER_MEAN}
    assert set(flags_of_b(network_of(interval), batch, Settings(spot_readings=True))) == {Flag.NONE}


def test_local_daily_means_stay_known_when_the_clocks_change():
    midnights = np.arange(12) * DAY - HOUR * (np.arange(12) > 6)
    assert set(flags_of_b(network_of(HOUR), readings(np.arange(288) * HOUR, midnights))) == {Flag.LONGER_MEAN}


def test_a_station_that_changes_its_period_is_followed():
    times = np.r_[np.arange(48) * HOUR, np.arange(2, 8) * DAY, 8 * DAY + np.arange(5) * HOUR]
    flags = flags_of_b(network_of(HOUR), readings(np.arange(200) * HOUR, times))
    assert flags == [Flag.NONE] * 51 + [Flag.LONGER_MEAN] * 4 + [Flag.NONE] * 4


def test_a_patchy_hourly_station_gives_no_longer_means():
    hours = np.flatnonzero(np.random.default_rng(0).random(3000) < 0.3)
    assert set(flags_of_b(network_of(HOUR), readings(np.arange(3000) * HOUR, hours * HOUR))) == {Flag.NONE}


def test_daily_means_that_reach_a_worker_a_day_late_are_known_from_the_second():
    chain, first = Chain(network_of(HOUR), Settings()), START // HOUR
    newest = {}
    for hour in range(74):
        chain.add(readings([hour * HOUR], [(hour - 25) * HOUR] if hour > 24 and hour % 24 == 1 else []))
        newest |= {frame.start: frame for frame in chain.close(first + hour)}
        chain = Chain.restore(chain.state()) if hour == 30 else chain
    assert [newest[START + day * DAY].reason[1, 0] for day in range(3)] == [0, Flag.LONGER_MEAN, Flag.LONGER_MEAN]
    assert newest[START + DAY].status[1, 0] != Status.MEASURED


def test_a_day_says_how_complete_it_was_and_one_hour_does_not_make_it():
    hours = np.arange(10 * 24 - 1)  # London's seventh day has 23
    patchy = hours[(hours >= 23) & ~np.isin(hours, np.r_[73:96, 108:120])]
    network, batch = network_of(DAY, zone="Europe/London"), readings(hours * HOUR, patchy * HOUR)
    frames = [frame for (frame,) in fill_batches(network, Settings(), [batch])]
    assert [frame.completeness[0, 0] for frame in frames] == [1] * 10
    assert [frame.completeness[1, 0] for frame in frames[:5]] == [0.042, 1, 1, 0.042, 0.5]
    statuses = " ".join(Status(frame.status[1, 0]).name for frame in frames[:5])
    assert statuses == "MISSING MEASURED MEASURED REPLACED MEASURED"
    assert (frames[3].reason[1, 0], frames[3].raw[1, 0]) == (Flag.INCOMPLETE, 20 + np.sin((START + 72 * HOUR) / 1e7))
    assert flags_of_b(network, batch, Settings(min_completeness=0.75))[4] == Flag.INCOMPLETE
    assert set(flags_of_b(network, batch, Settings(min_completeness=0))) == {Flag.NONE}


def test_a_station_with_one_mean_a_slot_is_complete_beside_faster_ones():
    batch = readings(np.arange(120) * 5 * MINUTE, np.arange(10) * HOUR)
    assert {frame.completeness[1, 0] for (frame,) in fill_batches(network_of(HOUR), Settings(), [batch])} == {1}


def flags_after_minutes(minutes, settings=None):
    """Of a station that gives every minute for 15 hours, and then these minutes of the next four."""
    times = np.r_[np.arange(900), 900 + np.asarray(minutes)] * MINUTE
    return flags_of_b(network_of(HOUR), readings(np.arange(19) * HOUR, times), settings)[15:]


@pytest.mark.parametrize("pace", [2, 2.4, 5, 10, 15])
@pytest.mark.parametrize("least", [0.25, 0.75])
def test_a_slower_pace_is_complete_at_once(pace, least):
    minutes = np.arange(0.2, 240, pace)
    minutes += np.random.default_rng(0).uniform(-0.1, 0.1, len(minutes))
    assert flags_after_minutes(minutes, Settings(min_completeness=least)) == [Flag.NONE] * 4


def test_a_pace_of_two_readings_a_slot_is_complete_from_its_second_slot():
    assert flags_after_minutes(np.arange(0, 240, 30)) == [Flag.INCOMPLETE] + [Flag.NONE] * 3


@pytest.mark.parametrize("kept", [range(12), range(0, 12, 2), [0, 5], [*range(5), *range(55, 60)], [3, 9, 31, 33, 50]])
def test_a_small_part_of_each_slot_stays_incomplete(kept):
    assert flags_after_minutes([60 * hour + each for hour in range(4) for each in kept]) == [Flag.INCOMPLETE] * 4
