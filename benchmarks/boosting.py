"""A gradient-boosted peer: a model per channel, for all stations, that is trained as time passes.

It corrects the neighbours' mean. It learns from past readings, each treated as the end of a gap of random length.
"""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter
from scipy.spatial import KDTree
from sklearn.ensemble import HistGradientBoostingRegressor

from benchmarks.networks import WINDOW_SLOTS, Case, refits
from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.times import DAY, HOUR
from operators.data.graph import unit_vectors
from operators.evaluation.baselines import inverse_distance
from operators.evaluation.outages import gap_ages

EXAMPLES = 20_000  # of each fit
LONGEST_GAP = 168  # slots
WHOLE_STATION = 0.6  # the share of examples whose station's other channels are hidden too
MEAN_OF, SINGLY = 12, 4  # nearest stations
SLOW, FAST = 200, 3  # half-lives in slots


def boosted(case: Case, examples: int = EXAMPLES) -> Floats:
    """Before the first fit, and for a series without a reading so far, inverse distance with offsets stands in."""
    filled = inverse_distance(case.given, case.network.coordinates, offsets=True)
    for channel in range(case.given.shape[2]):
        features, own = _Features(case, channel), case.given[:, :, channel]
        for past, coming in refits(len(own), later_every=WINDOW_SLOTS):
            slot, station = np.nonzero(case.scored[coming, :, channel] & (features.latest[coming] >= 0))
            if len(slot):
                slot += coming.start
                model = _fit(features, own, past, examples)
                table, base, scale = features.of(slot, station, features.latest[slot, station])
                filled[slot, station, channel] = base + scale * model.predict(table)
    return filled


def _fit(features: _Features, own: Floats, past: slice, examples: int) -> HistGradientBoostingRegressor:
    random = np.random.default_rng(past.stop)
    slot, station = random.choice(np.argwhere(~np.isnan(own[past])), examples).T
    slot += past.start
    before_gap = slot - np.rint(LONGEST_GAP ** random.random(examples)).astype(int)
    last = np.where(before_gap < 0, -1, features.latest[np.maximum(before_gap, 0), station])
    slot, station, last = slot[last >= 0], station[last >= 0], last[last >= 0]
    table, base, scale = features.of(slot, station, last, whole_station=random.random(len(slot)) < WHOLE_STATION)
    table[0, np.isnan(table).all(axis=0)] = 0  # scikit-learn cannot bin an empty column
    model = HistGradientBoostingRegressor(
        loss="absolute_error", max_iter=100, max_bins=63, early_stopping=False, random_state=0
    )
    return model.fit(table, (own[slot, station] - base) / scale)


class _Features:
    """Of one channel. Arrays are (slot, station), and no entry depends on a later slot."""

    def __init__(self, case: Case, channel: int) -> None:
        self._own = own = case.given[:, :, channel]
        self._hour = case.times % DAY / HOUR
        self._day = max(DAY // case.network.interval, 1)
        # The slot of each series' latest reading, or -1.
        self.latest = np.arange(len(own))[:, None] - gap_ages(np.isnan(own[:, :, None]))[:, :, 0]
        points = unit_vectors(case.network.coordinates)
        chords, nearest = KDTree(points).query(points, range(1, min(MEAN_OF + 1, len(points)) + 1))
        others = nearest != np.arange(len(points))[:, None]
        others[others.all(axis=1), -1] = False  # where more stations than these share a place
        self._chords, nearest = (each[others].reshape(len(points), -1) for each in (chords, nearest))
        self._level = _running(np.abs(own), SLOW)
        self._near = _mean_of(own, nearest, (self._chords + self._chords[:, :1] + 1e-5) ** -2)
        self._offset = _running(own - self._near, SLOW)
        self._recent = _running(own - self._near, FAST)
        self._daily = _at_each_hour(own - self._near - self._offset, self._day)
        neighbours = [
            _mean_of(own, nearest, np.ones(nearest.shape)),
            *(own[:, column] for column in nearest.T[:SINGLY]),
        ]
        siblings = [case.given[:, :, other] for other in range(case.given.shape[2]) if other != channel]
        self._first_sibling = 1 + len(neighbours)
        # Series to go by, each with the station's usual ratio to it.
        self._guides = [(guide, _ratio(own, guide)) for guide in (self._near, *neighbours, *siblings)]

    def of(
        self, slot: Ints, station: Ints, last: Ints, whole_station: Mask | bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """A row for each cell whose series was last read at `last`, the estimate to correct, and its scale."""
        now, then = (slot, station), (last, station)
        own, near, level = self._own[then], self._near[now], self._level[then]
        base = near + self._offset[then]
        base = np.where(np.isnan(base), own, base)
        scale = np.abs(base) + level / 2 + 1e-9
        same_hour = slot - self._day * -((last - slot) // self._day)  # on the last day before the gap
        daily = np.where(same_hour < 0, np.nan, self._daily[np.maximum(same_hour, 0), station])
        estimates = [own, level, near, near + self._recent[then], near + own - self._near[then], base + daily]
        estimates.append(self._near[slot - 1, station] + self._offset[then])
        for number, (guide, ratio) in enumerate(self._guides):
            present = np.where(whole_station & (number >= self._first_sibling), np.nan, guide[now])
            estimates += [present * ratio[then], own + (present - guide[then]) * ratio[then]]
        corrections = [(estimate - base) / scale for estimate in estimates]
        setting = base, slot - last, self._hour[slot], self._chords[station, 0]
        return np.column_stack([*corrections, *setting]), base, scale


def _mean_of(own: Floats, nearest: Ints, weights: Floats) -> Floats:
    """Of the stations' departures from their usual values, so that it does not jump when one of them drops out."""
    usual = _running(own, SLOW)
    means = []
    for values in own - usual, usual:
        present = ~np.isnan(values)
        pairs = list(zip(nearest.T, weights.T, strict=True))
        total = sum(np.nan_to_num(values[:, column]) * weight for column, weight in pairs)
        means.append(_divided(total, sum(present[:, column] * weight for column, weight in pairs)))
    return means[0] + means[1]


def _running(values: Floats, half_life: float) -> Floats:
    """The exponentially weighted mean up to each slot."""
    decay = [1, -(0.5 ** (1 / half_life))]
    return _divided(lfilter([1], decay, np.nan_to_num(values), axis=0), lfilter([1], decay, ~np.isnan(values), axis=0))


def _at_each_hour(values: Floats, day: int) -> Floats:
    means = np.empty_like(values)
    for hour in range(min(day, len(values))):
        means[hour::day] = _running(values[hour::day], 10)
    return means


def _ratio(own: Floats, guide: Floats) -> Floats:
    both = ~np.isnan(own + guide)
    return _divided(_running(np.where(both, own, np.nan), SLOW), _running(np.where(both, guide, np.nan), SLOW))


def _divided(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)
