"""Commits under a broker's quota, scaled down. `benchmarks.worker.checkpoint` does it at full size."""

import os
import time

import pytest

from connectors.kafka import clients, transaction
from connectors.kafka.clients import open_admin
from connectors.kafka.log import KafkaLog
from connectors.kafka.settings import KafkaSettings
from connectors.kafka.topics import TopicPlan, ensure_topic
from connectors.kafka.transaction import take_over
from connectors.log.checkpoints import CheckpointStore, Progress
from connectors.log.errors import Refused
from connectors.log.records import Message
from tests.support.kafka import unique

QUOTA = 100_000  # bytes a second; the broker lets ten seconds' worth through at once
PROGRESS = Progress("id", 1)


@pytest.fixture
def settings(broker, monkeypatch):
    monkeypatch.setattr(clients, "CLIENT_ID", name := unique())
    broker.set_quota(name, QUOTA)
    return KafkaSettings(bootstrap_servers=broker.address, transaction_timeout="3s")


@pytest.fixture
def topic(settings):
    with open_admin(settings) as admin:
        return ensure_topic(admin, TopicPlan(unique(), {"max.message.bytes": "50000"}, 1))


def read(settings, topic):
    store = CheckpointStore(topic, "a", 0)
    with KafkaLog(settings).reader() as reader:
        return store, store.read(reader, reader.ranges(topic)[0])


def test_a_snapshot_may_take_longer_than_a_transaction_or_a_request(settings, topic, monkeypatch, caplog):
    monkeypatch.setattr(transaction, "_REPORT_SECONDS", 1)
    snapshot, began = os.urandom(16 * QUOTA), time.monotonic()
    chunks, switch = CheckpointStore(topic, "a", 0).replace(snapshot, PROGRESS)
    with take_over(settings, topic.name, topic.max_bytes) as committer:
        monkeypatch.setattr(transaction, "TIMEOUT_SECONDS", 3)
        committer.commit(switch, None, ahead=chunks)
    assert time.monotonic() - began > 4 and "quota held it back" in caplog.text
    assert read(settings, topic)[1] == [snapshot]


def test_a_snapshot_that_breaks_off_leaves_the_last_one_and_its_chunks_are_cleared_later(broker, settings, topic):
    store = CheckpointStore(topic, "a", 0)
    with take_over(settings, topic.name, topic.max_bytes) as committer:
        committer.commit(list(store.replace(os.urandom(60_000), PROGRESS)[0]), None)
        store, parts = read(settings, topic)
        assert parts == []
        for snapshot in (os.urandom(30_000), b"second", b"third"):
            chunks, switch = store.replace(snapshot, PROGRESS)
            committer.commit(switch, None, ahead=chunks)
            live = {key for key, value in {each.key: each.value for each in broker.read(topic.name)}.items() if value}
            assert len(live) == (3 if len(snapshot) > 25_000 else 2)
            committer.commit(list(store.replace(os.urandom(60_000), PROGRESS)[0]), None)
            store, parts = read(settings, topic)
            assert parts == [snapshot]


def test_frames_that_the_quota_cannot_carry_in_time_say_so(settings, topic):
    messages = [Message(topic.name, None, bytes(20_000))] * 120
    with take_over(settings, topic.name, topic.max_bytes) as committer, pytest.raises(Refused) as refusal:
        committer.commit(messages, None)
    assert "2.40 MB within [kafka] transaction_timeout (3 s)" in str(refusal.value)
    assert "producer_byte_rate" in str(refusal.value)
