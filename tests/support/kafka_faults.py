"""Workers on a live feed under a seeded series of faults, checked against an undisturbed run of the same topic."""

import itertools
import json
import random
import signal
import threading
import time
from contextlib import closing

from kafka import KafkaProducer
from kafka.errors import KafkaError

from operators.basics.times import DAY, SECOND
from operators.evaluation.simulation import simulate_city
from tests.support import kafka_crash
from tests.support.kafka import wait_until
from tests.support.kafka_site import Site

SHARDS = 2
SLOT_SECONDS = 0.5
LATE, BATCHING, RESENDING, AHEAD = 3, 4, 5, 6  # stations
# Segments roll and are cleaned within seconds, so restores meet a compacted log.
EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "segment.ms": "1000",
    "min.cleanable.dirty.ratio": "0.01",
    "delete.retention.ms": "500",
}
QUICK_FAILOVER = {"broker.heartbeat.interval.ms": 500, "broker.session.timeout.ms": 4000}
WORKER_FAULTS = (
    "kill",
    *(f"kill at {step}" for step in kafka_crash.STEPS),
    "freeze",
    "freeze in commit",
    "join",
    "leave",
)
BROKER_FAULTS = ("kill the leader", "kill every broker")


class FaultRun:
    def __init__(self, broker, folder, seed, slots):
        start = (int(time.time()) // 86_400 - 5) * DAY  # recent, so that record timestamps order the partitions
        city = simulate_city(12, slots, ("pm25", "pm10"), interval=6 * SECOND, start=start)
        keys = {"tile_stations": 6, "shards": SHARDS, "max_lateness": "10m"}
        self.broker, self.random, self.workers = broker, random.Random(seed), []
        self._seed, self._fed, self._done = seed, 0, threading.Event()
        self.site = self._new_site(folder, city=city, **keys)

    def _new_site(self, folder, **options):
        site = Site(self.broker, folder, partitions=3, **options)
        self.broker.create_topic(site.topic("state"), SHARDS, EAGER_COMPACTION)
        self.broker.create_topic(site.topic("frames"))
        return site

    def run(self, faults, report=lambda fault, seconds: None):
        feeder = threading.Thread(target=self._feed, daemon=True)
        with self.site:
            feeder.start()
            try:
                self._recover()
                for fault in faults:
                    time.sleep(self.random.uniform(0, SLOT_SECONDS))
                    began = time.monotonic()
                    self._inject(fault)
                    self._recover()
                    report(fault, time.monotonic() - began)
            finally:
                self._done.set()
                feeder.join(300)
            return self._verify()

    def _feed(self):
        chance = random.Random(self._seed)
        while not self._done.is_set():
            try:
                options = {"linger_ms": 20, "reconnect_backoff_max_ms": 500, "enable_idempotence": False, "acks": "all"}
                options |= {"max_in_flight_requests_per_connection": 1, "bootstrap_servers": self.broker.address}
                with closing(KafkaProducer(**options)) as producer:
                    while not self._done.wait(SLOT_SECONDS) and self._fed < len(self.site.times) - 11:
                        self._send_slot(producer, chance)
            except KafkaError:
                time.sleep(1)

    def _slot_messages(self, chance):
        site, slot = self.site, self._fed
        prompt = [site.reading(slot, row) for row in range(12) if row not in (LATE, BATCHING, RESENDING, AHEAD)]
        # Each partition's last message is an expected one, so the rest precede the closing however sends are retried.
        return prompt[:2] + _unruly_messages(site, slot, chance) + [chance.choice(prompt[:2])] + prompt[2:]

    def _send_slot(self, producer, chance):
        topic, messages = self.site.topic("readings"), self._slot_messages(chance)
        for future in [producer.send(topic, value, key, partition=at) for at, key, value in messages]:
            future.get(120)
        self._fed += 1

    def _inject(self, fault):
        if fault == "join":
            if len(self.workers) > SHARDS:
                self._stop(self.random.choice(self.workers))
            self._start().wait_for_log("tasks:")
        elif fault == "leave":
            self._stop(self._owner())
        elif fault == "kill":
            self._drop(self._owner())
        elif fault.startswith("kill at "):
            self._drop(self._trap(fault.removeprefix("kill at "), signal.SIGKILL))
        elif fault.startswith("freeze"):
            self._freeze(in_commit=fault != "freeze")
        else:
            self._kill_brokers(every=fault == "kill every broker")

    def _trap(self, step, number):
        """The worker that has met the trap. Tasks can move meanwhile, so the trap follows them."""
        marks = {worker: worker.log.count("trapped") for worker in self.workers}

        def trapped():
            return next((worker for worker, mark in marks.items() if worker.log.count("trapped") > mark), None)

        def wait_a_while():
            deadline = time.monotonic() + 10
            wait_until(lambda: trapped() or time.monotonic() > deadline, "the trap")

        for _ in range(20):
            kafka_crash.arm(owner := self._owner(), step, number)
            wait_a_while()
            if not kafka_crash.disarm(owner):
                wait_a_while()  # a commit has taken the trap, but may be fenced before it reaches the step
            if worker := trapped():
                return worker
        raise AssertionError(f"no worker commits\n{self._logs()}")

    def _freeze(self, in_commit):
        """Until another worker has taken over and published; the sleeper then wakes up believing that it owns."""
        worker = self._trap(self.random.choice(kafka_crash.STEPS[:4]), signal.SIGSTOP) if in_commit else self._owner()
        worker.signal(signal.SIGSTOP)
        self.workers.remove(worker)
        self._recover()
        self.workers.append(worker)
        worker.signal(signal.SIGCONT)

    def _kill_brokers(self, every):
        with self.broker.admin() as admin:
            (topic,) = admin.describe_topics([self.site.topic(self.random.choice(["state", "frames", "readings"]))])
        self.broker.kill(*([] if every else [topic["partitions"][0]["leader_id"]]))
        if not every and len(self.broker.ports) >= 3:
            self._recover()
        self.broker.start()
        wait_until(self.broker.is_in_sync, "the replicas to catch up", 300)

    def _recover(self):
        """Until every tile has published a slot whose readings were not yet sent."""
        self._start_workers()
        assert self._fed < len(self.site.times) - 13, "the simulated feed has run out"
        self._await_slot(self._fed)

    def _start_workers(self):
        if not self.workers or (len(self.workers) == 1 and self.random.random() < 0.7):
            self._start()

    def _await_slot(self, slot):
        def published():
            assert all(worker.is_running() for worker in self.workers), f"a worker has exited\n{self._logs()}"
            return self.site.tiles_published(slot) == SHARDS

        wait_until(published, lambda: f"slot {slot}\n{self._logs()}", 300)

    def _owner(self):
        def owners():
            return [worker for worker in self.workers if "working" in worker.get("/readyz")[1]]

        return self.random.choice(wait_until(owners, self._logs))

    def _start(self):
        self.workers.append(self.site.worker(module=kafka_crash.__name__))
        return self.workers[-1]

    def _stop(self, worker):
        worker.wait_for_log("tasks:")
        assert worker.stop() == 0, worker.log
        self._drop(worker)

    def _drop(self, worker):
        time.sleep(0.01)
        worker.kill()
        self.workers.remove(worker)

    def _logs(self):
        return "\n".join(worker.log[-3000:] for worker in self.workers)

    def _verify(self):
        site, last = self.site, self._fed + 2
        site.feed(self._fed, last + 1)
        self._await_slot(last)
        for worker in list(self.workers):
            self._stop(worker)
        reference = site.reference(last, tiles=SHARDS, shards=1)
        counts = site.verify(reference)
        logs = "".join(path.read_text() for path in site.folder.glob("worker-*.log"))
        assert "Traceback" not in logs, logs[logs.index("Traceback") :][:3000]
        counts |= {"slots": last + 1, "fenced commits": logs.count("fenced by")}
        return counts | self._aborted_frames(counts["frames"])

    def _aborted_frames(self, committed):
        return {"aborted frames": len(self.broker.read(self.site.topic("frames"), "read_uncommitted")) - committed}


def _unruly_messages(site, slot, chance):
    """What a real network sends beside its prompt readings."""

    def array(row, slots):
        parts = [site.reading(each, row) for each in slots if each >= 0]
        return *parts[0][:2], b"[%s]" % b",".join(value for _, _, value in parts)

    messages = [(chance.randrange(3), b"junk", b"{" + chance.randbytes(20)), site.reading(slot + 10, AHEAD)]
    messages += [array(RESENDING, range(slot, slot - 24, -1))]
    if slot >= 8:
        messages += [site.reading(slot - 8, LATE), site.reading(slot, 0, {"pm25": 1.0}, minute=-60)]
    if slot % 12 == 11:
        messages.append(array(BATCHING, range(slot - 11, slot + 1)))
    if slot >= 30:
        messages.append(site.reading(slot - chance.choice([3, 20]), 1, {"pm25": chance.randrange(20, 40)}))
        partition, key, value = site.reading(slot - 30, 2)
        messages.append((partition, key, json.dumps(json.loads(value) | {"withdrawn": True}).encode()))
    return messages


def shuffled_faults(count, seed):
    """Every worker fault in turn, in a seeded order, with a broker fault after each round."""
    chance, broker_faults, faults = random.Random(seed), itertools.cycle(BROKER_FAULTS), []
    while len(faults) < count:
        faults += [*chance.sample(WORKER_FAULTS, len(WORKER_FAULTS)), next(broker_faults)]
    return faults[:count]
