"""Named points with no sensor."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.errors import InputError
from operators.basics.state import State

MAX_PLACES = 100_000


@dataclass(frozen=True, eq=False)
class Places:
    ids: tuple[str, ...]
    coordinates: Floats  # (places, 2): latitude and longitude in degrees

    def __post_init__(self) -> None:
        if not 1 <= len(self.ids) <= MAX_PLACES:
            raise InputError(f"there can be from 1 to {MAX_PLACES:,} places, and there are {len(self.ids):,}")
        if self.coordinates.shape != (len(self.ids), 2) or not (np.abs(self.coordinates) <= (90, 180)).all():
            raise InputError("every place needs a latitude from -90 to 90 and a longitude from -180 to 180")
        name, count = Counter(self.ids).most_common(1)[0]
        if count > 1:
            raise InputError(f"place {name!r} is listed {count} times: list it once")

    def state(self) -> State:
        return {"ids": list(self.ids), "coordinates": self.coordinates.tolist()}

    @classmethod
    def restored(cls, state: State) -> Places:
        return cls(tuple(state["ids"]), np.array(state["coordinates"], float))
