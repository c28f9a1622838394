"""Readings in, slots out, one at a time and in order."""

from __future__ import annotations

import numpy as np

from operators.assembly.buffer import SlotBuffer
from operators.assembly.reduction import Reducer
from operators.basics.arrays import Codes, Ints, Mask
from operators.basics.state import State, Stateful, stored
from operators.basics.times import DAY
from operators.data.network import Network
from operators.data.readings import Observation, Outcome, Readings
from operators.settings import Settings

NEVER = -(2**40)  # a slot before all others
# Past both limits, a reading is refused instead of held: only wrong clocks get so far ahead.
MAX_HELD_VALUES = 30_000_000
MAX_SLOTS_AHEAD = 1000
# What is kept for readings that come beyond the horizon. Past either limit, the oldest slots are given up.
MAX_KEPT_VALUES = 20_000_000
MAX_KEPT_SLOTS = 60_000
# A gap in the data beyond either limit is jumped, instead of being published slot by slot.
MAX_GAP = 90 * DAY
MAX_GAP_SLOTS = 10_000
# So is one in a feed that has had this few slots with data, and is ten times as long as those: they were stale.
YOUNG_SLOTS = 24


def reach_of(network: Network, horizon: int, max_lateness: int) -> int:
    """For how many slots after it has closed a slot still takes readings."""
    most = min(MAX_KEPT_SLOTS, MAX_KEPT_VALUES // max(network.shape[0] * network.shape[1], 1))
    return horizon and max(horizon, min(max_lateness // network.interval + 1, most))


class Assembler(Stateful):
    """Decides when each reading comes to be known.

    A reading takes effect with the closing of its own slot or, if it is late, with that of the slot that was open when
    it came. Up to `horizon` slots late it goes to the model, and up to `reach` slots late it amends its frame alone.
    """

    STORED = stored(
        "buffer", "reducer", "front", "floor", "kept_from", "_last_data", "_data_slots", "_arrivals", "_amendments"
    )

    def __init__(self, network: Network, settings: Settings, reach: int = 0) -> None:
        self._network, horizon = network, settings.horizon
        self._horizon, self.reach = horizon, max(horizon, reach)
        self._max_blackout = settings.max_blackout
        self._max_gap = min(MAX_GAP // network.interval, MAX_GAP_SLOTS)
        self.buffer = SlotBuffer(network.shape, network.grid)
        self.reducer = Reducer(network, settings)
        self.front: int | None = None  # the next slot to close, once one has closed
        self.floor: int | None = None  # the model cannot go back to slots before it, whatever the horizon
        self.kept_from = NEVER  # slots before it take no readings, whatever the reach
        self._last_data = self._data_slots = 0
        self._arrivals: dict[str, int] = {}  # closing slot → the earliest slot whose readings take effect with it
        self._amendments: dict[str, list[int]] = {}  # closing slot → the slots beyond the horizon that change with it

    def add(self, readings: Readings, passed: Ints | None = None, received: Ints | None = None) -> Codes:
        """Hold the readings. `passed` is, for each, the first slot that was still open when it came."""
        slots = self._network.grid.slots(readings.time)
        arrival = slots if passed is None else np.maximum(slots, passed)
        if self.front is not None:
            arrival = np.maximum(arrival, self.front)
        outcomes = self._refusals(slots, arrival)
        rows = np.flatnonzero(outcomes == Outcome.USED)
        received = np.zeros_like(slots) if received is None else received
        if len(rows) < len(readings):
            readings, slots, arrival, received = readings[rows], slots[rows], arrival[rows], received[rows]
        repeated = self.buffer.add(readings, arrival - slots, received)
        outcomes[rows[repeated]] = Outcome.DUPLICATE
        for pair in np.unique((arrival << 16 | (arrival - slots))[~repeated]).tolist():
            self._note(pair >> 16, (pair >> 16) - (pair & 0xFFFF))
        return outcomes

    def next_slot(self, due: int, *, skip_stale: bool = False) -> int | None:
        """The slot to close next, if it lies before `due`."""
        slot = self.front
        if slot is None:
            slot = self._next_data()
        elif skip_stale and self._data_slots <= YOUNG_SLOTS:
            slot = self._after_gap(slot, due, min(10 * self._data_slots, self._max_gap))
        elif slot > self._last_data + self._max_blackout:
            slot = self._after_gap(slot, due, self._max_gap)
        return slot if slot is not None and slot < due else None

    def close(self, slot: int) -> list[Observation]:
        """The slot, after the earlier ones from the first that late readings have changed."""
        if str(slot) in self._arrivals:
            self._last_data, self._data_slots = slot, self._data_slots + 1
        earliest = self._arrivals.pop(str(slot), slot)
        observations = [self._observe(each, slot) for each in range(earliest, slot + 1)]
        self.front = slot + 1
        self._release(slot)
        return observations

    def has_late(self) -> bool:
        if self.front is None:
            return False
        return self._arrivals.get(str(self.front), self.front) < self.front or str(self.front) in self._amendments

    def take_late(self) -> list[Observation]:
        """The closed slots that late readings have changed, ahead of the next closing."""
        assert self.front is not None
        earliest = self._arrivals.get(str(self.front), self.front)
        if earliest < self.front:
            self._arrivals[str(self.front)] = self.front
        return [self._observe(each, self.front) for each in range(earliest, self.front)]

    def take_amended(self, closing: int) -> list[tuple[Observation, Mask]]:
        """The slots beyond the horizon that have changed by this closing, each with the cells that may differ."""
        due = [each for each in self._amendments if int(each) <= closing]
        slots = sorted({slot for each in due for slot in self._amendments.pop(each)})
        return [(self._observe(slot, closing), self.buffer.late_cells(slot)) for slot in slots]

    def mark_changed(self, slots: list[int]) -> None:
        """Hand these closed slots out again with the next closing."""
        if self.front is not None:
            for slot in slots:
                self._note(self.front, slot)

    def open_slots(self) -> int:
        return len(self._arrivals)

    def widen(self, network: Network) -> None:
        """Take readings from more stations, which `network` lists after the others."""
        self._network, self.buffer.shape = network, network.shape
        self.reducer = self.reducer.widened(network)

    def adopt(self, old: Assembler) -> None:
        """Go on from `old`, which had other stations or settings."""
        self.buffer.adopt(old.buffer, *self._network.shared_rows(old._network))
        self.reducer.adopt(old.reducer)
        self.front, self.floor, self.kept_from = old.front, old.floor, old.kept_from
        self._last_data, self._data_slots, self._amendments = old._last_data, old._data_slots, old._amendments
        if old.front is not None and self._horizon > old._horizon:
            self.floor = max(old.front - old._horizon, old.floor or 0)
        for closing, earliest in old._arrivals.items():
            for slot in range(earliest, int(closing) + 1):
                self._note(int(closing), slot)

    def drop_before(self, first: int) -> Ints:
        """Before any slot has closed, give up stale ones. Returns the station of each reading in them."""
        stale = [int(slot) for slot in self._arrivals if int(slot) < first]
        for slot in stale:
            del self._arrivals[str(slot)]
        return np.concatenate([np.zeros(0, np.int64), *map(self.buffer.drop_punctual, stale)])

    def start_anew(self) -> None:
        """Begin at the next readings to come, instead of publishing the gap up to them."""
        self.buffer.restore({})
        self.floor, self.front = self.front or self.floor, None
        self.kept_from = NEVER if self.floor is None else self.floor
        self._data_slots, self._arrivals, self._amendments = 0, {}, {}

    def forget_beyond_horizon(self) -> None:
        if self.front is not None:
            self.kept_from, self._amendments = max(self.kept_from, self.front - self._horizon), {}
            self.buffer.pack_through(self.kept_from - 1, self.kept_from)

    def restore(self, state: State) -> None:
        super().restore(state)
        if "kept_from" not in state:  # format 1 kept nothing beyond the horizon
            self.kept_from = self.floor or NEVER
            self.forget_beyond_horizon()
            self._data_slots = 0 if self.front is None else YOUNG_SLOTS + 1

    def _observe(self, slot: int, as_of: int) -> Observation:
        return self.reducer.observe(slot, self.buffer.standing(slot, as_of))

    def _refusals(self, slots: Ints, arrival: Ints) -> Codes:
        outcomes = np.full(len(slots), Outcome.USED, np.uint8)
        if self.buffer.size > MAX_HELD_VALUES and self.front is not None:
            outcomes[slots > self.front + MAX_SLOTS_AHEAD] = Outcome.AHEAD
            outcomes[arrival - slots > self._horizon] = Outcome.LATE
        outcomes[(arrival - slots > self.reach) | (slots < self.kept_from)] = Outcome.LATE
        return outcomes

    def _note(self, closing: int, slot: int) -> None:
        if closing - slot <= self._horizon and slot >= (self.floor or NEVER):
            self._arrivals[str(closing)] = min(slot, self._arrivals.get(str(closing), closing))
        elif self.reach:
            self._amendments[str(closing)] = sorted({slot, *self._amendments.get(str(closing), ())})

    def _release(self, closed: int) -> None:
        self.kept_from = max(self.kept_from, closed + 1 - self.reach)
        self.buffer.pack_through(closed - self._horizon, self.kept_from)
        wanted = min((slots[0] for slots in self._amendments.values()), default=closed)
        while self.buffer.packed_size > MAX_KEPT_VALUES and self.buffer.oldest_packed() < wanted:
            self.kept_from = self.buffer.oldest_packed() + 1
            self.buffer.pack_through(closed - self._horizon, self.kept_from)

    def _after_gap(self, front: int, due: int, longest: int) -> int:
        resumes = self._next_data()
        return resumes if resumes is not None and resumes - self._last_data > longest and resumes <= due + 1 else front

    def _next_data(self) -> int | None:
        return min(map(int, self._arrivals), default=None)
