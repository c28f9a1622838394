"""A worker's checkpoint of format 2, whose slots closed by habits alone.

Its journal says which slots were closed, but not which readings of a batch had come too late for them. Here each counts
as on time. That gives the same frames in the end, except for the last batch, whose frames therefore go out again.
"""

from collections.abc import Sequence

import numpy as np

from operators.assembly.assembler import NEVER
from operators.assembly.habits import habits_from, habits_state
from operators.basics.state import State
from operators.data.frames import Frame
from operators.data.grid import Grid
from pipeline.chain.chain import Chain


def clock_state(old: State) -> State:
    """Today's clock, with the same habits and open slots."""
    quorum, habits = old["quorum"], habits_from(old["habits"])
    for habit in habits.values():
        habit.seen = habit.through
    front, through = (old["front"], quorum["through"]) if old["has_closed"] else (NEVER, NEVER)
    return {name: old[name] for name in ("now", "turn", "allowance", "tallies")} | {
        "watermark": quorum | {"through": through, "delay": quorum["offset"], "stalled": quorum["idled"]},
        "first": front,
        "front": front,
        "last_heard": min(front - 1, through),
        "habits": habits_state(habits),
        "expected": [station for station, habit in habits.items() if old["has_closed"] and habit.through >= through],
        "roll_call": [old["now"], old["turn"]],
    }


class Replayed:
    """What going through the journal has touched."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.starts: set[int] = set()  # of the frames that it made
        self._batch = self._last_closed_batch = np.zeros(0, np.int64)

    def add(self, event: State, frames: Sequence[Frame]) -> None:
        self.starts.update(frame.start for frame in frames)
        if "readings" in event:
            self._batch = event["readings"]["time"]
        elif event.get("close") is not None:
            self._last_closed_batch = self._batch

    def doubtful(self, chain: Chain) -> list[int]:
        """The starts of the closed slots that the last batch before a closing had readings for."""
        starts = self._grid.starts(np.unique(self._grid.slots(self._last_closed_batch))).tolist()
        return [start for start in starts if start in self.starts] if chain.settings.horizon else []
