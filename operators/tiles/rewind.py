"""Late readings, by going back: a tile is returned to an earlier state and stepped again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from operators.frames import Frame
from operators.readings import Observation
from operators.state import State
from operators.tiles.tile import Tile

_BEGINNING = -(2**40)


class Rewinder:
    """Afterwards the tile is as it would be had the late readings come on time.

    `reach` is how many slots back a change may lie. The tile's state is copied once in that many slots.
    """

    def __init__(self, tile: Tile, reach: int) -> None:
        self.tile = tile
        self._reach = reach
        self._marks: list[tuple[int, State]] = []  # a slot, and the state before it
        self._history: dict[int, Observation] = {}  # since the first mark

    def advance(self, observations: Sequence[Observation]) -> list[Frame]:
        """Take new and changed slots. Returns the best frame for each slot that they bear on, oldest first."""
        changed = [each for each in observations if not _same(each, self._history.get(each.slot))]
        if not changed:
            return []
        first = changed[0].slot
        steps = changed
        if self._history and first <= max(self._history):
            self._history.update({each.slot: each for each in changed})
            steps = self._rewind_before(first)
        frames: dict[int, Frame] = {}
        for observation in steps:
            frame = self._step(observation)
            if observation.slot >= first:
                frames.update({each.start: each for each in (*self.tile.revised(), frame)})
        self._forget_before(steps[-1].slot + 1 - self._reach)
        return [frames[start] for start in sorted(frames)]

    def adopt(self, old: Rewinder) -> None:
        """Go on from a tile with other stations or settings. `old` is spent."""
        history = old._rewind_before(old._marks[0][0]) if old._marks else []
        self.tile.adopt(old.tile)
        rows, old_rows = self.tile.network.shared_rows(old.tile.network)
        for observation in history:
            values, flags = np.full(self.tile.network.shape, np.nan), np.zeros(self.tile.network.shape, np.uint8)
            values[rows], flags[rows] = observation.values[old_rows], observation.flags[old_rows]
            self._step(Observation(observation.slot, values, flags))

    def state(self) -> State:
        """The oldest state still needed and the slots since, from which the rest follows."""
        history = [vars(self._history[slot]) for slot in sorted(self._history)]
        return {"tile": self._marks[0][1] if self._marks else self.tile.state(), "history": history}

    def restore(self, state: State) -> None:
        self.tile.restore(state["tile"])
        self._marks, self._history = [], {}
        for observation in state["history"]:
            self._step(Observation(**observation))

    def _step(self, observation: Observation) -> Frame:
        if self._reach:
            if not self._marks:
                self._marks.append((_BEGINNING, self.tile.state()))
            elif observation.slot - self._first_since(self._marks[-1][0], observation.slot) > self._reach:
                self._marks.append((observation.slot, self.tile.state()))
            self._history[observation.slot] = observation
        return self.tile.step(observation)

    def _first_since(self, mark: int, default: int) -> int:
        return min(self._history, default=default) if mark == _BEGINNING else mark

    def _rewind_before(self, slot: int) -> list[Observation]:
        """Return the tile to its last mark at or before `slot`, and list what must be stepped again."""
        while self._marks[-1][0] > slot:
            self._marks.pop()
        mark, state = self._marks[-1]
        self.tile.restore(state)
        return [self._history[each] for each in sorted(self._history) if each >= mark]

    def _forget_before(self, slot: int) -> None:
        while len(self._marks) > 1 and self._marks[1][0] <= slot:
            del self._marks[0]
            self._history = {each: kept for each, kept in self._history.items() if each >= self._marks[0][0]}


def _same(observation: Observation, known: Observation | None) -> bool:
    return (
        known is not None
        and np.array_equal(observation.values, known.values, equal_nan=True)
        and np.array_equal(observation.flags, known.flags)
    )
