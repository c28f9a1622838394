"""What stops a task, what it says, and the way on that it names."""

import json

import pytest
from kafka import TopicPartition

from connectors.log.errors import OffsetsLost
from operators.basics.errors import InputError
from operators.basics.times import format_time
from tests.support.kafka_inline import command, refusal, running, wait_for_slot


@pytest.fixture
def site(new_site):
    """A network whose worker has published 20 slots and stopped."""
    site = new_site()
    site.send([(0, None, b"junk")])
    site.feed(0, 20)
    with running(site) as runner:
        wait_for_slot(site, runner, 19)
    return site


def last_words(site, status):
    """Of a real worker, which exits as it has no other task."""
    worker = site.worker()
    assert worker.wait() == status and "Traceback" not in worker.log, worker.log
    return worker.log.splitlines()[-1]


def go_on(site, *arguments, first=20):
    command(site, "model", *arguments)
    site.feed(first, 30)
    with running(site) as runner:
        wait_for_slot(site, runner, 29)


def test_a_damaged_incomplete_or_newer_checkpoint_is_refused_and_a_reset_loses_nothing(broker, site):
    state = {record.key: record.value for record in broker.read(site.topic("state"))}
    chunk, head = f"{site.name}/0/0".encode(), f"{site.name}/0/head".encode()
    newer = json.dumps(json.loads(state[head]) | {"format": 99}).encode()
    for key, value, words in [
        (chunk, state[chunk][:-1] + bytes([state[chunk][-1] ^ 1]), "damaged"),
        (chunk, None, "incomplete: chunk 1"),
        (head, newer, "upgrade airfill"),
    ]:
        broker.produce(site.topic("state"), [(key, value)])
        message = refusal(site)
        assert words in message and "airfill model reset" in message
    before = frames_in(broker, site.topic("frames"))
    go_on(site, "reset")
    assert site.verify()["dead letters"] == 1
    # Slots from before a reset are not revised. All else is as if nothing had happened.
    since = [frame for frame in frames_in(broker, site.reference(29)) if frame["start"] >= format_time(site.times[20])]
    assert frames_in(broker, site.topic("frames")) == before + since


def test_a_deleted_state_topic_is_not_taken_for_a_first_start(broker, site):
    broker.delete_topic(site.topic("state"))
    assert "missing, though the task has run before" in last_words(site, status=2)
    go_on(site, "reset")
    assert site.verify()["dead letters"] == 1


def test_a_changed_interval_or_channel_list_is_refused_until_a_reset(broker, site):
    site.keys["interval"] = "2h"
    assert "interval has changed" in refusal(site)
    with pytest.raises(InputError, match="interval has changed"):
        command(site, "check")
    site.keys |= {"interval": "1h", "channels": ["pm25"]}
    message = refusal(site)
    assert "channel list has changed" in message and "airfill model reset" in message
    go_on(site, "reset")
    assert [len(frame["channels"]) for frame in site.frames(revision=0)] == [2] * 20 + [1] * 10


def test_offsets_lost_to_retention_are_never_skipped_unasked(broker, site):
    site.feed(20, 22)
    with broker.admin() as admin:
        admin.delete_records({TopicPartition(site.topic("readings"), 1): 88})
    message = last_words(site, status=1)
    assert "offsets 80 to 87 of partition 1" in message and "--keep-model" in message
    go_on(site, "reset", "--keep-model", first=22)
    frames = site.frames(revision=0)
    assert len(frames) == 30 and frames[20]["status"][1] == ["filled", "filled"]


def test_a_readings_topic_that_was_created_again_is_noticed(broker, site):
    broker.delete_topic(site.topic("readings"))
    broker.create_topic(site.topic("readings"), 2)
    broker.produce(site.topic("readings"), [(None, b"junk")] * 100, partition=0)
    broker.produce(site.topic("readings"), [(None, b"junk")] * 100, partition=1)
    assert "not the topic that was being read" in refusal(site, OffsetsLost)
    site.reconnect()
    go_on(site, "reset", "--keep-model")
    assert len(broker.read(site.topic("dead"))) == 201


def frames_in(broker, topic):
    return [json.loads(record.value) | {"network": None} for record in broker.read(topic)]
