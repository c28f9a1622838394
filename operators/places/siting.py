"""Where a new sensor would help most."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats, Ints
from operators.places.interpolator import Interpolator

MAX_CANDIDATES = 1000
MAX_TARGETS = 1000  # of a tile's; of more, an even sample is taken


@dataclass(frozen=True)
class Choice:
    candidate: int
    left: Floats  # by field, the root mean square error at the targets with this and the earlier ones, over today's


class TileErrors:
    """The covariance of one tile's errors at its targets and candidates, in the channels' units squared."""

    def __init__(self, interpolator: Interpolator, targets: Floats, candidates: Floats, rows: Ints) -> None:
        self.rows = rows  # of its candidates, among all
        assert interpolator.latest
        kernels, kriging = interpolator.kernels, interpolator.solve(interpolator.latest).kriging
        sample = targets[:: 1 + len(targets) // (MAX_TARGETS + 1)]
        points, slope = np.vstack([sample, candidates]), interpolator.warp.slope(interpolator.warp.centre)
        usable = kriging.present.sum(axis=1) > 1
        unit = np.where(usable, interpolator.covariance.size / slope**2, 0) * len(targets) / max(len(sample), 1)
        self._targets, self._unit, self._nugget = len(sample), unit[:, None], kriging.nugget
        self._shared = kriging.unexplained(kernels.to(candidates, points), kernels.to(points), kernels.to(candidates))
        self.total = unit * (kriging.neighbours(kernels.to(sample)).deviation ** 2).sum(axis=1)

    def gains(self) -> Floats:
        """(fields, candidates): the variance that a sensor at each would take away, summed over the targets."""
        return self._unit * (self._shared[:, : self._targets] ** 2).sum(axis=1) / self._own_variance()

    def add(self, column: int) -> None:
        towards = self._shared[:, :, column] / self._own_variance()[:, column, None]
        self._shared = self._shared - towards[:, :, None] * self._shared[:, None, self._targets + column]

    def _own_variance(self) -> Floats:
        return np.maximum(np.diagonal(self._shared[:, self._targets :], axis1=1, axis2=2), 0) + self._nugget


def choose_sites(tiles: Sequence[TileErrors], count: int) -> list[Choice]:
    """Greedily, each channel counting alike. A sensor is taken to measure all channels, and to help its own tile."""
    today = np.sum([tile.total for tile in tiles], axis=0)
    today = np.where(today > 0, today, np.nan)
    left, gains = np.ones(len(today)), [tile.gains() for tile in tiles]
    offered = [(number, column) for number, tile in enumerate(tiles) for column in range(len(tile.rows))]
    choices: list[Choice] = []
    for _ in range(count):
        worth = [np.nansum(each / today[:, None], axis=0) for each in gains]
        number, column = offered.pop(int(np.argmax([worth[number][column] for number, column in offered])))
        left = left - gains[number][:, column] / today
        tiles[number].add(column)
        gains[number] = tiles[number].gains()
        choices.append(Choice(int(tiles[number].rows[column]), np.sqrt(np.maximum(left, 0))))
    return choices
