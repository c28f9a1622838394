"""Which tiles have a say at a point. Each learns on its own, so a map from the nearest would show borders."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from operators.basics.arrays import Floats, Ints, Mask
from operators.data.estimates import rounded
from operators.data.graph import unit_vectors
from operators.data.network import Network
from operators.kinds.circle import FULL_CIRCLE
from operators.tiles.layout import Layout

FADE_STATION = 6  # a tile's say fades over the distance to the sixth nearest station
CANDIDATES = 32  # stations, beyond which no tile has a say


class TileMap:
    def __init__(self, network: Network, layout: Layout) -> None:
        self._tree = KDTree(unit_vectors(network.coordinates))
        self._tiles = np.empty(len(network.stations), np.intp)
        for number, stations in enumerate(layout):
            self._tiles[[network.index[station] for station in stations]] = number

    def homes(self, coordinates: Floats) -> Ints:
        """A point belongs to the tile of its nearest station."""
        return self._tiles[self._tree.query(unit_vectors(coordinates))[1]]

    def weights(self, coordinates: Floats) -> dict[int, tuple[Ints, Floats]]:
        """By tile, the points at which it has a say, and its weight there: from 1 if it is the nearest, down to 0."""
        count = min(CANDIDATES, self._tree.n)
        apart, nearest = self._tree.query(unit_vectors(coordinates), np.arange(1, count + 1))
        fade = apart[:, min(FADE_STATION, count) - 1]
        if count < self._tree.n:
            fade = np.minimum(fade, apart[:, -1] - apart[:, 0])
        weights = np.maximum(1 - (apart - apart[:, :1]) / (fade[:, None] + 1e-12), 0) ** 2
        tiles = self._tiles[nearest]
        found: dict[int, tuple[Ints, Floats]] = {}
        for tile in np.unique(tiles[weights > 0]).tolist():
            weight = np.where(tiles == tile, weights, 0).max(axis=1)
            found[tile] = np.flatnonzero(weight), weight[weight > 0]
        return found


class Blend:
    """The weighted mean of several tiles' (3, points, channels) values and bounds."""

    def __init__(self, points: int, angle: Mask) -> None:
        self._angle = angle
        self._sums = np.zeros((3, points, len(angle)))
        self._weights = np.zeros((points, len(angle)))

    def add(self, rows: Ints, weight: Floats, bounds: Floats) -> None:
        weights = weight[:, None] * ~np.isnan(bounds[0])
        if self._angle.any():  # the turn that is nearest to the mean so far
            with np.errstate(invalid="ignore"):
                turns = np.nan_to_num(np.rint((self._sums[0, rows] / self._weights[rows] - bounds[0]) / FULL_CIRCLE))
            bounds = bounds + FULL_CIRCLE * turns * self._angle
        self._sums[:, rows] += weights * np.nan_to_num(bounds)
        self._weights[rows] += weights

    def result(self) -> Floats:
        bounds = self._sums / np.where(self._weights, self._weights, np.nan)
        return rounded(bounds - FULL_CIRCLE * (bounds[0] // FULL_CIRCLE) * self._angle)
