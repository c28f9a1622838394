"""Two ids at one place, of which one begins as the other ends: probably one station that was renamed."""

import numpy as np
from scipy.spatial import KDTree

from operators.data.graph import EARTH_RADIUS_KM, unit_vectors
from operators.data.network import Network
from operators.data.readings import Readings

SAME_SITE_KM = 0.05  # allows for coordinates that were taken anew
OVERLAP = 0.1  # of the shorter record, for which both may have run side by side
NEAREST = 8


class Successors:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._first, self._last = np.full(len(network.stations), np.inf), np.full(len(network.stations), -np.inf)
        self._measures = np.zeros(network.shape, bool)

    def add(self, readings: Readings) -> None:
        row, column = np.nonzero(~np.isnan(readings.values))
        station, time = readings.station[row], readings.time[row].astype(float)
        np.minimum.at(self._first, station, time)
        np.maximum.at(self._last, station, time)
        self._measures[station, column] = True

    def pairs(self) -> list[tuple[str, str]]:
        """Each earlier id, with the first that follows it."""
        rows = np.flatnonzero(self._last > self._first)
        points, names = unit_vectors(self._network.coordinates[rows]), self._network.stations
        if len(rows) < 2:
            return []
        _, nearest = KDTree(points).query(points, NEAREST, distance_upper_bound=SAME_SITE_KM / EARTH_RADIUS_KM)
        pairs = []
        for old, near in zip(rows.tolist(), nearest, strict=True):
            if later := [new for new in rows[near[near < len(rows)]] if self._follows(old, new)]:
                pairs.append((names[old], names[min(later, key=lambda new: self._first[new])]))
        return pairs

    def _follows(self, old: int, new: int) -> bool:
        first, last = self._first, self._last
        shorter = min(last[old] - first[old], last[new] - first[new])
        return bool(last[old] - first[new] <= OVERLAP * shorter and (self._measures[old] & self._measures[new]).any())
