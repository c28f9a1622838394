"""What a slot says about the size of the model's errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.model.posterior import Posterior


@dataclass(frozen=True)
class HeldOut:
    """Errors are in the model's deviations."""

    given: Mask
    errors: Floats  # (kinds, n, d): of each given value, had it been in a gap of that kind; else 0
    returned: Ints  # the cells whose gap has just ended
    returned_errors: Floats  # that their fills would have had
    around: Floats  # the neighbours' mean departure, warped
    covariates: Floats  # (2, n, d): how far each station's estimate is above its mean, and from its neighbours


def held_out(posterior: Posterior, neighbours: Floats) -> HeldOut:
    prediction, inference = posterior.prediction, posterior.inference
    station_deviation = prediction.dynamics.station_deviation
    errors = (
        inference.score * posterior.deviation,
        inference.station_errors / station_deviation,
        inference.prediction_error / posterior.forecast_deviation,
    )
    # A station's own readings must not widen the interval that they are judged by.
    estimate = np.where(posterior.given, posterior.from_mean - inference.station_errors, posterior.departure)
    around = neighbours @ posterior.departure
    covariates = (
        np.maximum(estimate / prediction.unit, 0),
        np.abs(estimate - around) / station_deviation,
    )
    return HeldOut(posterior.given, np.array(errors), *inference.returned_errors(), around, np.log1p(covariates))
