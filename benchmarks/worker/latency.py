"""From sending a slot's readings to its frame being readable: 56 simulated stations, 3 channels.

python -m benchmarks.worker.latency [--slots 300]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from operators.basics.times import DAY, MINUTE
from operators.evaluation.simulation import simulate_city
from tests.support.kafka import Broker
from tests.support.kafka_site import Site

WARM_SLOTS = 200
PAUSE_SECONDS = 0.15


def measure(site):
    site.feed(0, WARM_SLOTS)
    site.wait_for_slot(worker := site.worker(), WARM_SLOTS - 2)
    delays = []
    for slot in range(WARM_SLOTS, len(site.times)):
        readings = site.readings([slot])
        time.sleep(PAUSE_SECONDS)
        began = time.perf_counter()
        site.send(readings)
        while not site.tiles_published(slot):
            assert worker.is_running(), worker.log
        delays.append(time.perf_counter() - began)
    return np.array(delays) * 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--slots", type=int, default=300)
    # Recent, as older readings are taken for a replay, whose partitions wait longer for each other.
    start = (int(time.time()) // 86_400 - 5) * DAY
    city = simulate_city(stations=56, slots=WARM_SLOTS + parser.parse_args().slots, interval=MINUTE, start=start)
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker() as broker,
        Site(broker, Path(folder), city=city, partitions=6) as site,
    ):
        delays = measure(site)
    median, p90, p99, most = np.percentile(delays, [50, 90, 99, 100])
    print(f"{len(delays)} slots: median {median:.0f} ms, p90 {p90:.0f} ms, p99 {p99:.0f} ms, most {most:.0f} ms")


if __name__ == "__main__":
    main()
