"""`replay`, `check` and `model`, as a user runs them."""

import gzip
import os
import time
from contextlib import ExitStack

import numpy as np
import pytest
from kafka import KafkaProducer

from operators.basics.errors import InputError
from operators.basics.times import HOUR, MINUTE
from pipeline.cli.preflight import rhythm
from tests.support.kafka import unique
from tests.support.kafka_inline import command
from tests.support.shared import shared_data
from tests.support.site_files import filled, write_readings
from tools.broker import reserve_port

# The first month, unless the environment asks for more: "2018" is the whole year.
KRAKOW_UNTIL = os.environ.get("AIRFILL_KRAKOW_UNTIL", "2017-02")


@pytest.mark.parametrize("data", ["simulated", pytest.param("krakow", marks=pytest.mark.long)])
def test_a_replay_through_a_killed_worker_gives_each_slot_once_with_the_values_of_fill(new_site, tmp_path, data):
    site, readings = new_site(stations=24, slots=300, partitions=6, idle_timeout="10s"), tmp_path / "readings.csv"
    if data == "krakow":
        site.keys |= {"stations": shared_data("krakow", "stations.csv"), "channels": ["pm1", "pm25", "pm10"]}
        site.keys["horizon"] = 0  # as `fill` has; else a worker goes back over these sensors' faults, and learns more
        with gzip.open(shared_data("krakow", "readings.csv.gz"), "rt") as lines:
            readings.write_text(next(lines) + "".join(line for line in lines if line < KRAKOW_UNTIL))
    else:
        write_readings(site, readings, range(300))
    expected = filled(site, readings)[:-2]  # readings on the hour close the slot before only after its grace
    header, *rows = readings.read_text().splitlines(keepends=True)
    middle = expected[len(expected) * 2 // 3]["start"]
    (early := tmp_path / "early.csv").write_text(header + "".join(row for row in rows if row < middle))
    (late := tmp_path / "late.csv").write_text(header + "".join(row for row in rows if row >= middle))

    command(site, "replay", early)
    first = site.worker()
    first.wait_until(lambda: first.metric("airfill_frames_total"), "the first commit")
    first.kill()
    command(site, "replay", late)
    second, last = site.worker(), expected[-1]["start"].encode()
    second.wait_until(lambda: any(each.key.endswith(last) for each in site.records("frames")), "the last slot", 500)
    assert second.stop() == 0 and second.log.count("frames published up to") == 1
    frames = site.frames(revision=0)[: len(expected)]
    assert [ours["start"] for ours, theirs in zip(frames, expected, strict=True) if ours != theirs][:5] == []
    assert site.verify()["dead letters"] == 0


def test_check_shows_how_messages_would_be_read_and_changes_nothing(broker, new_site, capsys):
    site = new_site(records_topic=(records := unique()))
    site.send([site.reading(0, 0, {"pm25": 88, "co2": 400}), (1, None, b"\x1b[2Jjunk")])
    command(site, "check")
    shown = capsys.readouterr().out
    assert f"station {site.network.stations[0]} at" in shown and "pm25 = 88" in shown
    assert "dead letter, malformed" in shown and "\x1b" not in shown and "not in the config: 1" in shown
    assert f"{site.topic('frames')} does not exist yet" in shown and f"{records} does not exist yet" in shown
    with broker.admin() as admin:
        assert site.topic("frames") not in admin.list_topics()


def test_check_describes_the_rhythm_of_the_newest_messages(broker, new_site, capsys, monkeypatch):
    monkeypatch.setattr(rhythm, "_MESSAGES", 8 * 20)
    site = new_site()
    site.times = (time.time_ns() // 10**6 // HOUR - 62 + np.arange(60)) * HOUR
    with KafkaProducer(bootstrap_servers=broker.address, linger_ms=20) as producer:
        for slot, start in enumerate(site.times.tolist()):
            for partition, key, value in site.readings([slot]):
                sent = start + HOUR + (7 if slot >= 30 else 40) * MINUTE
                producer.send(site.topic("readings"), value, key, partition=partition, timestamp_ms=sent)
    command(site, "check", "--samples", 0)
    shown = capsys.readouterr().out
    assert "1 reading a slot" in shown and "frames will come about 7m after a slot's end" in shown


def test_check_names_every_problem_in_one_run(broker, new_site, tmp_path, capsys):
    site = new_site()
    (samples := tmp_path / "samples.jsonl").write_text('\n{"sensor": 1}\n')
    with pytest.raises(InputError, match="no sample gives a value"):
        command(site, "check", "--messages", samples)
    assert "line 2" in capsys.readouterr().out

    broker.create_topic(site.topic("dead"), 1, {"cleanup.policy": "compact"})
    site.stations.write_text("station,latitude,longitude\na,50,20\na,51,20\n")
    done = site.airfill("check")
    assert done.returncode == 2 and done.stdout.count("FAIL") == 2 and "would lose dead letters" in done.stdout

    with ExitStack() as held:
        other = new_site(partitions=0)
        other.kafka["bootstrap_servers"] = f"127.0.0.1:{reserve_port(held)}"
        done = other.airfill("check")
    assert done.returncode == 1 and "cannot reach Kafka" in done.stderr
