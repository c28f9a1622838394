"""The first hours of a unit slip: a jump by a large factor, after which the factor stays the same.

The break check needs half a day. Until then this keeps the readings from the model, and names the largest slips.
"""

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import stored
from operators.basics.times import HOUR
from operators.data.readings import Flag
from operators.quality.breaks import BreakCheck
from operators.quality.cells import Cells, Neighbours, PerStation, median, select, some
from operators.quality.history import History

MIN_JUMP = 6.0  # as a factor: tenfold, less an hour's change of the air
STEADY = 3.0  # the factor by which the ratio to the neighbours may vary
HUGE = 100.0  # from here on, the values keep a reason while they are held
SURE = 400.0  # times the neighbours; no smoke in the fires network lasts at it
SURE_READINGS, SURE_DURATION = 3, 2 * HOUR
MAX_HOLD_READINGS, MAX_HOLD = 18, 48 * HOUR  # by then the break check has had its say
_FLOOR_SHARE = 0.1  # of a channel's usual level; the neighbours count as reading at least this
_FLOOR_REVIEWS = 8  # after which the floor is worked out again; the usual level moves slowly
_UNIT_SLIP = Flag.UNIT_SLIP.value  # numpy is slow to compare with an enum


class SlipWatch(PerStation):
    STORED = stored("ratio", "run", "since", "floor")

    def __init__(
        self, history: History, neighbours: Neighbours, breaks: BreakCheck, known: Mask, interval: int
    ) -> None:
        shape = history.last.shape
        self.ratio = np.ones(shape)  # to the neighbours, just after the jump
        self.run = np.zeros(shape)  # readings held so far
        self.since = np.full(shape, np.nan)  # a slot
        self.floor = np.full(shape, np.nan)
        self._history = history
        self._neighbours = neighbours
        self._breaks = breaks
        self._known = known
        self._sure_run = max(SURE_READINGS, SURE_DURATION // interval)
        self._max_run = max(MAX_HOLD_READINGS, MAX_HOLD // interval)

    def review(self, review: int) -> None:
        if review % _FLOOR_REVIEWS == 0 or self._history.samples.max() < _FLOOR_REVIEWS:
            level = np.where(self._history.samples > 0, np.abs(self._history.level), np.nan)
            self.floor[:] = _FLOOR_SHARE * median(level.T)

    def begin(self, slot: int, witnesses: Floats, previous: Floats, spikes: Mask) -> Mask | None:
        """Start to watch the sensors that have jumped, and return them if there are any."""
        cells = (spikes | (witnesses > SURE * self.floor)).nonzero()
        if not len(cells[0]):
            return None
        ratio = self._ratio(cells, witnesses)
        jump = witnesses[cells] / previous[cells]
        up = np.minimum(ratio, jump) > MIN_JUMP
        down = (np.maximum(ratio, jump) < 1 / MIN_JUMP) & (ratio > 0)
        huge = (ratio > SURE) & (self._known[cells[1]] | (jump > HUGE))
        # Where smoke is local, jumps are common, and the break check could confirm only a huge one.
        judgeable = self._breaks.is_tied()[cells] | (ratio > HUGE) | (ratio < 1 / HUGE)
        jumped = (spikes[cells] & (up | down) & judgeable) | huge
        if not some(jumped):
            return None
        cells = select(cells, jumped)
        self.ratio[cells] = ratio[jumped]
        self.run[cells] = 1
        self.since[cells] = slot
        return self.run > 0

    def follow(self, values: Floats) -> None:
        """Let go of the sensors whose ratio has changed, and condemn those that no air explains."""
        if not some(self.run):
            return
        cells = ((self.run > 0) & ~np.isnan(values)).nonzero()
        change = self._ratio(cells, values) / self.ratio[cells]
        # The floor blurs a ratio in clean air, which must not free a reading that is still absurd.
        absurd = (self.ratio[cells] > SURE) & (change * self.ratio[cells] > HUGE)
        steady = absurd | ~((change > STEADY) | (change < 1 / STEADY))
        self.run[cells] = np.where(steady & (self.run[cells] < self._max_run), self.run[cells] + 1, 0)
        sure = select(cells, (self.run[cells] >= self._sure_run) & absurd)
        self._breaks.condemn(sure, Flag.UNIT_SLIP, self.since[sure], self.ratio[sure])
        self.run[self._breaks.fault > 0] = 0

    def end(self, values: Floats, previous: Floats) -> None:
        """Clear at once the slips that have jumped back."""
        cells = (self._breaks.fault == _UNIT_SLIP).nonzero()
        if len(cells[0]):
            size = np.log(self._breaks.size[cells])
            jumped_back = np.log(values[cells] / previous[cells]) / size < -2 / 3
            in_line = np.log(self._ratio(cells, values)) / size < 1 / 2
            self._breaks.clear(select(cells, jumped_back & in_line & (values[cells] * previous[cells] > 0)))

    def explains(self) -> Mask:
        """The sensors that have slipped, or seem to have slipped upward."""
        return (self._breaks.fault == _UNIT_SLIP) | ((self.run > 0) & (self.ratio > 1))

    def marked(self, patience: int) -> Mask:
        """The held readings that keep a reason. A rise that lasts may be real, unless it is huge."""
        return (self.run > 0) & ((self.run <= patience) | (self.ratio < 1)) | self.absurd()

    def absurd(self) -> Mask:
        """The held readings that are too high for any air."""
        return (self.run > 0) & (self.ratio > HUGE)

    def _ratio(self, cells: Cells, values: Floats) -> Floats:
        return values[cells] / np.maximum(median(self._neighbours.of(values, cells)), self.floor[cells])
