"""Stations that give the US air-quality index (AQI) in place of PM2.5, as some apps and feeds do.

Such a station follows its neighbours closely, so no check on single readings doubts it. But its values are whole
numbers, far above the neighbours', and they match them once they are read back through the index's breakpoints.
"""

import numpy as np
from scipy.spatial import KDTree

from operators.basics.arrays import Floats
from operators.basics.channels import canonical_channel
from operators.data.graph import unit_vectors
from operators.data.network import Network
from operators.data.readings import Flag, Readings
from operators.quality.cells import median

# The US EPA's breakpoints in µg/m³, from 2024 and from 2012.
INDEX = (0, 50, 100, 150, 200, 300, 500)
BREAKPOINTS = ((0, 9, 35.4, 55.4, 125.4, 225.4, 325.4), (0, 12, 35.4, 55.4, 150.4, 250.4, 500.4))
NEIGHBOURS, LEAST_NEIGHBOURS, LEAST_SLOTS = 6, 2, 24
SAMPLE_SLOTS, SAMPLE_CELLS = 2000, 4_000_000
QUANTILES = np.linspace(0.1, 0.95, 18)
# Mean distances between the logarithms of its quantiles and the neighbours'.
LEAST_DISTANCE = 0.4
LEFT_OVER = 0.45  # the most of that distance that may remain once it is read back


class IndexCheck:
    """Keeps a reading per station from slots that are spread evenly between the times `first` and `last`."""

    def __init__(self, network: Network, first: int, last: int) -> None:
        self._network, self._first = network, network.grid.slot(first)
        self._column = next((at for at, name in enumerate(network.channels) if canonical_channel(name) == "pm25"), None)
        slots, most = network.grid.slot(last) - self._first + 1, min(SAMPLE_SLOTS, SAMPLE_CELLS // network.shape[0])
        self._stride = -(-slots // most)
        self._sample = np.full((-(-slots // self._stride), network.shape[0]), np.nan)

    def add(self, readings: Readings) -> None:
        if self._column is not None:
            values = readings.values[:, self._column]
            at, rest = np.divmod(self._network.grid.slots(readings.time) - self._first, self._stride)
            taken = (rest == 0) & (at >= 0) & (at < len(self._sample))
            taken &= (values >= 0) & (readings.flags[:, self._column] == Flag.NONE)
            self._sample[at[taken], readings.station[taken]] = values[taken]

    def stations(self) -> list[str]:
        rows = np.flatnonzero((~np.isnan(self._sample)).sum(axis=0) >= LEAST_SLOTS)
        if len(rows) <= LEAST_NEIGHBOURS:
            return []
        sample, points = self._sample[:, rows], unit_vectors(self._network.coordinates[rows])
        nearest = KDTree(points).query(points, min(NEIGHBOURS + 1, len(rows)))[1]
        return [
            self._network.stations[rows[own]]
            for own in np.flatnonzero(~(sample % 1 > 0).any(axis=0))
            if _is_index(sample[:, own], sample[:, nearest[own][nearest[own] != own]])
        ]


def _is_index(own: Floats, neighbours: Floats) -> bool:
    shared = ~np.isnan(own) & ((~np.isnan(neighbours)).sum(axis=1) >= LEAST_NEIGHBOURS)
    if shared.sum() < LEAST_SLOTS:
        return False
    given, usual = np.quantile([own[shared], median(neighbours[shared])], QUANTILES, axis=1).T
    readings = np.array([given, *(np.interp(given, INDEX, each) for each in BREAKPOINTS)])
    as_given, *read_back = np.abs(np.log1p(readings) - np.log1p(usual)).mean(axis=1)
    return bool(as_given > LEAST_DISTANCE and min(read_back) < LEFT_OVER * as_given)
