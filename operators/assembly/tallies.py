"""How many readings each station has given for the open slots, and for the last few that have closed."""

from dataclasses import dataclass, field

import numpy as np

from operators.assembly.habits import MEMORY, Habit, usual
from operators.basics.state import State
from operators.data.grid import Grid


@dataclass(slots=True)
class Tally:
    end: int  # of its slot
    heard: int = 0  # when its last reading came
    turn: int = 0  # and that reading's number
    has_deadline: bool = False
    counts: dict[str, int] = field(default_factory=dict)  # by station

    def hear(self, now: int, turn: int) -> None:
        self.heard, self.turn = max(self.heard, now), max(self.turn, turn)

    def has_all(self, station: str, habit: Habit | None) -> bool:
        """Whether the station has given its usual readings."""
        return habit is not None and 0 < habit.count <= self.counts.get(station, 0)


class Tallies(dict[int, Tally]):
    """By slot. Indexing makes an empty one."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def __missing__(self, slot: int) -> Tally:
        return self.setdefault(slot, Tally(self._grid.start(slot + 1)))

    def count(self, slot: int, station: str, habit: Habit) -> bool:
        """Count a reading, and tell whether the station has now given all. Its first teaches how many that is."""
        tally = self[slot]
        if station not in tally.counts:
            earlier = (self.get(each) for each in range(slot - MEMORY, slot))
            if counts := [each.counts[station] for each in earlier if each and station in each.counts]:
                habit.count = usual(counts)
        tally.counts[station] = tally.counts.get(station, 0) + 1
        return tally.has_all(station, habit)

    def move_on(self, closed: int, front: int) -> None:
        # What is still coming for one slot is likely to come for the next.
        self[front].hear(self[closed].heard, self[closed].turn)
        for slot in range(closed - MEMORY, min(closed + 1, front - MEMORY)):
            self.pop(slot, None)

    def state(self) -> State:
        stations = list(dict.fromkeys(station for tally in self.values() for station in tally.counts))
        row = {station: row for row, station in enumerate(stations)}
        counts = [(slot, row[station], each) for slot, tally in self.items() for station, each in tally.counts.items()]
        slots = [(slot, tally.heard, tally.turn, tally.has_deadline) for slot, tally in self.items()]
        return {"stations": stations, "slots": np.array(slots, np.int64), "counts": np.array(counts, np.int64)}

    def restore(self, state: State) -> None:
        self.clear()
        for slot, heard, turn, *has_deadline in state["slots"].tolist():  # format 2 has no deadlines
            self[slot].hear(heard, turn)
            self[slot].has_deadline = any(has_deadline)
        for slot, row, count in state["counts"].tolist():
            self[slot].counts[state["stations"][row]] = count
