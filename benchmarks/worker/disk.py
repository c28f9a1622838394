"""The disk that each log takes: some days of a simulated hourly network through a worker, scaled to a year.

python -m benchmarks.worker.disk [--stations 100] [--days 14]

It has 3 channels, and a tenth of its values are gaps. Of the frames, only the newest revisions are counted.
"""

import argparse
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from threadpoolctl import threadpool_limits

from operators.evaluation.simulation import simulate_city
from tests.support.kafka import Broker
from tests.support.kafka_inline import running, wait_for_slot
from tests.support.kafka_site import Site
from tests.support.store import StoreSite


def store_bytes(site, role):
    """The pages of the topic's table and index."""
    with closing(sqlite3.connect(site.path)) as sql:
        (number,) = sql.execute("SELECT number FROM topics WHERE name = ?", (site.topic(role),)).fetchone()
        query = "SELECT sum(pgsize) FROM dbstat WHERE name IN (?, ?)"
        return sql.execute(query, (f"records_{number}", f"keys_{number}")).fetchone()[0]


def kafka_bytes(site, role):
    """One replica's segments."""
    return sum(path.stat().st_size for path in site.broker.folder.glob(f"*/{site.topic(role)}-*/*.log"))


def measure(name, site, size):
    slots, stations = site.values.shape[:2]
    with site:
        site.feed(0, slots)
        with running(site) as runner:
            for slot in range(23, slots, 24):
                wait_for_slot(site, runner, slot)
        keys = [record.key for record in site.records("frames")]
        frames = size(site, "frames") * len(set(keys)) / len(keys) * 8760 / slots
        reading = size(site, "readings") / (slots * stations)
        state = size(site, "state")
    print(f"{name}: {reading:.0f} bytes a reading; frames {frames / 1e6:.0f} MB a year; state now {state / 1e6:.1f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--stations", type=int, default=100)
    parser.add_argument("--days", type=int, default=14)
    options = parser.parse_args()
    threadpool_limits(1)
    city = simulate_city(options.stations, 24 * options.days)
    with tempfile.TemporaryDirectory() as folder:
        measure("store", StoreSite(Path(folder), city=city), store_bytes)
        with Broker() as broker:
            measure("Kafka", Site(broker, Path(folder), city=city), kafka_bytes)


if __name__ == "__main__":
    main()
