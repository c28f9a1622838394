"""Event time: the end of the last slot that most stations have finished, running on with the broker's clock.

Lateness is measured in it, so the same habits serve a live feed, a delayed one and a replay at any speed.
"""

from __future__ import annotations

from collections.abc import Iterable

from operators.assembly.assembler import NEVER
from operators.assembly.habits import Habit
from operators.basics.state import Stateful, stored
from operators.data.grid import Grid

LEAP = 2  # a station that skips more slots than this must say so twice, unless a clock agrees


class Watermark(Stateful):
    STORED = stored("through", "reached_at", "delay", "stalled", "lead")

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.through = NEVER
        self.reached_at = 0  # when, by the broker's clock
        self.delay = 0  # that clock minus event time
        self.stalled = 0  # for how long a worker with everything read has since seen it stand still
        self.lead = 0  # the most slots that one station has finished since

    def time_after(self, waited: int) -> int:
        return self._grid.start(self.through + 1) + waited

    def vouch(self, habit: Habit, claim: int, now: int) -> None:
        """Note that a station says it has finished a slot."""
        previous, habit.claim = habit.claim, claim
        if habit.through != NEVER and claim > habit.through + LEAP and not self._clock_agrees(claim, now):
            claim = max(claim, previous) if abs(claim - previous) <= LEAP else min(claim, previous)
        if claim > max(habit.through, self.through):
            habit.lead += 1
            self.lead = max(self.lead, habit.lead)
        habit.through = max(habit.through, claim)

    def move(self, through: int, now: int, habits: Iterable[Habit]) -> None:
        lag = now - self._grid.start(through + 1)
        # Less than a slot's slip is jitter, which the stations' habits take up.
        if self.through == NEVER or not 0 < lag - self.delay <= self._grid.interval:
            self.delay = lag
        self.through, self.reached_at = through, now
        self.stalled = self.lead = 0
        for habit in habits:
            habit.lead = 0

    def _clock_agrees(self, claim: int, now: int) -> bool:
        return claim <= self._grid.slot(now - self.delay) + LEAP or abs(claim - self._grid.slot(now)) <= LEAP
