"""Filled values of consecutive slots."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from operators.basics.arrays import Codes, Floats, Ints, Mask
from operators.data.frames import Status
from operators.data.readings import Flag

FIELDS = ("value", "status", "lower", "upper", "reason")


@dataclass(frozen=True)
class Stretch:
    """All but `slots` are (slot, station, channel)."""

    slots: Ints
    value: Floats
    status: Codes
    lower: Floats
    upper: Floats
    reason: Codes

    def __getitem__(self, slots: slice | Mask) -> Stretch:
        return Stretch(*(getattr(self, each.name)[slots] for each in fields(self)))

    def then(self, later: Stretch) -> Stretch:
        return Stretch(
            *(np.concatenate([getattr(self, each.name), getattr(later, each.name)]) for each in fields(self))
        )

    @property
    def measured(self) -> Mask:
        measured: Mask = self.status == Status.MEASURED
        return measured

    @property
    def suspect(self) -> Mask:
        suspect: Mask = self.measured & (self.reason != Flag.NONE)
        return suspect

    @property
    def calm(self) -> Mask:
        calm: Mask = self.reason == Flag.CALM
        return calm

    @property
    def reaches(self) -> Floats:
        """(2, slot, station, channel): how far each interval reaches down and up, or 0."""
        return np.nan_to_num(np.array((self.value - self.lower, self.upper - self.value)))
