"""Small shifts of the fills, for what a Gaussian model leaves. They are published, but never learned from."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful, stored
from operators.model.calibration.held_out import HeldOut
from operators.model.calibration.kinds import BLACKOUT, CELL, STATION
from operators.model.posterior import Posterior

# The weights are a least-absolute-error fit to the hidden readings of the networks of docs/accuracy.md, all together.
SKEW = 0.66
TOWARD_MEDIAN = 0.17
TOWARD_OFFSET = 0.12
DAILY = 0.21
APART = 0.06
HALF_LIFE = 12  # readings
CYCLES_REMEMBERED = 8
NEAREST = 5
_RATE = 1 - 0.5 ** (1 / HALF_LIFE)


class Refinement(Stateful):
    """A fill moves by its deviation times the running mean of the signs of its cell's held-out errors.

    The fills of a silent station also move toward the median of its nearest, and toward its recent offset from its
    neighbours, each by at most a share of a deviation; by that offset's daily profile; and away from the tile's mean.
    """

    STORED = stored("signs", "offset", "profile")

    def __init__(self, shape: tuple[int, int], nearest_first: Ints, waves: int, cycle: float) -> None:
        odd = min(NEAREST, max(shape[0] // 2 * 2 - 1, 1))  # so that their median is one of them
        self._nearest = nearest_first[:, :odd].copy()
        self._profile_rate = 1 - 0.5 ** (1 / (CYCLES_REMEMBERED * cycle))
        self.signs = np.zeros((BLACKOUT, *shape))  # for the kinds of gap before that one
        self.offset = np.zeros(shape)  # of a cell's departure from its neighbours'
        self.profile = np.zeros((waves, *shape))

    def update(self, posterior: Posterior, held_out: HeldOut, waves: Floats) -> Floats:
        """Take a slot, whose time of day the `waves` give. Returns the shift of each warped fill."""
        given, deviation, departure = posterior.given, posterior.deviation, posterior.departure
        limit = posterior.prediction.clipping_limit
        excess = (departure - held_out.around - self.offset).clip(-limit, limit)
        median = np.sort(departure[self._nearest], axis=1)[:, self._nearest.shape[1] // 2]
        fast = posterior.frame - posterior.prediction.slow  # the departure, less all of its recent mean
        silent = (
            SKEW * deviation * self.signs[STATION]
            + TOWARD_MEDIAN * (median - departure).clip(-deviation, deviation)
            - TOWARD_OFFSET * excess.clip(-deviation, deviation)
            + DAILY * np.einsum("w,wnd->nd", waves, self.profile)
            + APART * (fast - fast.sum(axis=0) / len(fast))
        )
        shift = np.where(posterior.reporting, SKEW * deviation * self.signs[CELL], silent)
        rate = _RATE * given
        self.signs += rate * (np.sign(held_out.errors[:BLACKOUT]) - self.signs)
        self.offset += rate * excess
        self.fade()
        self.profile += np.multiply.outer(2 * self._profile_rate * waves, excess * given)
        return np.where(given, 0, shift) * (np.count_nonzero(given) > 0)  # a blackout has no neighbours to go by

    def fade(self) -> None:
        """Let a slot pass, with or without readings."""
        self.profile *= 1 - self._profile_rate

    def forget(self, channels: Mask) -> None:
        for part in (self.signs, self.offset, self.profile):
            part[..., channels] = 0

    def carry_over(self, old: Refinement, mixing: Floats) -> None:
        self.signs, self.offset, self.profile = mixing @ old.signs, mixing @ old.offset, mixing @ old.profile
