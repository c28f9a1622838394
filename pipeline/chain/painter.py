"""Coarse surfaces for the pages, from the slots that a page has kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from operators.basics.arrays import Floats, Mask
from operators.data.graph import EARTH_RADIUS_KM, unit_vectors
from operators.data.network import Network
from operators.places.atlas import Atlas
from operators.places.cells import Cells, box_around
from operators.settings import Settings

PAGE_CELLS = 4000
PAGE_MARGIN = 0.25


class Painter:
    """`shown` marks the stations that the page has. Nothing is drawn around those of another worker."""

    def __init__(self, settings: Settings, network: Network, shown: Mask | None = None) -> None:
        self.cells = Cells.covering(box_around(network.coordinates, PAGE_MARGIN), count=PAGE_CELLS)
        self._atlas = Atlas(replace(network, places=None), settings)
        centres = self.cells.centres()
        chords, nearest = KDTree(unit_vectors(network.coordinates)).query(unit_vectors(centres))
        reach = float(np.median([interpolator.reach for interpolator in self._atlas.interpolators.values()]))
        self.nearness: Floats = np.maximum(1 - EARTH_RADIUS_KM * chords / reach, 0)
        self._drawn = np.ones(len(centres), bool) if shown is None else shown[nearest]
        self._parts = self._atlas.parts(centres[self._drawn])

    def learn(self, slots: Sequence[tuple[int, Floats]]) -> None:
        """Slots in time order, each with its (3, stations, channels) values and bounds."""
        for slot, bounds in slots:
            self._atlas.update(slot, bounds)

    def paint(self) -> Floats:
        """(3, cells, channels), for the last slot learned."""
        bounds = np.full((3, len(self._drawn), len(self._atlas.network.channels)), np.nan)
        bounds[:, self._drawn] = self._atlas.at(self._parts)
        return bounds
