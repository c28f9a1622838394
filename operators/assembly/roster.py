"""The stations that messages have added to a network or moved, as against those that its file lists."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from operators.assembly.whereabouts import Place, Region, metres_between
from operators.basics.arrays import Codes, Floats, Ints
from operators.basics.state import Stateful, stored
from operators.data.network import MAX_STATIONS, Network
from operators.data.readings import Outcome, Readings

MOVE_METRES = 100.0  # less is a satellite receiver's jitter

Change = tuple[int, str, float, float]  # the slot from which a station stands at a latitude and longitude


@dataclass(frozen=True)
class Sightings:
    """The readings of a batch that carry coordinates, or whose station is not listed."""

    rows: Ints  # in the batch
    stations: Sequence[str]
    coordinates: Floats  # NaN where the reading has none


class Roster(Stateful):
    """A new station's readings are held at once. It joins the frames with the slot that was open when it was seen."""

    STORED = stored("added", "placed", "pending", "_latest", "filed", "owed")

    def __init__(self) -> None:
        self.added: list[str] = []  # in the order of their coming, those still pending too
        self.placed: dict[str, Place] = {}
        self.pending: list[Change] = []
        self._latest: dict[str, tuple[int, float, float]] = {}  # the time of the newest sighting, and the place
        self.filed: dict[str, Place] = {}  # where the file had the stations that messages have moved
        self.owed: list[int] = []  # closed slots that were revised while a station was waiting to join
        self.doubts: dict[str, str] = {}  # by station, for the log, which empties it

    def admit(
        self, network: Network, readings: Readings, sightings: Sightings, cap: int
    ) -> tuple[Ints, Codes, list[Change]]:
        """Each reading's station in the widened network, its `Outcome`, and the changes, by row instead of slot."""
        stations, outcomes = readings.station.copy(), np.full(len(readings), Outcome.USED, np.uint8)
        index, changes = dict(network.index), []
        region = cache(lambda: Region(self.listed(network).coordinates))
        times, places = readings.time[sightings.rows].tolist(), sightings.coordinates.tolist()
        for row, name, time, (north, east) in zip(
            sightings.rows.tolist(), sightings.stations, times, places, strict=True
        ):
            located = not math.isnan(north) and (north, east) != (0, 0)  # a receiver with no fix gives zeros
            if name in index:
                if located and self._has_moved(network, name, time, (north, east), region):
                    changes.append((row, name, north, east))
            elif located and len(self.added) < cap and len(index) < MAX_STATIONS:
                index[name], self._latest[name] = len(index), (time, north, east)
                self.added.append(name)
                if doubt := region().doubt((north, east)):
                    self.doubts[name] = f"was added at {north}, {east}, although that is {doubt}"
                changes.append((row, name, north, east))
            else:
                outcomes[row] = Outcome.FULL if located else Outcome.UNKNOWN
                continue
            stations[row] = index[name]
        return stations, outcomes, changes

    def take_due(self, slot: int) -> list[Change]:
        due = [change for change in self.pending if change[0] <= slot]
        self.pending = self.pending[len(due) :]
        self.placed |= {name: (north, east) for _, name, north, east in due}
        return due

    def laid_over(self, listed: Network) -> Network:
        """The file's network as messages have changed it. Where the file has been edited since, it wins."""
        moved = (self.placed.keys() | {name for _, name, _, _ in self.pending}) & listed.index.keys()
        overruled = {name for name in moved if self._is_overruled(name, listed)}
        self.filed = {name: self.filed.get(name) or _place_in(listed, name) for name in sorted(moved - overruled)}
        self.added = [name for name in self.added if name not in listed.index]
        kept = self.filed.keys() | set(self.added)
        self.placed = {name: place for name, place in self.placed.items() if name in kept}
        self.pending = [change for change in self.pending if change[1] in kept]
        # An overruled station keeps its last sighting, so that repeating that place does not move it again.
        self._latest = {name: latest for name, latest in self._latest.items() if name in kept or name in listed.index}
        return with_changes(listed, ((0, name, *place) for name, place in self.placed.items()))

    def listed(self, network: Network) -> Network:
        """The network as its file had it."""
        network = with_changes(network, ((0, name, *place) for name, place in self.filed.items()))
        return network.subset(np.flatnonzero(~np.isin(network.stations, self.added)))

    def _is_overruled(self, name: str, listed: Network) -> bool:
        filed = _place_in(listed, name)
        if name in self.filed:
            return tuple(self.filed[name]) != filed
        if name in self.added:
            return True
        # An earlier release made this move. It believed any place, and did not note the file's.
        return bool(Region(listed.coordinates).doubt(self._latest[name][1:], filed))

    def _has_moved(self, network: Network, name: str, time: int, place: Place, region: Callable[[], Region]) -> bool:
        """Readings from before its newest sighting cannot move a station back."""
        seen, north, east = self._latest.get(name) or (time, *_place_in(network, name))
        if time < seen:
            return False
        if metres_between(place, (north, east)) <= MOVE_METRES:
            self._latest[name] = (time, north, east)
            return False
        filed = None if name in self.added else self.filed.get(name) or _place_in(network, name)
        is_as_filed = filed is not None and name not in self.filed and name not in self.placed
        if doubt := region().doubt(place, filed, filed if is_as_filed else (north, east)):
            self.doubts[name] = f"was not moved to {place[0]}, {place[1]}, which is {doubt}"
            return False
        self._latest[name] = (time, *place)
        if filed and is_as_filed:
            if metres_between(place, filed) <= MOVE_METRES:  # its messages have caught up with an edit of the file
                return False
            self.filed[name] = filed
        return True


def _place_in(network: Network, name: str) -> Place:
    north, east = network.coordinates[network.index[name]].tolist()
    return north, east


def with_changes(network: Network, changes: Iterable[Change]) -> Network:
    """New stations come after the others."""
    if not (changed := {name: (north, east) for _, name, north, east in changes}):
        return network
    places = dict(zip(network.stations, map(tuple, network.coordinates.tolist()), strict=True)) | changed
    return replace(network, stations=tuple(places), coordinates=np.array(list(places.values())))
