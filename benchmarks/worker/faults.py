"""The long fault run: two shards on three brokers under a live simulated feed, then checked from the topics alone.

python -m benchmarks.worker.faults [--faults 208] [--seed 0] [--brokers 3]

With --store, it is one worker on the embedded store.
"""

import argparse
import os
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from tests.support import store_faults
from tests.support.kafka import Broker
from tests.support.kafka_faults import QUICK_FAILOVER, FaultRun, shuffled_faults
from tests.support.processes import fork_from_now_on


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=208)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=3)
    parser.add_argument("--store", action="store_true")
    options, recoveries = parser.parse_args(), defaultdict(list)

    def report(fault, seconds):
        recoveries[fault].append(seconds)
        print(f"{sum(map(len, recoveries.values())):>4}  {fault}: publishing again after {seconds:.1f} s", flush=True)

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the command, which the forks load too late
    fork_from_now_on()
    folder = Path(tempfile.mkdtemp(prefix="airfill-faults-"))
    print(f"The workers' logs go to {folder}")
    slots = 2000 + 100 * options.faults
    if options.store:
        run = store_faults.StoreFaultRun(None, folder, options.seed, slots)
        counts = run.run(store_faults.shuffled_faults(options.faults, options.seed), report)
    else:
        with Broker(options.brokers, properties=QUICK_FAILOVER) as cluster:
            run = FaultRun(cluster, folder, options.seed, slots)
            counts = run.run(shuffled_faults(options.faults, options.seed), report)
    for fault, seconds in sorted(recoveries.items()):
        print(f"{fault:<26}{len(seconds):>4} times, median {median(seconds):.1f} s, most {max(seconds):.1f} s")
    print("Verified:", ", ".join(f"{count:,} {name}" for name, count in counts.items()))


if __name__ == "__main__":
    main()
