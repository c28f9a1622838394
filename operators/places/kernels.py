"""The shapes from which a spatial covariance is mixed."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist, pdist

from operators.basics.arrays import Floats
from operators.data.graph import EARTH_RADIUS_KM, SAME_PLACE_KM, unit_vectors

# Ranges, as shares of the median distance between stations.
ROUND_RANGES = (0.04, 0.12, 0.35, 1.0, 3.0)
LONG_RANGE = 0.6  # of the kernels that are stretched along a bearing, as by a valley, a coast or the usual wind
STRETCH = 2.0
BEARINGS = np.radians([0, 45, 90, 135])
RANGES = np.array([*ROUND_RANGES, *[LONG_RANGE] * len(BEARINGS)])


class Kernels:
    """k(h) = 1 / (1 + h²/r²) for several ranges r. h is the chord, so every mix is positive definite on the globe."""

    def __init__(self, coordinates: Floats) -> None:
        self._points = EARTH_RADIUS_KM * unit_vectors(coordinates)
        apart = pdist(self._points)
        apart = apart[apart > SAME_PLACE_KM]
        self.size = float(np.median(apart)) if len(apart) else 1.0  # km
        x, y, z = self._points.mean(axis=0)
        longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        north = np.cross(unit_vectors(np.degrees([[latitude, longitude]]))[0], east)
        self._axes = np.outer(np.sin(BEARINGS), east) + np.outer(np.cos(BEARINGS), north)
        self.among = self.to(coordinates)

    def distances(self, coordinates: Floats) -> Floats:
        """(points, stations), in kilometres."""
        return cdist(EARTH_RADIUS_KM * unit_vectors(coordinates), self._points)

    def to(self, coordinates: Floats, origins: Floats | None = None) -> Floats:
        """(kernels, stations, points), or from other `origins` than the stations."""
        points = EARTH_RADIUS_KM * unit_vectors(coordinates)
        starts = self._points if origins is None else EARTH_RADIUS_KM * unit_vectors(origins)
        squared = cdist(starts, points, "sqeuclidean")
        along = (self._axes @ starts.T)[:, :, None] - (self._axes @ points.T)[:, None, :]
        stretched = STRETCH**2 * (squared - along**2) + (along / STRETCH) ** 2
        lengths = np.concatenate([np.broadcast_to(squared, (len(ROUND_RANGES), *squared.shape)), stretched])
        return 1 / (1 + lengths / (self.size * RANGES[:, None, None]) ** 2)
