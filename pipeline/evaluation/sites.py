"""How far to trust the map: each fifth of the stations is left out in turn, from the first slot, and interpolated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from operators.archive.delay import Delay
from operators.basics.arrays import Floats
from operators.data.graph import EARTH_RADIUS_KM, unit_vectors
from operators.kinds import circle
from operators.kinds.kinds import Kinds
from operators.settings import Settings
from pipeline.chain.offline import FilledGrid, fill_grid
from pipeline.evaluation.sample import Sample

FOLDS = 5
# The power of the distance, and how many of the nearest stations that report are used.
BASELINES = {"AirNow's method": (5, 10), "inverse distance": (2, 10), "nearest station": (0, 1)}
_CLOSEST_KM = 0.1
_SEARCHED = 60  # of the nearest stations, for those that report
_GRIDS = ("value", "lower", "upper", "status", "reason")


def leave_sites_out(
    sample: Sample, settings: Settings, seed: int, delay: Delay, advance: Callable[[float], None]
) -> tuple[FilledGrid, dict[str, Floats]]:
    """Every station as it was interpolated while left out, by airfill and by each baseline. `advance` sums to 1."""
    network, values, kinds = sample.network, sample.values, Kinds.of(sample.network, settings)
    # A station that has measured nothing is interpolated exactly as a place is.
    settings = replace(settings, interpolation=replace(settings.interpolation, lacking_channels=True))
    folds = np.random.default_rng(seed).permutation(len(network.stations)) % FOLDS
    count, points = folds.max() + 1, EARTH_RADIUS_KM * unit_vectors(network.coordinates)
    others, merged = {name: np.full(values.shape, np.nan) for name in BASELINES}, None
    for away in (folds == fold for fold in range(count)):
        given = np.where(away[:, None], np.nan, values)
        filled = fill_grid(network, settings, sample.times, given, delay, lambda n: advance(n / len(values) / count))
        merged = merged or filled
        for name in _GRIDS:
            getattr(merged, name)[:, away] = getattr(filled, name)[:, away]
        components = [np.where(kinds.angle, part, given) for part in circle.unit_vectors(given)]
        for row, apart in zip(np.flatnonzero(away), cdist(points[away], points), strict=True):
            for name, method in BASELINES.items():
                east, north = (_weighted(part, np.maximum(apart, _CLOSEST_KM), *method) for part in components)
                others[name][:, row] = np.where(kinds.angle, circle.direction(east, north), east)
    for fills in others.values():
        fills[:, :, ~kinds.published] = np.nan
    assert merged
    return merged, others


def _weighted(given: Floats, apart: Floats, power: float, nearest: int) -> Floats:
    order = np.argsort(apart)[:_SEARCHED]
    values = given[:, order]
    reporting = ~np.isnan(values)
    weights = (reporting & (reporting.cumsum(axis=1) <= nearest)) * apart[order, None] ** -float(power)
    total = weights.sum(axis=1)
    return (weights * np.nan_to_num(values)).sum(axis=1) / np.where(total > 0, total, np.nan)
