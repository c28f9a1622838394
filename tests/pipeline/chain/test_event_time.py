"""When slots close in a feed whose records tell nothing of their coming, one rule per test."""

import numpy as np
import pytest

from operators.basics.times import HOUR
from operators.data.frames import Status
from operators.data.readings import Outcome
from pipeline.chain.stream import Stream
from tests.support.streams import START, Feed, line_network, readings

YEAR = 365 * 24
SLACK = 300  # seconds


def test_a_slot_closes_with_the_last_of_its_usual_readings():
    feed = Feed()
    feed.send_hours([0, 0.5, 1, 1.5, 2])
    feed.send_hours([2.5], [0, 1, 2])
    assert feed.closed == [0, 1]
    feed.send_hours([2.5], [3])
    assert feed.closed == [0, 1, 2]


def test_a_grace_holds_a_complete_slot_open():
    feed = Feed(grace="10m")
    feed.send_hours([0, 1])
    feed.wait(599)
    assert feed.closed == [0]
    assert feed.send((1.99, 0, 51)) == [Outcome.USED]
    feed.wait(600)
    assert feed.closed == [0, 1]
    assert feed.frame(1).value[0, 0] == 36


def test_a_missing_station_is_given_up_when_the_others_have_sent_the_next_slot():
    feed = Feed()
    feed.send_hours(range(3))
    feed.send_hours([3], [0, 1, 2])
    feed.send_hours([4], [0, 1])
    assert feed.closed == [0, 1, 2]
    feed.send_hours([4], [2])
    assert feed.closed == [0, 1, 2, 3]


def test_a_few_stations_move_time_on_only_after_a_lull():
    feed = Feed(line_network(40))
    feed.send_hours(range(3), range(40))
    feed.send_hours(range(3, 12), [5, 6])
    feed.wait(29)
    assert feed.closed == [0, 1, 2]
    feed.wait(1)
    assert feed.closed == list(range(12))
    assert feed.frame(6).status[0, 0] == Status.FILLED


def test_a_dead_feed_is_forecast_at_the_pace_of_the_clock_and_then_missing():
    feed = Feed(max_blackout=3)
    feed.send_hours(range(5))
    feed.wait(3600 + SLACK - 1)
    assert feed.closed == [0, 1, 2, 3, 4]
    feed.wait(1)
    assert feed.closed == [0, 1, 2, 3, 4, 5]
    feed.wait(3 * 3600)
    statuses = [set(feed.frame(hour).status.ravel()) for hour in feed.closed[4:]]
    assert statuses == [{Status.MEASURED}, *[{Status.FORECAST}] * 3, {Status.MISSING}]
    assert np.isnan(feed.frame(8).value).all()


def test_the_last_station_alive_is_still_published_on_time():
    feed = Feed()
    feed.send_hours(range(3))
    for hour in range(3, 12):
        feed.wait(3600 - SLACK * (hour > 3))
        assert feed.send((hour, 0, 10)) == [Outcome.USED]
        feed.wait(SLACK)
        assert feed.closed == list(range(hour + 1))
    assert feed.frame(4).status[:, 0].tolist() == [Status.MEASURED, *[Status.FILLED] * 3]


def test_a_backlog_or_an_outage_of_the_broker_is_not_silence():
    feed = Feed(horizon=0)
    for hour in range(3):
        feed.send_batch(readings(*((hour, s, 9) for s in range(4))), np.full(4, START + (hour + 1) * HOUR))
    feed.caught_up = False
    feed.wait(10 * 3600)
    feed.caught_up = True
    for station in range(4):
        feed.wait(10)
        batch = readings(*((hour, station, 9) for hour in range(3, 13)))
        assert set(feed.send_batch(batch, np.full(10, START + 13 * HOUR + 10_000 * station))) == {Outcome.USED}
    assert feed.closed == list(range(13))


def test_forecasts_go_on_after_a_restart_in_a_silence():
    feed = Feed()
    feed.send_hours(range(3))
    feed.wait(5 * 3600 + SLACK)
    restarted = Feed(stream=Stream.restore(feed.stream.snapshot()))
    restarted.wait(0)
    restarted.wait(3600)
    assert (feed.closed[-1], restarted.closed) == (7, [8])


@pytest.mark.parametrize("ahead", [3, 3 * YEAR])
def test_one_clock_that_runs_ahead_closes_nothing(ahead):
    feed = Feed(horizon=0)
    for hour in range(9):
        feed.send((hour + ahead, 3, 10), (hour + ahead + 0.5, 3, 10))
        feed.wait(60)
        assert set(feed.send_hours([hour], [0, 1, 2])) == {Outcome.USED}
    assert feed.closed[:8] == list(range(8))


def test_clocks_that_were_wrong_once_do_not_add_up_to_a_quorum():
    feed = Feed(horizon=0)
    for hour in range(4):
        feed.send_hours([hour])
        feed.send((YEAR, hour, 10))
        assert set(feed.send_hours([hour + 0.5])) == {Outcome.USED}
    assert feed.closed == [0, 1, 2, 3]


def test_a_few_wrong_clocks_in_a_large_network_close_nothing():
    feed = Feed(line_network(40), horizon=0)
    for hour in range(5):
        feed.send_hours([hour + 5], range(5))
        feed.wait(60)
        assert set(feed.send_hours([hour], range(5, 40))) == {Outcome.USED}
    assert feed.closed == [0, 1, 2, 3]


def test_live_readings_cannot_vouch_for_a_time_after_their_arrival():
    feed = Feed(horizon=0)
    for hour in range(4):
        batch = readings((hour + 2, 0, 1), (hour + 2, 1, 1), (hour + 2, 2, 1), (hour, 3, 1))
        assert set(feed.send_batch(batch, received=np.full(4, START + hour * HOUR + 5))) == {Outcome.USED}
    assert max(feed.closed) < 3


def test_a_single_station_confirms_its_own_clock():
    feed = Feed(line_network(1), horizon=0)
    for hour in (0, 1, 2, YEAR, 3, 4, 5):
        assert feed.send((hour, 0, 10)) == [Outcome.USED]
    assert feed.closed == [0, 1, 2, 3, 4, 5]


def test_the_only_station_ever_heard_is_believed_once_it_has_gone_on_for_a_while():
    feed = Feed()
    for hour in range(8):
        feed.send_batch(readings((hour, 0, 10)), received=np.array([START + (hour + 1) * HOUR]))
    assert feed.closed == list(range(8))


def test_a_very_long_gap_is_jumped_after_the_forecasts():
    feed = Feed(max_blackout=2)
    feed.send_hours([*range(30), *range(YEAR, YEAR + 3)])
    assert feed.closed == [*range(32), *range(YEAR, YEAR + 3)]
