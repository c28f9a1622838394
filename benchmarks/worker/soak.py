"""One worker through many slots of a small simulated network: its memory, its state topic, and the time to restore.

python -m benchmarks.worker.soak [--slots 100000]
"""

import argparse
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from operators.basics.times import HOUR
from operators.evaluation.simulation import simulate_city
from pipeline.config.schema import load_config
from pipeline.worker.models import load_running_chains
from tests.support.kafka import Broker
from tests.support.kafka_site import Site
from tests.support.kafka_worker import write_toml

ROUNDS = 10


def state_bytes(site):
    """On the broker's disk."""
    total = 0
    for segment in site.broker.folder.glob(f"*/{site.topic('state')}-*/*.log"):
        with suppress(FileNotFoundError):
            total += segment.stat().st_size
    return total


def soak(site):
    # The smallest segments that Kafka allows: so small a network would not fill one of the usual size.
    site.broker.create_topic(site.topic("state"), 1, {"cleanup.policy": "compact", "segment.bytes": str(2**20)})
    worker, config = site.worker(), load_config(write_toml(site.folder / "airfill.toml", site.tables()))
    step = len(site.times) // ROUNDS
    print(f"{'slots':>8}{'memory MB':>11}{'state written MB':>18}{'state kept MB':>15}{'restore s':>11}")
    for end in range(step, len(site.times) + 1, step):
        site.feed(end - step, end)
        while worker.metric("airfill_last_frame_timestamp_seconds") < site.times[end - 1] / 1000:
            assert worker.is_running(), worker.log
            time.sleep(1)
        began = time.perf_counter()
        load_running_chains(config, config.select(None))
        restore = time.perf_counter() - began
        memory, written = (
            worker.metric("process_resident_memory_bytes"),
            worker.metric("airfill_checkpoint_written_bytes_total"),
        )
        print(
            f"{end:>8}{memory / 1e6:>11.0f}{written / 1e6:>18.1f}{state_bytes(site) / 1e6:>15.1f}{restore:>11.1f}",
            flush=True,
        )
    assert worker.metric("airfill_restores_total") == 1, worker.log


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--slots", type=int, default=100_000)
    slots = parser.parse_args().slots
    city = simulate_city(stations=6, slots=slots, channels=("pm25", "pm10"), start=24 * HOUR)
    with tempfile.TemporaryDirectory() as folder, Broker() as broker, Site(broker, Path(folder), city=city) as site:
        soak(site)


if __name__ == "__main__":
    main()
