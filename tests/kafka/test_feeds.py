"""Unruly feeds through a real worker: what only the broker, the log and the metrics can show."""

import json
import time

import numpy as np
from kafka import KafkaProducer

from connectors.messages.encode import frame_key
from operators.basics.times import format_time
from pipeline.config.schema import load_config
from pipeline.wiring import log_of
from pipeline.worker.task import Task, prepare_topics
from pipeline.worker.upgrade import take_revision_numbers
from tests.support.kafka_worker import write_stations, write_toml
from tests.support.streams import Feed


def test_arrays_with_strangers_and_timestamps_in_seconds_through_two_shards_and_a_restart(broker, new_site):
    site = new_site(partitions=1, shards=2, tile_stations=3, max_new_stations=1, max_lateness="0s")
    write_stations(site.stations, site.network.subset(np.arange(6)))
    joins, refused = site.network.stations[6:]

    def send(slots):
        """One array a slot. Stations 6 and 7 are not listed, and give their coordinates."""
        places = [
            dict(zip(("latitude", "longitude"), place, strict=True)) for place in site.network.coordinates.tolist()
        ]
        arrays = [[json.loads(site.reading(slot, row)[2]) | places[row] for row in range(8)] for slot in slots]
        with KafkaProducer(bootstrap_servers=broker.address) as producer:
            for array in arrays:
                producer.send(site.topic("readings"), json.dumps(array).encode(), timestamp_ms=int(time.time()))

    first = site.worker()
    first.wait_for_log("working", 2)
    began = time.time()
    send(range(10))
    site.wait_for_slot(first, 9, tiles=2)
    first.wait_until(lambda: first.metric("airfill_last_reading_timestamp_seconds", shard="1") > began, "the metric")
    assert first.stop() == 0
    assert "are in seconds" in first.log and "and added 1" in first.log

    send([10, 11])
    site.send([site.reading(0, 3, {"pm25": 5})])
    site.wait_for_slot(second := site.worker(), 11, tiles=2)
    second.wait_until(lambda: len(site.records("dead")) == 13, "the dead letters")
    listing = [frame["start"] for frame in site.frames(revision=0) if joins in frame["stations"]]
    assert listing == [format_time(start) for start in site.times[:12]]
    *strangers, late = (dict(letter.headers) for letter in site.records("dead"))
    assert {(each["reason"], each["station"].decode()) for each in strangers} == {(b"unknown_station", refused)}
    assert (late["reason"], late["station"].decode()) == (b"late", site.network.stations[3])
    assert abs(int(late["lateness"]) - (time.time() - site.times[1] / 1000)) < 300


def test_after_an_upgrade_revisions_follow_on_from_those_in_the_topic(broker, new_site, tmp_path):
    site = new_site()
    config = load_config(write_toml(tmp_path / "airfill.toml", site.tables()))
    task, feed = Task(log_of(config), config.select(None), 0), Feed()
    topics = prepare_topics(task.log, task.network)
    feed.send_hours(range(20))
    numbered = [(frame, 0) for frame in feed.frames] + [(feed.frame(17), 1), (feed.frame(17), 2)]
    values = [{"tile": 0, "start": format_time(frame.start), "revision": number} for frame, number in numbered]
    keys = [frame_key(frame) for frame, _ in numbered]
    broker.produce(
        topics.frames.name, [*zip(keys, (json.dumps(each).encode() for each in values), strict=True), (b"x", b"x")]
    )
    take_revision_numbers(task, topics.frames, feed.stream.chain)
    feed.send((17, 0, 5), (18, 0, 5))
    feed.wait(2)
    assert (feed.frame(17).revision, feed.frame(18).revision) == (3, 1)
