"""The covariance from which the errors of long outages follow, in the channels' own units."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from operators.basics.arrays import Floats
from operators.model.model import Model

# These three are fitted to what followed on seven real networks; `benchmarks/plan.py` checks them.
RECENT_SHARE = 0.3  # of a cell's recent departure from its mean, that lasts into the coming weeks
OPTIMISM_FRAMES = 150.0  # a covariance fits its own frames better than the next ones, the more so the fewer they are
ERROR_RANGE = (0.55, 2.1)  # nine in ten errors over the next two weeks lie between these multiples of the forecast

_NODES, _WEIGHTS = hermegauss(9)


def outage_covariance(model: Model) -> Floats:
    """Station-major: Cᵢⱼ sᵢ sⱼ, for C the warped frames' covariance, and 0 for a cell that has never been measured.

    An error in z counts by dy/dz, which is steep in polluted hours, so s² = E[(dy/dz)²] over the cell's levels.
    """
    warp, baseline, unit = model.warp, model.baseline, model.learner.unit
    covariance = model.learner.frame_covariance()
    deviation = np.sqrt(covariance.diagonal()).reshape(baseline.mean.shape) * unit
    levels = baseline.mean + RECENT_SHARE * baseline.recent + _NODES[:, None, None] * deviation
    steepness = np.sqrt(np.average(warp.slope(warp.backward(levels)) ** -2.0, axis=0, weights=_WEIGHTS))
    optimism = 1 + OPTIMISM_FRAMES / (model.frames + 2 * OPTIMISM_FRAMES)
    measured = (baseline.seen > 0) & (warp.spread > 0)
    scale = np.where(measured, optimism * steepness * unit, 0).ravel()
    return covariance * np.outer(scale, scale)
