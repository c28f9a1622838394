"""Interpolation on real networks: what many places cost, and whether `plan` picks good sites.

python -m benchmarks.places cost DATA [NETWORK]
python -m benchmarks.places siting DATA [NETWORK ...]
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.networks import load_network
from connectors.files.output.writer import write_slots
from operators.basics.arrays import Floats, Ints
from operators.data.network import Network
from operators.data.places import Places
from operators.data.readings import Readings
from operators.places.atlas import Atlas
from operators.places.listing import as_listed
from operators.settings import Settings
from pipeline.analysis.siting import plan_sites
from pipeline.chain.chain import Chain
from pipeline.chain.offline import fill_grid

PLACES, SETTLING, TIMED = 10_000, 96, 48  # and slots
SITING_NETWORKS = ("aqi36", "krakow", "fires", "taiwan")
SPLITS, DRAWS, LEARNED, SCORED = 4, 5, 150, 150


def cost(data: Path, name: str = "china") -> None:
    """CPU time per slot on one core, once refits have settled. The two chains take turns, to share any load."""
    bare, times, values = load_network(data, name)
    random = np.random.default_rng(0)
    near = bare.coordinates[random.integers(len(bare.stations), size=PLACES)] + random.normal(0, 0.1, (PLACES, 2))
    networks = bare, replace(bare, places=Places(tuple(f"place {number}" for number in range(PLACES)), near))
    chains = [Chain(network, Settings(horizon=0), late_readings=False) for network in networks]
    seconds = np.zeros((2, 2))
    with tempfile.TemporaryDirectory() as folder:
        for at in range(0, SETTLING + TIMED, 12):
            for chain, spent in zip(chains, seconds, strict=True):
                began = time.process_time()
                chain.add(Readings.from_grid(times[at : at + 12], values[at : at + 12]))
                slots = [chain.close(slot) for slot in bare.grid.slots(times[at : at + 12]).tolist()]
                if at >= SETTLING:
                    filled = time.process_time()
                    write_slots(Path(folder, "out.csv"), as_listed(chain.network), slots)
                    spent += filled - began, time.process_time() - filled
    for label, (without, with_places) in (("filling", seconds[:, 0]), ("with writing CSV", seconds.sum(axis=1))):
        added = with_places / without - 1
        print(f"{label}: {1000 * without / TIMED:.0f} ms a slot, and {PLACES:,} places add {added:.0%}")


def siting(data: Path, *names: str) -> None:
    """A quarter of the stations exist, a quarter are the places to serve, and a fifth of the rest are added."""
    print("network  error with plan's choice, over that with random ones  random draws beaten")
    for name in names or SITING_NETWORKS:
        network, times, values = load_network(data, name)
        first = (len(times) - LEARNED - SCORED) // 2
        times, values = (each[first : first + LEARNED + SCORED] for each in (times, values))
        working = np.flatnonzero(np.isnan(values).mean(axis=(0, 2)) < 0.4)
        errors = np.array([_split(network, times, values, working, seed) for seed in range(SPLITS)])
        ratio, beaten = (errors[:, 0] / errors[:, 1:].mean(axis=1)).mean(), (errors[:, :1] < errors[:, 1:]).sum()
        print(f"{name:<8} {ratio:>52.3f}  {beaten:>13} of {SPLITS * DRAWS}", flush=True)


def _split(network: Network, times: Ints, values: Floats, working: Ints, seed: int) -> list[float]:
    """The error at the places after plan's choice, and after each random one."""
    random = np.random.default_rng(seed)
    existing, served, candidates = np.split(random.permutation(working), [len(working) // 4, len(working) // 2])
    targets, offered = (Places(tuple(map(str, rows)), network.coordinates[rows]) for rows in (served, candidates))
    settings, count = Settings(), len(candidates) // 5
    learning = replace(settings, interpolation=replace(settings.interpolation, lacking_channels=True))
    chain = fill_grid(network.subset(existing), learning, times[:LEARNED], values[:LEARNED, existing]).chain
    planned = [int(record["place"]) for record in plan_sites(chain, offered, targets, count)]
    # One fill serves all the choices. The places take no part in it.
    filled = fill_grid(
        network, settings, times, np.where(np.isin(np.arange(values.shape[1]), served)[:, None], np.nan, values)
    )
    bounds, truth, errors = np.array((filled.value, filled.lower, filled.upper)), values[LEARNED:, served], []
    for added in (planned, *(random.choice(candidates, count, replace=False) for _ in range(DRAWS))):
        rows = np.concatenate([existing, added])
        atlas = Atlas(
            network.subset(rows), replace(settings, interpolation=replace(settings.interpolation, max_distance=5000))
        )
        parts, estimates = atlas.parts(targets.coordinates), []
        for slot in range(LEARNED - 48, LEARNED + SCORED):
            atlas.update(slot, bounds[:, slot, rows])
            estimates.append(atlas.at(parts)[0])
        errors.append(np.mean(np.nanmean(np.abs(estimates[48:] - truth), (0, 1)) / np.nanmean(np.abs(truth), (0, 1))))
    return errors


if __name__ == "__main__":
    with threadpool_limits(1):
        {"cost": cost, "siting": siting}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
