"""Coordinates that are valid and yet look wrong."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from operators.basics.arrays import Floats

_EARTH_KM = 6371.0
_FAR = 10  # times the stations' median distance from their middle
_NEVER_FAR_KM = 50.0
_SAME_DEGREES = 0.1
_MAX_EXAMINED = 200
_PEOPLED = (-60, 72)  # latitudes. Swapping puts India and the eastern Americas beyond them


def doubtful_places(stations: Sequence[str], coordinates: Floats) -> Iterator[tuple[str, str]]:
    """What to say, and of what."""
    latitudes, longitudes = coordinates.T
    polar = (latitudes < _PEOPLED[0]) | (latitudes > _PEOPLED[1])
    if polar.all() and ((_PEOPLED[0] < longitudes) & (longitudes < _PEOPLED[1])).all():
        yield "all lie in a polar region. If they should not, latitude and longitude are swapped", "the stations"
    if len(stations) < 3:
        return
    points = _on_the_globe(coordinates)
    middle = np.median(points, axis=0)
    distances = np.linalg.norm(points - middle, axis=1)
    reach = max(_FAR * float(np.median(distances)), _NEVER_FAR_KM)
    for row in np.flatnonzero(distances > reach)[:_MAX_EXAMINED].tolist():
        nearest = np.partition(np.linalg.norm(points - points[row], axis=1), 1)[1]
        if np.linalg.norm(_on_the_globe(coordinates[[row], ::-1]) - middle) <= reach:
            yield "latitude and longitude look swapped: the others lie that way round", f"station {stations[row]!r}"
        elif nearest > reach:
            kilometres = 2 * _EARTH_KM * np.arcsin(min(1, nearest / (2 * _EARTH_KM)))
            yield "far from all the others: check the coordinates", f"station {stations[row]!r} ({kilometres:,.0f} km)"


def swapped_between(
    stations: Sequence[str], coordinates: Floats, other: Callable[[str], tuple[float, float] | None]
) -> Iterator[str]:
    """The stations that another account puts at their longitude and latitude."""
    for station, (latitude, longitude) in zip(stations, coordinates.tolist(), strict=True):
        place = other(station)
        if place and math.dist(place, (longitude, latitude)) < _SAME_DEGREES < math.dist(place, (latitude, longitude)):
            yield station


def _on_the_globe(coordinates: Floats) -> Floats:
    north, east = np.radians(coordinates).T
    return _EARTH_KM * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
