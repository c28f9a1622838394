"""Faults of workers and brokers, judged by a verifier that reads only the topics."""

import copy
import json
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from kafka import KafkaProducer

from operators.basics.times import SECOND, format_time
from operators.evaluation.simulation import simulate_city
from tests.support import kafka_verifier
from tests.support.kafka import Broker, wait_until
from tests.support.kafka_faults import EAGER_COMPACTION, QUICK_FAILOVER, WORKER_FAULTS, FaultRun, shuffled_faults
from tests.support.kafka_site import Site

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "consumer.py"


@pytest.mark.long
def test_every_worker_fault_once(broker, tmp_path):
    counts = FaultRun(broker, tmp_path, seed=1, slots=2000).run(shuffled_faults(len(WORKER_FAULTS), seed=1))
    assert counts["aborted frames"] > 0 and counts["dead letters"] > counts["slots"]


@pytest.mark.long
def test_the_leader_of_three_brokers_is_killed(tmp_path):
    with Broker(3, properties=QUICK_FAILOVER) as cluster:
        assert FaultRun(cluster, tmp_path, seed=2, slots=2000).run(["kill the leader"])["frames"] > 0
    assert not any("no answer in" in log.read_text() for log in tmp_path.glob("worker-*.log"))


@pytest.mark.long
def test_a_broker_that_is_absent_at_start_or_killed_later_is_waited_for_and_is_no_silence(tmp_path):
    with (
        Broker() as broker,
        Site(broker, tmp_path, city=simulate_city(8, 60, interval=SECOND), idle_timeout="5s") as site,
    ):
        site.send(site.reading(slot, row, minute=0) for slot in range(20) for row in range(8))
        broker.kill()
        worker = site.worker()
        worker.wait_for_log("cannot reach Kafka")
        assert (worker.get("/healthz")[0], worker.get("/readyz")[0]) == (200, 503)
        broker.start()
        worker.wait_until(lambda: worker.metric("airfill_messages_total") == 160, "the messages")
        broker.kill()
        worker.wait_for_log("does not answer")
        time.sleep(5)
        broker.start()
        site.reconnect()
        site.send(site.reading(slot, row, minute=0) for slot in range(20, 40) for row in range(8))
        site.wait_for_slot(worker, 37)
        assert not any("forecast" in row for frame in site.frames(revision=0)[:38] for row in frame["status"])


@pytest.mark.long
def test_state_and_frames_topics_that_the_broker_has_compacted(broker, new_site):
    site, fed = new_site(slots=400), 0
    for role in ("state", "frames"):
        broker.create_topic(site.topic(role), 1, EAGER_COMPACTION)
        # The marker that ends a fenced producer's last transaction is the kind that compaction empties but keeps.
        options = {"bootstrap_servers": broker.address, "transactional_id": site.topic(role)}
        with KafkaProducer(**options) as former, KafkaProducer(**options) as owner:
            former.init_transactions()
            former.begin_transaction()
            former.send(site.topic(role), b"aborted", b"key").get()
            owner.init_transactions()
    worker = site.worker()

    def breaks_the_stock_client(role):
        try:
            broker.read(site.topic(role))
        except RuntimeError:
            return True
        return False

    def compacted():
        nonlocal fed
        site.send(site.readings([fed]) + [site.reading(max(fed - 1, 0), row, {"pm25": 20.0 + fed}) for row in range(2)])
        fed += 1
        time.sleep(0.5)
        return breaks_the_stock_client("state") and breaks_the_stock_client("frames")

    worker.wait_for_log("working")
    worker.wait_until(compacted, "compaction to leave empty markers")
    worker.kill()
    site.feed(fed, fed + 3)
    successor = site.worker()
    successor.wait_for_log("frames published up to")
    output = site.folder / "example.txt"
    with output.open("w") as lines:
        example = subprocess.Popen([sys.executable, EXAMPLE, broker.address, site.topic("frames")], stdout=lines)
    site.callback(example.wait)
    site.callback(example.kill)
    wait_until(lambda: format_time(site.times[fed + 2]) in output.read_text() or example.poll(), "the example")
    lines = output.read_text().splitlines()
    assert {line.split()[0] for line in lines} == {format_time(time) for time in site.times[: fed + 3]}
    assert any("revision 0" not in line and line.endswith("(measured)") for line in lines)
    assert any("about" in line and "(filled, " in line for line in lines)


def test_the_verifier_notices_each_kind_of_breach():
    frames = [
        {"tile": 0, "start": f"2020-01-01T0{hour}:00:00Z", "end": f"2020-01-01T0{hour + 1}:00:00Z", "revision": 0}
        | {"stations": ["a"], "channels": ["x"], "status": [["measured"]], "value": [[hour]]}
        for hour in range(3)
    ]
    values = [
        json.dumps({"station": "a", "time": each["start"], "values": {"x": at}}) for at, each in enumerate(frames)
    ]
    inputs = [
        SimpleNamespace(partition=0, offset=at, key=None, value=each) for at, each in enumerate([*values, "junk"])
    ]
    letter = SimpleNamespace(key=None, value="junk", headers=[("partition", b"0"), ("offset", b"3")])
    altered, unmeasured = copy.deepcopy(frames), copy.deepcopy(frames)
    altered[1]["value"], unmeasured[1]["status"] = [[7]], [["filled"]]
    kafka_verifier.check_exactly_once(frames)
    kafka_verifier.check_inputs(inputs, [letter], frames)
    for check, *arguments, words in [
        (kafka_verifier.check_exactly_once, frames + frames[:1], "has revisions"),
        (kafka_verifier.check_exactly_once, frames[::2], "skips a slot"),
        (kafka_verifier.check_equal, altered, frames, "differ"),
        (kafka_verifier.check_inputs, inputs, [], frames, "neither usable"),
        (kafka_verifier.check_inputs, inputs, [letter, letter], frames, "twice"),
        (kafka_verifier.check_inputs, inputs, [letter], altered, "not the mean"),
        (kafka_verifier.check_inputs, inputs, [letter], unmeasured, "lost or invented"),
    ]:
        with pytest.raises(AssertionError, match=words):
            check(*arguments)
