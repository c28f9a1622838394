"""The promise under the model: an estimate stays within reach of what its tile has measured.

A channel's reach is the range of its trusted readings, widened on each side by 1.5 times that range. Smoke may reach
only sensors of other channels, so the reach also extends 1.5 times as many spreads from the channel's median as any
recent reading lies from its own.
"""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import Stateful, stored
from operators.model.warp import Warp

MARGIN = 1.5  # ranges; on the networks of docs/accuracy.md, no estimate lies beyond the readings by half of this
FAR = 10.0  # margins beyond the readings: no bound goes further, and a state that does is lost at once
SURGE_KEPT = 0.97  # from one slot to the next: slower than a forecast fades, or a slot is revised
# A state that is out of reach for so many slots in a row is lost, once the range rests on so many readings.
PATIENCE, SETTLED_READINGS = 6, 100


class Reach(Stateful):
    """Arrays end in the channel axis, and are in the channels' own units."""

    STORED = stored("lowest", "highest", "readings", "surge", "strayed")

    def __init__(self, warp: Warp) -> None:
        self._warp = warp
        self.lowest, self.highest = np.full((2, len(warp.spread)), np.nan)
        self.readings = np.zeros(len(warp.spread), np.int64)
        self.surge = 0.0  # how far from its median a reading has lately been, in spreads
        self.strayed = 0  # slots in a row with the state out of reach

    def note(self, trusted: Floats, suspects: Floats | None = None) -> None:
        """Take a slot's readings, with NaN for its gaps. Suspects may be false, so they count only for a while."""
        extremes = self.widen(trusted)
        self.readings = self.readings + (trusted == trusted).sum(axis=0)
        recent = extremes if suspects is None else np.concatenate([extremes, suspects])
        spreads = np.abs(recent - self._warp.centre) / np.where(self._warp.spread > 0, self._warp.spread, np.inf)
        self.surge = float(np.fmax.reduce(spreads, axis=None, initial=SURGE_KEPT * self.surge))

    def widen(self, trusted: Floats) -> Floats:
        """Take readings into the range alone. Returns their lowest and highest."""
        extremes = np.array((np.fmin.reduce(trusted), np.fmax.reduce(trusted)))
        self.lowest, self.highest = np.fmin(self.lowest, extremes[0]), np.fmax(self.highest, extremes[1])
        return extremes

    def recall(self) -> None:
        """For a checkpoint from before format 3, start from the readings that the warp has kept."""
        warp = self._warp
        kept = np.arange(warp.sample.shape[1]) < warp.filled[:, None]
        self.widen(np.where(kept, warp.sample[:, :, 0], np.nan).T)
        self.readings = warp.filled.copy()
        self.note(warp.latest)

    def limits(self, margins: float = 1.0) -> tuple[Floats, Floats]:
        """NaN for a channel that has had no reading."""
        centre, spread = self._warp.centre, self._warp.spread
        lowest, highest = np.fmin(self.lowest, centre), np.fmax(self.highest, centre)
        margin = margins * MARGIN * np.maximum(highest - lowest, spread) + 1e-9 * np.abs(centre)
        surge = margins * MARGIN * self.surge * spread
        return np.minimum(lowest - margin, centre - surge), np.maximum(highest + margin, centre + surge)

    def hold(self, bounds: Floats) -> tuple[Floats, Mask]:
        """Values, lower and upper bounds within reach, and which values had to be moved.

        The model's interval means nothing beside such a value, so the whole reach takes its place.
        """
        lowest, highest = self.limits()
        outside = (bounds < lowest) | (bounds > highest)
        held = outside[0]
        if not np.count_nonzero(outside):
            return bounds, held
        if np.count_nonzero(held):
            moved = np.broadcast_arrays(bounds[0].clip(lowest, highest), lowest, highest)
            bounds = np.where(held, moved, bounds)
        if np.count_nonzero((bounds < lowest) | (bounds > highest)):
            bounds = bounds.clip(*self.limits(FAR))
        return bounds, held

    def has_lost(self, warped_state: Floats) -> bool:
        """Whether the model's state has left its readings. Ask once a slot."""
        if not np.isfinite(warped_state).all():
            return True
        least, most = self._warp.backward(np.array((warped_state.min(axis=0), warped_state.max(axis=0))))
        lowest, highest = self.limits()
        outside = (least < lowest) | (most > highest)
        if not np.count_nonzero(outside):
            self.strayed = 0
            return False
        self.strayed = self.strayed + 1 if (outside & (self.readings >= SETTLED_READINGS)).any() else 0
        lowest, highest = self.limits(FAR)
        return self.strayed >= PATIENCE or bool(((least < lowest) | (most > highest)).any())
