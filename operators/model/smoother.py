"""Better fills for the latest slots, from the ones that followed: a fixed-lag pass over the missing cells only."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats, Ints
from operators.basics.records import Record
from operators.basics.state import State, Stateful, stored
from operators.model.warp import Warp
from operators.model.wiener import Completion, Solution

MAX_LAG = 6  # later slots add nothing measurable


@dataclass
class SmoothedSlot(Record):
    STORED = stored("missing", "gain", "value", "variance", "fading", move="revision", reach="multiplier")

    missing: Ints
    gain: Floats  # G: from this slot's missing cells to those of the slot before
    value: Floats  # as first estimated; in the channels' units, as the warp may change
    revision: Floats  # warped
    variance: Floats
    multiplier: Floats  # the interval's half-width, in deviations
    fading: Floats | None = None  # by missing cell, the refinement in `value` per unit of its first variance


class Smoother(Stateful):
    """Rauch–Tung–Striebel: a change δ in a slot's fills moves those before by G δ, and their covariance by G ΔP Gᵀ."""

    def __init__(self, lag: int) -> None:
        self.lag = min(lag, MAX_LAG)
        self.slots: list[SmoothedSlot] = []  # newest first

    def update(
        self, completion: Completion, solution: Solution, value: Floats, multiplier: Floats, refinement: Floats
    ) -> None:
        """Take in a slot. The `refinement` in its `value` is a guess at the error, so it fades with the variance."""
        revision = solution.revisions
        narrowing = completion.previous.covariance - completion.revised_covariance
        self.slots = self.slots[: self.lag]
        for slot in self.slots:
            narrowed = narrowing.diagonal()
            slot.revision.ravel()[slot.missing] += (
                revision if slot.fading is None else revision - slot.fading * narrowed
            )
            slot.variance.ravel()[slot.missing] -= narrowed
            revision = slot.gain @ revision
            narrowing = slot.gain @ narrowing @ slot.gain.T
        newest = SmoothedSlot(
            missing=completion.missing,
            gain=completion.cross_covariance @ completion.missing_information,
            value=value,
            revision=np.zeros(value.shape),
            variance=completion.variance.reshape(value.shape).copy(),
            multiplier=multiplier,
            fading=(refinement.ravel() / completion.variance)[completion.missing],
        )
        self.slots.insert(0, newest)

    def revised(self, warp: Warp) -> tuple[Floats, Floats]:
        """The earlier slots' warped estimates and half-widths, as (slots, n, d)."""
        parts = [(slot.value, slot.revision, slot.variance, slot.multiplier) for slot in self.slots[1 : self.lag + 1]]
        value, revision, variance, multiplier = np.array(parts).swapaxes(0, 1)
        return warp.forward(value) + revision, multiplier * np.sqrt(np.maximum(variance, 0))

    def state(self) -> State:
        return {"slots": [slot.state() for slot in self.slots]}

    def restore(self, state: State) -> None:
        self.slots = [SmoothedSlot.restored(slot) for slot in state["slots"]]
