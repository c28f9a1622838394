"""A jump to 0, -1 or 999, as loggers write when they have no value, in air that is plainly otherwise."""

import numpy as np

from operators.basics.arrays import Codes, Floats, Mask
from operators.basics.state import stored
from operators.data.network import Network
from operators.data.readings import Flag
from operators.quality.cells import TIE, Cells, Neighbours, PerStation, median, select, some
from operators.quality.channels import clean_air_limits, without_true_zero
from operators.quality.history import History

CODES = np.array([-1, 0, 999, 999.9, 9999, 99999])  # ascending
FIRST_SENTINEL = 9999  # a true value on some channels, but not when it comes as a lone jump
# These were tuned on the real networks, for few flags on untouched readings.
MIN_STEPS = 10.0  # of the sensor's resolution
MIN_LEVELS = 0.1  # of its usual level
RARELY_ZERO = 0.02  # the share of its readings at or below zero
PLAIN_SHARE = 2 / 3  # of the limit of clean air; from below it, noise takes a sound monitor to zero
MIN_INNOVATION = 3.0  # standard deviations
_MIN_SAMPLES = 8  # reviews


class DropoutCheck(PerStation):
    """A thermometer, and a sensor that often reads zero or is in clean air, must jump by more and repeat the code."""

    STORED = stored("fault", "since", "pending")

    def __init__(self, history: History, neighbours: Neighbours, network: Network) -> None:
        shape = history.last.shape
        self.fault = np.zeros(shape, np.uint8)  # it stands while codes come
        self.since = np.full(shape, np.nan)  # a slot
        self.pending = np.zeros(shape, bool)  # a fault if it repeats
        self._history = history
        self._neighbours = neighbours
        self._without_true_zero = without_true_zero(network)
        self._plain_air = PLAIN_SHARE * clean_air_limits(network)

    def note(self, values: Floats, changed: Mask) -> None:
        if some(self.pending):
            present = ~np.isnan(values)
            self.fault[self.pending & present & ~changed] = Flag.DROPOUT
            self.pending &= ~present
        if some(self.fault):
            self.fault[changed & ~_is_code(values)] = Flag.NONE

    def impose(self, slot: int, cells: Mask, reasons: Codes) -> None:
        self.since[cells & (self.fault == Flag.NONE)] = slot
        self.fault[cells] = reasons[cells]

    def judge(self, slot: int, witnesses: Floats, previous: Floats, innovation: Floats) -> bool:
        """Whether any sensor has newly dropped out. `previous` holds each one's reading before."""
        cells = (_is_code(witnesses) & (witnesses != previous)).nonzero()
        if len(cells[0]):
            cells = select(cells, self._has_jumped(cells, witnesses, previous))
        if not len(cells[0]):
            return False
        value = witnesses[cells]
        surprising = np.abs(innovation[cells]) > MIN_INNOVATION
        never_zero = (self._history.zeros[cells] < RARELY_ZERO) & ~self._without_true_zero[cells[1]]
        sure = np.where(value > 0, surprising, never_zero & (previous[cells] > self._plain_air[cells[1]]))
        self.fault[cells] = np.where(sure, _reasons(value), Flag.NONE)
        self.pending[cells] = surprising & ~sure
        self.since[cells] = slot
        return bool(some(sure))

    def _has_jumped(self, cells: Cells, witnesses: Floats, previous: Floats) -> Mask:
        """Away from both its own last reading and its neighbours."""
        history = self._history
        value = witnesses[cells]
        around = self._neighbours.of(witnesses, cells)
        theirs = median(around)
        least = TIE * np.maximum(MIN_STEPS * history.resolution[cells], MIN_LEVELS * np.abs(history.level[cells]))
        fell = np.minimum(previous[cells], theirs) - np.maximum(value, 0) > least
        # 999 is also where some instruments end, which smoke can reach.
        rose = (np.maximum(previous[cells], theirs) < 0.6 * value) & (np.fmax.reduce(around, axis=1) < 0.8 * value)
        return np.where(value > 0, rose, fell) & (history.samples[cells] >= _MIN_SAMPLES)


def _is_code(values: Floats) -> Mask:
    return CODES.take(CODES.searchsorted(values), mode="clip") == values


def _reasons(codes: Floats) -> Codes:
    return np.where(codes >= FIRST_SENTINEL, Flag.SENTINEL, Flag.DROPOUT).astype(np.uint8)
