"""Late readings and confirmed faults, by going back: a tile is returned to an earlier state and stepped again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from operators.basics.arrays import Codes, Ints
from operators.basics.state import State
from operators.data.frames import Frame
from operators.data.readings import Observation
from operators.quality.verdict import Onset
from operators.tiles.tile import Tile

FAULT_REACH = 72  # slots for which a suspicion keeps the way back open; it bounds the memory and a restore's time
# The tile's state is copied once in so many slots. Of older copies only every few are kept.
_MARK_SLOTS, _OLD_MARK_SLOTS = 6, 24
_COMPLETENESS_STEP = 0.05  # a smaller rise alone is not worth stepping again
_BEGINNING = -(2**40)


class Rewinder:
    """Afterwards the tile is as it would be had the late readings come on time, and each fault been known at once.

    `reach` is how many slots back a changed reading may lie. With 0 nothing is kept, and nothing is revised.
    """

    def __init__(self, tile: Tile, reach: int) -> None:
        self.tile = tile
        self._reach = reach
        self._mark_slots = _MARK_SLOTS if reach < FAULT_REACH else _OLD_MARK_SLOTS
        self._old_mark_slots = self._mark_slots * (max(reach, _OLD_MARK_SLOTS) // self._mark_slots)
        self._marks: list[tuple[int, State]] = []  # a slot, and the state before it
        self._history: dict[int, Observation] = {}  # since the first mark
        self._hindsight: dict[int, Codes] = {}  # by slot, the reasons of faults that were confirmed later

    def advance(self, observations: Sequence[Observation]) -> list[Frame]:
        """Take new and changed slots. Returns the best frame for each slot that they bear on, oldest first."""
        changed = [each for each in observations if not _same(each, self._history.get(each.slot))]
        if not changed:
            return []
        frames: dict[int, Frame] = {}
        first, steps = changed[0].slot, changed
        if self._history and first <= max(self._history):
            first = min(self._correct(each) for each in changed)
            steps = self._rewind_before(first)
        confirmed = self._run(steps, first, frames)
        if self._reach:
            if onsets := [slot for each in confirmed for slot in self._date_back(*each)]:
                self._run(self._rewind_before(min(onsets)), min(onsets), frames)
            self._forget(steps[-1].slot)
        return [frames[start] for start in sorted(frames)]

    def adopt(self, old: Rewinder) -> None:
        """Go on from a tile with other stations or settings. `old` is spent."""
        history = old._rewind_before(_BEGINNING) if old._marks else []
        self.tile.adopt(old.tile)
        rows = self.tile.network.shared_rows(old.tile.network)
        self._hindsight = {slot: self._rearranged(reasons, 0, *rows) for slot, reasons in old._hindsight.items()}
        self._replay(self._on_own_stations(each, *rows) for each in history)

    def state(self) -> State:
        """The oldest state still needed and the slots since, from which the rest follows."""
        return {
            "tile": self._marks[0][1] if self._marks else self.tile.state(),
            "history": [vars(self._history[slot]) for slot in sorted(self._history)],
            "hindsight": {str(slot): self._hindsight[slot].copy() for slot in sorted(self._hindsight)},
        }

    def restore(self, state: State) -> None:
        self.tile.restore(state["tile"])
        self._marks = []
        self._history = {}
        self._hindsight = {int(slot): reasons.copy() for slot, reasons in state.get("hindsight", {}).items()}
        self._replay(Observation(**observation) for observation in state["history"])

    def _run(self, steps: Sequence[Observation], first: int, frames: dict[int, Frame]) -> list[tuple[Onset, int]]:
        """Put the frames from slot `first` on into `frames`. Returns the faults confirmed in them, and when."""
        confirmed = []
        for observation in steps:
            frame = self._step(observation, steps[-1].slot)
            if observation.slot >= first:
                frames.update({each.start: each for each in (*self.tile.revised(), frame)})
                confirmed += [(onset, observation.slot) for onset in self.tile.quality.lasting.confirmed]
        return confirmed

    def _replay(self, history: Iterable[Observation]) -> None:
        steps = list(history)
        for observation in steps:
            self._step(observation, steps[-1].slot)
        if not self._reach:
            self._hindsight = {}

    def _step(self, observation: Observation, newest: int) -> Frame:
        if self._reach:
            mark = observation.slot // self._mark_slots * self._mark_slots
            if not self._marks:
                self._marks.append((_BEGINNING, self.tile.state()))
            elif mark > max(self._marks[-1][0], min(self._history)) and self._is_kept(mark, newest):
                self._marks.append((mark, self.tile.state()))
            self._history[observation.slot] = observation
        return self.tile.step(observation, self._hindsight.get(observation.slot))

    def _correct(self, observation: Observation) -> int:
        """Take in a changed slot, which voids the faults found on its changed values. Returns where to go back to."""
        first = observation.slot
        if (reasons := self._hindsight.get(first)) is not None:
            known = self._history.get(first)
            void = reasons > 0
            if known is not None:
                void &= ~np.isclose(observation.values, known.values, rtol=0, atol=0, equal_nan=True)
            for slot, each in self._hindsight.items():
                if each[void].any():
                    each[void] = 0
                    first = min(first, slot)
        self._history[observation.slot] = observation
        return first

    def _date_back(self, onset: Onset, confirmed_at: int) -> list[int]:
        """Note a fault in the slots that it reaches back to. Returns the earlier ones to which that is news."""
        cell = onset.row, onset.column
        news = []
        for slot in sorted(self._history) if onset.slot < confirmed_at else ():
            if onset.slot <= slot <= confirmed_at:
                reasons = self._hindsight.setdefault(slot, np.zeros(self.tile.network.shape, np.uint8))
                if reasons[cell] != onset.reason:
                    reasons[cell] = onset.reason
                    news.append(slot)
        return news

    def _rewind_before(self, slot: int) -> list[Observation]:
        """Return the tile to its last mark at or before `slot`, and list what must be stepped again."""
        while self._marks[-1][0] > slot and len(self._marks) > 1:
            self._marks.pop()
        mark, state = self._marks[-1]
        self.tile.restore(state)
        return [self._history[each] for each in sorted(self._history) if each >= mark]

    def _forget(self, newest: int) -> None:
        """Drop what neither a late reading nor a suspected fault can reach."""
        needed = newest + 1 - max(self._reach, _MARK_SLOTS)
        if len(self._marks) > 1 and self._marks[1][0] <= needed:
            suspected = self.tile.quality.suspected_since(newest - FAULT_REACH)
            needed = needed if suspected is None else min(needed, suspected)
        while len(self._marks) > 1 and self._marks[1][0] <= needed:
            oldest = self._marks[1][0]
            self._marks[:2] = [(_BEGINNING, self._marks[1][1])]
            self._history = {slot: kept for slot, kept in self._history.items() if slot >= oldest}
            self._hindsight = {slot: kept for slot, kept in self._hindsight.items() if slot >= oldest}
        self._marks[1:] = [mark for mark in self._marks[1:] if self._is_kept(mark[0], newest)]

    def _is_kept(self, mark: int, newest: int) -> bool:
        """It depends on the slots alone, so that a restored tile has the same marks."""
        return newest - mark < 2 * self._mark_slots or mark % self._old_mark_slots == 0

    def _on_own_stations(self, old: Observation, rows: Ints, old_rows: Ints) -> Observation:
        return Observation(
            old.slot,
            self._rearranged(old.values, np.nan, rows, old_rows),
            self._rearranged(old.flags, 0, rows, old_rows),
            None if old.completeness is None else self._rearranged(old.completeness, np.nan, rows, old_rows),
        )

    def _rearranged(self, old: np.ndarray, absent: float, rows: Ints, old_rows: Ints) -> np.ndarray:
        matrix = np.full(self.tile.network.shape, absent, old.dtype)
        matrix[rows] = old[old_rows]
        return matrix


def _same(observation: Observation, known: Observation | None) -> bool:
    return (
        known is not None
        and np.array_equal(observation.values, known.values, equal_nan=True)
        and np.array_equal(observation.flags, known.flags)
        and not _is_more_complete(observation, known)
    )


def _is_more_complete(observation: Observation, known: Observation) -> bool:
    if observation.completeness is None or known.completeness is None:
        return False
    return bool((observation.completeness - known.completeness > _COMPLETENESS_STEP).any())
