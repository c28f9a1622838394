"""Points at which one tile interpolates, with what stays the same for them from slot to slot."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.places.kernels import Kernels
from operators.places.kriging import Kriging
from operators.places.neighbours import Neighbours

# Points × stations up to which kernels are kept, at 72 bytes each. Beyond it they are computed for every slot.
MAX_KEPT = 4_000_000


class Targets:
    """`total` is how many points there are in all, of which these are a part."""

    def __init__(self, kernels: Kernels, coordinates: Floats, total: int) -> None:
        self._kernels, self._coordinates = kernels, coordinates
        self._kept = kernels.to(coordinates) if total * kernels.among.shape[1] <= MAX_KEPT else None
        self._known: tuple[Kriging, Neighbours, Floats] | None = None

    def under(self, kriging: Kriging) -> tuple[Floats, Neighbours, Floats]:
        """The kernels, the neighbours, and by field the distance to the nearest station that has a say."""
        kernels = self._kernels.to(self._coordinates) if self._kept is None else self._kept
        if not self._known or self._known[0] is not kriging:
            self._known = kriging, kriging.neighbours(kernels), self._nearest(kriging.present)
        return kernels, *self._known[1:]

    def _nearest(self, present: Mask) -> Floats:
        distances = self._kernels.distances(self._coordinates)
        return np.array([distances[:, stations].min(axis=1, initial=np.inf) for stations in present])
