"""The readings of the slots that are open or may still be revised."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

import numpy as np

from operators.assembly.entries import (
    CELL_BITS,
    CELL_MASK,
    ENTRY,
    Entries,
    HeldSlot,
    cells_of,
    pack,
    packed_size,
    unpack,
)
from operators.basics.arrays import Codes, Ints, Mask
from operators.basics.state import State, Stateful
from operators.data.grid import Grid
from operators.data.readings import Flag, Readings


class SlotBuffer(Stateful):
    """Old slots are kept packed, and unpacked when a reading comes for them. That changes no result."""

    def __init__(self, shape: tuple[int, int], grid: Grid) -> None:
        self.shape = shape  # stations may be added at the end, as no cell's number changes with that
        self._grid = grid
        self.restore({})

    def add(self, readings: Readings, delay: Ints, received: Ints) -> Mask:
        """Hold the readings, and return which of them said nothing new."""
        duplicate = np.asarray(~np.isnan(readings.values).all(axis=1))
        for slot, rows, channels, keys in self._by_slot(readings):
            entries = np.empty(len(keys), ENTRY)
            entries["key"], entries["received"], entries["delay"] = keys, received[rows], delay[rows]
            entries["value"], entries["flag"] = readings.values[rows, channels], readings.flags[rows, channels]
            held = self._slot(slot)
            before = held.size
            duplicate[rows[~held.add(entries)]] = False
            if held.size > before:
                self.size += held.size - before
                self._discard_packed(slot)
        return duplicate

    def unheard(self, readings: Readings) -> Mask:
        """Which readings bring a value that is neither a repeat nor a correction."""
        unheard = np.zeros(len(readings), bool)
        for slot, rows, _, keys in self._by_slot(readings):
            held = self._slot(slot) if self._has(slot) else HeldSlot()
            unheard[rows[held.unheard(keys)]] = True
        return unheard

    def standing(self, slot: int, as_of: int) -> Entries:
        """The slot's values in order, as they were known when slot `as_of` closed."""
        if not self._has(slot):
            return np.empty(0, ENTRY)
        entries = self._slot(slot).standing(as_of - slot)
        return entries.compress(entries["flag"] != Flag.WITHDRAWN)

    def late_cells(self, slot: int) -> Mask:
        """Station by channel, where something came after the slot had closed."""
        late = np.zeros(self.shape, bool)
        if self._has(slot):
            entries = self._slot(slot).entries()
            late.flat[cells_of(entries)[entries["delay"] > 0]] = True
        return late

    def drop_punctual(self, slot: int) -> Ints:
        """Forget what came for a slot while it was open. Returns the station of each such reading."""
        entries = self._slot(slot).entries()
        dropped = entries[entries["delay"] == 0]
        self.restore(self.state() | {str(slot): entries[entries["delay"] > 0]})
        return np.unique([cells_of(dropped) // self.shape[1], (dropped["key"] >> CELL_BITS).astype(np.int64)], axis=1)[
            0
        ]

    def held_readings(self) -> tuple[Ints, Ints, Ints]:
        """The station, the time and the record's timestamp of each reading that is not packed."""
        parts = [np.zeros((3, 0), np.int64)]
        for slot, held in self._slots.items():
            entries = held.entries()
            times = (entries["key"] >> CELL_BITS).astype(np.int64) + self._grid.start(slot)
            parts.append(np.unique([cells_of(entries) // self.shape[1], times, entries["received"]], axis=1))
        stations, times, received = np.concatenate(parts, axis=1)
        return stations, times, received

    def pack_through(self, last: int, kept_from: int) -> None:
        """Pack the slots up to `last`, and forget those before `kept_from`."""
        while self._order and self._order[0] <= last:
            slot = heapq.heappop(self._order)
            held = self._slots.pop(slot)
            self.size -= held.size
            if slot >= kept_from and slot not in self._packed:
                self._keep_packed(slot, pack(held.entries()))
                heapq.heappush(self._packed_order, slot)
        while self._packed_order and self._packed_order[0] < kept_from:
            self._discard_packed(heapq.heappop(self._packed_order))

    def oldest_packed(self) -> int:
        return self._packed_order[0]

    def adopt(self, old: SlotBuffer, rows: Ints, old_rows: Ints) -> None:
        """Take over the readings of the stations at `old_rows`, which now stand at `rows`."""
        moved = np.full(old.shape[0], -1)
        moved[old_rows] = rows
        state = old.state()
        if (moved != np.arange(len(moved))).any():
            for slot, part in list(state.items()):
                entries = self._renumbered(part if part.dtype == ENTRY else unpack(part), moved)
                state[slot] = entries if part.dtype == ENTRY or not len(entries) else pack(entries)
        self.restore(state)

    def state(self) -> State:
        held = {str(slot): held.entries() for slot, held in self._slots.items() if slot not in self._packed}
        return {str(slot): self._packed[slot] for slot in sorted(self._packed)} | held

    def restore(self, state: State) -> None:
        parts = {int(slot): part for slot, part in state.items() if len(part)}
        self._slots = {slot: HeldSlot(part) for slot, part in parts.items() if part.dtype == ENTRY}
        self._packed: dict[int, Codes] = {slot: part for slot, part in parts.items() if part.dtype != ENTRY}
        self._order, self._packed_order = sorted(self._slots), sorted(self._packed)  # heaps
        self.size = sum(held.size for held in self._slots.values())  # values that are not packed
        self.packed_size = sum(map(packed_size, self._packed.values()))

    def _by_slot(self, readings: Readings) -> Iterator[tuple[int, Ints, Ints, Ints]]:
        """Each slot, with the row, the channel and the key of each of its values."""
        slots = self._grid.slots(readings.time)
        offsets = (readings.time - self._grid.starts(slots)).astype(np.uint64)
        firsts = offsets << CELL_BITS | (readings.station * self.shape[1]).astype(np.uint64)
        order = np.argsort(slots, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(slots[order])) + 1):
            position, channels = np.divmod(np.flatnonzero(~np.isnan(readings.values.take(rows, 0))), self.shape[1])
            if len(rows := rows[position]):
                yield int(slots[rows[0]]), rows, channels, firsts[rows] + channels.astype(np.uint64)

    def _renumbered(self, entries: Entries, moved: Ints) -> Entries:
        station, channel = np.divmod(cells_of(entries), self.shape[1])
        kept = moved[station] >= 0
        entries = entries[kept]
        cell = moved[station[kept]] * self.shape[1] + channel[kept]
        entries["key"] = entries["key"] & ~CELL_MASK | cell.astype(np.uint64)
        return entries

    def _has(self, slot: int) -> bool:
        return slot in self._slots or slot in self._packed

    def _slot(self, slot: int) -> HeldSlot:
        if slot not in self._slots:
            self._slots[slot] = HeldSlot(unpack(self._packed[slot]) if slot in self._packed else None)
            self.size += self._slots[slot].size
            heapq.heappush(self._order, slot)
        return self._slots[slot]

    def _keep_packed(self, slot: int, packed: Codes) -> None:
        self._packed[slot] = packed
        self.packed_size += packed_size(packed)

    def _discard_packed(self, slot: int) -> None:
        if slot in self._packed:
            self.packed_size -= packed_size(self._packed.pop(slot))
