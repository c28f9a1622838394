"""How many values had each status, over time and by station, in memory that does not grow with time."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Codes, Ints
from operators.data.frames import Status

MAX_PERIODS = 240
MAX_GROUPS = 60


class Availability:
    def __init__(self, shape: tuple[int, int], first: int, last: int) -> None:
        """`first` and `last` are slots. Stations share a group, and slots a period, only where there are many."""
        stations, channels = shape
        self.first, self.last = first, last
        self.period = -(-(last - first + 1) // MAX_PERIODS)  # slots
        self.group = -(-stations // MAX_GROUPS)  # stations
        periods, groups = (last - first) // self.period + 1, -(-stations // self.group)
        self.over_time = np.zeros((periods, groups, len(Status)), np.int64)
        self.by_station = np.zeros((stations, channels, len(Status)), np.int64)

    def add(self, slot: int, rows: Ints, status: Codes) -> None:
        """Count one slot's (rows, channels) statuses."""
        counts = status[:, :, None] == np.arange(len(Status))
        self.by_station[rows] += counts
        np.add.at(self.over_time[(slot - self.first) // self.period], rows // self.group, counts.sum(axis=1))
