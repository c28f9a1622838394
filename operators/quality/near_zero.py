"""A sensor that reads next to nothing for days while its neighbours read plenty, as one with a dead fan does."""

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import stored
from operators.basics.times import DAY
from operators.quality.cells import TIE, Cells, Neighbours, PerStation, median
from operators.quality.history import History

# These were tuned with benchmarks.sensor_faults, for few flags on untouched readings.
SHARE = 0.1  # of what the neighbours read
ALIVE_SHARE = 0.2
MOVED_SHARE = 0.2  # of the neighbours' highest value
EVIDENCE = DAY
MIN_REVIEWS = 3
MAX_DURATION = 30 * DAY  # after it, the low readings are taken as they are


class NearZeroCheck(PerStation):
    STORED = stored("evidence", "low", "high", "alive_above", "fault", "since", "age")

    def __init__(self, history: History, neighbours: Neighbours, review_interval: int) -> None:
        shape = history.last.shape
        self.evidence = np.zeros(shape)  # reviews against the sensor; clean air wears it down
        self.low = np.zeros(shape)  # of the neighbours meanwhile
        self.high = np.zeros(shape)
        self.alive_above = np.zeros(shape)
        self.fault = np.zeros(shape, bool)
        self.since = np.full(shape, np.nan)  # the slot in which the evidence began
        self.age = np.zeros(shape)  # of the fault, in reviews
        self._history = history
        self._neighbours = neighbours
        self._needed = max(EVIDENCE // review_interval, MIN_REVIEWS)
        self._max_age = max(MAX_DURATION // review_interval, MIN_REVIEWS)

    def note(self, values: Floats) -> None:
        """Clear the sensors that show life."""
        alive = np.abs(values) > self.alive_above
        np.putmask(self.evidence, alive, 0)
        np.putmask(self.fault, alive, False)

    def unusable(self) -> Mask:
        return self.fault & (self.age <= self._max_age)

    def review(self, values: Floats, witnesses: Floats, began: Floats) -> None:
        """`began` is the slot from which each sensor's readings have been in doubt."""
        self.age = np.where(self.fault, self.age + 1, 0)
        size = np.abs(values)
        low = size < SHARE * self._neighbours.mean(witnesses)
        cells = (low | ((self.evidence > 0) & ~np.isnan(size))).nonzero()
        if len(cells[0]):
            np.putmask(self.since, self.evidence == 0, began)
            self._weigh(cells, size[cells], median(self._neighbours.of(witnesses, cells)))

    def _weigh(self, cells: Cells, size: Floats, theirs: Floats) -> None:
        history, around = self._history, self._neighbours.of
        evidence = self.evidence[cells]
        their_resolution, usual = median(np.array((around(history.resolution, cells), around(history.level, cells))))
        resolution = np.fmin(history.resolution[cells], their_resolution)
        self.alive_above[cells] = TIE * np.fmax(ALIVE_SHARE * np.fmax(theirs, usual), resolution)
        low = self.low[cells] = np.where(evidence == 0, theirs, np.fmin(self.low[cells], theirs))
        high = self.high[cells] = np.where(evidence == 0, theirs, np.fmax(self.high[cells], theirs))
        against = TIE * np.maximum(size, resolution) < SHARE * theirs
        evidence = np.minimum(evidence + np.where(against, 1, -0.25), self._needed)
        self.fault[cells] |= (evidence == self._needed) & (high - low > TIE * MOVED_SHARE * high)
        self.evidence[cells] = np.maximum(evidence, self.fault[cells])
