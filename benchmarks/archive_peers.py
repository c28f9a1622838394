"""airfill beside the methods that a notebook would otherwise use on a whole archive: CPU time on one core, and error.

python -m benchmarks.archive_peers DATA [--case CASE]
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.preprocessing import StandardScaler
from statsmodels.tsa.statespace.structural import UnobservedComponents
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import IMPUTERS
from benchmarks.networks import CASES, Case, load_case
from operators.archive.delay import Delay
from operators.basics.arrays import Floats
from operators.settings import Settings
from pipeline.chain.offline import fill_grid


def by_airfill(delay: Delay, case: Case) -> Floats:
    return fill_grid(case.network, Settings(), case.times, case.given, delay).value


def by_imputer(new_imputer: Callable[[], TransformerMixin], case: Case) -> Floats:
    """A row per slot and a standardised column per station and channel, fitted on the whole archive."""
    table = case.given.reshape(len(case.given), -1)
    known, filled = ~np.isnan(table).all(axis=0), table.copy()
    scaler = StandardScaler().fit(table[:, known])
    filled[:, known] = scaler.inverse_transform(new_imputer().fit_transform(scaler.transform(table[:, known])))
    return filled.reshape(case.given.shape)


def by_local_level(case: Case) -> Floats:
    """A Kalman smoother for each series alone."""
    series = case.given.reshape(len(case.given), -1).T
    smoothed = [UnobservedComponents(each, "local level").fit(disp=False).smoothed_state[0] for each in series]
    return np.array(smoothed).T.reshape(case.given.shape)


METHODS: dict[str, Callable[[Case], Floats]] = {
    "airfill, no delay": partial(by_airfill, 0),
    "airfill, `--delay all`": partial(by_airfill, "all"),
    "scikit-learn's IterativeImputer": partial(by_imputer, IMPUTERS["iterative"]),
    "scikit-learn's KNNImputer": partial(by_imputer, IMPUTERS["knn"]),
    "statsmodels, a local level per series": by_local_level,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of the networks")
    parser.add_argument("--case", choices=CASES, default="beijing-station")
    arguments = parser.parse_args()
    case = load_case(arguments.data, arguments.case, 0)
    print("| Method | CPU time | Error |\n| --- | ---: | ---: |")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, fill in METHODS.items():
            began = time.process_time()
            filled = fill(case)
            print(f"| {name} | {time.process_time() - began:.0f} s | {case.error(filled):.1f} |", flush=True)


if __name__ == "__main__":
    main()
