"""What the model tells the rest of the chain. Matrices are station by channel, in the channels' own units."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from operators.basics.arrays import Floats, Mask

_WIDTH_DIGITS = 5


@dataclass(frozen=True)
class Estimate:
    """A value and its interval for every cell; NaN while nothing is known of a channel.

    A cell that the model was not given holds its fill. A cell that it was given holds its
    leave-one-out estimate: what would have been filled in, had that one value not arrived.
    """

    value: Floats
    lower: Floats
    upper: Floats
    held: Mask | bool = field(default=False, kw_only=True)  # the values that had to be moved within reach


@dataclass(frozen=True)
class Residuals:
    """How one slot's values sit with the model, before it learns from them. NaN where no value was given."""

    expected: Floats  # the leave-one-out estimate
    score: Floats  # the value less `expected`, in standard deviations
    innovation: Floats  # the value less the forecast from the past alone, in standard deviations
    departure: Floats  # the value less the station's usual place among the others, in standard deviations


def rounded(bounds: Floats) -> Floats:
    """Rows of value, lower and upper, cut to the decimals that mean something beside the interval's width."""
    width = np.maximum(bounds[2] - bounds[1], 1e-9 * np.abs(bounds[0]))
    decimals = _WIDTH_DIGITS - np.ceil(np.log10(np.where(width > 0, width, 1)))
    scale = 10.0 ** np.clip(decimals, 0, 300)
    result: Floats = np.rint(bounds * scale) / scale + 0.0  # adding zero turns −0 into 0
    return result
