"""How well the 90% intervals hold on real networks, by kind of gap, and how many readings quality control flags.

python -m benchmarks.intervals DATA [CASE ...] [--delay K|all] [--seed N]
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.networks import CASES, Case, load_case
from operators.archive.delay import Delay, parse_delay
from operators.data.frames import Status
from operators.evaluation.outages import gap_ages
from operators.settings import Settings
from pipeline.chain.offline import fill_grid

COLUMNS = (
    "Case | Error | All | First 3 hours | After a day | Blackouts | Most polluted tenth | Interval score | Flagged"
)
FEWEST = 100  # readings for a share to be worth printing


def row(case: Case, delay: Delay) -> list[str]:
    grid = fill_grid(case.network, Settings(), case.times, case.given, delay)
    age, level = (
        gap_ages(np.isnan(case.given)),
        np.ma.masked_invalid(case.truth).mean(axis=1, keepdims=True).filled(np.nan),
    )
    groups = True, age <= 3, age > 24, grid.status == Status.FORECAST, level >= np.nanquantile(level, 0.9, axis=0)
    covered = (grid.lower <= case.truth) & (case.truth <= grid.upper)
    shares = [
        f"{covered[cells].mean():.1%}" if (cells := case.scored & each).sum() >= FEWEST else "" for each in groups
    ]
    # The width, plus 2 / α times the distance by which the truth lies outside; here as a share of the mean reading.
    score = grid.upper - grid.lower + 20 * np.maximum(0, np.maximum(grid.lower - case.truth, case.truth - grid.upper))
    scored_only = [np.where(case.scored, part, np.nan) for part in (score, np.abs(case.truth))]
    relative = np.mean(np.nanmean(scored_only[0], axis=(0, 1)) / np.nanmean(scored_only[1], axis=(0, 1)))
    flagged = np.count_nonzero(grid.reason) / np.isfinite(case.given).sum()
    return [f"{case.error(grid.value):#.4g}", *shares, f"{relative:.1%}", f"{flagged:.2%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--delay", type=parse_delay, default=0)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(f"| {COLUMNS} |")
    for name in options.cases:
        print(f"| {name} | {' | '.join(row(load_case(options.data, name, options.seed), options.delay))} |", flush=True)


if __name__ == "__main__":
    main()
