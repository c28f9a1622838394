"""A change of scale for each channel, after which its noise no longer grows with its level."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import Stateful, read_only, stored

POWER = 0.4
KEPT = 2048  # readings in a channel's sample; with fewer, the curve's jitter blurs close ties between channels
SPAN = 10_000  # slots after which the sample starts to forget
KNEE = 0.25  # where the straight part ends, as a share of the way from the power law's pole to the low readings
MAX_CONTRAST = 30.0
HALF_BENT_WIDTH = 3.0  # in spreads; pollutants have under 1, and temperature mostly over 10
# A spread that changes by more than this was not the channel's: what was learned on it is void.
UPSET = 30.0


class Warp(Stateful):
    """z = shift + gain · h((y − knee) / width), with h(u) = ((1 + u)^0.4 − 1) / 0.4 above 0 and u below.

    The bend follows from how much more high readings move than low ones: strong for particulates,
    none for temperature. It is fitted on a fixed-size random sample, by statistics that neither a
    unit, an offset nor a few wild values affect. With `bend` off, z is y.
    """

    STORED = stored(
        *("sample", "filled", "slots", "latest"),
        *("centre", "spread", "step", "knee", "width", "shift", "gain"),
    )

    def __init__(self, shape: tuple[int, int], bend: bool, order: Ints | slice = slice(None)) -> None:
        """Readings are drawn with the stations in this `order`."""
        channels = shape[1]
        self.bend, self._order = bend, order
        self.sample: Floats = np.zeros((channels, KEPT, 2))  # a reading, and its station's reading before
        self.filled = np.zeros(channels, np.int64)
        self.slots = np.zeros(channels)
        self.latest = np.full(shape, np.nan)
        self.centre = np.full(channels, np.nan)
        self.knee = np.full(channels, np.nan)
        self.width = np.ones(channels)
        self.shift = np.zeros(channels)
        self.gain = np.ones(channels)
        self.spread = np.zeros(channels)  # of the readings, in their unit; 0 while they have all been equal
        self.step = np.ones(channels)  # a typical change between readings, as a share of the spread

    def forward(self, values: Floats) -> Floats:
        scaled = (values - self.knee) / self.width
        if self.bend:
            scaled = ((np.maximum(scaled, 0) + 1) ** POWER - 1) / POWER + np.minimum(scaled, 0)
        return self.shift + self.gain * scaled

    def backward(self, warped: Floats) -> Floats:
        scaled = (warped - self.shift) / self.gain
        if self.bend:
            scaled = (np.maximum(scaled, 0) * POWER + 1) ** (1 / POWER) - 1 + np.minimum(scaled, 0)
        return self.knee + self.width * (self.spread > 0) * scaled

    def slope(self, values: Floats) -> Floats:
        """dz/dy at these readings."""
        bent = (np.maximum((values - self.knee) / self.width, 0) + 1) ** (POWER - 1)
        return self.gain / self.width * (bent if self.bend else np.ones_like(bent))

    def unit(self) -> Floats:
        """Each channel's spread after the warp."""
        return np.where(self.spread > 0, self.spread * self.slope(self.centre), 1)

    def mean_bend(self) -> float:
        """From 0 if all channels are straight, to 1 if they are all as curved as particulates."""
        scaled = self.spread > 0
        if not (self.bend and scaled.any()):
            return 0.0
        return float(np.mean(1 / (1 + (self.width[scaled] / (HALF_BENT_WIDTH * self.spread[scaled])) ** 2)))

    def is_news(self, values: Floats) -> bool:
        """Whether a channel that has so far been absent or constant shows something else."""
        if np.count_nonzero(self.spread) == len(self.spread):
            return False
        differs = ~np.isclose(values, self.knee, rtol=1e-12, atol=0) & ~np.isnan(values)
        return bool(differs[:, self.spread == 0].any())

    def keep_readings_of(self, old: Warp) -> None:
        """The next refit makes a new curve from them."""
        self.sample, self.filled, self.slots, self.latest = old.sample, old.filled, old.slots, old.latest

    def refit(self, frames: Floats, anchor: Floats, seed: int) -> Mask:
        """Learn from (slots, n, d) readings. Returns the channels that are reset: they have a first scale, or another.

        These are centred on z = 0, as are those that are still absent or constant. For the others, the new curve
        touches the old one at z = `anchor`, so what was learned stays valid.
        """
        touch = self.backward(anchor)
        slope, before = self.slope(touch), self.spread.copy()
        self._collect(frames, seed)
        for channel in np.flatnonzero(self.filled).tolist():
            self._fit(channel)
        scaled = self.spread > 0
        reset = scaled & ((before * UPSET <= self.spread) | (before > self.spread * UPSET))
        centred = reset | ~scaled
        touch = np.where(centred, self.centre, touch)
        slope = np.where(centred, 1 / np.where(scaled, self.spread, 1) if self.bend else 1, slope)
        self.gain = np.nan_to_num(self.gain * slope / self.slope(touch), nan=1)
        self.shift = np.nan_to_num(self.shift + np.where(centred, 0, anchor) - self.forward(touch))
        return reset

    def _collect(self, frames: Floats, seed: int) -> None:
        if (constant := self.spread == 0).any():
            # However long a channel was constant, that is one reading: it says nothing of how the channel moves.
            frames = np.concatenate([np.where(constant, np.nan, frames[:-1]), frames[-1:]])
            constant &= ~np.isnan(frames[-1]).all(axis=0)
            self.latest = np.where(constant, np.nan, self.latest)
            self.filled = np.where(constant, np.minimum(self.filled, 1), self.filled)
            self.slots = np.where(constant, 0, self.slots)
        earlier = np.empty_like(frames)
        for slot, frame in enumerate(frames):
            earlier[slot] = self.latest
            self.latest = np.where(np.isnan(frame), self.latest, frame)
        # All channels share the draws, so their order does not matter, and their samples hold the same moments.
        random = np.random.default_rng(seed)
        order, places, rounding = random.permutation(frames[..., 0].size), random.permutation(KEPT), random.random()
        shuffled = np.stack([frames, earlier], axis=-1)[:, self._order].reshape(len(order), -1, 2)[order]
        samples = self.sample.copy()
        for channel, sample in enumerate(samples):
            pairs = shuffled[~np.isnan(shuffled[:, channel, 0]), channel]
            if not len(pairs):
                continue
            filled = self.filled[channel]
            added = min(KEPT - filled, len(pairs))
            sample[filled : filled + added] = pairs[:added]
            self.filled[channel] += added
            self.slots[channel] = min(self.slots[channel] + len(frames), SPAN)
            share = len(frames) / self.slots[channel]
            replacing = pairs[added:][: int(share * KEPT + rounding)]
            sample[places[: len(replacing)]] = replacing
        self.sample = read_only(samples)

    def _fit(self, channel: int) -> None:
        readings, earlier = self.sample[channel, : self.filled[channel]].T
        centre = np.sort(readings)[(len(readings) - 1) // 2]
        distance = np.abs(readings - centre)
        apart = np.sort(distance[distance > 1e-12 * abs(centre)])
        if not len(apart):
            if not self.spread[channel]:
                self.centre[channel] = self.knee[channel] = centre
            return
        limit = 10 * apart[(len(apart) - 1) // 2]
        spread = np.minimum(apart, limit).mean()
        paired = np.isfinite(earlier)
        now, then = (np.clip(part[paired] - centre, -limit, limit) / spread for part in (readings, earlier))
        low, pole_distance = _bend((now + then) / 2, np.abs(now - then))
        self.centre[channel], self.spread[channel] = centre, spread
        self.step[channel] = (np.abs(now - then).sum() + 0.5) / (len(now) + 1)
        self.width[channel] = spread * pole_distance * KNEE if self.bend else spread
        self.knee[channel] = centre + spread * (low - pole_distance * (1 - KNEE)) if self.bend else centre


def _bend(levels: Floats, moves: Floats) -> tuple[float, float]:
    """A typical low level, and how far below it lies the pole of moves ∝ (level − pole)^0.6."""
    upper = 0.5 + 0.5 * np.tanh(2 * levels)
    sides = np.stack([1 - upper, upper])
    # A few made-up readings that move alike on both sides keep a small sample from bending the curve.
    weight = sides.sum(axis=1) + 4
    low, high = (sides @ levels + (-4, 4)) / weight
    calm, lively = (sides @ moves + 4 * (moves.sum() + 0.01) / (len(moves) + 1)) / weight
    contrast = np.clip((lively / calm) ** (1 / (1 - POWER)), 1.01, MAX_CONTRAST)
    return low, (high - low) / (contrast - 1)
