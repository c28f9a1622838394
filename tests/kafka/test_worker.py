"""One worker and one network, through a real broker."""

import json
import os
import signal
from collections import Counter

from kafka.admin import ConfigResource

from operators.basics.times import SECOND, format_time
from operators.evaluation.simulation import simulate_city
from tests.support.kafka_worker import write_stations


def outcomes(worker):
    names = ("used", "duplicate", "late", "rejected")
    return {name: worker.metric("airfill_messages_total", outcome=name) for name in names}


def reasons(site):
    return [dict(letter.headers)["reason"].decode() for letter in site.records("dead")]


def test_it_creates_its_topics_publishes_and_stops_cleanly(broker, new_site):
    site = new_site(partitions=0)
    worker = site.worker()
    worker.wait_for_log("working")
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


def test_late_and_corrected_readings_are_revised_exactly_once(new_site):
    site = new_site(horizon=4, max_lateness="12h")
    site.send(site.readings(range(18)) + site.readings([18])[1:] + site.readings([19, 20]))
    first = site.worker()
    site.wait_for_slot(first, 19)

    def cell(slot, row):
        frame = [frame for frame in site.frames() if frame["start"] == format_time(site.times[slot])][-1]
        return frame["status"][row][0], frame["value"][row][0]

    assert cell(18, 0)[0] == "filled"
    late, corrected = site.values[18, 2:, 0].max(where=site.values[18, 2:, 0] > 0, initial=0), 12.5
    site.send([site.reading(18, 0, {"pm25": late}), site.reading(2, 0, {"pm25": 7})])
    first.wait_until(lambda: cell(18, 0) == ("measured", late), "the late reading's revision")
    site.send([site.reading(19, 1, {"pm25": corrected})])
    first.kill()
    second = site.worker()
    second.wait_until(lambda: cell(19, 1) == ("measured", corrected), "the correction's revision")
    assert second.stop() == 0
    assert site.verify()["dead letters"] == 1 and reasons(site) == ["late"]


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


def test_an_edited_stations_file_is_taken_on_sighup_and_on_restart_and_a_bad_one_is_not(new_site):
    site = new_site()
    everyone = site.network
    write_stations(site.stations, everyone.subset(list(range(7))))
    site.feed(0, 30)
    site.wait_for_slot(worker := site.worker(), 28)
    assert set(worker.wait_until(lambda: reasons(site), "dead letters")) == {"unknown_station"}

    site.stations.write_text("station,latitude,longitude\nA,95,0\n")
    worker.signal(signal.SIGHUP)
    worker.wait_for_log("keeping the 7 stations")
    write_stations(site.stations, everyone)
    worker.signal(signal.SIGHUP)
    worker.wait_for_log("1 added, 0 retired")
    site.feed(30, 35)
    site.wait_for_slot(worker, 33)
    assert site.frames(revision=0)[-1]["stations"] == list(everyone.stations)
    assert worker.stop() == 0

    write_stations(site.stations, everyone.subset(list(range(1, 8))))
    site.send(site.readings([35, 36])[2:8] + site.readings([36])[1:])
    site.wait_for_slot(worker := site.worker(), 35)
    frame = site.frames(revision=0)[35]
    assert "0 added, 1 retired" in worker.log and frame["stations"] == list(everyone.stations[1:])
    assert frame["status"][0] == ["filled", "filled"]  # from what was learned before the restart
