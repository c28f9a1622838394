"""Where a new feed begins. Its first poll may hold the last readings of sensors that died long ago."""

from __future__ import annotations

from collections import defaultdict

from operators.assembly.assembler import YOUNG_SLOTS
from operators.assembly.tallies import Tallies


def first_slot(tallies: Tallies, current: int) -> int | None:
    """The earliest slot that is recent, or from which readings go on. Those before it are stale.

    They go on if a station's last for over `YOUNG_SLOTS`, or if half of the stations that have reported in several
    slots did so within that many.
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
