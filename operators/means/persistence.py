"""How long a fill's error lasts. Within a gap, errors k slots apart correlate by ρ(k) = 1 / (1 + k / τ).

That shape fits the errors on real networks, whose τ runs from under one slot to ten. Their ρ(1) is close to that of
the part of a station's readings that its neighbours do not explain, which can be seen without hiding anything.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from operators.basics.arrays import Floats
from operators.data.frames import Status
from operators.data.graph import unit_vectors
from operators.data.network import Network
from operators.means.stretch import Stretch

NEIGHBOURS = 12
PRIOR_PAIRS = 200  # readings at which a station's own correlation counts as much as its channel's
USUAL_CORRELATION = 0.65
LASTING = 1e9  # a place's error is mostly its lasting difference from the stations

# 1 / (1 + x) = ∫ exp(−u) exp(−u x) du, as a sum, which a recursion can follow slot by slot.
RATES = np.geomspace(0.01, 4, 7)
WEIGHTS = RATES * np.exp(-RATES) / (RATES * np.exp(-RATES)).sum()


class Persistence:
    def __init__(self, network: Network, stations: int) -> None:
        """The rows after the first `stations` are places."""
        points = unit_vectors(network.coordinates[:stations])
        count = min(NEIGHBOURS + 1, stations)
        nearest = KDTree(points).query(points, range(1, count + 1))[1]
        self._neighbours = np.array([row[row != own][: count - 1] for own, row in enumerate(nearest)])
        self._sums = np.zeros((3, *network.shape))  # of pairs, of r(t) r(t + 1), and of r²

    def learn(self, stretch: Stretch) -> Floats:
        """τ by station and channel, from all stretches so far."""
        measured = stretch.measured
        for row, neighbours in enumerate(self._neighbours):
            self._sums[:, row] += _lag_sums(stretch.value[:, row], stretch.value[:, neighbours], measured[:, row])
        pairs, products, squares = self._sums
        own = products / np.maximum(squares, 1e-9)
        usual = ((pairs * own).sum(axis=0) + 20 * USUAL_CORRELATION) / (pairs.sum(axis=0) + 20)
        correlation = np.clip((pairs * own + PRIOR_PAIRS * usual) / (pairs + PRIOR_PAIRS), 0.05, 0.99)
        interpolated = (stretch.status == Status.INTERPOLATED).any(axis=0)
        return np.where(interpolated, LASTING, correlation / (1 - correlation))


def _lag_sums(own: Floats, neighbours: Floats, measured: np.ndarray) -> Floats:
    """By channel, of the residuals of a regression of (slot, d) values on (slot, neighbour, d) ones."""
    series = np.concatenate([own[:, None], neighbours], axis=1).transpose(2, 0, 1)
    used = measured.T[:, :, None] & ~np.isnan(series)
    series = np.where(used, series, 0)
    series = (series - series.sum(axis=1, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1)) * used
    target, inputs = series[:, :, :1], series[:, :, 1:]
    gram = inputs.mT @ inputs
    ridge = 1e-3 * (target**2).sum(axis=1, keepdims=True) + 1e-9 * gram.trace(axis1=1, axis2=2)[:, None, None] + 1e-30
    residuals = (target - inputs @ np.linalg.solve(gram + ridge * np.eye(gram.shape[1]), inputs.mT @ target))[:, :, 0].T
    size = np.abs(residuals).sum(axis=0) / np.maximum(measured.sum(axis=0), 1)
    residuals = np.clip(residuals / np.maximum(size, 1e-100), -3, 3)
    paired = measured[1:] & measured[:-1] & (size > 0)
    later, earlier = residuals[1:] * paired, residuals[:-1] * paired
    return np.array([paired, later * earlier, (later**2 + earlier**2) / 2]).sum(axis=1)
