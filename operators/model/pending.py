"""What a frame has to teach, kept until the next refit takes in many at once."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import read_only


class PendingFrame:
    """Names for the rows of one stored array. All but the readings are warped, completed, and weighted where robust."""

    def __init__(self, rows: Floats) -> None:
        self.rows = read_only(rows)
        self.readings, self.departure, self.earlier, self.later = self.rows[:4]
        self.trend_rows = self.rows[4:]

    @classmethod
    def of(cls, readings: Floats, departure: Floats, earlier: Floats, later: Floats, trend: Floats) -> PendingFrame:
        """From the departure from the cells' means, xₜ₋₁, xₜ less its trend, and the trend's (inputs, n, d)."""
        return cls(np.concatenate([(readings, departure, earlier, later), trend]))

    def without(self, channels: Mask) -> PendingFrame:
        """With nothing left of these channels."""
        rows = np.where(channels, 0, self.rows)
        rows[0][:, channels] = np.nan
        return PendingFrame(rows)
