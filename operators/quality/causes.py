"""Which simple fault explains why a sensor has parted from its neighbours: a factor, a clock, or neither.

Misfits are in a sensor's usual ones, and lengths in ticks. The thresholds were tuned on the real networks, with
faults as in benchmarks.sensor_faults, for few flags on untouched readings and none that replaces real smoke.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.quality.cells import some
from operators.quality.reference import NOISE_SHARE
from operators.quality.tracks import LAGS, Tracks, excess_length, last, mean, step_length

GOOD_FIT = 1.8
MIN_SWING = 0.7  # of the neighbours within a day. A sensor that is tied to them more loosely often parts from them.

MIN_FACTOR = 1.6  # below it, a change of gain is left to the drift check
UNIT_FACTOR = 7.0  # from here on it is a wrong unit or decimal point: tenfold, less the estimate's error
SURE_FACTOR = 200.0  # no air differs so much between neighbours for half a day
MIN_GAIN_TICKS = 22  # nearly a day, as a site can be apart from the others for a night
MIN_UNIT_TICKS = 10
CLOSE_FIT = 0.35  # the deviation of a steady factor's logarithm: that of NO₂ between sound stations in a city
SHIFT_DEVIATIONS = 3.7  # of a day's mean residual

MIN_CLOCK_TICKS = 24
CLOCK_RATIO = 2.2  # of the misfit as stamped to that when shifted
CLOCK_CHANGE_RATIO = 1.6  # the same, for the changes over three ticks
CLOCK_EVIDENCE = 100.0  # the misfit that the shift takes away, summed over ticks

MIN_MISMATCH_TICKS = 42
MISMATCH_MISFIT = 4.5
MISMATCH_CORRELATION = 0.5
SMOKY = np.arcsinh(2 / NOISE_SHARE)  # twice the usual level; such air is patchy
OFFSET_MISFIT = 50.0  # seven deviations, as from °C to °F

_CAP = 12.0  # the most that one tick's misfit counts, so that no few decide


@dataclass(frozen=True)
class Finding:
    """By sensor. Where `found`, the fault has lasted `length` ticks."""

    found: Mask
    length: Ints
    size: Floats


def find_factor(tracks: Tracks) -> Finding:
    """A step in the residual, after which reading / factor fits the neighbours as well as the reading did before."""
    length = step_length(tracks.residual)
    during = last(length)
    ticks = (during & ~np.isnan(tracks.residual)).sum(axis=1)
    shift = mean(tracks.residual, during, MIN_UNIT_TICKS)
    # Residuals are correlated for hours, so their mean settles more slowly than 1/√n.
    found = np.abs(shift) > SHIFT_DEVIATIONS * tracks.slow_deviation * (24 / ticks) ** (1 / 3)
    if not some(found):
        return Finding(found, length, shift)
    factor = tracks.factor(during)
    times = np.maximum(factor, 1 / factor)
    slipped = is_unit_slip(tracks, Finding(found, length, factor))
    found &= (times > MIN_FACTOR) & (slipped | (ticks >= MIN_GAIN_TICKS))
    if not some(found):
        return Finding(found, length, factor)
    misfit = tracks.misfit_given_factor(factor)
    fit = mean(misfit, during)
    found &= mean(misfit, last(6)) < mean(tracks.misfit, last(6))  # it still goes on
    shift_before = mean(tracks.residual, last(length + 12) & ~during, 3)
    abrupt = ~(shift_before / shift > 0.3) & ~during[:, 3]
    # Smoke raises a reading for days too, and a dead fan lowers it, but then it does not follow the neighbours.
    swing = mean(_centred(tracks.target, during) ** 2, during)
    follows = fit * tracks.usual_misfit < 0.7 * swing
    # Calm air has no rise and fall. Then a day of one close factor will do, if the sensor is no calmer than the air.
    lively = mean(_centred(tracks.corrected(factor), during) ** 2, during) > swing / 2
    follows |= slipped & (ticks >= MIN_GAIN_TICKS) & lively & (fit * tracks.usual_misfit < CLOSE_FIT**2)
    mild_loss = (factor < 1) & (times < UNIT_FACTOR) & (tracks.usual_swing > MIN_SWING)
    sure = (times > SURE_FACTOR) & (fit < 3 * GOOD_FIT)
    return Finding(found & (sure | (abrupt & (fit < GOOD_FIT) & (follows | mild_loss))), length, factor)


def is_unit_slip(tracks: Tracks, factor: Finding) -> Mask:
    """A large factor that came from one tick to the next, as smoke seldom does."""
    times = np.maximum(factor.size, 1 / factor.size)
    if not (factor.found & (times > UNIT_FACTOR)).any():
        return np.zeros_like(factor.found)
    during = last(factor.length)
    first = mean(tracks.residual, during & ~last(factor.length - 2))
    before = mean(tracks.residual, last(factor.length + 2) & ~during)
    sudden = (first - before) / mean(tracks.residual, during) > 0.7
    return factor.found & (times > np.where(sudden, UNIT_FACTOR, SURE_FACTOR / 4))


def find_clock(tracks: Tracks, channels: int) -> Finding:
    """From the tracks of all the channels of some stations: a lag at which each station fits again."""
    stamped = by_station(np.minimum(tracks.misfit, _CAP), channels)
    shifted = by_station(np.minimum(tracks.misfit_given_lags(), _CAP), channels)
    evidence = np.nan_to_num(stamped[:, None] - shifted)[..., ::-1].cumsum(axis=-1).max(axis=-1)
    best = evidence.argmax(axis=1)
    shifted = shifted[np.arange(len(best)), best]
    length = excess_length(stamped - 1.5 * shifted)
    during = last(length)
    fit = mean(shifted, during, MIN_CLOCK_TICKS)
    reporting = (~np.isnan(tracks.misfit)).any(axis=1).reshape(-1, channels).sum(axis=1)
    found = evidence.max(axis=1) * np.sqrt(reporting) > CLOCK_EVIDENCE
    found &= (fit < GOOD_FIT) & (mean(stamped, during) > CLOCK_RATIO * fit)
    lag = np.repeat(LAGS[best], channels)
    if some(found):
        # On a long slope, any offset looks like a lag. Only a clock also shifts the quick changes.
        stamped, shifted = (_misfit_of_changes(tracks, each, channels) for each in (0 * lag, lag))
        found &= mean(stamped, during) > CLOCK_CHANGE_RATIO * mean(shifted, during)
    return Finding(np.repeat(found, channels), np.repeat(length, channels), lag.astype(float))


def find_mismatch(tracks: Tracks) -> Finding:
    """A lasting misfit with a shape of its own. Smoke only adds, so much of it must be readings that are too low."""
    misfit = np.minimum(tracks.misfit, _CAP)
    length = excess_length(misfit - MISMATCH_MISFIT / 2)
    during = last(length)
    found = (mean(misfit, during, MIN_MISMATCH_TICKS) > MISMATCH_MISFIT) & (tracks.usual_swing > MIN_SWING)
    if some(found):
        linear = tracks.scale.linear[:, 0]
        found &= linear | (mean(np.where(tracks.residual > 0, 0, misfit), during) > MISMATCH_MISFIT / 3)
        found &= linear | (mean(tracks.target, during) < SMOKY)
        found &= mean(misfit, last(12)) > MISMATCH_MISFIT / 2  # it still goes on
        own, theirs = _centred(tracks.scaled, during), _centred(tracks.target, during)
        correlation = mean(own * theirs, during) / np.sqrt(mean(own**2, during) * mean(theirs**2, during))
        found &= (correlation < MISMATCH_CORRELATION) | (linear & (mean(tracks.misfit, during) > OFFSET_MISFIT))
    return Finding(found, length, mean(tracks.readings - tracks.expected, during))


def factor_is_over(tracks: Tracks, factor: Floats) -> Mask:
    return mean(tracks.misfit, last(12), 6) < mean(tracks.misfit_given_factor(factor), last(12)) / 2


def clock_is_over(tracks: Tracks, lag: Ints, channels: int) -> Mask:
    shifted = tracks.residual_given_lag(lag) ** 2 / tracks.usual_misfit[:, None]
    gained = by_station(np.minimum(tracks.misfit, _CAP) - np.minimum(shifted, _CAP), channels)
    return np.repeat(mean(gained, last(24), 6) < 0, channels)


def mismatch_is_over(tracks: Tracks) -> Mask:
    return mean(tracks.misfit, last(24), 12) < GOOD_FIT


def by_station(history: Floats, channels: int) -> Floats:
    """The mean over each station's channels, which are consecutive rows."""
    history = history.reshape(-1, channels, *history.shape[1:])
    known = ~np.isnan(history)
    return np.where(known, history, 0).sum(axis=1) / known.sum(axis=1, dtype=np.float32)


def _centred(history: Floats, during: Mask) -> Floats:
    return history - mean(history, during)[:, None]


def _misfit_of_changes(tracks: Tracks, lag: Ints, channels: int) -> Floats:
    residual = tracks.residual_given_lag(lag)
    change = np.full_like(residual, np.nan)
    change[:, 3:] = residual[:, 3:] - residual[:, :-3]
    return by_station(np.minimum(change**2 / tracks.usual_misfit[:, None], _CAP / 2), channels)
