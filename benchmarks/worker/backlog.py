"""The worker's rate on a backlog of 1,000 simulated stations that report each minute into hourly slots.

    python -m benchmarks.worker.backlog [--hours 12] [--quix PYTHON]

PYTHON is an interpreter that has `quixstreams`. Times run from each program's first message to its last.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from connectors.messages.encode import encode_readings
from operators.basics.times import MINUTE
from operators.data.readings import Readings
from operators.evaluation.simulation import simulate_city
from tests.support.kafka import Broker
from tests.support.kafka_site import Site


def load_backlog(site):
    """Returns the number of messages."""
    noise, count = np.random.default_rng(0), 0
    for start, means in zip(site.times, site.values, strict=True):
        values = (means * noise.lognormal(0, 0.1, (60, *means.shape))).round(1)
        readings = Readings.from_grid(start + np.arange(60) * MINUTE, values)
        site.broker.produce(site.topic("readings"), encode_readings(readings, site.network), batch_size=2**16)
        count += len(readings)
    return count


def time_rival(python, name, site, messages):
    command = [
        python,
        Path(__file__).with_name("rivals.py"),
        name,
        site.broker.address,
        site.topic("readings"),
        str(messages),
    ]
    wall, cpu = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()
    return float(wall), float(cpu)


def time_worker(site, messages):
    """Until every message is committed, and so is every slot that they close."""
    worker = site.worker()
    worker.wait_for_log("working")
    began, cpu = time.perf_counter(), worker.metric("process_cpu_seconds_total")
    closed = site.times[-1] / 1000
    while (
        worker.metric("airfill_messages_total") < messages
        or worker.metric("airfill_last_frame_timestamp_seconds") < closed
    ):
        assert worker.is_running(), worker.log
        time.sleep(0.25)
    spent = time.perf_counter() - began, worker.metric("process_cpu_seconds_total") - cpu
    assert worker.metric("airfill_messages_total", outcome="used") == messages
    stages = ("consume", "decode", "assemble", "fill", "encode", "commit")
    seconds = (f"{stage} {worker.metric('airfill_stage_seconds_total', stage=stage):.1f}" for stage in stages)
    print(f"airfill's seconds by stage: {', '.join(seconds)}")
    return spent


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=12)
    parser.add_argument("--quix", metavar="PYTHON")
    options = parser.parse_args()
    city = simulate_city(stations=1000, slots=options.hours)
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker() as broker,
        Site(broker, Path(folder), city=city, partitions=6) as site,
    ):
        messages = load_backlog(site)
        times = {"bare kafka-python loop": time_rival(sys.executable, "bare", site, messages)}
        if options.quix:
            times["Quix Streams, hourly means"] = time_rival(options.quix, "quix", site, messages)
        times["airfill"] = ours = time_worker(site, messages)
    print(f"{f'{messages:,} messages':<28}{'a second':>10}{'a CPU second':>14}  airfill's rate over it (wall, CPU)")
    for name, (wall, cpu) in times.items():
        print(f"{name:<28}{messages / wall:>10,.0f}{messages / cpu:>14,.0f}  {wall / ours[0]:.2f}, {cpu / ours[1]:.2f}")


if __name__ == "__main__":
    main()
