"""Simple fillers to compare with. Each takes a (slot, station, channel) array and fills its NaNs causally."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from operators.arrays import Floats
from operators.evaluation.outages import gap_ages
from operators.graph import EARTH_RADIUS_KM, unit_vectors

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

    With `offsets`, each station's running difference from the network's mean is taken off its readings first,
    and added back to its fills.
    """
    weights = _neighbour_weights(coordinates)
    filled = np.empty_like(given)
    for channel in range(given.shape[2]):
        values = given[:, :, channel]
        usual = _running_offsets(values) if offsets else 0.0
        present = ~np.isnan(values)
        total = np.where(present, values - usual, 0) @ weights
        with np.errstate(invalid="ignore"):
            filled[:, :, channel] = np.where(present, values, usual + total / (present.astype(float) @ weights))
    return carry_forward(filled)


def _neighbour_weights(coordinates: Floats) -> csr_array:
    """Column j holds the weights of station j's neighbours. Its own is harmless: it is absent when it is filled."""
    points = unit_vectors(coordinates)
    count = len(points)
    chords, nearest = KDTree(points).query(points, range(1, min(NEIGHBOURS + 1, count) + 1))
    weights = np.maximum(chords * EARTH_RADIUS_KM, _CLOSEST_KM) ** -2.0
    columns = np.repeat(np.arange(count), nearest.shape[1])
    return csr_array((weights.ravel(), (nearest.ravel(), columns)), shape=(count, count))


def _running_offsets(values: Floats) -> Floats:
    """By slot and station, the offset learned from earlier slots."""
    offsets = np.empty_like(values)
    offset, seen = np.zeros((2, values.shape[1]))
    for slot, frame in enumerate(values):
        offsets[slot] = offset
        present = ~np.isnan(frame)
        if present.any():
            seen += present
            levelled = (frame - offset)[present]
            offset[present] += (levelled - levelled.mean()) * np.maximum(
                1 / seen[present], np.log(2) / OFFSET_HALF_LIFE
            )
    return offsets
