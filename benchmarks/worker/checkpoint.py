"""A large network's checkpoint through a real broker and back, with or without a quota.

python -m benchmarks.worker.checkpoint [--stations 15000] [--slots 24] [--quota BYTES_A_SECOND]

The network is simulated, with 3 channels. The restored stream must equal the one that was saved.
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from connectors import checkpoint
from connectors.kafka.clients import CLIENT_ID
from connectors.kafka.log import KafkaLog
from connectors.kafka.settings import KafkaSettings
from connectors.log.checkpoints import Progress
from operators.data.readings import Readings
from operators.evaluation.outages import with_outages
from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from pipeline.chain.stream import Stream
from pipeline.config.schema import NetworkConfig
from pipeline.worker.checkpoints import own_checkpoint
from pipeline.worker.task import Task, prepare_topics
from tests.support.kafka import Broker


def learned(stations: int, slots: int) -> Stream:
    city = simulate_city(stations=stations, slots=slots)
    values, stream = with_outages(city.values, kind="station", warm_up=1), Stream(city.network, Settings(grace="0s"))
    for slot in range(slots):
        readings = Readings.from_grid(city.times[slot : slot + 1], values[slot : slot + 1])
        stream.ingest(readings, np.zeros(len(readings), np.int64))
        while stream.advance() is not None:
            stream.drain_journal()
    return stream


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=15_000)
    parser.add_argument("--slots", type=int, default=24)
    parser.add_argument("--quota", type=int)
    options = parser.parse_args()
    threadpool_limits(1)
    stream = learned(options.stations, options.slots)
    began, cpu = time.monotonic(), time.process_time()

    def report(step: str) -> None:
        nonlocal began, cpu
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        seconds = f"{time.monotonic() - began:.1f} s, {time.process_time() - cpu:.1f} s of CPU"
        print(f"{step}: {seconds}; peak memory so far {peak:.2f} GB", flush=True)
        began, cpu = time.monotonic(), time.process_time()

    with Broker() as broker:
        if options.quota:
            broker.set_quota(CLIENT_ID, options.quota)
        roles = ("readings", "frames", "dead_letter", "state")
        names = {f"{role}_topic": role for role in roles}
        network = NetworkConfig(name="large", stations=Path(), channels=("any",), interval="1h", **names)
        task = Task(KafkaLog(KafkaSettings(bootstrap_servers=broker.address)), network, 0)
        topics = prepare_topics(task.log, network)
        with own_checkpoint(task, topics) as checkpoints:
            report("started the broker")
            size = checkpoints.commit_snapshot(stream, Progress(topics.readings.id, 1, {0: 0}))
        report(f"committed {size / 1e6:.1f} MB")
        saved = hash(checkpoint.encode(stream.snapshot()))
        del stream
        report("encoded it alone")
        with own_checkpoint(task, topics) as checkpoints:
            restored = checkpoints.read()
        report("restored")
    assert restored and hash(checkpoint.encode(restored.snapshot())) == saved


if __name__ == "__main__":
    main()
