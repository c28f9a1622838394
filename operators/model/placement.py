"""Where the mean of a new cell starts: at its neighbours', until its first reading says better."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.model.baseline import Baseline


def closeness_of(weights: Floats) -> Floats:
    """The graph's weights, up to 1, with a trace between all stations so that each has some neighbour."""
    return weights / max(weights.max(), 1e-300) + 1e-6


def neighbour_means(closeness: Floats) -> Floats:
    """Row by row, the weights of a mean over each station's neighbours; none for a station that is alone."""
    others = closeness * (1 - np.eye(len(closeness)))
    return others / np.maximum(others.sum(axis=1, keepdims=True), 1e-300)


def place_unseen(baseline: Baseline, closeness: Floats) -> None:
    """A cell that has never had a reading takes its neighbours' mean."""
    seen = baseline.seen > 0
    weight = closeness @ seen
    guess = closeness @ (baseline.mean * seen) / np.where(weight > 0, weight, 1)
    baseline.mean = np.where(seen, baseline.mean, guess)


def place_first(baseline: Baseline, closeness: Floats, first: Mask, fill_error: Floats) -> None:
    """A cell's first reading moves its mean by the error of its fill."""
    baseline.mean += np.where(first, fill_error, 0)
    baseline.seen += first
    place_unseen(baseline, closeness)
