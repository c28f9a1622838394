"""Values on disk in sorted runs, read back in time order with little memory whatever their number and order."""

from collections.abc import Iterator
from itertools import pairwise
from typing import IO

import numpy as np
from numpy.typing import NDArray

from operators.basics.arrays import Ints
from operators.basics.errors import AirfillError

VALUE = np.dtype([("time", "<i8"), ("value", "<f8"), ("station", "<i4"), ("kind", "<u2"), ("flag", "u1")])
Values = NDArray[np.void]

BLOCK = 1024  # values between two entries of a run's index
WINDOW_BLOCKS = 100


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._runs: list[tuple[int, int, Ints, int]] = []  # position, length, each block's first time, the last time
        self.size = 0

    def add(self, values: Values) -> None:
        if not len(values):
            return
        values = values.take(np.argsort(values["time"], kind="stable"))
        try:
            self._file.write(values.tobytes())
        except OSError as error:
            raise AirfillError(f"cannot write a temporary file: {error.strerror}. TMPDIR names its folder") from None
        self._runs.append((self.size, len(values), values["time"][::BLOCK].copy(), int(values["time"][-1])))
        self.size += len(values)

    @property
    def span(self) -> tuple[int, int]:
        return min(int(run[2][0]) for run in self._runs), max(run[3] for run in self._runs)

    def windows(self) -> Iterator[Values]:
        """Stretches of time, in order. One moment's values all lie in one window, in no particular order."""
        marks = np.sort(np.concatenate([run[2] for run in self._runs]))
        for start, end in pairwise([*np.unique(marks[::WINDOW_BLOCKS]).tolist(), self.span[1] + 1]):
            runs = [run for run in self._runs if run[2][0] < end and start <= run[3]]
            yield np.concatenate([self._read(*run[:3], start, end) for run in runs]).view(VALUE)

    def _read(self, position: int, length: int, index: Ints, start: int, end: int) -> Values:
        first = max(0, int(np.searchsorted(index, start)) - 1) * BLOCK
        last = min(length, int(np.searchsorted(index, end)) * BLOCK)
        self._file.seek((position + first) * VALUE.itemsize)
        values = np.frombuffer(self._file.read((last - first) * VALUE.itemsize), VALUE)
        low, high = np.searchsorted(values["time"], [start, end])
        return values[low:high].view(f"V{VALUE.itemsize}")  # as raw bytes, records are copied whole
