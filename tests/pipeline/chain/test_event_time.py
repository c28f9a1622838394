"""When slots close, one rule per test."""

import numpy as np
import pytest

from operators.frames import Status
from operators.readings import Outcome
from operators.times import HOUR
from pipeline.chain import stream as stream_module
from pipeline.chain.stream import Stream
from tests.support.streams import START, Feed, line_network, readings

YEAR = 365 * 24


def test_a_slot_closes_when_readings_pass_its_end_and_the_grace():
    feed = Feed(grace="10m")
    feed.send_hours([0, 1, 1.15])
    assert feed.closed == []
    assert feed.send((0.99, 0, 50)) == [Outcome.USED]
    feed.send_hours([1.17])
    assert feed.closed == [0]
    assert feed.frame(0).value[0, 0] == 35


def test_silent_stations_do_not_hold_a_slot_open():
    feed = Feed(line_network(40))
    feed.send_hours(range(3), range(40))
    feed.send_hours(range(3, 8), [5, 6])
    assert feed.closed == list(range(7))
    assert feed.frame(6).status[0, 0] == Status.FILLED


def test_a_partition_with_a_backlog_holds_slots_open_however_long_it_takes():
    feed = Feed(partitions=2)
    feed.caught_up[1] = False
    feed.send_hours(range(10), [0, 1])
    feed.wait(10_000)
    assert feed.closed == []
    assert set(feed.send_hours(range(5), [2, 3], partition=1)) == {Outcome.USED}
    assert feed.closed == [0, 1, 2, 3]


def test_a_quiet_partition_stops_holding_slots_open_after_the_idle_timeout():
    feed = Feed(partitions=2)
    feed.send_hours(range(4))
    feed.wait(9)
    assert feed.closed == []
    feed.wait(1)
    assert feed.closed == [0, 1, 2]


def test_a_partition_that_only_sends_the_past_counts_as_quiet():
    feed = Feed(partitions=2)
    feed.send_hours(range(3), [0, 1, 2])
    feed.wait(10)
    for hour in (3, 4, 5):
        feed.send((hour - YEAR, 3, 9), partition=1)
        feed.send_hours([hour], [0, 1, 2])
    assert feed.closed == [0, 1, 2, 3, 4]


def test_a_station_per_partition_closes_slots_without_waiting():
    feed = Feed(partitions=4)
    feed.caught_up = dict.fromkeys(range(4), False)
    for hour in range(5):
        for station in range(4):
            feed.send((hour, station, 10), partition=station)
    assert feed.closed == [0, 1, 2, 3]


def test_a_dead_feed_is_forecast_at_the_pace_of_the_clock_and_then_missing():
    feed = Feed(max_blackout=3)
    feed.send_hours(range(5))
    feed.wait(3599)
    assert feed.closed == [0, 1, 2, 3]
    feed.wait(1)
    assert feed.closed == [0, 1, 2, 3, 4]
    feed.wait(4 * 3600)
    statuses = [set(feed.frame(hour).status.ravel()) for hour in feed.closed[4:]]
    assert statuses == [{Status.MEASURED}, *[{Status.FORECAST}] * 3, {Status.MISSING}]
    assert np.isnan(feed.frame(8).value).all()


def test_the_last_station_alive_is_still_published_on_time():
    feed = Feed()
    feed.send_hours(range(3))
    for hour in (3, 4, 5):
        feed.wait(3600)
        assert feed.send((hour, 0, 10)) == [Outcome.USED]
    assert feed.closed == [0, 1, 2, 3, 4]
    assert feed.frame(4).status[:, 0].tolist() == [Status.MEASURED, *[Status.FILLED] * 3]


def test_a_broker_outage_is_not_silence():
    feed = Feed()
    feed.send_hours(range(3))
    feed.caught_up[0] = False
    feed.wait(10 * 3600)
    feed.caught_up[0] = True
    feed.wait(3600)
    feed.wait(60)
    assert feed.closed == [0, 1]


def test_forecasts_go_on_after_a_restart_in_a_silence():
    feed = Feed()
    feed.send_hours(range(3))
    feed.wait(5 * 3600)
    restarted = Feed(stream=Stream.restore(feed.stream.snapshot()))
    restarted.wait(0)
    restarted.wait(3600)
    assert (feed.closed[-1], restarted.closed) == (6, [7])


@pytest.mark.parametrize("ahead", [3, 3 * YEAR])
@pytest.mark.parametrize("partition", [0, 1])
def test_one_clock_that_runs_ahead_closes_nothing(ahead, partition):
    feed = Feed(partitions=partition + 1, horizon=0)
    for hour in range(6):
        feed.send((hour + ahead, 3, 10), (hour + ahead + 0.5, 3, 10), partition=partition)
        feed.wait(60)
        assert set(feed.send_hours([hour], [0, 1, 2])) == {Outcome.USED}
        assert feed.closed == list(range(hour))


def test_clocks_that_were_wrong_once_do_not_add_up_to_a_quorum():
    feed = Feed(horizon=0)
    for hour in range(4):
        feed.send_hours([hour])
        feed.send((YEAR, hour, 10))
        assert set(feed.send_hours([hour + 0.5])) == {Outcome.USED}
    assert feed.closed == [0, 1, 2]


def test_a_few_wrong_clocks_in_a_large_network_close_nothing():
    feed = Feed(line_network(40), horizon=0)
    feed.send_hours([0], range(40))
    for hour in range(1, 5):
        feed.send_hours([hour + 5], range(5))
        assert set(feed.send_hours([hour], range(5, 40))) == {Outcome.USED}
        feed.wait(60)
    assert feed.closed == [0, 1, 2, 3]


def test_live_readings_cannot_vouch_for_a_time_after_their_arrival():
    feed = Feed(horizon=0)
    for hour in range(4):
        batch = readings((hour + 2, 0, 1), (hour + 2, 1, 1), (hour + 2, 2, 1), (hour, 3, 1))
        assert set(feed.send_batch(batch, received=np.full(4, START + hour * HOUR + 5))) == {Outcome.USED}
    assert feed.closed == [0, 1, 2]


def test_a_first_reading_from_long_ago_does_not_publish_the_years_between():
    feed = Feed(max_blackout=2)
    feed.send((-17 * YEAR, 3, 10))
    feed.send_hours(range(3))
    assert feed.closed == [-17 * YEAR, -17 * YEAR + 1, -17 * YEAR + 2, 0, 1]


def test_a_single_station_confirms_its_own_clock():
    feed = Feed(line_network(1), horizon=0)
    for hour in (0, 1, 2, YEAR, 3, 4, 5):
        assert feed.send((hour, 0, 10)) == [Outcome.USED]
    assert feed.closed == [0, 1, 2, 3]


def test_a_partition_that_runs_ahead_is_paused_until_the_others_follow(monkeypatch):
    monkeypatch.setattr(stream_module, "LEAD_VALUES", 10)
    feed = Feed(partitions=2)
    feed.caught_up = {0: False, 1: False}
    feed.send_hours(range(30), [0, 1])
    feed.send_hours(range(3), [2, 3], partition=1)
    assert feed.stream.ahead() == {0}
    feed.send_hours(range(3, 30), [2, 3], partition=1)
    assert feed.stream.ahead() == set()


def test_the_only_station_ever_heard_is_believed_when_the_broker_agrees():
    feed = Feed()
    for hour in range(4):
        feed.send_batch(readings((hour, 0, 10)), received=np.array([START + hour * HOUR + 5]))
    assert feed.closed == [0, 1]


def test_a_backfill_does_not_turn_event_time_back():
    feed = Feed()
    feed.send_hours([*range(20), 1])
    assert feed.closed == list(range(19))
