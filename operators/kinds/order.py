"""Channels of which one is part of another, as PM2.5 is of PM10."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful, stored

MIN_COMPARED = 12  # readings
MAX_BROKEN = 0.03  # share of them; an interval that keeps the order then misses no more than this for it
KEPT = 0.998  # of the counts at each reading, for a half-life of about 350
ROOM = 0.25  # of its width, that an interval keeps on the far side of a value that was moved


class Order(Stateful):
    """Holds estimates to an order at the stations whose own readings keep it. Many cheap sensors' do not."""

    STORED = stored("pairs", "compared", "broken")

    def __init__(self, stations: int, pairs: tuple[tuple[int, int], ...]) -> None:
        self.pairs = np.array(pairs, np.intp).reshape(-1, 2)
        self.compared = np.zeros((stations, len(pairs)))
        self.broken = np.zeros((stations, len(pairs)))

    def learn(self, readings: Floats) -> None:
        excess = readings[:, self.pairs[:, 0]] - readings[:, self.pairs[:, 1]]
        both = ~np.isnan(excess)
        kept = np.where(both, KEPT, 1)
        self.compared = kept * self.compared + both
        self.broken = kept * self.broken + (excess > 0)

    def impose(self, shown: Floats, estimated: Mask, sound: Mask, lowest: Floats) -> None:
        """Change (3, slots, n, d) values and bounds in place. `estimated` cells move, and `sound` ones bind them."""
        ordered = (self.compared >= MIN_COMPARED) & (self.broken <= MAX_BROKEN * self.compared)
        known = estimated | sound
        for pair, (lesser, greater) in enumerate(self.pairs.tolist()):
            below, above = estimated[..., lesser], estimated[..., greater]
            clash = (below ^ above) | (below & (shown[0, ..., lesser] > shown[0, ..., greater]))
            clash &= known[..., lesser] & known[..., greater] & ordered[:, pair]
            for slot, row in np.argwhere(clash).tolist():
                cells = shown[:, slot, row, lesser], shown[:, slot, row, greater]
                if below[slot, row] and above[slot, row]:
                    _meet(*cells)
                elif below[slot, row]:
                    _cap(cells[0], cells[1][0], lowest[lesser])
                else:
                    _floor(cells[1], cells[0][0])

    def adopt(self, old: Order, rows: Ints, old_rows: Ints) -> None:
        if np.array_equal(self.pairs, old.pairs):
            self.compared[rows] = old.compared[old_rows]
            self.broken[rows] = old.broken[old_rows]


def _cap(cell: Floats, limit: float, lowest: float) -> None:
    """The median and quantiles of min(y, limit)."""
    value, lower, upper = cell.tolist()
    if upper > limit:
        room = max(min(value, limit) - ROOM * (value - lower), min(lower, max(lowest, 0), limit))
        cell[:] = min(value, limit), min(lower, room), limit


def _floor(cell: Floats, limit: float) -> None:
    value, lower, upper = cell.tolist()
    if lower < limit:
        cell[:] = max(value, limit), limit, max(upper, max(value, limit) + ROOM * (upper - value))


def _meet(lesser: Floats, greater: Floats) -> None:
    """Of two estimates in the wrong order, the vaguer gives way."""
    vaguer, surer = (lesser, greater) if lesser[2] - lesser[1] > greater[2] - greater[1] else (greater, lesser)
    vaguer[:] = surer[0], min(vaguer[1], surer[0]), max(vaguer[2], surer[0])
