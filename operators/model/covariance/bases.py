"""Several Fourier bases for one network, from other reasonable ways to weigh its graph."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import shortest_path

from operators.basics.arrays import Floats
from operators.data.graph import Shift, fourier_basis

SHORTEST_EDGE = 0.05  # squared, in the graph's width; a length of 0 would count as no edge


def other_bases(weights: Floats, shift: Shift) -> list[Floats]:
    """The weights are a guess, and a JPSD errs differently in each basis, so a mean over several errs less."""
    linked = weights > 0
    if not linked.any():
        return []
    relative = np.where(linked, weights / weights.max(), 1)
    apart = shortest_path(np.sqrt(SHORTEST_EDGE - np.log(relative)) * linked)
    apart /= apart[np.isfinite(apart)].mean()
    rank = np.argsort(np.argsort(apart, axis=1, kind="stable"), axis=1)
    by_rank = (rank > 0) / np.maximum(rank, 1) ** 2
    wide, narrow = (np.linalg.eigh(1 + np.exp(-apart / length))[1] for length in (1, 0.2))
    ranked, sharp, even = (
        fourier_basis(each, shift)[1] for each in (by_rank + by_rank.T, relative**3 * linked, linked.astype(float))
    )
    return [wide, ranked, sharp, narrow, even]
