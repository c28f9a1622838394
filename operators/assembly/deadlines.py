"""The promise under the habits: a slot that has ended, and that half of the stations have reported in, will close."""

from __future__ import annotations

import heapq

from operators.assembly.assembler import NEVER
from operators.assembly.tallies import Tally
from operators.basics.state import Stateful, stored


class Deadlines(Stateful):
    STORED = stored("passed", "_pending")

    def __init__(self, max_wait: int) -> None:
        self.max_wait = max_wait
        self.passed = NEVER  # the last slot whose deadline has come; those before it must close first
        self._pending: list[list[int]] = []  # a heap of the moment from which a slot has waited, and the slot

    def note(self, slot: int, tally: Tally, stations: int, now: int) -> None:
        if not tally.has_deadline and 2 * len(tally.counts) >= max(stations, 1):
            tally.has_deadline = True
            heapq.heappush(self._pending, [max(now, tally.end), slot])

    def next(self, front: int) -> int | None:
        """The earliest deadline of an open slot."""
        while self._pending and self._pending[0][1] < front:
            heapq.heappop(self._pending)
        return self._pending[0][0] + self.max_wait if self._pending else None

    def have_come(self, front: int, now: int) -> bool:
        """Whether the front slot must close."""
        while (deadline := self.next(front)) is not None and deadline <= now:
            self.passed = max(self.passed, heapq.heappop(self._pending)[1])
        return front <= self.passed
