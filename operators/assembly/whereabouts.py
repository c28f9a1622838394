"""Whether the place that a message gives for its station can be believed."""

import math

import numpy as np

from operators.basics.arrays import Floats
from operators.data.graph import unit_vectors

Place = tuple[float, float]  # latitude and longitude

REACH_METRES = 500_000.0  # a day's drive: a sensor that is taken further has left its network
_EARTH_METRES = 6_371_000
# A slip lands on the garbled place to within this share of the jump. A shorter jump may do so by chance.
_SLIP_SHARE, _SLIP_METRES = 0.01, 5_000.0


class Region:
    """The surroundings of the stations that the file lists. They are at least as wide again as the network is."""

    def __init__(self, coordinates: Floats) -> None:
        self._points = unit_vectors(coordinates)
        middle = self._points.mean(axis=0) if len(coordinates) else 0
        radius = np.linalg.norm(self._points - middle, axis=1).max(initial=0) * _EARTH_METRES
        self._reach = max(REACH_METRES, 2 * float(radius))

    def doubt(self, place: Place, filed: Place | None = None, last: Place | None = None) -> str | None:
        """What speaks against a place, given the station's place in the file and the last one that was believed.

        >>> Region(np.array([[50.0, 19.0]])).doubt((19.0, 50.0), (50.0, 19.0))
        'its place in the stations file with latitude and longitude swapped'
        """
        if filed and (jump := metres_between(place, filed)) > _SLIP_METRES:
            for slip, garbled in _slips(*filed):
                if metres_between(place, garbled) < _SLIP_SHARE * jump:
                    return f"its place in the stations file with {slip}"
        if not len(self._points) or (last and metres_between(place, last) <= REACH_METRES):
            return None
        chord = np.linalg.norm(self._points - unit_vectors(np.array([place])), axis=1).min()
        away = 2 * math.asin(min(chord / 2, 1)) * _EARTH_METRES
        return f"{away / 1000:,.0f} km from the nearest listed station" if away > self._reach else None


def metres_between(one: Place, other: Place) -> float:
    """Along the great circle, by the haversine formula."""
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 2 * _EARTH_METRES * math.asin(math.sqrt(min(abs(math.sin((north - other_north) / 2) ** 2 + across), 1)))


def _slips(north: float, east: float) -> list[tuple[str, Place]]:
    return [
        ("latitude and longitude swapped", (east, north)),
        *(("a wrong sign", place) for place in ((-north, east), (north, -east), (-north, -east))),
        *(("a zero for one coordinate", place) for place in ((0.0, east), (north, 0.0))),
    ]
