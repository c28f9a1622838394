"""What each sensor read in the last days, beside what its neighbours say it should have read.

The model's own estimate will not do for this: it follows a sensor's past, and so follows it into a fault.
"""

from __future__ import annotations

from typing import Self

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import stored
from operators.basics.times import HOUR
from operators.data.network import Network
from operators.quality.cells import Cells, Neighbours, PerStation, median
from operators.quality.channels import without_true_zero
from operators.quality.history import History

# Time is counted in ticks: hours, or slots if those are longer.
BLOCK = 12  # ticks that are taken in at once; at 6, this check alone cost as much as all the others
WINDOW = 60  # two days to judge, and half a day for a clock to be off
MEMORY = 14 * 24  # two weekly cycles
MIN_SAMPLES = 24  # ticks that two stations must have shared
MIN_WITNESSES = 3  # with fewer, the median cannot outvote a faulty one
NOISE_SHARE = 0.25  # of a channel's usual level; below it, differences count and not ratios
_MIN_VARIANCE = 0.05**2  # sensors of one make agree no better than 5%
_WINSOR = 1.5  # deviations from the neighbours' median at which one of them is cut off
_STRIDE = 2  # successive ticks are so alike that every other one teaches as much
_CLIP = 3.0  # deviations beyond which a tick teaches no more


class Reference(PerStation):
    """On the scale z = asinh(y / c), ẑᵢ = Σₖ wᵢₖ (zₖ + μᵢₖ) / Σₖ wᵢₖ, with wᵢₖ = 1 / σᵢₖ⁴.

    μᵢₖ and σᵢₖ² are the running mean and variance of zᵢ − zₖ. They learn from the ticks that leave the window, so a
    fault is judged against the time before it. Time runs along the last axis of every history, oldest first.
    """

    STORED = stored(
        "total", "count", "doubted", "readings", "expected", "misfit", "slow_misfit", "swing", "samples", "pairs"
    )

    def __init__(self, network: Network, history: History, neighbours: Neighbours) -> None:
        stations, channels = shape = network.shape
        self.tick_slots = max(1, HOUR // network.interval)
        self.total = np.zeros((*shape, BLOCK), np.float32)  # of the open block's readings
        self.count = np.zeros((*shape, BLOCK), np.float32)
        self.doubted = np.zeros(shape, bool)  # in the open block, and so no witness
        self.readings = np.full((*shape, WINDOW), np.nan, np.float32)
        self.expected = np.full((*shape, WINDOW), np.nan, np.float32)
        self.misfit = np.zeros(shape)  # the usual (z − ẑ)²
        self.slow_misfit = np.zeros(shape)  # the same for a day's mean
        self.swing = np.zeros(shape)  # the usual variance of ẑ within a day
        self.samples = np.zeros(shape)  # ticks behind those three
        self.pairs = np.zeros((stations, neighbours.count, 3, channels), np.float32)  # ticks shared, μ and σ²
        self._linear = without_true_zero(network)
        self._history = history
        self._neighbours = neighbours

    def adopt(self, old: Self, rows: Ints, old_rows: Ints, but: str = "pairs") -> None:
        super().adopt(old, rows, old_rows, but)
        self._neighbours.carry_over(self.pairs, old._neighbours, old.pairs, rows, old_rows)

    def note(self, slot: int, values: Floats, taken: Mask, withheld: Mask) -> None:
        tick = slot // self.tick_slots % BLOCK
        self.total[..., tick] += np.where(taken, values, 0)
        self.count[..., tick] += taken
        self.doubted |= withheld

    def close_blocks(self, count: int, faulty: Mask) -> Scale:
        """Move the window on. Nothing is learned from `faulty` sensors."""
        scale = self._scale()
        for _ in range(min(abs(count), 1 + WINDOW // BLOCK)):
            self._close_block(scale, faulty)
        return scale

    def usual_misfit(self) -> Floats:
        """NaN while too little is known."""
        return np.where(self.samples >= MIN_SAMPLES, self.misfit, np.nan).astype(np.float32)

    def recent_misfits(self, scale: Scale) -> tuple[Floats, Floats]:
        """In the usual ones, over the last half day and the last day."""
        squares = (scale.forward(self.readings[..., -24:]) - scale.forward(self.expected[..., -24:])) ** 2
        known = ~np.isnan(squares)
        squares = np.where(known, squares, 0) / self.usual_misfit()[..., None]
        return _sum(squares[..., -12:]) / _sum(known[..., -12:]), _sum(squares) / _sum(known)

    def _close_block(self, scale: Scale, faulty: Mask) -> None:
        block = self.total / self.count
        witnesses = np.where(self.doubted[..., None], np.nan, block)
        expected = scale.backward(self._implied(scale.forward(witnesses)))
        oldest_day = np.where(faulty[..., None], np.nan, scale.forward(self.readings[..., :24]))
        self._learn_pairs(oldest_day[..., :BLOCK:_STRIDE])
        self._learn_misfits(oldest_day, scale.forward(self.expected[..., :24]))
        self.readings = np.concatenate([self.readings[..., BLOCK:], block], axis=-1)
        self.expected = np.concatenate([self.expected[..., BLOCK:], expected], axis=-1)
        self.total[:] = 0
        self.count[:] = 0
        self.doubted[:] = False

    def discard(self, cells: Cells) -> None:
        """Drop these sensors' recent readings, which were faulty."""
        self.readings[cells] = np.nan
        self.total[cells] = 0
        self.count[cells] = 0

    def relearn(self, cells: Mask) -> None:
        """Forget these sensors' places among their neighbours."""
        self.samples[cells] = 0
        self.expected[cells] = np.nan
        either = cells[:, None] | (self._neighbours.around(cells.astype(float)) > 0)
        self.pairs *= ~either[:, :, None]

    def usual_offset(self) -> Floats:
        """By cell, the median of μ: how far above its neighbours it usually reads."""
        shared, offset, _ = np.moveaxis(self.pairs, 2, 0)
        return median(np.where(shared > 0, offset, np.nan).swapaxes(1, 2))

    def _scale(self) -> Scale:
        size = np.where(self._linear, self._history.spread / NOISE_SHARE, NOISE_SHARE * np.abs(self._history.level))
        knee = median(np.where(size > 0, size, np.nan).T)
        return Scale(knee.astype(np.float32)[:, None], self._linear[:, None])

    def _implied(self, witnesses: Floats) -> Floats:
        shared, offset, variance = np.moveaxis(self.pairs, 2, 0)[..., None]
        variance = np.maximum(variance, _MIN_VARIANCE)
        implied = self._neighbours.around(witnesses) + np.where(shared >= MIN_SAMPLES, offset, np.nan)
        middle = median(np.moveaxis(implied, 1, -1))
        limit = _WINSOR * np.sqrt(variance)
        known = ~np.isnan(implied)
        apart = np.minimum(np.fmax(implied - middle[:, None], -limit), limit)
        weights = known / variance**2
        mean = middle + (weights * apart).sum(axis=1) / weights.sum(axis=1)
        return np.where(known.sum(axis=1, dtype=np.uint8) >= MIN_WITNESSES, mean, np.nan)

    def _learn_pairs(self, leaving: Floats) -> None:
        shared, offset, variance = np.moveaxis(self.pairs, 2, 0)
        distance: Floats = leaving[:, None] - self._neighbours.around(leaving) - offset[..., None]
        limit = np.where(shared >= MIN_SAMPLES, _CLIP * np.sqrt(variance + _MIN_VARIANCE), np.inf)
        distance, count = _clipped(distance, limit)
        shared += _STRIDE * count
        rate = _STRIDE / np.minimum(np.maximum(shared, _STRIDE), MEMORY)
        step = rate * _sum(distance)
        offset += step
        variance += rate * (_sum(distance**2) - count * variance) - step**2

    def _learn_misfits(self, day: Floats, target: Floats) -> None:
        limit = np.where(self.samples >= MIN_SAMPLES, _CLIP * np.sqrt(self.misfit), np.inf)
        residual, count = _clipped(day - target, limit)
        target, _ = _clipped(np.where(np.isnan(day), np.nan, target), np.full(limit.shape, np.inf))
        # Successive days overlap, and each stands for the block that leaves.
        weight = count * BLOCK / day.shape[-1]
        self.samples += weight
        rate = weight / np.minimum(np.maximum(self.samples, 1e-9), MEMORY)
        count = np.maximum(count, 1)
        self.misfit += rate * (_sum(residual**2) / count + _MIN_VARIANCE - self.misfit)
        self.slow_misfit += rate * ((_sum(residual) / count) ** 2 - self.slow_misfit)
        self.swing += rate * (_sum(target**2) / count - (_sum(target) / count) ** 2 - self.swing)


class Scale:
    """z = asinh(y / knee), which is log y well above the knee; or y / knee where `linear`."""

    def __init__(self, knee: Floats, linear: Mask) -> None:
        self.knee = knee
        self.linear = linear

    def of(self, columns: Ints) -> Scale:
        return Scale(self.knee[columns], self.linear[columns])

    def forward(self, values: Floats) -> Floats:
        scaled = values / self.knee
        return np.where(self.linear, scaled, np.arcsinh(scaled))

    def backward(self, scaled: Floats) -> Floats:
        return self.knee * np.where(self.linear, scaled, np.sinh(scaled))


def _sum(history: Floats | Mask) -> Floats:
    """Over time. On so short an axis, a product is several times faster than `sum`."""
    ticks = history.shape[-1]
    total = np.matmul(history.reshape(-1, ticks), np.ones(ticks, np.float32))
    return np.asarray(total).reshape(history.shape[:-1])


def _clipped(history: Floats, limit: Floats) -> tuple[Floats, Floats]:
    """Within ±limit and with 0 for NaN, and how many ticks are known."""
    known = ~np.isnan(history)
    limit = limit.astype(np.float32)[..., None]
    return np.where(known, np.minimum(np.maximum(history, -limit), limit), 0), _sum(known)
