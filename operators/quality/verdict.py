"""What quality control says of a slot. Matrices are station by channel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Codes, Floats, Mask
from operators.data.readings import Flag


def among(*flags: Flag) -> Mask:
    """A table to index with reasons."""
    return np.isin(np.arange(256), flags)


# These are replaced. The other reasons could be real air, so their values are only suspect.
CERTAIN = among(Flag.STUCK, Flag.CEILING, Flag.NEAR_ZERO, Flag.DROPOUT, Flag.SENTINEL, Flag.UNIT_SLIP)


@dataclass(frozen=True)
class Screening:
    """What is known of a slot's values before the model has seen them."""

    slot: int
    values: Floats
    previous: Floats  # each sensor's reading before
    changed: Mask  # from that reading
    withheld: Mask  # from the model: the sensor is faulty, or under suspicion
    hindsight: Codes | None  # of `Flag`: what later slots have shown of these values


@dataclass(frozen=True)
class Onset:
    """A fault that has just been confirmed, and the slot in which it began."""

    row: int
    column: int
    reason: int
    slot: int


@dataclass(frozen=True)
class Verdict:
    reason: Codes  # of `Flag`
    withheld: Mask  # kept from the model
    replaced: Mask  # withheld, and published as an estimate
    drifted: Mask  # newly found to have drifted
    settled: Mask | None = None  # newly accepted in another place among its neighbours
    since: Floats | None = None  # see `Frame`, as for `size`
    size: Floats | None = None

    @classmethod
    def clean(cls, shape: tuple[int, ...]) -> Verdict:
        none = np.zeros(shape, bool)
        return cls(np.zeros(shape, np.uint8), none, none, none)
