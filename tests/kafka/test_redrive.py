"""Dead letters sent through again."""

import time

import pytest
from kafka import KafkaProducer

from connectors.log.records import FIRST_SENT
from operators.basics.errors import InputError
from operators.basics.times import format_time
from pipeline.worker.redrive import redrive
from pipeline.worker.task import prepare_topics
from tests.support.kafka import wait_until
from tests.support.kafka_inline import command, running, task_of, wait_for_slot


def tally(site, *reasons, dry_run=False):
    task = task_of(site)
    return redrive(task.log, task.network, reasons, dry_run=dry_run)


def newest_value(site, slot, row):
    frame = [frame for frame in site.frames() if frame["start"] == format_time(site.times[slot])][-1]
    return frame["value"][row][0] if frame["status"][row][0] == "measured" else None


def test_mended_letters_are_sent_once_and_whole_and_do_not_overrule_a_correction(broker, new_site, capsys):
    site = new_site()
    broker.create_topic(site.topic("dead"), 1, {"max.message.bytes": "20000"})
    site.send([site.reading(slot, row) for slot in range(5) for row in range(7)] + [(0, None, b"junk")])
    small, large = (site.reading(slot, 7, {"pm25": 21.5})[2].replace(b'Z"', b'"') for slot in (3, 2))  # no zone
    large, headers = large[:-1] + b', "note": "%s"}' % (b"x" * 50_000), [("reason", b"its own"), ("trace", b"\xff1")]
    with KafkaProducer(bootstrap_servers=broker.address) as producer:
        producer.send(site.topic("readings"), small, partition=1)
        producer.send(site.topic("readings"), large, b"key", headers, partition=1)
    site.send([site.reading(3, 7, {"pm25": 23.5})])
    with running(site):
        wait_until(lambda: len(site.records("dead")) >= 8, "the dead letters")
    assert tally(site) == {("malformed", "still rejected"): 1, ("bad_time", "still rejected"): 2}

    site.keys["messages.timezone"], before = "UTC", len(broker.read(site.topic("readings")))
    command(site, "redrive", "--dry-run")
    assert "Would send 2" in capsys.readouterr().err
    assert tally(site, "malformed") == {("malformed", "still rejected"): 1}
    assert len(broker.read(site.topic("readings"))) == before
    assert tally(site, "bad_time") == {("bad_time", "sent"): 2}
    assert tally(site, "bad_time") == {("bad_time", "sent before"): 2}
    site.feed(5, 7)
    with running(site) as runner:
        wait_for_slot(site, runner, 5)
        wait_until(lambda: newest_value(site, 2, 7) == 21.5, "the revision")
    assert newest_value(site, 3, 7) == 23.5
    first, again = (record for record in broker.read(site.topic("readings")) if record.value == large)
    assert (again.key, again.partition) == (b"key", 1) and again.timestamp > first.timestamp
    assert again.headers == [*headers, (FIRST_SENT, b"%d" % first.timestamp)]


def test_a_letter_of_the_first_release_gets_its_timestamp_from_the_readings_topic(broker, new_site):
    site, sent_at = new_site(), time.time_ns() // 10**6 - 3_600_000
    prepare_topics(task_of(site).log, task_of(site).network)
    value = site.reading(0, 0)[2]
    facts = {"reason": "late", "topic": site.topic("readings"), "partition": 0, "offset": 0, "network": site.name}
    with KafkaProducer(bootstrap_servers=broker.address) as producer:
        producer.send(site.topic("readings"), value, partition=0, timestamp_ms=sent_at)
        for changes in ({}, {"network": "another"}, {"offset": "none"}):
            headers = [(name, str(fact).encode()) for name, fact in (facts | changes).items()]
            producer.send(site.topic("dead"), value, headers=headers)
    assert tally(site) == {("late", "sent"): 1}
    assert broker.read(site.topic("readings"))[-1].headers == [(FIRST_SENT, b"%d" % sent_at)]
    with pytest.raises(InputError, match="did you mean 'unknown_station'"):
        command(site, "redrive", "--reason", "unknown")
