"""A sensor that repeats one value while its neighbours move."""

from typing import Self

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import stored
from operators.basics.times import DAY, HOUR
from operators.data.estimates import Residuals
from operators.data.readings import Flag
from operators.quality.cells import TIE, Cells, Neighbours, PerStation, median, select, some
from operators.quality.history import History

# These were tuned with benchmarks.sensor_faults, for few flags on untouched readings.
MIN_READINGS = 6
MIN_DURATION = HOUR
USUAL_RUNS = 3.0  # a run must also be this many times as long as the sensor's ordinary ones
MOVED_STEPS = 6.0  # how far the sensor should have moved, in its resolution
MOVED_SPREADS = 0.7  # how far its neighbours must have moved, in their usual spread
EVIDENCE = 2  # reviews at which they had
FLOOR_EVIDENCE = DAY  # clean air holds a sound sensor at its detection limit for hours on end
FLOOR_SHARE = 0.2  # of its usual level
SMOKE_SHARE = 0.33  # of its rise to the ceiling, seen at a neighbour
LONE_JUMP = 2.5  # standard deviations from both its past and the other stations
HOLD_REPEATS = 3  # after which a run is kept from the model until it is judged; one will do after a lone jump
HOLD_STEPS = 20.0  # of its resolution. Nearer to zero, runs are common.
_RUN_RATE = 0.1
_MIN_SAMPLES = 8  # reviews


class StuckCheck(PerStation):
    STORED = stored(
        *("run", "since", "jump", "unchanged", "reviewed_run", "usual_run", "before", "evidence", "fault", "saturated")
    )

    def __init__(
        self, history: History, neighbours: Neighbours, angles: Mask, interval: int, review_interval: int
    ) -> None:
        stations, channels = shape = history.last.shape
        self.run = np.zeros(shape)  # repeats in a row
        self.since = np.full(shape, np.nan)  # the slot of the reading that they repeat
        self.jump = np.zeros(shape)  # by which that reading came, in standard deviations
        self.unchanged = np.zeros(shape, bool)  # since the last review
        self.reviewed_run = np.zeros(shape)
        self.usual_run = np.zeros(shape)
        self.before = np.full((stations, neighbours.count, channels), np.nan)  # the neighbours as the run began
        self.evidence = np.zeros(shape)
        self.fault = np.zeros(shape, np.uint8)  # it stands until the value changes
        self.saturated = np.zeros(shape, bool)  # at its ceiling, in smoke that a neighbour shares
        self._history = history
        self._neighbours = neighbours
        self._period = np.where(angles, 360, np.inf)
        self._min_repeats = max(MIN_READINGS - 1, MIN_DURATION // interval)
        self._max_hold = self._min_repeats + (EVIDENCE + 1) * review_interval // interval
        self._floor_evidence = max(FLOOR_EVIDENCE // review_interval, EVIDENCE)

    def adopt(self, old: Self, rows: Ints, old_rows: Ints, but: str = "before") -> None:
        super().adopt(old, rows, old_rows, but)
        self._neighbours.carry_over(self.before, old._neighbours, old.before, rows, old_rows)

    def note(self, slot: int, present: Mask, changed: Mask) -> None:
        self.run += present
        self.since[changed] = slot
        same = ~changed
        self.run *= same
        self.unchanged &= same
        self.fault *= same
        self.saturated &= same

    def note_jumps(self, residuals: Residuals) -> None:
        jump = np.minimum(np.abs(residuals.innovation), np.sign(residuals.innovation) * residuals.departure)
        np.putmask(self.jump, self.run == 0, jump)

    def held(self) -> Mask:
        """The runs that are too unlikely to learn from, though still too short to condemn."""
        jumped = self.jump > LONE_JUMP
        held = self.run > np.maximum(2 * USUAL_RUNS * self.usual_run, (HOLD_REPEATS - 1) * ~jumped)
        if some(held):
            history = self._history
            ordinary = (np.abs(history.last) < HOLD_STEPS * history.resolution) | (history.last >= history.peak)
            held &= (~ordinary | jumped) & (self.run <= self._max_hold) & ~self.saturated
        return held

    def suspects(self) -> Mask:
        return self.held() | ((self.evidence > 0) & self.unchanged) | (self.fault > 0)

    def review(self, slot: int, witnesses: Floats, outlying: Mask) -> None:
        """`outlying` values came as a spike, which is evidence enough once they repeat."""
        new = ~self.unchanged
        # Only runs that have ended count, so that a stuck sensor cannot talk its way out.
        self.usual_run += np.where(new, _RUN_RATE * (self.reviewed_run - self.usual_run), 0)
        self.reviewed_run = np.minimum(self.run, self._min_repeats + USUAL_RUNS * self.usual_run)
        self.evidence[new] = 0
        self.unchanged[:] = True
        np.copyto(self.before, self._neighbours.around(self._history.last), where=new[:, None] | np.isnan(self.before))
        long_run = self.run >= np.maximum(self._min_repeats, USUAL_RUNS * self.usual_run)
        cells = (long_run & ~np.isnan(witnesses)).nonzero()
        if len(cells[0]):
            found = self._has_evidence(cells, witnesses) | outlying[cells] | self.saturated[cells]
            if some(found):
                self._condemn(slot, select(cells, found), witnesses)

    def _has_evidence(self, cells: Cells, witnesses: Floats) -> Mask:
        history, around = self._history, self._neighbours.of
        distance = np.abs(around(witnesses, cells) - self.before[cells[0], :, cells[1]])
        distance = np.minimum(distance, np.abs(self._period[cells[1], None] - distance))
        tables = distance, around(history.spread, cells), around(history.resolution, cells)
        moved, their_spread, their_resolution = median(np.array(tables))
        known = history.samples[cells] >= _MIN_SAMPLES
        gain = np.where(known, np.fmin(history.spread[cells] / their_spread, 1), 1)
        resolution = np.fmin(history.resolution[cells], np.where(known, np.inf, their_resolution))
        self.evidence[cells] += (gain * moved > TIE * MOVED_STEPS * resolution) & (moved > MOVED_SPREADS * their_spread)
        at_floor = np.abs(witnesses[cells]) < TIE * np.maximum(3 * resolution, FLOOR_SHARE * history.level[cells])
        jumped = known & (self.jump[cells] > LONE_JUMP) & ~at_floor
        return jumped | (self.evidence[cells] >= np.where(at_floor, self._floor_evidence, EVIDENCE))

    def _condemn(self, slot: int, cells: Cells, witnesses: Floats) -> None:
        history = self._history
        value = witnesses[cells]
        rise = value - history.level[cells]
        margin = history.resolution[cells] / 2
        highest = (value > history.peak[cells] - margin) & (rise > margin)
        their_rise = self._neighbours.of(witnesses - history.level, cells)
        shared = (their_rise > TIE * SMOKE_SHARE * rise[:, None]).any(axis=1)
        pinned = (self.jump[cells] > LONE_JUMP) & (median(self.before[cells[0], :, cells[1]]) < value)
        smoke = highest & shared & ~pinned
        self.saturated[cells] = smoke
        self.since[select(cells, smoke)] = slot + 1  # so far its readings were true, as far as they went
        self.fault[cells] = np.where(smoke, Flag.NONE, np.where(highest, Flag.CEILING, Flag.STUCK))
