"""How far fills lie from the hidden readings, overall and by group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.times import format_duration
from operators.data.network import Network
from operators.evaluation.outages import gap_lengths
from operators.kinds.circle import FULL_CIRCLE

AIRFILL = "airfill"
RELATIVE = "% of the mean reading"
_GAP_STARTS = (1, 2, 4, 7, 13, 25, 49, 169)  # slots
_LEVELS = ("lowest tenth", "middle", "highest tenth")
# The estimate is at 0 and the interval's ends at −1 and 1. The outermost bins take all that lies beyond them.
_PLACE_EDGES = np.linspace(-3, 3, 25)


@dataclass(frozen=True)
class Score:
    readings: int
    error: dict[str, float]  # by method: the mean absolute error
    coverage: float  # the share of readings inside airfill's intervals
    width: float
    interval_score: float  # the width, plus 2 / (1 − level) times the distance by which a reading lies outside


@dataclass(frozen=True)
class Tail:
    """The largest absolute errors, which a mean hides."""

    p999: float  # one reading in a thousand is filled worse than this
    worst: float

    @classmethod
    def of(cls, errors: Floats) -> Tail:
        return cls(float(np.quantile(errors, 0.999)), float(errors.max()))


@dataclass(frozen=True)
class Breakdown:
    unit: str
    overall: Score
    tails: dict[str, Tail]  # by method
    by_gap_length: dict[str, Score]
    by_level: dict[str, Score]  # by the network's mean reading in the slot
    by_station: dict[str, Score]
    places: list[int]  # a histogram of where the readings lie in their intervals


@dataclass(frozen=True)
class Scores:
    all_channels: Breakdown  # each channel relative to its mean reading, and all channels weighted alike
    by_channel: dict[str, Breakdown]  # in the channel's own unit

    @property
    def headline(self) -> Breakdown:
        return next(iter(self.by_channel.values())) if len(self.by_channel) == 1 else self.all_channels


class Scorer:
    """Scores the cells marked in `scored`. All arrays are (slot, station, channel); `angles` is by channel."""

    def __init__(
        self, network: Network, truth: Floats, given: Floats, scored: Mask, angles: Mask | None = None
    ) -> None:
        self._network, self._scored, self._truth = network, scored, truth[scored]
        slot, self._station, self._channel = np.nonzero(scored)
        self._gap = np.searchsorted(_GAP_STARTS, gap_lengths(np.isnan(given))[scored], side="right") - 1
        self._level = _slot_levels(truth)[slot, self._channel]
        self._is_angle = False if angles is None else angles[self._channel]
        self._errors: dict[str, Floats] = {}

    def add(self, method: str, filled: Floats) -> None:
        values = filled[self._scored]
        self._errors[method] = np.abs(values + self._turns(values) - self._truth)

    def scores(self, value: Floats, lower: Floats, upper: Floats, level: float) -> Scores:
        """airfill's fills and intervals, beside the methods added so far."""
        truth, network = self._truth, self._network
        turns = self._turns(value[self._scored])
        value, lower, upper = (array[self._scored] + turns for array in (value, lower, upper))
        outside = np.maximum(np.maximum(lower - truth, truth - upper), 0)
        width = upper - lower
        sizes = np.array([np.abs(value - truth), *self._errors.values(), width, width + 2 / (1 - level) * outside])
        reach = np.where(truth < value, value - lower, upper - value)
        places = np.divide(truth - value, reach, out=3 * np.sign(truth - value), where=reach > 0)

        def breakdown(cells: Mask | slice, unit: str, scale: Floats | float, weights: Floats) -> Breakdown:
            table = _Table([AIRFILL, *self._errors], sizes[:, cells] / scale, outside[cells] == 0, weights[cells])
            return Breakdown(
                unit=unit,
                overall=table.by(np.zeros_like(self._gap[cells]), [""])[""],
                tails={method: Tail.of(errors) for method, errors in zip(table.methods, table.sizes, strict=False)},
                by_gap_length=table.by(self._gap[cells], _gap_labels(network.interval)),
                by_level=table.by(self._level[cells], _LEVELS),
                by_station=table.by(self._station[cells], network.stations),
                places=np.histogram(places[cells].clip(-3, 3), _PLACE_EDGES)[0].tolist(),
            )

        counts = np.bincount(self._channel)[self._channel]
        mean = np.bincount(self._channel, np.abs(truth))[self._channel] / counts
        alike = np.ones(len(truth))
        return Scores(
            all_channels=breakdown(slice(None), RELATIVE, np.where(mean > 0, mean, 1) / 100, 1 / counts),
            by_channel={
                channel: breakdown(self._channel == column, network.units.get(channel, ""), 1.0, alike)
                for column, channel in enumerate(network.channels)
                if column in self._channel
            },
        )

    def _turns(self, estimates: Floats) -> Floats:
        """The whole turns that bring estimates of angles nearest to the truth."""
        return np.where(self._is_angle, FULL_CIRCLE * np.rint((self._truth - estimates) / FULL_CIRCLE), 0)


@dataclass(frozen=True)
class _Table:
    """A column per scored reading."""

    methods: list[str]
    sizes: Floats  # rows: each method's error, then the width and the interval score
    covered: Mask
    weights: Floats

    def by(self, groups: Ints, labels: Sequence[str]) -> dict[str, Score]:
        counts = np.bincount(groups)
        filled = np.flatnonzero(counts)
        totals = np.array([np.bincount(groups, row * self.weights)[filled] for row in self.sizes])
        means = (totals / np.bincount(groups, self.weights)[filled]).T.tolist()
        coverage = (np.bincount(groups, self.covered)[filled] / counts[filled]).tolist()
        return {
            labels[group]: Score(int(counts[group]), dict(zip(self.methods, row[:-2], strict=True)), covered, *row[-2:])
            for group, row, covered in zip(filled.tolist(), means, coverage, strict=True)
        }


def best_baseline(errors: Mapping[str, float]) -> str:
    return min((method for method in errors if method != AIRFILL), key=errors.__getitem__)


def _slot_levels(truth: Floats) -> Ints:
    """By slot and channel, the position in `_LEVELS`."""
    counts = (~np.isnan(truth)).sum(axis=1)
    means = np.nansum(truth, axis=1) / np.maximum(counts, 1)
    levels = np.ones(means.shape, int)
    for column in np.flatnonzero(counts.any(axis=0)):
        low, high = np.quantile(means[counts[:, column] > 0, column], (0.1, 0.9))
        levels[:, column] += (means[:, column] > high).astype(int) - (means[:, column] < low)
    return levels


def _gap_labels(interval: int) -> list[str]:
    starts = [format_duration(start * interval) for start in _GAP_STARTS]
    ends = [format_duration((start - 1) * interval) for start in _GAP_STARTS[1:]]
    return [ends[0], *(f"{start}-{end}" for start, end in zip(starts[1:-1], ends[1:], strict=True)), f">{ends[-1]}"]
