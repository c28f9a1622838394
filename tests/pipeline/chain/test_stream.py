"""Frames depend on the topic's contents alone: not on batching, restarts or shards."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors import checkpoint
from operators.basics.errors import InputError
from operators.data.frames import Status
from operators.data.readings import Outcome
from operators.settings import Settings
from pipeline.chain.chain import Chain
from pipeline.chain.offline import fill_batches
from pipeline.chain.stream import Stream
from tests.support.cities import gappy_city
from tests.support.streams import Feed, encoded, line_network, newest


def unruly(batch, interval):
    """Repeats, and readings up to twelve slots late."""
    rng = np.random.default_rng(0)
    rows = np.concatenate([np.arange(len(batch)), rng.choice(len(batch), len(batch) // 10)])
    delivered = batch.time[rows] + interval * rng.integers(0, 13, len(rows)) * (rng.random(len(rows)) < 0.1)
    order = np.argsort(delivered, kind="stable")
    return batch[rows[order]], delivered[order] + interval


def consume(network, batch, received, seed, restart_every=None):
    rng = np.random.default_rng(seed)
    feed = Feed(network, max_lateness="9h")
    feed.caught_up = False
    stored = [checkpoint.encode(feed.stream.snapshot())]
    outcomes, polls = [], 0
    while len(outcomes) < len(batch):
        rows, polls = slice(len(outcomes), len(outcomes) + rng.integers(1, 60)), polls + 1
        outcomes += feed.send_batch(batch[rows], received[rows])
        if restart_every and polls % 7 == 0:
            stored = [checkpoint.encode(feed.stream.snapshot())]
        elif restart_every:
            stored.append(checkpoint.encode(feed.stream.drain_journal()))
        if restart_every and polls % restart_every == 0:
            snapshot, *journals = map(checkpoint.decode, stored)
            feed.stream = Stream.restore(snapshot, journals)
    return encoded(feed.frames), outcomes


@pytest.fixture(scope="module")
def undisturbed():
    network, batch = gappy_city(stations=9, slots=60)
    feed = network, *unruly(batch, network.interval)
    frames, outcomes = consume(*feed, seed=0)
    assert set(outcomes) == {Outcome.USED, Outcome.DUPLICATE, Outcome.LATE}
    assert len(frames) > 60
    return feed, (frames, outcomes)


@settings(max_examples=4)
@given(seed=st.integers(1, 1000), restart_every=st.sampled_from([None, 3, 5]))
def test_batching_and_restarts_change_nothing(undisturbed, seed, restart_every):
    feed, expected = undisturbed
    assert consume(*feed, seed, restart_every) == expected


def test_shards_together_publish_what_one_task_does():
    network, batch = gappy_city(stations=20, slots=30)
    tiled = Settings(tile_stations=4)
    feeds = [Feed(stream=Stream(network, tiled, shard)) for shard in [(0, 1), (0, 2), (1, 2)]]
    for feed in feeds:
        feed.send_batch(batch)
    whole, *shards = feeds
    assert {frame.tile for frame in shards[1].frames} == {1, 3}
    assert sorted(encoded(whole.frames)) == sorted(encoded(shards[0].frames + shards[1].frames))
    merged = Chain.merged([feed.stream.chain for feed in shards])
    whole.stream.chain.forget_beyond_horizon()
    assert checkpoint.encode(merged.state()) == checkpoint.encode(whole.stream.chain.state())


def test_a_model_warmed_on_files_starts_a_stream_where_it_left_off():
    network, batch = gappy_city(slots=90)
    history = batch.time < batch.time[0] + 60 * network.interval
    chains = []
    list(fill_batches(network, Settings(), [batch[history]], finished=chains.append))
    stream = Stream.from_chain(chains[0])
    stream.adapt(network, Settings())
    feed = Feed(stream=stream)
    outcomes = np.array(feed.send_batch(batch))
    assert (outcomes == np.where(history, Outcome.LATE, Outcome.USED)).all()
    expected = [frames[0].value for frames in fill_batches(network, Settings(), [batch])][60:89]
    np.testing.assert_allclose([frame.value for frame in feed.frames if frame.revision == 0][:29], expected, rtol=0.02)


def test_health_reports_silence_and_the_audit():
    network, batch = gappy_city(slots=200, hidden=0)
    feed = Feed(network)
    cut = batch.time[0] + 150 * network.interval
    feed.send_batch(batch[(batch.station != 1) | (batch.time <= cut)])
    health = feed.stream.health()
    assert (health.watermark, health.open_slots) == (batch.time[-1] + network.interval, 0)
    assert health.last_seen[:2].tolist() == [batch.time[-1], cut]
    for audit in health.audit.values():
        assert 0.8 < audit.coverage < 0.97
        assert 0 < audit.skill < 1


@pytest.mark.parametrize(
    ("change", "message"),
    [({"interval": 60_000}, "interval has changed.*1h.*1m"), ({"channels": ("no2",)}, "channel list has changed")],
)
def test_a_model_is_not_carried_over_to_another_interval_or_channel_list(change, message):
    with pytest.raises(InputError, match=message):
        Feed().stream.adapt(replace(line_network(), **change), Settings())


class TestEditedStations:
    @pytest.fixture
    def edit(self):
        """Station 0 retires and station 11 joins after 150 slots."""
        network, batch = gappy_city(stations=12, slots=200, hidden=0)
        slot = (batch.time - batch.time[0]) // network.interval
        feed, last = Feed(network.subset(np.arange(11))), (slot == 150) & (batch.station == 10)  # keeps 150 open
        feed.send_batch(batch[(slot <= 150) & (batch.station < 11) & ~((slot == 149) & (batch.station == 5)) & ~last])
        assert feed.stream.adapt(network.subset(np.arange(1, 12)), feed.stream.chain.settings)
        feed.stream = Stream.restore(checkpoint.decode(checkpoint.encode(feed.stream.snapshot())))
        truth = batch.values.reshape(-1, *network.shape)[:, 1:]
        kept = batch.station > 0
        return feed, replace(batch[kept], station=batch.station[kept] - 1), slot[kept], truth

    def test_the_others_keep_their_open_readings_and_what_was_learned(self, edit):
        feed, batch, slot, truth = edit
        feed.send_batch(batch[(slot > 150) & (slot < 160) & (batch.station != 3)])
        frames = newest(feed.frames)
        np.testing.assert_array_equal(frames[150].value[:9], truth[150, :9])
        fills = np.array([frame.value[3] for frame in frames[151:159]])
        assert np.abs(fills / truth[151:159, 3] - 1).mean() < 0.2

    def test_a_new_station_is_filled_after_a_day(self, edit):
        feed, batch, slot, truth = edit
        feed.send_batch(batch[(slot > 150) & ((slot < 175) | (batch.station != 10))])
        fills = np.array([frame.value[10] for frame in newest(feed.frames)[175:199]])
        assert np.abs(fills / truth[175:199, 10] - 1).mean() < 0.25

    def test_a_revision_keeps_the_readings_of_a_retired_station(self, edit):
        feed, batch, slot, _ = edit
        before = newest(feed.frames)[149]
        feed.send_batch(batch[(slot == 149) & (batch.station == 4)])
        feed.wait(2)
        after = newest(feed.frames)[149]
        assert (after.stations, after.revision) == (before.stations, before.revision + 1)
        assert (after.status == Status.MEASURED).all()
        np.testing.assert_array_equal(after.value[0], before.value[0])

    def test_an_unchanged_file_changes_nothing(self):
        feed = Feed()
        assert not feed.stream.adapt(line_network(), feed.stream.chain.settings)
