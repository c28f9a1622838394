"""One slot's values, each with its time, so that a repeat counts once and a correction replaces."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from operators.basics import packing
from operators.basics.arrays import Codes, Ints, Mask

# One value of one reading. `key` is its time within the slot, above 32 bits of cell number;
# `delay` is how many slots after its own it came to be known.
ENTRY = np.dtype([("key", "<u8"), ("value", "<f8"), ("received", "<i8"), ("delay", "<u2"), ("flag", "u1")])
CELL_BITS = np.uint64(32)
CELL_MASK = np.uint64(2**32 - 1)
_FIELDS, _AS_STEPS = ENTRY.names or (), ("key", "received")
_SMALL_RUN = 2048

Entries = NDArray[np.void]


def cells_of(entries: Entries) -> Ints:
    return (entries["key"] & CELL_MASK).astype(np.intp)


def pack(entries: Entries) -> Codes:
    """Their number, then their fields compressed. Keys and timestamps become steps from one to the next."""
    entries = entries.take(np.argsort(entries["key"], kind="stable"))
    for name in _AS_STEPS:
        entries[name][1:] = np.diff(entries[name])
    return np.frombuffer(len(entries).to_bytes(4) + packing.pack(entries[name] for name in _FIELDS), np.uint8)


def packed_size(packed: Codes) -> int:
    return int.from_bytes(packed[:4].tobytes())


def unpack(packed: Codes) -> Entries:
    entries = np.empty(packed_size(packed), ENTRY)
    fields = packing.unpack(packed[4:].tobytes(), [(ENTRY[name], entries.shape) for name in _FIELDS])
    for name, field in zip(_FIELDS, fields, strict=True):
        entries[name] = field.cumsum() if name in _AS_STEPS else field
    return entries


class _Span:
    """A summary of some keys, which lets a search for repeats skip most runs."""

    def __init__(self, keys: Ints) -> None:
        self._low, self._high = int(keys.min()), int(keys.max())
        present = np.bincount((keys & CELL_MASK).astype(np.intp)) > 0
        self._cells = int.from_bytes(np.packbits(present, bitorder="little").tobytes(), "little")

    def may_overlap(self, other: _Span) -> bool:
        return self._low <= other._high and other._low <= self._high and bool(self._cells & other._cells)


class _Run(_Span):
    """Entries that came together."""

    def __init__(self, entries: Entries) -> None:
        super().__init__(entries["key"])
        self.entries = entries


class HeldSlot:
    """One slot's entries, in the order of their coming."""

    def __init__(self, entries: Entries | None = None) -> None:
        self._runs = [] if entries is None else [_Run(entries)]
        self.size = 0 if entries is None else len(entries)

    def unheard(self, keys: Ints) -> Mask:
        """Which keys would bring the first word on their time and cell."""
        every = np.concatenate([*(each["key"] for each in self._rivals(keys, _Span(keys))), keys])
        if np.diff(np.sort(every)).all():
            return np.ones(len(keys), bool)
        first = np.zeros(len(every), bool)
        first[np.unique(every, return_index=True)[1]] = True
        return first[-len(keys) :]

    def add(self, entries: Entries) -> Mask:
        """Keep what is new, and return which entries were repeats."""
        run = _Run(entries)
        repeated, needless = _repeats(self._rivals(entries["key"], run), entries)
        if not needless.all():
            self._append(_Run(entries[~needless]) if needless.any() else run)
        return repeated

    def _rivals(self, keys: Ints, span: _Span) -> list[Entries]:
        """The entries that may have one of the keys."""
        rivals = [each.entries for each in self._runs if each.may_overlap(span)]
        if sum(map(len, rivals)) < _SMALL_RUN + 8 * len(keys):
            return rivals
        return [
            each.compress(np.isin(cells_of(each), (keys & CELL_MASK).astype(np.intp), kind="table")) for each in rivals
        ]

    def _append(self, run: _Run) -> None:
        self.size += len(run.entries)
        if self._runs and len(self._runs[-1].entries) + len(run.entries) < _SMALL_RUN:
            run = _Run(_joined([self._runs.pop().entries, run.entries]))
        self._runs.append(run)

    def entries(self) -> Entries:
        return _joined([run.entries for run in self._runs])

    def standing(self, max_delay: int) -> Entries:
        """The last word on each time and cell. Sorted, so that sums do not depend on the order of arrival."""
        entries = self.entries()
        if entries["delay"].max() > max_delay:
            entries = entries.compress(entries["delay"] <= max_delay)
        order = np.argsort(entries["key"], kind="stable")
        keys = entries["key"][order]
        last = np.append(keys[1:] != keys[:-1], True)[: len(keys)]
        if not last.all():
            order = np.lexsort((entries["received"], entries["key"]))[last]
        return entries.take(order)


def _joined(runs: list[Entries]) -> Entries:
    # As raw bytes, numpy copies records whole instead of field by field.
    return np.concatenate([run.view(f"V{ENTRY.itemsize}") for run in runs]).view(ENTRY)


def _repeats(earlier: list[Entries], entries: Entries) -> tuple[Mask, Mask]:
    """Which entries repeat the previous word on their key, and which of those came no sooner either."""
    repeated, needless = np.zeros((2, len(entries)), bool)
    keys = np.concatenate([*(run["key"] for run in earlier), entries["key"]])
    ordered = np.sort(keys)
    if (ordered[1:] != ordered[:-1]).all():
        return repeated, needless
    known = len(keys) - len(entries)
    everything = _joined([*earlier, entries])
    order = np.lexsort((everything["received"], keys))
    pairs = np.flatnonzero((ordered[1:] == ordered[:-1]) & (order[1:] >= known))
    before, after = everything.take(order[pairs]), everything.take(order[pairs + 1])
    same = (before["value"] == after["value"]) & (before["flag"] == after["flag"])
    repeated[order[pairs + 1] - known] = same
    needless[order[pairs + 1] - known] = same & (before["delay"] <= after["delay"])
    return repeated, needless
