"""airfill's error on the real networks, beside the baselines' and its peers', as a Markdown table.

python -m benchmarks.accuracy DATA [--cases CASE ...] [--methods METHOD ...] [--seed N]

`--methods own` measures only what changes with airfill's model, and `--methods peers` the rest.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.linear_model import Ridge
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from benchmarks.boosting import boosted
from benchmarks.networks import CASES, Case, load_case, refits
from operators.archive.delay import Delay
from operators.basics.arrays import Floats
from operators.evaluation.baselines import inverse_distance
from operators.settings import Settings
from operators.tiles.layout import first_layout
from pipeline.chain.offline import fill_grid
from pipeline.evaluation.sample import Sample
from pipeline.evaluation.trial import baselines

_DELAYS: dict[str, Delay] = {"airfill": 0, "airfill-delay-3": 3, "airfill-delay-all": "all"}
_BASELINES = {
    "plain": "plain filter",
    "offsets": "inverse distance with offsets",
    "distance": "inverse distance",
    "carry": "carry forward",
}
IMPUTERS: dict[str, Callable[[], TransformerMixin]] = {
    "iterative": lambda: IterativeImputer(Ridge(alpha=150), max_iter=5),
    "knn": lambda: KNNImputer(weights="distance"),
}
GROUPS = {"own": (*_DELAYS, "plain"), "peers": ("boosting", *IMPUTERS, "offsets", "distance", "carry")}
METHODS = (*GROUPS["own"], *GROUPS["peers"])


def refitted(case: Case, new_imputer: Callable[[], TransformerMixin]) -> Floats:
    """An imputer on rows of one slot, with a column per station and channel, fitted on the slots before only.

    A large network is cut into airfill's tiles. Where the imputer has nothing to go on (a slot without any
    reading, a series that it has hardly seen), inverse distance with offsets stands in.
    """
    filled = np.full(case.given.shape, np.nan)
    for stations in first_layout(case.network, None):
        rows = [case.network.index[station] for station in stations]
        table = case.given[:, rows].reshape(len(filled), -1)
        for past, coming in refits(len(table)):
            if case.scored[coming, rows].any():
                imputed = _impute(new_imputer(), table[past], table[coming])
                filled[coming, rows] = imputed.reshape(len(imputed), len(rows), -1)
    return np.where(np.isnan(filled), inverse_distance(case.given, case.network.coordinates, offsets=True), filled)


def _impute(imputer: TransformerMixin, past: Floats, coming: Floats) -> Floats:
    known = (~np.isnan(past)).sum(axis=0) >= 24
    past, filled = past[:, known], np.full(coming.shape, np.nan)
    scaler = StandardScaler().fit(past)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        imputer.fit(scaler.transform(past[~np.isnan(past).all(axis=1)]))
    filled[:, known] = scaler.inverse_transform(imputer.transform(scaler.transform(coming[:, known])))
    filled[np.isnan(coming[:, known]).all(axis=1)] = np.nan
    return filled


def measure(case: Case, method: str) -> str:
    """The method's cell of the table: its mean / 99.9th percentile / worst error.

    airfill adds the coverage of its 90% intervals, and how often its guard acted.
    """
    if method not in _DELAYS:
        return _errors(case, _peer_fill(case, method))
    filled = fill_grid(case.network, Settings(), case.times, case.given, _DELAYS[method])
    acts = filled.guard.held + len(filled.guard.restarts)
    return f"{_errors(case, filled.value)} ({case.coverage(filled.lower, filled.upper):.1%}, guard {acts})"


def _errors(case: Case, filled: Floats) -> str:
    tail = case.tail(filled)
    return f"{case.error(filled):#.4g} / {tail.p999:.4g} / {tail.worst:.4g}"


def _peer_fill(case: Case, method: str) -> Floats:
    if method == "boosting":
        return boosted(case)
    if method in IMPUTERS:
        return refitted(case, IMPUTERS[method])
    return baselines(Sample(case.network, case.times, case.truth), Settings(), delay=0)[_BASELINES[method]](case.given)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of the networks")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--methods", nargs="+", choices=(*GROUPS, *METHODS), default=METHODS)
    parser.add_argument("--seed", type=int, default=0, help="another seed hides other readings")
    arguments = parser.parse_args()
    methods = [method for name in arguments.methods for method in GROUPS.get(name, [name])]
    print(f"| Case | {' | '.join(methods)} |\n| --- |{' ---: |' * len(methods)}")
    with threadpool_limits(1):
        for name in arguments.cases:
            case = load_case(arguments.data, name, arguments.seed)
            print(f"| {name} | {' | '.join(measure(case, method) for method in methods)} |", flush=True)


if __name__ == "__main__":
    main()
