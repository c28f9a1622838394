"""One worker and one network, through a real broker."""

import json
import os
from collections import Counter

from kafka.admin import ConfigResource

from operators.basics.times import SECOND, format_time
from operators.evaluation.simulation import simulate_city


def outcomes(worker):
    names = ("used", "duplicate", "late", "rejected")
    return {name: worker.metric("airfill_messages_total", outcome=name) for name in names}


def test_it_creates_its_topics_publishes_and_stops_cleanly(broker, new_site):
    site = new_site(partitions=0)
    worker = site.worker()
    worker.wait_until(lambda: "working" in worker.get("/readyz")[1], "the probe, which follows the log by a moment")
    site.partitions = 1
    site.feed(0, 10)
    site.wait_for_slot(worker, 8)
    assert worker.get("/healthz")[0] == worker.get("/readyz")[0] == 200
    assert worker.stop() == 0
    assert site.verify()["inputs"] == 80
    assert site.records("frames")[0].key == f"{site.name}/0/{format_time(site.times[0])}".encode()
    with broker.admin() as admin:
        topics = [ConfigResource("TOPIC", site.topic(role)) for role in ("frames", "state", "dead")]
        configs = admin.describe_configs(topics)["topic"]
        (offsets,) = admin.list_group_offsets(f"{site.name}.{site.name}.0").values()
    assert [configs[topic.name]["cleanup.policy"]["value"] for topic in topics] == ["compact", "compact", "delete"]
    assert [each.offset for each in offsets.values()] == [80]


def test_bad_messages_become_dead_letters_and_every_message_is_counted_once(broker, new_site):
    site = new_site(shards=2, tile_stations=4, max_lateness="12h")
    for role, partitions in (("frames", 3), ("state", 1), ("dead", 2)):
        broker.create_topic(site.topic(role), partitions)
    good = json.loads(site.reading(3, 0)[2])
    bad = [
        b'{"station": ',
        b"\xff\xfe\x00",
        json.dumps(good | {"station": "nowhere"}).encode(),
        json.dumps(good | {"values": {"pm25": [1]}}).encode(),
        json.dumps(good | {"values": {"pm25": float("nan")}}).encode(),
        json.dumps(good | {"time": "yesterday"}).encode(),
        os.urandom(1_040_000),
        None,
    ]
    site.feed(0, 4)
    site.send([(1, b"key", value) for value in bad] + site.readings([3]))
    site.feed(4, 19)
    site.send([site.reading(1, row, {"pm25": 5}) for row in range(8)])
    site.feed(19, 20)
    worker = site.worker()
    expected = {"used": 160, "duplicate": 8, "late": 8, "rejected": len(bad)}
    worker.wait_until(lambda: sum(outcomes(worker).values()) >= sum(expected.values()), "the counts")
    site.wait_for_slot(worker, 18, tiles=2)
    assert outcomes(worker) == expected
    assert worker.stop() == 0
    assert site.verify()["dead letters"] == len(bad) + 8
    letters = [dict(letter.headers) for letter in broker.read(site.topic("dead"))]
    assert {letter["topic"].decode() for letter in letters} == {site.topic("readings")}
    found = Counter(letter["reason"].decode() for letter in letters)
    assert found["late"] == 8 and {"malformed", "unknown_station", "wrong_type", "oversized", "empty"} <= found.keys()


def test_a_message_above_the_dead_letter_limit_goes_there_in_parts(broker, new_site):
    site = new_site(partitions=0)
    broker.create_topic(site.topic("readings"), 1, {"max.message.bytes": str(2**25)})
    site.partitions, key, large, huge = 1, os.urandom(5_000_000), os.urandom(3_000_000), os.urandom(9_000_000)
    site.send([(0, None, large), (0, key, huge)])
    site.feed(0, 3)
    site.wait_for_slot(site.worker(), 1)
    whole, *parts = broker.read(site.topic("dead"))
    assert (whole.key, whole.value) == (None, large)
    assert [(dict(part.headers)["part"], dict(part.headers)["parts"]) for part in parts] == [
        (b"1", b"3"),
        (b"2", b"3"),
        (b"3", b"3"),
    ]
    assert b"".join(part.key or b"" for part in parts) == key and b"".join(part.value for part in parts) == huge


def test_a_dead_feed_yields_forecasts_and_an_empty_partition_holds_nothing_up(new_site):
    site = new_site(city=simulate_city(8, 40, interval=SECOND), partitions=3, idle_timeout="1s")
    site.send([(0, *site.reading(slot, row, minute=0)[1:]) for slot in range(30) for row in range(8)])
    site.wait_for_slot(site.worker(), 31)
    statuses = [{status for row in frame["status"] for status in row} for frame in site.frames(revision=0)]
    assert "measured" in statuses[29] and statuses[30] == statuses[31] == {"forecast"}


def test_partitions_added_later_are_read(broker, new_site):
    site = new_site(partitions=1)
    site.feed(0, 5)
    site.wait_for_slot(worker := site.worker(), 3)
    with broker.admin() as admin:
        admin.create_partitions({site.topic("readings"): 2})
    broker.produce(site.topic("readings"), [(None, b"junk")], partition=1)
    worker.wait_until(lambda: site.records("dead"), "the new partition's message")
    assert dict(site.records("dead")[0].headers)["partition"] == b"1"
