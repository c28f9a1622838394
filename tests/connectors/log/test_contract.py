"""What `connectors.log.interface` promises, on both logs."""

import os
import time
from contextlib import closing

import pytest

from connectors.kafka.log import KafkaLog
from connectors.kafka.settings import KafkaSettings
from connectors.log.appender import LogAppender
from connectors.log.checkpoints import CheckpointStore, Progress
from connectors.log.edges import Arrival
from connectors.log.errors import Fenced, OffsetsLost, Refused
from connectors.log.records import FIRST_SENT, Message, Offsets
from connectors.log.tail import LogTail
from connectors.log.topics import Need
from connectors.store.log import StoreLog
from tests.support.kafka import unique, wait_until

NOW = time.time_ns() // 10**6


@pytest.fixture(params=["store", "kafka"])
def log(request, tmp_path):
    if request.param == "store":
        return StoreLog(tmp_path / "airfill.db")
    return KafkaLog(KafkaSettings(bootstrap_servers=request.getfixturevalue("broker").address, group=unique()))


def new_topic(log, role, name=None):
    with log.catalogue() as catalogue:
        return catalogue.ensure(Need(name or unique(role), role))


def held(log, topic):
    with log.reader(to_the_end=True) as reader:
        return list(reader.scan(topic, 0, reader.ranges(topic)[0]))


def publish(log, topic, *values):
    with log.take_over(topic.name, topic.max_bytes) as committer:
        committer.commit([Message(topic.name, value, value) for value in values], None)
    wait_until(lambda: values[-1] in [each.value for each in held(log, topic)], "the commit's marker")


def follow(tail):
    """Up to the first read that gives nothing, which must be the end."""
    values = []
    while batch := tail.read(0):
        values += batch
    return values


def test_a_topic_is_created_once_and_only_when_asked_for(log):
    need = Need(unique(), "state")
    log.reach()
    with log.catalogue() as catalogue:
        assert catalogue.rehearse(need) == [] and catalogue.describe(need.name) is None
        topic = catalogue.ensure(need)
        assert catalogue.ensure(need) == catalogue.describe(need.name) == topic and not topic.expires
        assert catalogue.review(need, topic) is None and catalogue.replaced([topic]) == []
        assert catalogue.review(Need(need.name, "dead_letters"), topic).stops_worker


def test_messages_come_back_whole_and_in_order(log):
    topic = new_topic(log, "readings")
    headers = [("näme", b"\xff" * 300), ("", b"")]
    sent = [
        (None, b"1", []),
        (b"", b"", []),
        (b"k", None, headers),
        (b"k", b"ab" * 5000, []),
        (b"k", os.urandom(900), []),
    ]
    with log.sender(topic) as sender:
        sender.send([Message(topic.name, key, value, None, own, NOW - 7) for key, value, own in sent])
    records = held(log, topic)
    assert [(each.key, each.value, each.headers()) for each in records] == sent
    assert [(each.offset, each.timestamp) for each in records] == [(offset, NOW - 7) for offset in range(5)]


def test_a_message_that_is_sent_again_keeps_its_first_timestamp(log):
    topic = new_topic(log, "readings")
    with log.take_over(topic.name, topic.max_bytes, compress=True) as committer:
        committer.commit([Message(topic.name, None, b"x", 0, [(FIRST_SENT, b"5")])], None)
    assert [(each.timestamp, each.resent) for each in held(log, topic)] == [(5, True)]


def test_a_commit_is_all_or_nothing(log):
    readings, frames, dead = (new_topic(log, role) for role in ("readings", "frames", "dead_letters"))
    assert log.committed_offsets(readings.name, readings) == ({}, "")

    def commit(committer, offset, letter):
        messages = [Message(frames.name, b"%d" % offset, b"frame"), Message(dead.name, None, letter)]
        committer.commit(messages, Offsets(readings.name, readings.name, {0: offset}, f"note {offset}"))

    with log.take_over(frames.name, frames.max_bytes) as committer:
        commit(committer, 1, b"letter")
        with pytest.raises(Refused):
            commit(committer, 2, bytes(dead.max_bytes + 1))
    with log.take_over(frames.name, frames.max_bytes):
        assert log.committed_offsets(readings.name, readings) == ({0: 1}, "note 1")
    assert [each.key for each in held(log, frames)] == [b"1"] and len(held(log, dead)) == 1


def test_a_former_owner_is_fenced(log):
    topic = new_topic(log, "frames")
    with log.take_over(topic.name, topic.max_bytes) as former, log.take_over(topic.name, topic.max_bytes) as owner:
        with pytest.raises(Fenced):
            former.commit([Message(topic.name, b"k", b"stale")], None)
        owner.commit([Message(topic.name, b"k", b"fresh")], None)
    assert [each.value for each in held(log, topic)] == [b"fresh"]


def test_a_source_goes_on_from_its_offset_and_never_skips(log):
    name = unique()
    with closing(LogAppender(log, name)) as appender:
        appender.append([Arrival(None, b"%d" % number, NOW + number) for number in range(5)])
    topic, records = new_topic(log, "readings", name), []
    with log.source(topic, {0: 2}) as source:
        assert source.caught_up() == {0: False}
        wait_until(lambda: records.extend(source.poll(0.05).get(0, [])) or source.caught_up()[0], "the end")
        assert (source.offsets, source.lag(), source.is_fresh()) == ({0: 5}, 0, True)
    assert [(each.value, each.timestamp - NOW) for each in records] == [(b"2", 2), (b"3", 3), (b"4", 4)]
    with log.source(topic, {0: 6}) as source, pytest.raises(OffsetsLost, match="now ends at 5"):
        wait_until(lambda: source.poll(0.05), "the error")


def test_a_checkpoint_counts_only_once_it_is_whole(log):
    topic, progress, snapshot = new_topic(log, "state"), Progress("id", 1, {0: 5}), os.urandom(5_000_000)

    def read():
        store = CheckpointStore(topic, "a", 0)
        with log.reader(to_the_end=True) as reader:
            return store, store.read(reader, reader.ranges(topic)[0])

    with log.take_over(topic.name, topic.max_bytes) as committer:
        store, parts = read()
        assert parts == []
        for part in (b"first", snapshot):
            chunks, switch = store.replace(part, progress)
            committer.commit([*switch, *store.append(b"journal", progress)], None, chunks)
        committer.commit([], None, store.replace(b"broken off", progress)[0])
        store, parts = read()
        assert (parts, store.progress) == ([snapshot, b"journal"], progress)
        committer.commit(store.erase(), None)
    assert read()[1] == []


def test_a_tail_waits_for_its_topic_and_goes_on_from_a_position_that_is_its_own(log):
    name = unique()
    with closing(LogTail(log, name, None)) as tail:
        assert tail.read(0.01) == []
        publish(log, topic := new_topic(log, "frames", name), b"a", b"b")
        assert follow(tail) == [b"a", b"b"]
    publish(log, topic, b"c")
    with closing(LogTail(log, name, tail.position)) as resumed:
        assert follow(resumed) == [b"c"]
    for foreign in (
        tail.position.replace(topic.id, "another"),
        f'{{"topic_id":"{topic.id}","offsets":{{"0":99}}}}',
        "?",
    ):
        with closing(LogTail(log, name, foreign)) as fresh:
            assert follow(fresh) == [b"a", b"b", b"c"]


def test_a_lone_worker_owns_every_shard(log):
    with log.catalogue() as catalogue:
        topic = catalogue.ensure(Need(unique(), "state", 2))
    with log.join({topic.name: 2}) as membership:
        assert set(wait_until(membership.poll, "the join")) == {(topic.name, 0), (topic.name, 1)}
