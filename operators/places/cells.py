"""The cells of a surface: a regular grid in latitude and longitude, about square on the ground."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.errors import InputError

MAX_CELLS = 250_000
KM_PER_DEGREE = 111.195
MARGIN = 0.12  # around the stations, as a share of their longer side
MIN_MARGIN_KM = 0.5

Box = tuple[float, float, float, float]  # west, south, east, north. Across the date line, east exceeds 180.


@dataclass(frozen=True)
class Cells:
    """Counted in rows from the north-west corner.

    >>> cells = Cells.covering((19.0, 50.0, 20.0, 50.5), size=10)
    >>> cells.rows, cells.columns, cells.centres()[0].round(3).tolist()
    (6, 8, [50.455, 19.07])
    """

    west: float
    north: float
    width: float  # of a cell, in degrees
    height: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, box: Box, size: float | None = None, count: int = 10_000) -> Cells:
        """With cells of `size` kilometres, or else with about `count` of them."""
        west, south, east, north = box
        squeeze = _squeeze((south + north) / 2)
        across, down = (east - west) * squeeze, north - south
        height = size / KM_PER_DEGREE if size else max(math.sqrt(across * down / count), max(across, down) / count)
        if across / height * down / height > MAX_CELLS or max(across, down) / height > MAX_CELLS:
            raise InputError(f"a surface has up to {MAX_CELLS:,} cells: give a larger --cell-size or smaller --bounds")
        return cls(west, north, height / squeeze, height, math.ceil(across / height), math.ceil(down / height))

    def centres(self) -> Floats:
        """(cells, 2): latitude and longitude."""
        row, column = np.indices((self.rows, self.columns)).reshape(2, -1) + 0.5
        longitude = (self.west + column * self.width + 180) % 360 - 180
        return np.column_stack([np.maximum(self.north - row * self.height, -90), longitude])


def box_around(coordinates: Floats, margin: float = MARGIN) -> Box:
    latitudes, longitudes = coordinates[:, 0], np.sort(coordinates[:, 1])
    # The box leaves out the widest gap in longitude, which need not be the one at the date line.
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    west = float(longitudes[(gaps.argmax() + 1) % len(gaps)])
    east, south, north = west + 360 - float(gaps.max()), float(latitudes.min()), float(latitudes.max())
    squeeze = _squeeze((south + north) / 2)
    room = max(margin * max(north - south, (east - west) * squeeze), MIN_MARGIN_KM / KM_PER_DEGREE)
    sideways = min(room / squeeze, float(gaps.max()) / 2)
    return west - sideways, max(south - room, -90), east + sideways, min(north + room, 90)


def parse_box(text: str) -> Box:
    """
    >>> parse_box("177,-19,-178,-16")
    (177.0, -19.0, 182.0, -16.0)
    """
    with suppress(ValueError):
        west, south, east, north = map(float, text.split(","))
        if abs(west) <= 180 and abs(east) <= 180 and -90 <= south < north <= 90 and east - west not in (0, -360):
            return west, south, east + 360 * (east < west), north
    raise InputError(f"--bounds takes degrees west,south,east,north, such as 19.8,49.9,20.2,50.2, not {text!r}")


def _squeeze(latitude: float) -> float:
    return max(math.cos(math.radians(latitude)), 0.01)
