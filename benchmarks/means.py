"""Daily and monthly means and the daily 8-hour maximum on real networks with outages, as a Markdown table.

    python -m benchmarks.means DATA [CASE ...] [--slots N]

Each figure is compared with the same figure of the readings before any were hidden, in the periods that lost some.
Slots for which the network itself has no reading are left out on both sides.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.networks import Case, load_case
from operators.data.frames import Status
from operators.kinds.kinds import Kinds
from operators.means.maximum import DailyMaximum
from operators.means.mean import Mean
from operators.means.periods import Calendar, summarise
from operators.means.persistence import Persistence
from operators.means.stretch import Stretch
from operators.means.summary import Terms
from operators.settings import Settings
from pipeline.chain.offline import fill_grid
from pipeline.filling.means import stretch_slots

CASES = ("molene-station", "taiwan-station", "troy-station")
FIGURES = {"daily mean": ("day", False), "monthly mean": ("month", False), "8-hour maximum": ("day", True)}


def figures(case: Case, stretch: Stretch, per: str, max_8h: bool) -> dict[str, np.ndarray]:
    """Each field of the summaries, as (period, station, channel)."""
    network, size = case.network, stretch_slots(case.network)
    terms = Terms(0.9, np.full(len(network.channels), np.nan), 0.75)
    kinds = Kinds.of(network, Settings())
    statistic = DailyMaximum(network.interval, terms) if max_8h else Mean(network.shape, kinds, terms)
    parts = (stretch[at : at + size] for at in range(0, len(stretch.slots), size))
    periods = summarise(parts, Calendar(network.grid, None, per), Persistence(network, network.shape[0]), statistic)
    summaries = [vars(summary) for _, summary in periods]
    return {name: np.array([summary[name] for summary in summaries]) for name in summaries[0]}


def rows(case: Case, slots: int | None) -> list[str]:
    times, given, truth = case.times[:slots], case.given[:slots], case.truth[:slots]
    filled = fill_grid(case.network, Settings(), times, given, "all")
    # A value that quality control replaced has no truth to go by.
    known = ~np.isnan(truth + filled.value) & (filled.status != Status.REPLACED)
    truth, value, lower, upper = np.where(known, (truth, filled.value, filled.lower, filled.upper), np.nan)
    numbers, none = case.network.grid.slots(times), np.full(truth.shape, np.nan)
    no_reason = np.zeros(truth.shape, np.uint8)  # suspect values count as true on both sides
    ours = Stretch(numbers, value, np.where(known, filled.status, Status.MISSING), lower, upper, no_reason)
    whole = Stretch(numbers, truth, np.where(known, Status.MEASURED, Status.MISSING), none, none, no_reason)
    lines = []
    for name, kind in FIGURES.items():
        found, true = figures(case, ours, *kind), figures(case, whole, *kind)["filled"]
        gappy = found["upper"] > found["lower"]
        if not gappy.any():
            continue  # the archive covers too little of any period
        held = ((found["lower"] - 1e-9 <= true) & (true <= found["upper"] + 1e-9))[gappy].mean()
        compared = gappy & ~np.isnan(found["measured_only"])
        scale = np.nanmean(np.abs(true), axis=(0, 1)) / 100
        errors = [(np.abs(found[each] - true) / scale)[compared].mean() for each in ("filled", "measured_only")]
        lines.append(f"| {case.name} | {name} | {gappy.sum():,} | {errors[0]:.2f}% | {errors[1]:.2f}% | {held:.1%} |")
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--slots", type=int, help="take only the first so many")
    arguments = parser.parse_args()
    print("| Case | Figure | Periods | Error, filled | Error, gaps dropped | In interval |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    for name in arguments.cases:
        print("\n".join(rows(load_case(arguments.data, name), arguments.slots)), flush=True)


if __name__ == "__main__":
    main()
