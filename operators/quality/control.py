"""One verdict per slot, from all the checks that need history or neighbours."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators.arrays import Codes, Floats, Mask
from operators.estimates import Residuals
from operators.network import Network
from operators.quality.settings import QualitySettings
from operators.state import Stateful


@dataclass(frozen=True)
class Verdict:
    reason: Codes  # of `Flag`
    withheld: Mask  # kept from the model
    replaced: Mask  # withheld, and published as an estimate
    drifted: Mask  # newly found to have drifted

    @classmethod
    def clean(cls, shape: tuple[int, ...]) -> Verdict:
        none = np.zeros(shape, bool)
        return cls(np.zeros(shape, np.uint8), none, none, none)


class QualityControl(Stateful):
    def __init__(self, network: Network, weights: Floats, settings: QualitySettings) -> None:
        self._settings = settings

    def judge(self, slot: int, values: Floats, residuals: Residuals) -> Verdict:
        return Verdict.clean(values.shape)

    def adopt(self, old: QualityControl) -> None:
        """Take over the history of the stations that both have."""
