"""What quality control is told of a slot's readings."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import Stateful, stored
from operators.data.estimates import Residuals
from operators.model.calibration.kinds import BLACKOUT, CELL
from operators.model.calibration.volatility import Volatility
from operators.model.posterior import Posterior
from operators.model.robust import CLIPPING_SPREADS

_MEAN_TO_DEVIATION = 1.25  # of a normal distribution's absolute values


class Departures(Stateful):
    """How far each station is from its usual place among the others: (z − mean − the frame's mean of that) / scale."""

    STORED = stored(scatter="scale")

    def __init__(self, channels: int, half_life: float) -> None:
        self.half_life = half_life
        self.scale = np.full(channels, 0.3)  # their running deviation, in spreads

    def standardise(self, from_mean: Floats, given: Mask, frames: int) -> Floats:
        """From each cell's distance from its mean, in spreads. The scale learns from it."""
        departure = np.where(given, from_mean, 0)
        count = np.maximum(given.sum(axis=0), 1)
        departure -= departure.clip(-CLIPPING_SPREADS, CLIPPING_SPREADS).sum(axis=0) / count
        size = (np.minimum(np.abs(departure), 4 * self.scale) * given).sum(axis=0) / count
        rate = max(1 / (frames + 2), 1 / self.half_life) * (count > 1)
        self.scale = np.maximum(self.scale + rate * (_MEAN_TO_DEVIATION * size - self.scale), 1e-3)
        return departure / self.scale


def residuals_of(posterior: Posterior, volatility: Volatility, departure: Floats) -> Residuals:
    inference = posterior.inference
    parts = (
        posterior.prediction.warp.backward(posterior.left_out),
        inference.score * posterior.deviation / volatility.deviation(CELL),
        (inference.prediction_error + posterior.jump) / posterior.forecast_deviation / volatility.deviation(BLACKOUT),
        departure,
    )
    return Residuals(*np.where(posterior.given, parts, np.nan))
