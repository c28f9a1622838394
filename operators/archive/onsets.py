"""A fault is confirmed some slots after it began. Its first values are relabelled, without filling them again."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from operators.basics.arrays import Codes, Mask
from operators.data.frames import Frame, Status
from operators.quality.verdict import CERTAIN
from operators.tiles.amend import OWN_FLAGS
from operators.tiles.rewind import FAULT_REACH


def dated_back(slots: Iterable[list[Frame]]) -> Iterator[list[Frame]]:
    """Each slot's frames, one per tile. A value that is to be replaced is left `missing`, for a later pass to fill."""
    waiting: deque[list[Frame]] = deque()
    known: dict[int, Codes] = {}  # by tile, the reasons of the faults that stand
    for frames in slots:
        for position, frame in enumerate(frames):
            before = known.pop(frame.tile, np.uint8(0))
            if frame.since is None:
                continue
            standing = ~np.isnan(frame.since)
            named = standing & (frame.reason > 0) & ~np.isin(frame.reason, OWN_FLAGS)
            known[frame.tile] = np.where(named, frame.reason, before * standing)
            # A suspicion must not take back a certain fault that has ended.
            confirmed = named & (frame.reason != before) & (CERTAIN[frame.reason] | (before == 0))
            for earlier in waiting if confirmed.any() else ():
                if (cells := confirmed & (frame.since <= earlier[position].start)).any():
                    earlier[position] = _with_fault(earlier[position], frame, cells)
        waiting.append(list(frames))
        if len(waiting) > FAULT_REACH:
            yield waiting.popleft()
    yield from waiting


def _with_fault(frame: Frame, confirming: Frame, cells: Mask) -> Frame:
    measured = frame.status == Status.MEASURED
    cells = cells & (measured | ~np.isnan(frame.raw)) & ~np.isin(frame.reason, OWN_FLAGS)
    failed = cells & measured & (confirming.status != Status.MEASURED)
    return replace(
        frame,
        reason=np.where(cells, confirming.reason, frame.reason),
        status=np.where(failed, np.uint8(Status.MISSING), frame.status),
        value=np.where(failed, np.nan, frame.value),
        raw=np.where(failed, frame.value, frame.raw),
    )
