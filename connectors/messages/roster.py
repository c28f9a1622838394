"""The stations that messages name, and where they say that those are."""

from math import nan
from typing import Any

import numpy as np

from connectors.messages.columns import as_number
from connectors.messages.rejections import Unusable, shown
from operators.basics.arrays import Floats, Mask
from operators.data.network import Network

MAX_ID_CHARACTERS = 200  # as in a stations file

Place = tuple[float, float]
NOWHERE = nan, nan
_LIMITS = 90, 180


class Roster:
    """One batch's stations. If it is open, those that the network does not list get the rows after its last."""

    def __init__(self, network: Network, is_open: bool, locates: bool = True) -> None:
        self._listed, self.is_open = network.index, is_open
        self.locates = is_open and locates  # whether places are read
        self.unlisted: dict[str, int] = {}

    def row(self, station: str) -> int:
        if (row := self._listed.get(station)) is not None:
            return row
        if not self.is_open:
            raise Unusable("unknown_station", f"{shown(station)} is not in the stations file")
        if not (0 < len(station) <= MAX_ID_CHARACTERS and station.isprintable() and station == station.strip()):
            rule = f"a new id is 1 to {MAX_ID_CHARACTERS} printable characters, with no space at either end"
            raise Unusable("unknown_station", f"{shown(station)} is not in the stations file, and {rule}")
        return self.unlisted.setdefault(station, len(self._listed) + len(self.unlisted))


def read_place(latitude: Any, longitude: Any) -> Place:
    """Degrees, or NOWHERE if there are none. Devices without a fix send 0, 0."""
    north, east = as_number(latitude), as_number(longitude)
    if north is None and east is None:
        return NOWHERE
    for degrees, limit in zip((north, east), _LIMITS, strict=True):
        if type(degrees) not in (int, float) or abs(degrees) > limit:
            wanted = "give degrees of latitude from -90 to 90 and longitude from -180 to 180"
            raise Unusable("bad_place", f"{shown(latitude)}, {shown(longitude)} is no place: {wanted}")
    return (float(north), float(east)) if north or east else NOWHERE


def plain_places(coordinates: Floats) -> Mask:
    """The rows that `read_place` would return as they are."""
    on_earth = (np.abs(coordinates) <= _LIMITS).all(axis=1) & coordinates.any(axis=1)
    return np.asarray(on_earth | np.isnan(coordinates).all(axis=1))
