"""The faults that last, gathered from the checks that find them: which stand, since when, and which are new."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Codes, Floats, Mask
from operators.basics.state import stored
from operators.data.grid import Grid
from operators.data.readings import Flag
from operators.quality.breaks import BreakCheck
from operators.quality.cells import PerStation, some
from operators.quality.dropouts import DropoutCheck
from operators.quality.near_zero import NearZeroCheck
from operators.quality.stuck import StuckCheck
from operators.quality.verdict import CERTAIN, Onset

_NEAR_ZERO = np.uint8(Flag.NEAR_ZERO)


class LastingFaults(PerStation):
    STORED = stored("reason")

    def __init__(self, stuck: StuckCheck, near_zero: NearZeroCheck, dropouts: DropoutCheck, breaks: BreakCheck) -> None:
        self.reason: Codes = np.zeros(breaks.fault.shape, np.uint8)  # as of the last update
        self.confirmed: list[Onset] = []  # by that update
        self._stuck = stuck
        self._near_zero = near_zero
        self._dropouts = dropouts
        self._breaks = breaks

    def unusable(self) -> Mask:
        return self._near_zero.unusable() | ((self._stuck.fault | self._dropouts.fault | self._breaks.fault) > 0)

    def lifeless(self) -> Mask:
        """The sensors whose readings do not follow the air at all, so that there is no break to explain."""
        return self._near_zero.fault | ((self._stuck.fault | self._dropouts.fault) > 0)

    def update(self, slot: int, grid: Grid) -> Floats | None:
        """Returns when each standing fault began, in milliseconds, or None if none stands."""
        before = self.reason
        near_zero = self._near_zero.fault * _NEAR_ZERO
        self.reason = self._breaks.fault | self._dropouts.fault | self._stuck.fault | near_zero
        self.confirmed = []
        if not some(self.reason):
            return None
        # The first that has a fault names it.
        checks = (
            (near_zero, self._near_zero.since),
            (self._stuck.fault, self._stuck.since),
            (self._dropouts.fault, self._dropouts.since),
            (self._breaks.fault, self._breaks.since),
        )
        starts = np.full(before.shape, np.nan)
        rows, columns = self.reason.nonzero()
        for cell in zip(rows.tolist(), columns.tolist(), strict=True):
            reason, since = next((fault.item(cell), since.item(cell)) for fault, since in checks if fault.item(cell))
            onset = int(since) if since < slot else slot
            self.reason[cell] = reason
            starts[cell] = grid.start(onset)
            # A suspicion that was there all along must not take back a certain fault that has ended.
            if reason != before[cell] and (CERTAIN[reason] or not before[cell]):
                self.confirmed.append(Onset(cell[0], cell[1], reason, onset))
        return starts

    def suspected_onsets(self) -> Floats:
        """The slots in which faults that are not yet confirmed would have begun."""
        stuck, near_zero, dropouts = self._stuck, self._near_zero, self._dropouts
        unconfirmed = ~CERTAIN[self.reason]
        return np.concatenate(
            [
                stuck.since[unconfirmed & stuck.suspects()],
                near_zero.since[unconfirmed & (near_zero.evidence > 0)],
                dropouts.since[dropouts.pending],
            ]
        )
