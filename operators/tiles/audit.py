"""The model's running check on itself, from readings that it could have had to fill."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful, stored
from operators.data.estimates import Estimate
from operators.data.health import Audit
from operators.kinds.circle import difference

HALF_LIFE = 72  # slots
_KEPT = 0.5 ** (1 / HALF_LIFE)


class Auditor(Stateful):
    STORED = stored("sums", "slots", "previous")

    def __init__(self, shape: tuple[int, int], angle: Mask) -> None:
        self._angles = np.flatnonzero(angle)
        self.sums = np.zeros((4, shape[1]))  # by channel: readings, error, readings covered, the baseline's error
        self.slots = np.zeros(shape[1])
        self.previous = np.full(shape, np.nan)

    def update(self, values: Floats, estimate: Estimate) -> None:
        """Score the leave-one-out estimates of `values`, which are the first rows of `estimate`."""
        own = len(values)
        error, baseline = np.abs(values - estimate.value[:own]), np.abs(values - self.previous)
        covered = (estimate.lower[:own] <= values) & (values <= estimate.upper[:own])
        for column in self._angles.tolist():
            error[:, column] = np.abs(difference(values[:, column], estimate.value[:own, column]))
            baseline[:, column] = np.abs(difference(values[:, column], self.previous[:, column]))
            covered[:, column] = error[:, column] <= (estimate.upper - estimate.value)[:own, column]
        scored = ~np.isnan(error + baseline)
        self.sums = _KEPT * self.sums + np.where(scored, (scored, error, covered, baseline), 0).sum(axis=1)
        self.slots = _KEPT * self.slots + scored.any(axis=0)
        np.copyto(self.previous, values, where=~np.isnan(values))

    def fade(self) -> None:
        """As `update` on a slot without readings."""
        self.sums, self.slots = _KEPT * self.sums, _KEPT * self.slots

    def adopt(self, old: Self, rows: Ints, old_rows: Ints) -> None:
        self.sums, self.slots = old.sums, old.slots
        self.previous[rows] = old.previous[old_rows]


def summarise(auditors: Sequence[Auditor], channels: Sequence[str]) -> dict[str, Audit]:
    count, error, covered, baseline = sum((auditor.sums for auditor in auditors), np.zeros((4, len(channels))))
    slots = np.max([np.zeros(len(channels)), *(auditor.slots for auditor in auditors)], axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = error / count, covered / count, np.where(baseline > 0, 1 - error / baseline, np.nan), slots
    return {channel: Audit(*map(float, row)) for channel, *row in zip(channels, *columns, strict=True)}
