"""One tile's interpolated values, as frames."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from operators.arrays import Floats, Ints
from operators.frames import Frame, Status
from operators.graph import unit_vectors
from operators.network import Network
from operators.places.completed import Completed
from operators.places.interpolator import Interpolator
from operators.places.points import Places
from operators.places.targets import Targets
from operators.tiles.layout import Layout

# A tile's places go out in several frames, each of which fits a Kafka message of the default size.
FRAME_CELLS, FRAME_PLACES = 6000, 1000


def tiles_of(coordinates: Floats, network: Network, layout: Layout) -> Ints:
    """A point belongs to the tile of its nearest station."""
    tiles = np.empty(len(network.stations), np.intp)
    for number, stations in enumerate(layout):
        tiles[[network.index[station] for station in stations]] = number
    return tiles[KDTree(unit_vectors(network.coordinates)).query(unit_vectors(coordinates))[1]]


def places_by_tile(network: Network, layout: Layout) -> list[Ints]:
    tiles = tiles_of(network.places.coordinates, network, layout) if network.places else np.zeros(0, np.intp)
    return [np.flatnonzero(tiles == number) for number in range(len(layout))]


class PlaceFrames:
    """`rows` are the tile's among the network's places."""

    def __init__(self, interpolator: Interpolator, places: Places | None, rows: Ints) -> None:
        self.interpolator = interpolator
        self.parts: list[tuple[tuple[str, ...], Targets]] = []
        if places:
            size = min(FRAME_PLACES, FRAME_CELLS // len(interpolator.network.channels))
            for part in (rows[at : at + size] for at in range(0, len(rows), size)):
                targets = Targets(interpolator.kernels, places.coordinates[part], len(places.ids))
                self.parts.append((tuple(places.ids[row] for row in part), targets))

    def beside(self, frame: Frame, completed: Completed) -> list[Frame]:
        """The frames of the places for the slot of a stations' frame."""
        if not self.parts:
            return []
        solution, frames = self.interpolator.solve(completed), []
        for number, (names, targets) in enumerate(self.parts, 1):
            value, lower, upper = self.interpolator.at(targets, completed, solution)
            frames.append(
                Frame(
                    network=frame.network,
                    tile=frame.tile,
                    start=frame.start,
                    end=frame.end,
                    revision=0,
                    stations=names,
                    channels=frame.channels,
                    value=value,
                    status=np.where(np.isnan(value), np.uint8(Status.MISSING), np.uint8(Status.INTERPOLATED)),
                    lower=lower,
                    upper=upper,
                    raw=np.full(value.shape, np.nan),
                    reason=np.zeros(value.shape, np.uint8),
                    places=number,
                    held=self.interpolator.held,
                )
            )
        return frames

    def with_lacking_channels(self, frame: Frame, completed: Completed) -> Frame:
        """The stations' frame, with values for those missing cells that other stations can speak for."""
        own = len(frame.stations)
        lacking = (frame.status == Status.MISSING) & np.isnan(completed.value[:own])
        if not lacking.any():
            return frame
        bounds = self.interpolator.at_stations(completed, self.interpolator.solve(completed))[:, :own]
        lacking &= ~np.isnan(bounds[0])
        shown = np.where(lacking, bounds, (frame.value, frame.lower, frame.upper))
        self.interpolator.fields.order(shown, lacking, completed.value)
        status = np.where(lacking, np.uint8(Status.INTERPOLATED), frame.status)
        held = frame.held + self.interpolator.held
        return replace(frame, value=shown[0], lower=shown[1], upper=shown[2], status=status, held=held)
