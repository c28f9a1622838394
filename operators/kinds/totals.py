"""Amounts that are mostly zero, such as rain."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.state import stored
from operators.data.estimates import Estimate
from operators.data.network import Network
from operators.kinds.side_model import SideModel
from operators.settings import Settings

TRACE_SHARE = 0.05  # of the mean wet reading: the least that counts, for gauges that report in no fixed steps
WET_MEMORY = 1000  # readings


class TotalModel(SideModel):
    """√y is filled, and an estimate under half of the gauges' step is exactly 0.

    A shower is no outlier, so nothing is tempered. On simulated rain that, and the root, gave the least error.
    """

    STORED = stored("model", "least", "wet_mean", "wet_count")
    COMPONENTS = ("root",)
    ROBUST = False

    def __init__(self, network: Network, weights: Floats, settings: Settings) -> None:
        super().__init__(network, weights, settings)
        self.least = np.inf  # of the readings above 0
        self.wet_mean = 0.0
        self.wet_count = 0

    def update(self, slot: int, readings: Floats) -> Estimate:
        wet = readings[readings > 0]
        if len(wet):
            self.least = min(self.least, float(wet.min()))
            self.wet_count = min(self.wet_count, WET_MEMORY) + len(wet)
            self.wet_mean += float((wet - self.wet_mean).sum()) / self.wet_count
        return super().update(slot, readings)

    def _components(self, readings: Floats) -> Floats:
        return np.sqrt(np.maximum(readings, 0))[:, None]

    def _bounds(self, estimate: Estimate) -> Floats:
        amounts = np.maximum((estimate.value, estimate.lower, estimate.upper), 0)[:, :, 0] ** 2
        if not self.wet_count:
            return amounts
        step = max(self.least, TRACE_SHARE * self.wet_mean)
        value, lower = np.where(amounts[:2] < step / 2, 0, amounts[:2])
        # Where rain is in doubt, the interval has room for one step of it.
        upper = np.where(amounts[2] < step / 8, 0, np.maximum(amounts[2], step))
        return np.array((value, lower, upper))
