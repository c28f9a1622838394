"""A window of an archive filled as a whole: every gap is solved at once, from all readings before and after it."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from operators.archive.bands import BandFilter, complete, fit_precision
from operators.basics.arrays import Floats, Mask
from operators.model.warp import Warp

WINDOW = 3000  # slots
SHORT_WINDOW = 400  # in which the ties between stations are those of the weather then
OVERLAP = 0.25  # of a window, with the next
MIN_SLOTS = 100
MIN_PRESENT = 0.1  # of the window, for a cell to be smoothed
SEAM = 48  # slots of gap between a window's end and its start, which the Fourier transform joins
SHARE = 0.45  # of each pass of the smoother in a fill; what it started from has the rest
NARROWING = 0.985  # of the intervals, in each pass
FIT_LIMIT = 4.0  # mean departures from the network's median, beyond which a value teaches no more
OUTLIER_DEVIATIONS = 1.5
WILD = 12.0  # spreads
STEPS = 20  # of conjugate gradients


def smooth(trusted: Floats, bounds: Floats, warp: Warp, day: float, linear: Mask) -> Floats:
    """Better (slot, 3, station, channel) `bounds` for the gaps of `trusted`, in the `linear` channels.

    Short windows go first, and then the whole.
    """
    if len(windows := overlapping(len(trusted), SHORT_WINDOW)) > 1:
        sums, weights = np.zeros(bounds.shape), np.zeros((len(bounds), 1, 1, 1))
        fade = fade_of(SHORT_WINDOW)[:, None, None, None]
        for part in (slice(window.start, window.stop) for window in windows):
            sums[part] += fade * _pass(trusted[part], bounds[part], warp, day, linear)
            weights[part] += fade
        bounds = sums / weights
    return _pass(trusted, bounds, warp, day, linear)


def overlapping(count: int, length: int) -> list[range]:
    """Windows of this length, or one that is a little longer."""
    if count <= length * (1 + OVERLAP):
        return [range(count)]
    windows = math.ceil((count - length) / (length * (1 - OVERLAP))) + 1
    return [range(start, start + length) for start in np.linspace(0, count - length, windows).round().astype(int)]


def fade_of(slots: int) -> Floats:
    """A window's weights, with which it fades into the next."""
    return np.minimum(np.arange(slots) + 1.0, np.arange(slots, 0, -1)) ** 2


def _pass(trusted: Floats, bounds: Floats, warp: Warp, day: float, linear: Mask) -> Floats:
    present = (~np.isnan(trusted)).mean(axis=0) >= MIN_PRESENT
    channels = linear & present.any(axis=0)
    stations = present[:, channels].any(axis=1)
    if len(trusted) < MIN_SLOTS or not stations.any():
        return bounds
    warped = warp.forward(bounds)
    guess = np.where(np.isnan(trusted), warped[:, 0], warp.forward(trusted))
    part = np.ix_(np.arange(len(guess)), stations, channels)
    solved = guess.copy()
    solved[part] = _solve(guess[part], np.isnan(trusted[part]), day)
    middle = guess + SHARE * (solved - guess)
    moved = warp.backward(middle[:, None] + NARROWING * (warped - warped[:, :1]))
    # The runs keep a channel from going below what it can be, and so must this.
    lowest = np.fmin(np.fmin.reduce(bounds[:, 1], axis=(0, 1)), np.fmin.reduce(trusted, axis=(0, 1)))
    return np.where(present & channels & (bounds[:, 2:] > bounds[:, 1:2]), np.maximum(moved, lowest), bounds)


def _solve(guess: Floats, missing: Mask, day: float) -> Floats:
    slots, stations, channels = guess.shape
    known = ~np.isnan(guess)
    mean = np.nansum(guess, axis=0) / np.maximum(known.sum(axis=0), 1)
    frames = np.nan_to_num(guess - mean)
    frames = np.where(known, frames, (frames.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None])
    spread = np.abs(frames).mean(axis=(0, 1)) + 1e-9
    frames = np.clip(frames / spread, -WILD, WILD)

    seam = np.linspace(frames[-1], frames[0], fft.next_fast_len(slots + SEAM, real=True) - slots + 2)[1:-1]
    frames = np.concatenate([frames, seam])
    missing = np.concatenate([missing, np.ones(seam.shape, bool)])
    precision = fit_precision(_clipped(frames), day)
    flat = len(frames), stations * channels
    solved = complete(precision, frames.reshape(flat), missing.reshape(flat), stations, STEPS)
    # What happens at one station alone bears on its own missing channels, but is kept from the other stations.
    tempered = solved - _excess(precision, solved, missing)
    silent = complete(precision, tempered, missing.reshape(flat), stations, STEPS // 3)
    solved = np.where(missing.all(axis=2, keepdims=True), silent.reshape(frames.shape), solved.reshape(frames.shape))
    result: Floats = mean + spread * solved[:slots]
    return result


def _clipped(frames: Floats) -> Floats:
    if frames.shape[1] < 3:
        return frames
    common = np.median(frames, axis=1, keepdims=True)
    limit = FIT_LIMIT * gaussian_filter1d(np.abs(frames - common).mean(axis=1, keepdims=True), 6, axis=0)
    clipped: Floats = common + np.clip(frames - common, -limit, limit)
    return clipped


def _excess(precision: BandFilter, series: Floats, missing: Mask) -> Floats:
    """How far to pull each station that is at odds with all else, as heavy-tailed noise would have it."""
    gradient = precision(series).reshape(missing.shape)
    errors = np.einsum("iab,tib->tia", np.linalg.inv(precision.station_blocks(missing.shape[1])), gradient)
    given = (~missing).sum(axis=2)
    misfit = np.sqrt(np.maximum((errors * gradient).sum(axis=2), 1e-9) / np.maximum(given, 1))
    reporting = gaussian_filter1d((given > 0).sum(axis=1, dtype=float), 2) + 1e-3
    usual = np.maximum(gaussian_filter1d((misfit * (given > 0)).sum(axis=1), 2) / reporting, 0.4)
    share = 1 - np.sqrt(np.minimum(1, OUTLIER_DEVIATIONS * usual[:, None] / misfit))
    excess: Floats = (errors * share[:, :, None] * ~missing).reshape(series.shape)
    return excess
