"""Time and memory per slot at 1,500 and at 15,000 simulated stations × 3 channels, on one core.

python -m benchmarks.scale [--stations 1500] [--slots 24] [--horizons 0 6]

Each size runs in a process of its own, through the worker's stream with its frames encoded, with revisions off and on.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from connectors.messages.encode import encode_frame
from operators.data.readings import Readings
from operators.evaluation.outages import with_outages
from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from pipeline.chain.stream import Stream

WARM_UP = 100  # slots, by when refits have slowed to their lasting pace


def measure(stations: int, slots: int, horizon: int) -> tuple[float, float]:
    """Seconds of CPU per slot, and the process's peak memory in GB."""
    threadpool_limits(1)
    city = simulate_city(stations=stations, slots=WARM_UP + slots + 1)
    values = with_outages(city.values, kind="station", warm_up=1)
    stream = Stream(city.network, Settings(grace="0s", horizon=horizon))
    began = 0.0
    for slot in range(len(values)):
        if slot == WARM_UP + 1:
            began = time.process_time()
        readings = Readings.from_grid(city.times[slot : slot + 1], values[slot : slot + 1])
        stream.ingest(readings, np.zeros(len(readings), np.int64))
        while (frames := stream.advance()) is not None:
            for frame in frames:
                encode_frame(frame)
        stream.drain_journal()
    return (time.process_time() - began) / slots, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def measure_apart(stations: int, slots: int, horizon: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, stations, slots, horizon).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=1500)
    parser.add_argument("--slots", type=int, default=24)
    parser.add_argument("--horizons", type=int, nargs="+", default=(0, Settings().horizon))
    options = parser.parse_args()
    sizes = options.stations, 10 * options.stations
    for horizon in options.horizons:
        small, large = results = [measure_apart(stations, options.slots, horizon) for stations in sizes]
        for stations, (seconds, memory) in zip(sizes, results, strict=True):
            print(f"horizon {horizon}, {stations:,} stations: {seconds:.3f} s a slot, {memory:.2f} GB", flush=True)
        print(f"horizon {horizon}, ratio: {large[0] / small[0]:.1f} in time, {large[1] / small[1]:.1f} in memory")


if __name__ == "__main__":
    main()
