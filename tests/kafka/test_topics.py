"""Topics as a stock broker, a managed service and an operator leave them."""

import itertools
import re
import subprocess
import time
from dataclasses import replace

import pytest

from connectors.kafka import clients
from connectors.kafka.clients import open_admin, open_consumer, open_producer
from connectors.kafka.settings import KafkaSettings
from connectors.kafka.topics import TopicPlan, ensure_topic
from connectors.log.checkpoints import Progress
from connectors.log.errors import Fenced, Refused
from operators.basics.errors import InputError
from pipeline.chain.stream import Stream
from pipeline.worker import custody
from pipeline.worker.checkpoints import own_checkpoint
from pipeline.worker.task import prepare_topics
from tests.support.kafka import unique, wait_until
from tests.support.kafka_inline import command, refusal, running, task_of, wait_for_slot
from tools.broker import java


def test_no_client_makes_a_stock_broker_create_a_topic(broker):
    settings, (read, written, stock) = KafkaSettings(bootstrap_servers=broker.address), (unique() for _ in range(3))
    with open_consumer(settings) as consumer, open_producer(settings, max_block_ms=500) as producer:
        consumer.subscribe([read])
        consumer.poll(300)
        with pytest.raises(clients.errors.KafkaTimeoutError):
            producer.send(written, b"x")
    broker.produce(stock, [(None, b"x")])
    with broker.admin() as admin:
        assert {read, written, stock} & set(admin.list_topics()) == {stock}


def test_wrong_topics_fail_check_with_a_command_that_mends_them_while_the_worker_goes_on(broker, new_site, capsys):
    site = new_site(partitions=0)
    site.partitions = 1
    broker.create_topic(site.topic("readings"), 1, {"cleanup.policy": "compact"})
    broker.create_topic(site.topic("state"))  # as the broker would
    site.feed(0, 5)
    with running(site) as runner:
        wait_for_slot(site, runner, 3)
        with pytest.raises(InputError, match="2 to mend"):
            command(site, "check")
        mends = re.findall(r"^FAIL .* Run: kafka-configs\.sh (.*)", capsys.readouterr().out, re.MULTILINE)
        tools = [subprocess.Popen([*java("kafka.admin.ConfigCommand"), *mend.split()]) for mend in mends]
        assert [tool.wait() for tool in tools] == [0, 0]
        command(site, "check")
        site.feed(5, 8)
        wait_for_slot(site, runner, 6)
    assert [broker.configs(site.topic(role))["cleanup.policy"] for role in ("readings", "state")] == [
        "delete",
        "compact",
    ]


def test_a_setting_that_the_service_refuses_is_left_out_unless_it_is_needed(broker):
    settings = KafkaSettings(bootstrap_servers=broker.address)
    wishes = {"segment.bytes": "1", "delete.retention.ms": "3600000"}
    plan = TopicPlan(unique(), {"cleanup.policy": "compact"}, 1, wishes, settings)
    with open_admin(settings) as admin:
        ensure_topic(admin, plan)
        with pytest.raises(Refused, match=f"segment.bytes.*Run: kafka-topics.sh --bootstrap-server {broker.address}"):
            ensure_topic(admin, replace(plan, name=unique(), configs={"segment.bytes": "1"}))
    assert broker.configs(plan.name) == {"cleanup.policy": "compact", "delete.retention.ms": "3600000"}


def test_a_readings_topic_made_again_under_a_running_task_is_not_read_from_the_middle(broker, new_site, monkeypatch):
    site = new_site(partitions=1)
    site.feed(0, 3)
    with running(site) as runner:
        wait_for_slot(site, runner, 2)
        with monkeypatch.context() as slow:  # the task looks again only when the new topic is longer than the old
            slow.setattr("connectors.kafka.source.Source.poll", lambda *_: runner._wake.wait(0.1) or {})
            slow.setattr(custody, "WATCH_SECONDS", 3600)
            broker.delete_topic(site.topic("readings"))
            broker.create_topic(site.topic("readings"))
            site.reconnect()
            site.feed(3, 10)
        assert "created again" in str(wait_until(lambda: runner.failure, "the task to notice"))
        assert not site.tiles_published(7)
    command(site, "model", "reset", "--keep-model")
    with running(site) as runner:
        wait_for_slot(site, runner, 8)
    statuses = [frame["status"] for frame in site.frames(revision=0)]
    assert all("measured" in str(status) for status in statuses) and not broker.read(site.topic("dead"))


@pytest.mark.parametrize("busy", [False, True])
def test_a_running_task_saves_its_model_to_a_state_topic_made_again(broker, new_site, monkeypatch, caplog, busy):
    site = new_site()
    if busy:  # noticed by a commit that holds frames
        monkeypatch.setattr(custody, "WATCH_SECONDS", 3600)
    site.feed(0, 10)
    with running(site) as runner:
        wait_for_slot(site, runner, 9)
        broker.delete_topic(site.topic("state"))
        if busy:
            site.feed(10, 15)
        wait_until(lambda: "nothing was lost" in caplog.text, "the model to be saved")
    assert broker.configs(site.topic("state"))["cleanup.policy"] == "compact"
    site.feed(15 if busy else 10, 20)
    with running(site) as runner:
        wait_for_slot(site, runner, 19)
    assert len({frame["start"] for frame in site.frames(revision=0)}) == len(site.frames(revision=0)) == 20
    assert site.verify()["dead letters"] == 0


def test_a_model_in_memory_does_not_overwrite_one_that_was_put_into_the_new_state_topic(broker, new_site):
    task = task_of(site := new_site())
    command(site, "model", "reset")
    with own_checkpoint(task, prepare_topics(task.log, task.network)) as checkpoints:
        stream, progress = checkpoints.read(), checkpoints.progress()
        broker.delete_topic(site.topic("state"))
        command(site, "model", "reset")
        with pytest.raises(Fenced, match="has gone on"):
            checkpoints.commit_snapshot(stream, progress)


@pytest.mark.parametrize(("policy", "is_due"), [("delete", True), ("compact", False)])
def test_a_snapshot_that_retention_could_delete_is_kept_young(broker, new_site, monkeypatch, policy, is_due):
    task = task_of(site := new_site())
    broker.create_topic(site.topic("state"), 1, {"cleanup.policy": policy})
    topics = prepare_topics(task.log, task.network)
    with own_checkpoint(task, topics) as checkpoints:
        stream = Stream(task.network.load_network(), task.network.settings())
        checkpoints.commit_snapshot(stream, Progress(topics.readings.id, 1, {0: 0}))
        assert not checkpoints.snapshot_is_due()
        monkeypatch.setattr("pipeline.worker.checkpoints.monotonic", lambda: time.monotonic() + 3601)
        assert checkpoints.snapshot_is_due() == is_due


def test_a_slow_read_of_the_checkpoint_does_not_put_off_the_next_snapshot(new_site, monkeypatch):
    task = task_of(new_site())
    topics = prepare_topics(task.log, task.network)
    with own_checkpoint(task, topics) as checkpoints:
        stream = Stream(task.network.load_network(), task.network.settings())
        checkpoints.commit_snapshot(stream, Progress(topics.readings.id, 1, {0: 0}))
    with own_checkpoint(task, topics) as checkpoints:
        monkeypatch.setattr("pipeline.worker.checkpoints.monotonic", itertools.count(step=10).__next__)
        assert checkpoints.read() and not checkpoints.snapshot_is_due()
        checkpoints.add_work(3)
        assert checkpoints.snapshot_is_due()


def test_frames_tell_of_a_lost_model_when_the_offsets_are_gone_too(broker, new_site):
    site = new_site()
    site.feed(0, 10)
    with running(site) as runner:
        wait_for_slot(site, runner, 9)
    broker.delete_topic(site.topic("state"))
    with broker.admin() as admin:
        admin.delete_groups([f"{site.name}.{site.name}.0"])
    with pytest.raises(InputError, match="has run before"):
        command(site, "check")
    assert "missing, though the task has run before" in refusal(site)
    command(site, "model", "reset")
    site.feed(10, 14)
    with running(site) as runner:
        wait_for_slot(site, runner, 13)
    starts = [frame["start"] for frame in site.frames(revision=0)]
    assert len(starts) == len(set(starts)) == 14


def test_a_shard_finds_its_checkpoint_after_the_state_topic_has_gained_partitions(broker, new_site):
    site = new_site(stations=12, tile_stations=6, shards=2)
    broker.create_topic(site.topic("state"), 1, {"cleanup.policy": "compact"})
    site.feed(0, 5)
    with running(site, shard=1) as runner:
        wait_for_slot(site, runner, 3)
    with broker.admin() as admin:
        admin.create_partitions({site.topic("state"): 2})
    site.feed(5, 8)
    with running(site, shard=1) as runner:
        wait_for_slot(site, runner, 6)
