"""Where a low and steady reading may well be true."""

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.data.network import Network
from operators.quality.cells import Neighbours, median, select
from operators.quality.channels import clean_air_limits
from operators.quality.history import History

LOW_SHARE = 0.5  # of the neighbours' usual level; a sensor that is stuck higher up is not at its floor


class CleanAir:
    def __init__(self, network: Network, history: History, neighbours: Neighbours) -> None:
        self._limits = clean_air_limits(network)
        self._history = history
        self._neighbours = neighbours

    def explains(self, steady: Mask, values: Floats) -> Mask:
        """Those of the `steady` readings that are low, among neighbours whose air is clean now and as a rule."""
        explained = np.zeros_like(steady)
        cells = (steady & (values < self._limits)).nonzero()
        if len(cells[0]):
            now, usual = (median(self._neighbours.of(each, cells)) for each in (values, self._history.level))
            clean = np.fmax(now, usual) < self._limits[cells[1]]
            explained[select(cells, clean & (np.abs(values[cells]) < LOW_SHARE * usual))] = True
        return explained
