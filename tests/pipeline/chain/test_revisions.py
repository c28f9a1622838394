from dataclasses import replace

import numpy as np
import pytest

from operators.data.frames import Status
from operators.data.readings import Outcome, Readings
from operators.settings import Settings
from pipeline.chain.offline import fill_batches
from tests.support.cities import gappy_city
from tests.support.streams import Feed, encoded, hour_of, newest


def feed_with_a_gap(**settings):
    feed = Feed(**settings)
    feed.send_hours(range(30))
    feed.send_hours([30], [0, 1, 2])
    feed.send_hours([31])
    return feed


def test_a_late_reading_becomes_measured_in_a_higher_revision_without_waiting_for_the_next_slot():
    feed = feed_with_a_gap()
    before = feed.frame(30)
    assert before.status[3, 0] == Status.FILLED
    assert feed.send((30, 3, 23.5)) == [Outcome.USED]
    feed.wait(2)
    frame = feed.frame(30)
    assert (frame.revision, frame.status[3, 0], frame.value[3, 0]) == (before.revision + 1, Status.MEASURED, 23.5)
    assert np.isnan(frame.lower[3, 0])


def test_a_correction_replaces_the_measured_value():
    feed = feed_with_a_gap()
    feed.send((29, 0, 24.001))
    feed.wait(2)
    assert (feed.frame(29).revision, feed.frame(29).value[0, 0]) == (1, 24.001)


def test_nothing_is_published_again_when_nothing_has_changed():
    feed = Feed()
    feed.send_hours(range(20))
    assert set(feed.send_hours([17])) == {Outcome.DUPLICATE}
    feed.wait(2)
    feed.send_hours([20])
    assert [hour_of(frame) for frame in feed.frames] == list(range(21))


def test_with_no_max_lateness_a_reading_beyond_the_horizon_is_late():
    feed = feed_with_a_gap(horizon=3, max_lateness="0s")
    assert feed.send((28, 3, 1), (29, 3, 1)) == [Outcome.LATE, Outcome.USED]


def test_with_revisions_off_each_slot_goes_out_once():
    feed = feed_with_a_gap(horizon=0)
    assert feed.send((30, 3, 23.5)) == [Outcome.LATE]
    feed.send_hours(range(32, 36))
    assert [(hour_of(frame), frame.revision) for frame in feed.frames] == [(hour, 0) for hour in range(36)]


def test_a_late_reading_from_before_the_first_slot_is_published():
    feed = Feed()
    feed.send_hours([5, 6])
    feed.send((3, 0, 7))
    feed.wait(2)
    assert feed.closed == [5, 6, 3, 4]
    assert feed.frame(3).value[0, 0] == 7


@pytest.mark.parametrize("delay", [0, 3])
def test_the_newest_revisions_are_what_fill_writes_at_that_delay(delay):
    network, batch = gappy_city(slots=120)
    feed = Feed(network, horizon=delay)
    feed.send_batch(batch)
    filled = [frames[0] for frames in fill_batches(network, Settings(), [batch], delay)]
    settled = len(feed.closed) - delay
    assert encoded(newest(feed.frames)[:settled]) == encoded(filled[:settled])
    assert any(frame.revision for frame in feed.frames) == bool(delay)


def test_following_slots_bring_the_fills_closer_to_the_truth():
    network, batch = gappy_city(slots=300)
    _, complete = gappy_city(slots=300, hidden=0)
    truth = complete.values.reshape(-1, *network.shape)

    def error(delay):
        frames = [frames[0] for frames in fill_batches(network, Settings(), [batch], delay)]
        return np.nanmean(np.abs(np.array([frame.value for frame in frames]) - truth))

    assert error(3) < error(0)


def test_a_station_that_always_delivers_late_ends_with_the_model_of_one_on_time():
    network, batch = gappy_city(slots=80, hidden=0)
    slot = (batch.time - batch.time[0]) // network.interval
    delivered = np.where((batch.station == 2) & (slot < 70), slot + 3, slot)
    on_time, late = Feed(network), Feed(network)
    on_time.send_batch(batch)
    assert set(late.send_batch(batch[np.argsort(delivered, kind="stable")])) == {Outcome.USED}
    assert all((frame.status[2] == Status.MEASURED).all() for frame in newest(late.frames))

    without_one = Readings(**vars(batch[(slot == 79) & (batch.station != 2)]))
    for feed in (on_time, late):
        for hours in range(1, 7):
            feed.send_batch(replace(without_one, time=without_one.time + hours * network.interval))
    ours, theirs = ([frame for frame in feed.frames if frame.revision == 0][80] for feed in (late, on_time))
    assert ours.status[2, 0] == Status.FILLED
    assert encoded([ours]) == encoded([theirs])
