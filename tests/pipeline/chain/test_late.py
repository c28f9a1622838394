"""Readings beyond the horizon, corrections and withdrawals."""

from dataclasses import replace

import numpy as np
import pytest

from connectors import checkpoint
from operators.assembly import assembler
from operators.data.frames import Status
from operators.data.readings import Flag, Outcome
from operators.settings import Settings
from pipeline.chain.stream import Stream
from tests.support.streams import START, Feed, encoded, hour_of, line_network, readings

USED, DUPLICATE, LATE = Outcome.USED, Outcome.DUPLICATE, Outcome.LATE
within_and_beyond = pytest.mark.parametrize("now", [12, 30])


def feed_until(now, **settings):
    """Station 3 has missed hour 10, whose other values are 20, 21 and 22."""
    feed = Feed(**settings)
    feed.send_hours(range(10))
    feed.send_hours([10], [0, 1, 2])
    feed.send_hours(range(11, now))
    return feed


def late(feed, *rows, flag=Flag.NONE, received=0):
    batch = readings(*rows)
    outcomes = feed.send_batch(replace(batch, flags=batch.flags + np.uint8(flag)), np.full(len(rows), received))
    feed.wait(2)
    return outcomes


def cell(feed, station):
    frame = feed.frame(10)
    return Status(frame.status[station, 0]), frame.value[station, 0]


def restarted(feed):
    feed.stream = Stream.restore(checkpoint.decode(checkpoint.encode(feed.stream.snapshot())))
    return feed


def test_beyond_the_horizon_only_the_readings_own_cell_changes():
    feed = restarted(feed_until(30))
    before, count = feed.frame(10), len(feed.frames)
    assert late(feed, (10, 3, 23.5)) == [USED]
    (after,) = feed.frames[count:]
    assert (after.revision, *cell(feed, 3)) == (before.revision + 1, Status.MEASURED, 23.5)
    assert np.isnan([after.lower[3], after.upper[3]]).all()
    np.testing.assert_array_equal(after.value[:3], before.value[:3])


@within_and_beyond
def test_a_repeat_is_a_duplicate_a_correction_replaces_and_another_reading_joins_the_mean(now):
    feed = feed_until(now)
    count = len(feed.frames)
    assert (late(feed, (10, 0, 20)), len(feed.frames)) == ([DUPLICATE], count)
    assert late(feed, (10.5, 0, 23)) == [USED]
    assert cell(restarted(feed), 0) == (Status.MEASURED, 21.5)
    feed.send_hours([now])
    assert late(feed, (10, 0, 21), (10.5, 0, 23)) == [USED, DUPLICATE]
    assert cell(feed, 0) == (Status.MEASURED, 22)
    revisions = [frame.revision for frame in feed.frames if hour_of(frame) == 10]
    assert revisions == list(range(len(revisions)))


@within_and_beyond
def test_an_older_record_sent_again_does_not_undo_a_correction(now):
    feed = feed_until(now)
    late(feed, (10, 3, 24), received=START + 2000)
    feed.send_hours([now])
    late(feed, (10, 3, 22), received=START + 1000)
    assert cell(feed, 3) == (Status.MEASURED, 24)
    late(feed, (10, 3, 22), received=START + 3000)
    assert cell(feed, 3) == (Status.MEASURED, 22)


@within_and_beyond
@pytest.mark.parametrize(("value", "reason"), [(-999, Flag.SENTINEL), (-80, Flag.IMPOSSIBLE)])
def test_a_late_reading_that_cannot_be_true_is_never_measured(now, value, reason):
    feed = feed_until(now, network=replace(line_network(), units={"pm25": "µg/m³"}))
    late(feed, (10, 3, value), (10, 0, value))
    frame = feed.frame(10)
    assert frame.status[[0, 3], 0].tolist() == [Status.REPLACED if now == 12 else Status.MISSING, Status.REPLACED]
    assert (frame.raw[[0, 3], 0] == value).all() and (frame.reason[[0, 3], 0] == reason).all()
    late(feed, (10, 0, 20))
    assert (*cell(feed, 0), feed.frame(10).reason[0, 0]) == (Status.MEASURED, 20, Flag.NONE)


@within_and_beyond
def test_a_withdrawn_value_is_no_longer_measured(now):
    feed = feed_until(now, quality=replace(Settings().quality, limits={"pm25": (5, 500)}))
    late(feed, (10.5, 1, 25))
    assert late(feed, (10, 0, 0), (10, 1, 0), (10, 0, 0), flag=Flag.WITHDRAWN) == [USED, USED, DUPLICATE]
    assert cell(feed, 0)[0] == (Status.FILLED if now == 12 else Status.MISSING)
    assert np.isnan(feed.frame(10).raw[0, 0])
    assert cell(feed, 1) == (Status.MEASURED, 25)


def test_readings_are_taken_for_a_week_and_state_stops_growing_then():
    feed, sizes = Feed(), []
    for start in (0, 200):
        feed.send_hours(range(start, start + 200))
        chain = feed.stream.chain.state()
        sizes.append((len(chain["assembler"]["buffer"]), len(chain["tiles"]["0"]["revisions"]["archive"]["frames"])))
    assert sizes[0] == sizes[1]
    assert late(feed, (230, 0, 7), (231, 0, 7)) == [LATE, USED]
    assert feed.frame(231).value[0, 0] == 7 and feed.frame(231).revision == 1


def test_the_oldest_slots_are_given_up_when_too_much_is_kept(monkeypatch):
    monkeypatch.setattr(assembler, "MAX_KEPT_VALUES", 200)
    feed = Feed()
    feed.send_hours(np.arange(0, 40, 0.25))
    assert feed.stream.chain.assembler.buffer.packed_size == 12 * 16
    assert late(feed, (21, 0, 7), (22, 0, 7)) == [LATE, USED]


def test_max_lateness_can_be_raised_for_slots_that_are_still_kept():
    feed = feed_until(30, max_lateness="12h")
    feed.stream.adapt(line_network(), Settings(horizon=20))
    assert late(feed, (16, 0, 7), (17, 0, 7)) == [LATE, USED]
    assert (feed.frame(17).revision, feed.frame(17).value[0, 0]) == (1, 7)


@within_and_beyond
def test_a_station_added_to_the_file_gets_its_earlier_readings_published_and_a_retired_one_keeps_its_own(now):
    feed = feed_until(now)
    feed.stream.adapt(line_network(5).subset(np.arange(1, 5)), Settings())
    assert late(feed, (10, 3, 24), (10, 0, 21)) == [USED, DUPLICATE]
    frame = feed.frame(10)
    assert frame.stations == ("s0", "s1", "s2", "s3", "s4")
    assert frame.value[[0, 1, 2, 4], 0].tolist() == [20, 21, 22, 24]


def test_a_journal_restores_amendments_that_are_still_to_be_published():
    feed = feed_until(30)
    snapshot = checkpoint.encode(feed.stream.snapshot())
    feed.send((10, 3, 23.5), (9, 0, 1))
    journal = checkpoint.encode(feed.stream.drain_journal())
    other, count = (
        Feed(stream=Stream.restore(checkpoint.decode(snapshot), [checkpoint.decode(journal)])),
        len(feed.frames),
    )
    for each in (feed, other):
        each.send_hours([30])
    assert [hour_of(frame) for frame in other.frames] == [9, 10, 30]
    assert encoded(other.frames) == encoded(feed.frames[count:])
