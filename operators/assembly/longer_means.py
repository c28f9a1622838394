"""How a cell's readings relate to its slots: how many make a whole one, and whether each stands for several."""

from __future__ import annotations

from typing import Self

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful, stored
from operators.basics.times import DAY, HOUR, MINUTE

USUAL_SLOTS = 15  # so a new pace is the usual one after at most 12 slots, if it is not steady
SHORTEST_MEAN = 15 * MINUTE  # readings closer than this are taken as samples
# The odds against gaps being so regular by chance, for a cell that has always kept to them and for any other.
FIRST_ODDS, LATER_ODDS = 20.0, 100_000.0
_NEVER = -(2**40)


class PerCell(Stateful):
    """Every stored array has a row per cell, numbered station × channels + channel."""

    def adopt(self, old: Self, cells: Ints, old_cells: Ints) -> None:
        for name in self.STORED.values():
            getattr(self, name)[cells] = getattr(old, name)[old_cells]


class UsualCounts(PerCell):
    """The upper quartile of the number of readings in each cell's recent slots that had any."""

    STORED = stored("counts")

    def __init__(self, cells: int) -> None:
        self.counts = np.zeros((cells, USUAL_SLOTS), np.uint16)  # by slot, in a ring

    def note(self, cells: Ints, slots: Ints | int, counts: Ints) -> None:
        """A slot may be noted again, when more of it has come."""
        self.counts[cells, slots % USUAL_SLOTS] = np.minimum(counts, 2**16 - 1)

    def of(self, cells: Ints, slot: int) -> Ints:
        """As last noted in that slot's place of the ring."""
        return self.counts[cells, slot % USUAL_SLOTS].astype(np.int64)

    def usual(self, cells: Ints) -> Floats:
        ordered = np.sort(self.counts[cells], axis=1)
        known = np.count_nonzero(ordered, axis=1)
        return ordered[np.arange(len(cells)), USUAL_SLOTS - 1 - known // 4].astype(float)


def steady_steps(cells: Ints, times: Ints) -> Floats:
    """For each distinct cell, the median gap between its times if three in four are within a fifth of it, else NaN.

    Every cell has at least two times, in order. Readings that are lost at random leave no such pattern.
    """
    order = np.argsort(cells, kind="stable")
    same = np.diff(cells[order]) == 0
    gaps = np.diff(times[order])[same]
    _, first, owner, counts = np.unique(cells[order][1:][same], True, True, True)
    median = gaps[np.lexsort((gaps, owner))][first + (counts - 1) // 2]
    near = np.bincount(owner, np.abs(gaps - median[owner]) <= median[owner] / 5)
    return np.where(near >= 0.75 * counts, median, np.nan)


class LongerMeans(PerCell):
    """Finds cells whose readings come on the dot of a round period of several slots, as daily means do.

    A gap is a multiple of a period of p slots by a chance of 1 / p, so k gaps in a row give odds of pᵏ.
    Slots of a day or more show nothing: there, a sampler that runs one day in three keeps the same pattern.
    """

    STORED = stored("last", "period", "gaps", "irregular")

    def __init__(self, cells: int, interval: int) -> None:
        self._interval = interval
        self.last = np.full(cells, _NEVER)  # the newest slot with a reading
        self.period = np.zeros(cells, np.int64)  # in slots: the greatest common divisor of the latest gaps
        self.gaps = np.zeros(cells, np.int64)  # how many those are
        self.irregular = np.zeros(cells, bool)  # it has broken such a run before

    def note(self, cells: Ints, slots: Ints | int, on_the_dot: Mask) -> None:
        """`on_the_dot` cells have one reading, at the slot's very start."""
        last = self.last[cells]
        self.last[cells] = np.maximum(last, slots)
        following = (slots > last) & (last != _NEVER)
        cells, gap = cells[following], np.where(on_the_dot, slots - last, 1)[following]
        if (gap > 1).any():
            gap = self._whole_days(gap)
        period = np.gcd(self.period[cells], gap)
        broken = period == 1
        self.irregular[cells] |= broken
        self.period[cells] = np.where(broken, gap, period)
        self.gaps[cells] = np.where(broken, 1, self.gaps[cells] + 1)

    def found(self, cells: Ints) -> Mask:
        period, irregular = np.maximum(self.period[cells], 1), self.irregular[cells]
        length = period * self._interval
        is_round = (self._interval < DAY) & (length >= SHORTEST_MEAN) & ((DAY % length == 0) | (length % DAY == 0))
        is_round &= (length <= DAY) | (self.gaps[cells] > 1)  # one gap of days is an outage, or a stale first message
        # After a broken run the first gap only proposes the period: any outage has some length.
        log_odds = (self.gaps[cells] - irregular) * np.log(period)
        log_odds *= np.where(length >= DAY, 2, 1)  # a merely patchy sensor seldom has gaps so long, of any length
        return is_round & (log_odds >= np.log(np.where(irregular, LATER_ODDS, FIRST_ODDS)))

    def expect(self, other: LongerMeans, cells: Ints) -> None:
        """Start these cells with what `other` found in their first readings."""
        self.period[cells], self.gaps[cells] = other.period[cells], other.gaps[cells]

    def _whole_days(self, gap: Ints) -> Ints:
        """Local midnights are 23 or 25 hours apart when the clocks change."""
        length = gap * self._interval
        days = np.rint(length / DAY).astype(np.int64) * DAY
        shifted = (days > 0) & (np.abs(length - days) == HOUR) & (DAY % self._interval == 0)
        return np.where(shifted, days // self._interval, gap)
