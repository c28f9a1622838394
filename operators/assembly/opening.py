"""Where a new feed begins. Its first poll may hold the last readings of sensors that died long ago."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from operators.assembly.assembler import YOUNG_SLOTS
from operators.assembly.habits import Habit
from operators.assembly.tallies import Tallies


class Opening(NamedTuple):
    first: int
    through: int  # the last slot that half of the stations have finished


def find_opening(
    tallies: Tallies, habits: Mapping[str, Habit], current: int, waited_since: int, witnesses: int
) -> Opening | None:
    """There is one once half of at least so many `witnesses` have finished the first slot, or at a slot's deadline.

    That has come for a half-reported slot that ended, and was last heard of, before `waited_since`.
    """
    overdue = [
        slot
        for slot, tally in tallies.items()
        if 2 * len(tally.counts) >= len(habits) and max(tally.heard, tally.end) <= waited_since
    ]
    first = _first_slot(tallies, current)
    if first is None and (first := min(overdue, default=None)) is None:
        return None
    finished = sorted(habit.through for habit in habits.values() if habit.seen >= first - 1)
    through = finished[(len(finished) - 1) // 2] if finished else first - 1
    return Opening(first, through) if overdue or (through >= first and len(finished) >= witnesses) else None


def _first_slot(tallies: Tallies, current: int) -> int | None:
    """The earliest slot that is recent, or from which readings go on. Those before it are stale.

    They go on if one station's continue for over `YOUNG_SLOTS`, or if, of the stations that have reported in several
    slots, half began within that many.
    """
    slots = sorted(slot for slot, tally in tallies.items() if tally.counts)
    by_station = defaultdict(list)
    for slot in slots:
        for station in tallies[slot].counts:
            by_station[station].append(slot)
    starts, lasting = [], [slot for slot in slots if slot > current - YOUNG_SLOTS][:1] if current else []
    for own in by_station.values():
        onward = [at for at in range(min(len(own) - 1, YOUNG_SLOTS)) if own[at + 1] - own[at] <= YOUNG_SLOTS]
        starts += [own[at] for at in onward[:1]]
        if len(own) > YOUNG_SLOTS:
            lasting.append(own[onward[0] if onward else 0])
    starts.sort()
    half = (len(starts) + 1) // 2
    lasting += [start for start, later in zip(starts, starts[half - 1 :], strict=False) if later - start <= YOUNG_SLOTS]
    if not lasting:
        return None
    first = min(lasting)
    # What comes just before it belongs to the feed too.
    return next(slot for slot in slots if slot >= first - YOUNG_SLOTS // 2)
