"""The stations that weigh most at each point, and how far they agree."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats

COUNT = 10
SOFTNESS = 0.5  # of the median, in mean deviations among the neighbours
_STEPS = 2


class Neighbours:
    """From (fields, points, stations) kriging weights and the (fields, points) variance that they leave."""

    def __init__(self, weights: Floats, variance: Floats) -> None:
        fields, _, stations = weights.shape
        ranked = np.argpartition(-weights, min(COUNT, stations - 1), axis=2)[:, :, : COUNT + 1]
        rows, leading = ranked[:, :, :COUNT], np.maximum(np.take_along_axis(weights, ranked, axis=2), 0)
        # Counted from the runner-up's weight, so that a map does not jump where the neighbours change. The root
        # spreads the vote, as a median among one or two stations would only pick one of them.
        votes = np.sqrt(leading[:, :, :COUNT] - leading[:, :, COUNT:].sum(axis=2, keepdims=True))
        votes[votes < 1e-3] = 0  # which is all that an absent station has
        votes /= np.maximum(votes.sum(axis=2, keepdims=True), 1e-300)
        self._votes = np.ascontiguousarray(votes.transpose(2, 0, 1))
        self._cells = np.ascontiguousarray(rows.transpose(2, 0, 1) + stations * np.arange(fields)[:, None])
        self.deviation = np.sqrt(variance)

    def mean(self, signal: Floats) -> Floats:
        return (self._votes * signal.take(self._cells)).sum(axis=0)

    def skew_and_scatter(self, signal: Floats) -> tuple[Floats, Floats]:
        """By how much the neighbours' soft median exceeds their mean, and their mean deviation.

        Smoke at one station raises the mean around it, but most places nearby are like the other stations.
        """
        values = signal.take(self._cells)
        values -= (self._votes * values).sum(axis=0)
        scatter = (self._votes * np.abs(values)).sum(axis=0)
        softness = (SOFTNESS * scatter) ** 2 + 1e-200
        median = np.zeros(scatter.shape)
        for _ in range(_STEPS):
            weights = self._votes / np.sqrt(softness + (values - median) ** 2)
            median = (weights * values).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
        return median, scatter
