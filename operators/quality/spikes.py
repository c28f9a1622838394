"""A value far from its leave-one-out estimate, which no neighbour shares."""

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import stored
from operators.data.estimates import Residuals
from operators.quality.cells import TIE, Cells, Neighbours, PerStation, select
from operators.quality.history import History

# These were tuned with benchmarks.sensor_faults, for few flags on untouched readings.
WARM_UP = 6  # reviews
MIN_STEPS = 5.0  # of the sensor's resolution
MIN_INNOVATION = 3.0  # standard deviations, as are the next two
MIN_DEPARTURE = 1.0
SHARED_RESIDUAL = 4.0  # at a neighbour
SHARED_RISE = 0.33  # of the rise above the usual level, seen at a neighbour
SMOKE_SPREADS = 4.0  # above the usual level
LOCAL_FACTOR = 1.5  # of the threshold, for the local innovation
HYSTERESIS = 0.5  # of the threshold, once a spike has begun
_SHORTCUT = 0.85 * LOCAL_FACTOR  # which leaves room for neighbours that move the other way
_MEMORY = 70  # reviews: nine days of hourly slots
_MEAN_TO_DEVIATION = 1.25  # √(π/2), for a normal distribution's absolute values


class SpikeCheck(PerStation):
    """A spike has max(|score| / its scale, |local innovation| / 1.5 its scale) > threshold.

    The local innovation is the cell's innovation less the mean of its neighbours'. Channels that jump together
    vouch for each other's leave-one-out score, but not for that.
    """

    STORED = stored("samples", "score_scale", lead_scale="local_scale", strikes="run")

    def __init__(self, history: History, neighbours: Neighbours, threshold: float) -> None:
        shape = history.last.shape
        self.samples = np.zeros(shape)
        self.score_scale = np.ones(shape)
        self.local_scale = np.ones(shape)
        self.run = np.zeros(shape)  # outlying readings in a row
        self._history = history
        self._neighbours = neighbours
        self._threshold = threshold

    def judge(self, witnesses: Floats, residuals: Residuals, doubted: Mask) -> Mask:
        """Which values stand alone. A `doubted` sensor that did goes on doing so, though its estimate grows vague."""
        present = ~np.isnan(witnesses)
        going_on = self.run > 0
        outlying = present & doubted & going_on
        # Most slots end here, with the cell's own innovation standing in for the local one.
        innovation = np.abs(residuals.innovation)
        large = np.maximum(np.abs(residuals.score), innovation / (_SHORTCUT * self.local_scale)) > self._threshold
        cells: Cells = (present & (innovation > MIN_INNOVATION) & (large | going_on)).nonzero()
        for is_spike in (self._is_outlying, self._is_large, self._is_lone):
            if len(cells[0]):
                cells = select(cells, is_spike(cells, witnesses, residuals))
        outlying[cells] = True
        np.putmask(self.run, present, np.where(outlying, self.run + 1, 0))
        return outlying

    def learn(self, witnesses: Floats, residuals: Residuals) -> None:
        """How far each sensor's residuals usually stray, so that a restless site is given more room."""
        local = self._local_innovation(witnesses, residuals)
        known = ~np.isnan(local)
        self.samples += known
        rate = known / np.minimum(self.samples + 1, _MEMORY)
        for scale, residual in ((self.score_scale, residuals.score), (self.local_scale, local)):
            scale += rate * (np.fmin(_MEAN_TO_DEVIATION * np.abs(residual) + 0.01, 5 * scale) - scale)

    def _local_innovation(self, witnesses: Floats, residuals: Residuals) -> Floats:
        innovation = np.where(np.isnan(witnesses), np.nan, residuals.innovation)
        return innovation - self._neighbours.mean(innovation)

    def _is_large(self, cells: Cells, witnesses: Floats, residuals: Residuals) -> Mask:
        """A step or two of a coarse sensor is no spike, nor is a return to its usual place."""
        side = np.sign(residuals.innovation[cells])
        value = witnesses[cells]
        jump = np.maximum(side * (value - residuals.expected[cells]), side * (value - self._history.level[cells]))
        resolved = jump > TIE * MIN_STEPS * self._history.resolution[cells]
        departed = side * residuals.departure[cells] > MIN_DEPARTURE
        return resolved & departed & (self.samples[cells] >= WARM_UP)

    def _is_outlying(self, cells: Cells, witnesses: Floats, residuals: Residuals) -> Mask:
        side = np.sign(residuals.innovation[cells])
        local = side * self._local_innovation(witnesses, residuals)[cells] / self.local_scale[cells]
        score = np.abs(residuals.score[cells]) / np.maximum(self.score_scale[cells], 1)
        threshold = self._threshold * np.where(self.run[cells] > 0, HYSTERESIS, 1)
        return (local > 0) & (np.maximum(score, local / LOCAL_FACTOR) > threshold)

    def _is_lone(self, cells: Cells, witnesses: Floats, residuals: Residuals) -> Mask:
        around = self._neighbours.of
        side = np.sign(residuals.innovation[cells])[:, None]
        rise = witnesses - self._history.level
        own_rise = rise[cells][:, None]
        their_rise = around(rise, cells)
        residual = np.maximum(side * around(residuals.innovation, cells), side * around(residuals.departure, cells))
        they_jump = (residual > SHARED_RESIDUAL) & ~np.isnan(their_rise)
        they_rise = side * their_rise > TIE * SHARED_RISE * side * own_rise
        # Smoke is patchy: inside it, a dip is no more a spike than a peak is.
        dip_in_smoke = (own_rise > SMOKE_SPREADS * self._history.spread[cells][:, None]) & (their_rise > own_rise)
        return np.count_nonzero(they_jump | they_rise | dip_in_smoke, axis=1) == 0
