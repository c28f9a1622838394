"""What is normal for each sensor, in its own unit. The checks measure against this, so no unit matters to them."""

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import stored
from operators.basics.times import DAY
from operators.quality.cells import PerStation

_MEMORY = 7 * DAY  # a whole cycle of workdays and weekend
_MIN_MEMORY = 20  # reviews
_ROUNDING = 1e-9  # means of equal readings differ by less than this share


class History(PerStation):
    STORED = stored("last", "peak", "level", "spread", "zeros", "samples", step="resolution")

    def __init__(self, shape: tuple[int, int], review_interval: int) -> None:
        self.last = np.full(shape, np.nan)
        self.resolution = np.full(shape, np.inf)  # the smallest change seen
        self.peak = np.full(shape, -np.inf)
        self.level = np.zeros(shape)
        self.spread = np.zeros(shape)  # the mean distance from `level`
        self.zeros = np.zeros(shape)  # the share of readings at or below zero
        self.samples = np.zeros(shape)  # how many readings those three rest on
        self._memory = max(_MEMORY / review_interval, _MIN_MEMORY)

    def note(self, values: Floats, present: Mask) -> Mask:
        """Take in a slot, and return which readings differ from the one before."""
        step = np.abs(values - self.last)
        changed = present ^ (step <= _ROUNDING * np.abs(values))
        np.fmin(self.resolution, np.where(changed, step, np.inf), out=self.resolution)
        np.putmask(self.last, present, values)
        return changed

    def note_peaks(self, values: Floats, sound: Mask) -> None:
        np.putmask(self.peak, sound & (values > self.peak), values)

    def learn(self, sound: Mask) -> None:
        """Repeats are not `sound`, or a sensor that is about to be found stuck would become its own norm."""
        self.samples += sound
        rate = sound / np.minimum(self.samples + ~sound, self._memory)
        rise = np.where(sound, self.last - self.level, 0)
        self.level += rate * rise
        self.spread += rate * (np.abs(rise * (1 - rate)) - self.spread)
        self.zeros += rate * ((self.last <= 0) - self.zeros)
        # Zero lies on every sensor's scale, which bounds the step of one that never changes.
        np.fmin(self.resolution, np.where(sound & (self.last != 0), np.abs(self.last), np.inf), out=self.resolution)
