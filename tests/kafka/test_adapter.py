"""Each guard against kafka-python's defects, and the reading of records, against a real broker."""

import os
import random
import socket
import threading
from contextlib import ExitStack

import pytest
from kafka import KafkaProducer

from connectors.checkpoint import DamagedCheckpoint
from connectors.kafka import clients, transaction
from connectors.kafka.clients import open_admin, open_consumer
from connectors.kafka.group import join_group
from connectors.kafka.log import KafkaLog
from connectors.kafka.settings import KafkaSettings
from connectors.kafka.source import committed_offsets, offset_ranges, scan_range
from connectors.kafka.topics import TopicPlan, ensure_topic
from connectors.kafka.transaction import take_over
from connectors.log.checkpoints import CheckpointStore, Progress
from connectors.log.errors import Fenced, Refused, Unavailable
from connectors.log.records import Message, Offsets
from tests.support.kafka import unique, wait_until
from tools.broker import reserve_port


@pytest.fixture
def settings(broker):
    return KafkaSettings(bootstrap_servers=broker.address)


def new_topic(settings, configs=None):
    with open_admin(settings) as admin:
        return ensure_topic(admin, TopicPlan(unique("topic"), configs or {}, 1))


def read_all(settings, topic):
    with open_consumer(settings) as consumer:
        return list(scan_range(consumer, topic.name, 0, offset_ranges(consumer, topic)[0]))


def at(topic, offset):
    return Offsets(topic.name, topic.name, {0: offset}, "note")


@pytest.mark.parametrize(
    ("codec", "clock"),
    [
        (None, "CreateTime"),
        ("gzip", "CreateTime"),
        ("snappy", "CreateTime"),
        ("lz4", "LogAppendTime"),
        ("zstd", "CreateTime"),
    ],
)
def test_records_are_read_as_the_stock_client_reads_them(broker, settings, codec, clock):
    topic, chance = new_topic(settings, {"message.timestamp.type": clock}), random.Random(0)
    sizes = [0, 1, 63, 64, 65, 8191, 8192, 8193]
    count = 200 if codec else 8400  # so that the first batch passes the offset at which a varint takes three bytes
    with KafkaProducer(
        bootstrap_servers=broker.address, compression_type=codec, linger_ms=5000, batch_size=2**19
    ) as producer:
        for number in range(count):
            key, value = (b"x" * chance.choice(sizes) for _ in "kv") if number > count - 100 else (None, b"1")
            headers = [("näme", b"v" * chance.choice(sizes[:5])), ("", b"")] if number % 97 == 0 else []
            time = 1_700_000_000_000 + chance.choice([0, -1, 63, 64, -65, 10**4, -(10**9)])
            producer.send(topic.name, None if number == count - 1 else value, key, headers, timestamp_ms=time)
    stock = [(each.offset, each.timestamp, each.key, each.value, each.headers) for each in broker.read(topic.name)]
    ours = [(each.offset, each.timestamp, each.key, each.value, each.headers()) for each in read_all(settings, topic)]
    assert len(stock) == count and ours == stock


def test_one_failed_send_fails_the_whole_commit_and_leaks_no_offset(broker, settings):
    topic = new_topic(settings, {"max.message.bytes": "20000"})
    with take_over(settings, topic.name, topic.max_bytes) as committer:
        committer.commit([Message(topic.name, None, b"first")], at(topic, 1))
        with pytest.raises(Refused, match=r"max\.message\.bytes"):
            committer.commit(
                [Message(topic.name, None, b"lost"), Message(topic.name, None, os.urandom(50_000))], at(topic, 2)
            )
        with pytest.raises(AssertionError, match="new producer"):
            committer.commit([], at(topic, 3))
    with take_over(settings, topic.name, topic.max_bytes) as committer:
        assert committed_offsets(settings, topic.name, topic) == ({0: 1}, "note")
        committer.commit([Message(topic.name, None, b"second")], at(topic, 4))
    assert [record.value for record in read_all(settings, topic)] == [b"first", b"second"]
    assert b"lost" in [record.value for record in broker.read(topic.name, "read_uncommitted")]


def test_a_former_owner_is_fenced(settings):
    topic = new_topic(settings)
    with (
        take_over(settings, topic.name, topic.max_bytes) as former,
        take_over(settings, topic.name, topic.max_bytes) as owner,
    ):
        with pytest.raises(Fenced):
            former.commit([Message(topic.name, None, b"stale")], at(topic, 9))
        owner.commit([Message(topic.name, None, b"fresh")], at(topic, 1))
    assert [record.value for record in read_all(settings, topic)] == [b"fresh"]


def test_a_commit_that_gets_no_answer_ends(settings, monkeypatch):
    topic = new_topic(settings)
    with take_over(settings, topic.name, topic.max_bytes) as committer:
        monkeypatch.setattr(transaction, "TIMEOUT_SECONDS", 0.5)
        monkeypatch.setattr(committer._producer._sender, "_maybe_send_pending_request", lambda: False)
        with pytest.raises(Unavailable, match="no answer"):
            committer.commit([], at(topic, 1))


def test_a_client_that_cannot_connect_leaves_no_thread(monkeypatch):
    monkeypatch.setattr(clients, "_CONTACT_MS", 200)
    with ExitStack() as held:
        settings, before = (
            KafkaSettings(bootstrap_servers=f"127.0.0.1:{reserve_port(held)}"),
            set(threading.enumerate()),
        )
        for connect in (open_consumer, open_admin, clients.open_producer):
            with pytest.raises(Unavailable), connect(settings):
                pass
        assert set(threading.enumerate()) <= before


def test_a_server_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(clients, "_CONTACT_MS", 200)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(Unavailable, match="cannot reach Kafka"):
        clients.reach(KafkaSettings(bootstrap_servers=f"127.0.0.1:{mute.getsockname()[1]}"))


def test_a_checkpoint_is_chunked_and_read_from_the_end_of_its_topic(broker, settings, monkeypatch):
    topic = new_topic(settings, {"max.message.bytes": "20000"})
    store, progress, parts = CheckpointStore(topic, "a", 0), Progress("id", 1, {0: 5}), [os.urandom(45_000), b"journal"]
    with take_over(settings, topic.name, topic.max_bytes) as committer:
        committer.commit([each for _ in range(300) for each in store.append(b"old", progress)], at(topic, 1))
        for snapshot in (b"replaced", parts[0]):
            chunks, switch = store.replace(snapshot, progress)
            committer.commit(switch + store.append(parts[1], progress), at(topic, 1), chunks)
        committer.commit(CheckpointStore(topic, "b", 0).append(b"another network's", progress), at(topic, 1))
    live = {key for key, value in {each.key: each.value for each in broker.read(topic.name)}.items() if value}
    assert live == {b"a/0/head", b"b/0/head", b"b/0/0", *(b"a/0/%d" % chunk for chunk in range(6))}

    starts, restored = [], CheckpointStore(topic, "a", 0)
    monkeypatch.setattr(
        "connectors.kafka.log.scan_range", lambda *given: starts.append(given[3].start) or scan_range(*given)
    )
    with KafkaLog(settings).reader() as reader:
        assert restored.read(reader, reader.ranges(topic)[0]) == parts
        assert restored.progress == progress and min(starts) > 600
        broker.produce(topic.name, [(b"a/0/head", None)])
        with pytest.raises(DamagedCheckpoint, match="head is missing"):
            CheckpointStore(topic, "a", 0).read(reader, reader.ranges(topic)[0])


def test_a_rejoin_that_outlasts_a_poll_is_finished(broker):
    topic = unique("state")
    broker.create_topic(topic, 2)
    settings = KafkaSettings(bootstrap_servers=broker.address, group=topic)
    with join_group(settings, {topic: 2}) as leader, join_group(settings, {topic: 2}) as other:
        wait_until(leader.poll, "the first join")
        wait_until(lambda: [len(each.poll() or ()) for each in (leader, other)] == [1, 1], "a shard each")
        coordinator = leader._consumer._coordinator
        coordinator._assignment_snapshot = {"as if a topic": "had changed"}
        leader.poll()
        assert coordinator.rejoining
        wait_until(lambda: other.poll() and coordinator._join_task.is_done, "the join to end between two polls")
        wait_until(lambda: other.poll() and leader.poll() and not coordinator.rejoining, "the leader to notice")
