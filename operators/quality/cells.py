"""What the checks share: state kept per cell, and each station's neighbours."""

from __future__ import annotations

from typing import Self

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful
from operators.data.graph import strongest_first

# Whole-numbered readings land exactly on round thresholds, where a change of unit would tip them either way.
TIE = 1 + 1e-6
_MAX_NEIGHBOURS = 8  # the default graph gives a station 5 to about 8

Cells = tuple[Ints, ...]  # rows and columns, as `np.nonzero` gives them


class PerStation(Stateful):
    """Every attribute in `STORED` is an array with a row per station."""

    def adopt(self, old: Self, rows: Ints, old_rows: Ints, but: str = "") -> None:
        for name in set(self.STORED.values()) - {but}:
            getattr(self, name)[rows] = getattr(old, name)[old_rows]


class Neighbours:
    """The stations that each is most strongly tied to in the graph."""

    def __init__(self, weights: Floats, by_id: Ints) -> None:
        linked = weights > 0
        self.count = int(np.clip(linked.sum(axis=1).max(), 1, _MAX_NEIGHBOURS))
        self._rows = strongest_first(weights, by_id)[:, : self.count]
        real = np.take_along_axis(linked, self._rows, axis=1)
        self._padding = np.where(real, 0, np.nan).astype(np.float32)
        self._links = np.zeros(weights.shape)
        np.put_along_axis(self._links, self._rows, real, axis=1)

    def carry_over(self, table: Floats, old: Neighbours, old_table: Floats, rows: Ints, old_rows: Ints) -> None:
        """Copy into a (stations, neighbours, ...) table the pairs that were neighbours in `old` too."""
        old_row = np.full(len(self._rows), -1)
        old_row[rows] = old_rows
        same = old_row[self._rows[rows]][:, :, None] == old._rows[old_rows][:, None]
        station, place, old_place = (same).nonzero()
        table[rows[station], place] = old_table[old_rows[station], old_place]

    def of(self, matrix: Floats, cells: Cells) -> Floats:
        """(cells, neighbours): the same channel around each cell, with NaN where a station has fewer neighbours."""
        rows, columns = cells
        return matrix[self._rows[rows], columns[:, None]] + self._padding[rows]

    def around(self, table: Floats) -> Floats:
        """From (stations, ...) to (stations, neighbours, ...): `of` for every cell."""
        return table.take(self._rows, axis=0) + self._padding.reshape(self._padding.shape + (1,) * (table.ndim - 1))

    def median(self, matrix: Floats) -> Floats:
        """Over the neighbours that have a value; NaN if none has."""
        return median(self.around(matrix).swapaxes(1, 2))

    def mean(self, matrix: Floats) -> Floats:
        """Over the neighbours that have a value; NaN if none has."""
        present = ~np.isnan(matrix)
        return (self._links @ np.where(present, matrix, 0)) / (self._links @ present)


def some(array: np.ndarray) -> bool:
    """`array.any()`, in a quarter of the time. Checks spend most slots finding that there is nothing to do."""
    return bool(np.count_nonzero(array))


def select(cells: Cells, chosen: Mask) -> Cells:
    return cells[0][chosen], cells[1][chosen]


def median(table: Floats) -> Floats:
    """Along the last axis, without its NaN. It is many times faster than `np.nanmedian` on small tables."""
    width = table.shape[-1]
    ordered = np.sort(table.reshape(-1, width), axis=1)
    count = (~np.isnan(ordered) @ np.ones(width, np.float32)).astype(np.intp)  # faster than `sum` on short rows
    first = np.arange(0, ordered.size, width)
    low, high = ordered.take(first + np.maximum(count - 1, 0) // 2), ordered.take(first + count // 2)
    return ((low + high) / 2).reshape(table.shape[:-1])
