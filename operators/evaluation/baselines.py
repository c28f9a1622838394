"""Simple fillers to compare with. Each takes a (slot, station, channel) array and fills its NaNs causally."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from operators.basics.arrays import Floats
from operators.data.graph import EARTH_RADIUS_KM, unit_vectors
from operators.evaluation.outages import gap_ages

NEIGHBOURS = 24
OFFSET_HALF_LIFE = 200  # slots
# Without a floor, a sensor on the same mast would outvote all others.
_CLOSEST_KM = 0.1


def carry_forward(given: Floats) -> Floats:
    """The series' last reading."""
    latest = np.arange(len(given))[:, None, None] - gap_ages(np.isnan(given))
    return np.take_along_axis(given, np.maximum(latest, 0), axis=0)


def interpolate(given: Floats, delay: int) -> Floats:
    """A straight line across the gap if its far end is at most `delay` slots away, else the last reading."""
    absent = np.isnan(given)
    since, until = gap_ages(absent), gap_ages(absent[::-1])[::-1]
    before, after = carry_forward(given), carry_forward(given[::-1])[::-1]
    line = before + (after - before) * since / np.maximum(since + until, 1)
    return np.where((until <= delay) & ~np.isnan(after), line, before)


def inverse_distance(given: Floats, coordinates: Floats, *, offsets: bool = False) -> Floats:
    """The nearest stations' mean, weighted by 1/distance². While they are all silent, the last value stands.

    With `offsets`, the mean is corrected by how the station has lately differed from it.
    """
    weights = _neighbour_weights(coordinates)
    nearby = np.empty_like(given)
    with np.errstate(divide="ignore", invalid="ignore"):
        for channel in range(given.shape[2]):
            present = ~np.isnan(given[:, :, channel])
            nearby[:, :, channel] = (np.where(present, given[:, :, channel], 0) @ weights) / (present @ weights)
        if offsets:
            nearby = _with_offsets(nearby, given)
    return carry_forward(np.where(np.isnan(given), nearby, given))


def _neighbour_weights(coordinates: Floats) -> csr_array:
    """Column j holds the weights of station j's neighbours."""
    points = unit_vectors(coordinates)
    count = len(points)
    chords, nearest = KDTree(points).query(points, range(1, min(NEIGHBOURS + 1, count) + 1))
    station = np.indices(nearest.shape)[0]
    weights = np.where(nearest == station, 0, np.maximum(chords * EARTH_RADIUS_KM, _CLOSEST_KM) ** -2.0)
    return csr_array((weights.ravel(), (nearest.ravel(), station.ravel())), shape=(count, count))


def _with_offsets(nearby: Floats, given: Floats) -> Floats:
    """Pollutants differ by a factor and temperatures by a difference: each series takes what has fitted it better."""
    corrected = np.empty_like(nearby)
    sums = np.zeros((5, *given.shape[1:]))
    count, own, others, difference_error, factor_error = sums
    for slot, (near, values) in enumerate(zip(nearby, given, strict=True)):
        by_difference = near + np.where(count > 0, (own - others) / count, 0)
        by_factor = near * np.where((own > 0) & (others > 0), own / others, 1)
        corrected[slot] = np.where(factor_error < difference_error, by_factor, by_difference)
        news = np.ones_like(near), values, near, np.abs(by_difference - values), np.abs(by_factor - values)
        np.copyto(sums, 0.5 ** (1 / OFFSET_HALF_LIFE) * sums + news, where=~np.isnan(values + near))
    return corrected
