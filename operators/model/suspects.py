"""Readings that are kept from the model but published as measured still bear on their own station's gaps."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats
from operators.model.posterior import Posterior


def shift_by_suspects(posterior: Posterior, suspects: Floats) -> Floats:
    """How far each warped fill moves: P_ms P_ss⁻¹ (z_s − ẑ_s), over one station's suspect cells s and its gaps m.

    `suspects` holds those readings, and NaN elsewhere. Channels vouch for each other, so a lone one moves nothing.
    """
    prediction, completion = posterior.prediction, posterior.completion
    surprise = prediction.warp.forward(suspects) - posterior.median()
    unknown = ~(posterior.present | prediction.unplaced)
    credible = unknown & np.isfinite(surprise)
    gaps = unknown & np.isnan(suspects)
    position = unknown.cumsum().reshape(unknown.shape) - 1  # in the covariance of the missing cells
    shift = np.zeros(unknown.shape)
    for row in np.flatnonzero((credible.sum(axis=1) > 1) & gaps.any(axis=1)).tolist():
        known, wanted = position[row, credible[row]], position[row, gaps[row]]
        covariance = completion.missing_covariance[:, known]
        shift[row, gaps[row]] = covariance[wanted] @ np.linalg.solve(covariance[known], surprise[row, credible[row]])
    return shift
