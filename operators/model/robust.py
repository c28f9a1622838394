"""Heavy tails: what keeps outlying readings and frames from swaying a Gaussian model."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.model.inference import Inference

# These three were chosen by the error on the networks of docs/accuracy.md.
CLIPPING_SPREADS = 8.0  # beyond its channel's median prediction error, past which a value counts no further
OUTLIER_DEVIATIONS = 3.0
ABSURD_MAHALANOBIS = 25.0


def common_jump(prediction_error: Floats, limit: Floats) -> Floats:
    """By channel, an error beyond the clipping limit that most stations share, or 0. No learned covariance goes so far.

    >>> common_jump(np.array([[50, 1], [60, 90], [70, 2], [np.nan, 0]]), limit=np.array([8, 8]))
    array([60.,  0.])
    """
    if not np.count_nonzero(np.abs(prediction_error) > limit):
        return np.zeros(len(limit))
    given = ~np.isnan(prediction_error)
    median = _median(prediction_error, given)
    return np.where((np.abs(median) > limit) & (given.sum(axis=0) > 2), median, 0)


def temper(inference: Inference, limit: Floats) -> Inference:
    """Move each station that is at odds with the others toward them, as heavy-tailed noise would have it.

    A station's squared Mahalanobis distance m from the others is cut to M = m̄ (k + 3√k), for k given channels and
    the frame's mean m̄ per cell, by taking (1 − √(M/m)) of its leave-one-out errors off its readings.
    """
    given = inference.given
    if np.count_nonzero(np.abs(inference.prediction_error) > limit):
        median = _median(inference.prediction_error, given)
        inference = inference.with_error(np.clip(inference.prediction_error, median - limit, median + limit) * given)
    distance = np.vecdot(inference.station_errors, inference.score)
    cells = given.sum(axis=1)
    usual = max(distance.sum() / max(int(np.count_nonzero(given)), 1), 0.5)
    most = usual * (cells + OUTLIER_DEVIATIONS * np.sqrt(cells)) + 1e-9
    if not np.count_nonzero(distance > most):
        return inference
    excess = inference.station_errors * (1 - np.sqrt(most / np.maximum(distance, most)))[:, None]
    return inference.with_error(inference.prediction_error - excess)


def frame_weight(mahalanobis: float) -> float:
    """A surprising frame teaches less, and an absurd one no more than a very surprising one."""
    return (max(1, mahalanobis) * max(1, mahalanobis / ABSURD_MAHALANOBIS)) ** (-1 / 3)


def _median(values: Floats, given: Mask) -> Floats:
    ordered = np.sort(np.where(given, values, np.inf), axis=0)
    count, channels = given.sum(axis=0), np.arange(values.shape[1])
    return np.where(count > 0, (ordered[(count - 1) // 2, channels] + ordered[count // 2, channels]) / 2, 0)
