"""Dead letters sent through again."""

import json
import time

import pytest
from kafka import KafkaProducer

from connectors.kafka.dead_letters import dead_letters
from connectors.kafka.letters import read_letters
from connectors.kafka.records import FIRST_SENT, Record
from connectors.kafka.topics import Topic
from operators.basics.errors import InputError
from operators.basics.times import format_time
from pipeline.worker.redrive import redrive
from pipeline.worker.task import prepare_topics
from tests.support.kafka import wait_until
from tests.support.kafka_inline import command, running, task_of, wait_for_slot


def tally(site, *reasons, dry_run=False):
    task = task_of(site)
    return redrive(task.kafka, task.network, reasons, dry_run=dry_run)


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


def test_the_readings_of_a_station_that_is_added_later_are_published(new_site):
    site = new_site()
    listed, station = site.stations.read_text(), site.network.stations[7]
    site.stations.write_text(listed[: listed.rindex(station + ",")])
    site.send([site.reading(slot, row, {"pm25": 20 + slot + row}) for slot in range(12) for row in range(8)])
    with running(site):
        wait_until(lambda: len(site.records("dead")) == 12, "the dead letters")
    site.stations.write_text(listed)
    assert tally(site) == {("unknown_station", "sent"): 12}

    def values():
        newest = {frame["start"]: frame for frame in site.frames()}.values()
        return [frame["value"][-1][0] for frame in newest if frame["stations"][-1] == station]

    with running(site):
        wait_until(lambda: values() == list(range(27, 39)), lambda: f"all of its values, not {values()}", 30)


def test_letters_that_would_only_die_again_are_left_until_the_config_allows_them(new_site, capsys):
    site = new_site(partitions=1, max_new_stations=0, max_lateness="1d")

    def message(*readings):
        return 0, None, json.dumps(readings).encode()

    sound = json.loads(site.reading(4, 0, minute=30)[2])
    old, here = sound | {"time": int(site.times[0]) - 400 * 3_600_000}, {"latitude": 50.0, "longitude": 19.9}
    site.feed(0, 6)
    with running(site) as runner:
        wait_for_slot(site, runner, 4)
        strangers = [sound | {"station": "a"} | here, sound | {"station": "b"} | here, sound | {"station": "c"}]
        corrected = sound | {"values": {"pm25": 17.0}}
        site.send([message(old), message(sound, old), message(corrected), *map(message, strangers)])
        site.send([message(old, strangers[0] | {"time": int(site.times[3])})])
        wait_until(lambda: len(site.records("dead")) == 6, "the dead letters")
    left = {("late", "too late"): 3, ("unknown_station", "no room"): 2, ("unknown_station", "still unknown"): 1}
    assert tally(site) == left
    command(site, "redrive")
    assert "Left 2 (no room): max_new_stations" in capsys.readouterr().err

    site.keys["max_new_stations"] = 1
    mended = {("late", "too late"): 2, ("unknown_station", "no room"): 1, ("late", "sent"): 1}
    assert tally(site) == left | mended | {("unknown_station", "sent"): 1}
    with running(site):
        wait_until(lambda: len(site.records("dead")) == 7, "the letter of the message that is late in part")
    assert not any(fate == "sent" for _, fate in tally(site))


def test_a_letter_of_the_first_release_gets_its_timestamp_from_the_readings_topic(broker, new_site):
    site, sent_at = new_site(), time.time_ns() // 10**6 - 3_600_000
    prepare_topics(task_of(site).kafka, task_of(site).network)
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


def test_parts_are_joined_across_other_letters_and_a_letter_without_its_start_is_not_whole(monkeypatch):
    topic, values = (
        Topic("dead", "id", 1, 4000, "delete", True),
        [json.dumps([each] * 3000).encode() for each in (1, 2)],
    )
    facts = {"network": "n", "source": "in", "partition": 0, "reason": "late", "detail": ""}
    one, two = (dead_letters(topic, Record(offset, 5, None, value), **facts) for offset, value in enumerate(values))
    parts = [part for pair in zip(one, two, strict=True) for part in pair][1:]
    monkeypatch.setattr(Record, "headers", lambda record: parts[record.offset].headers)
    cut, whole = read_letters([Record(place, 9, part.key, part.value) for place, part in enumerate(parts)], "n")
    assert not cut.is_whole and whole.is_whole
    assert (whole.key, whole.value, whole.timestamp) == (None, values[1], 5)
