"""The error of Wiener completion from a set of stations, in closed form, and greedy choices by it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from operators.basics.arrays import Floats, Ints

_JITTER = 1e-9


def sampling_error(graph_basis: Floats, signal: Floats, noise: Floats | float, sampled: Ints) -> float:
    """E‖X̂ − X‖² = Σ p_X − Σ_τ tr((Φ_U Λ_τ Φ_Uᵀ)⁻¹ Φ_U Γ_τ Φ_Uᵀ), with Λ = p_X + p_E and Γ = p_X²."""
    rows = graph_basis[sampled]
    total, squared = (np.einsum("ik,kt,jk->tij", rows, power, rows) for power in (signal + noise, signal**2))
    return float(signal.sum() - np.einsum("tii->", np.linalg.pinv(total, hermitian=True) @ squared))


@dataclass(frozen=True)
class Patch:
    """One tile: its stations' rows in the network, how many of the first are its own, and their covariance."""

    rows: Ints
    own: int
    covariance: Floats  # station-major, in the channels' units


class Planner:
    """The covariance of what is not known, as stations are observed one by one: a rank-one update per channel.

    For a covariance that is diagonal in the joint basis, its trace is `sampling_error`.
    """

    def __init__(self, patches: Sequence[Patch], shape: tuple[int, int]) -> None:
        self._patches, self._shape = patches, shape
        self._left = [patch.covariance.copy() for patch in patches]
        self._places: list[list[tuple[int, int]]] = [[] for _ in range(shape[0])]
        for number, patch in enumerate(patches):
            for position, row in enumerate(patch.rows):
                self._places[row].append((number, position))
        self._varying = np.maximum((self.variances() > 0).sum(axis=0), 1)  # by channel, the cells that have an error
        self.spread = self._mean_variance()  # with nothing observed
        self._scale = 1 / np.sqrt(np.where(self.spread > 0, self.spread, 1))

    def observe(self, stations: Iterable[int]) -> None:
        channels = self._shape[1]
        for station in stations:
            for number, position in self._places[station]:
                left, prior = self._left[number], self._patches[number].covariance
                for cell in range(position * channels, (position + 1) * channels):
                    if left[cell, cell] > _JITTER * prior[cell, cell]:
                        left -= np.outer(left[cell], left[cell] / left[cell, cell])

    def variances(self) -> Floats:
        """(stations, channels): the expected squared error of each cell's fill."""
        variances = np.zeros(self._shape)
        for patch, left in zip(self._patches, self._left, strict=True):
            variances[patch.rows[: patch.own]] = left.diagonal().reshape(-1, self._shape[1])[: patch.own]
        return np.maximum(variances, 0)

    def choose(self, candidates: Iterable[int], count: int) -> list[tuple[int, Floats]]:
        """Observe, one after another, the candidates that lower the error most, each channel counting in its spread.

        Returns each with the mean squared error by channel, over all stations, that is left after it.
        """
        waiting = np.isin(np.arange(self._shape[0]), list(candidates))
        gains = [self._gains(number) for number in range(len(self._patches))]
        rows, chosen = np.concatenate([patch.rows for patch in self._patches]), []
        for _ in range(min(count, waiting.sum())):
            best = int(np.where(waiting, np.bincount(rows, np.concatenate(gains), len(waiting)), -1).argmax())
            waiting[best] = False
            self.observe([best])
            for number, _ in self._places[best]:
                gains[number] = self._gains(number)
            chosen.append((best, self._mean_variance()))
        return chosen

    def _mean_variance(self) -> Floats:
        return self.variances().sum(axis=0) / self._varying

    def _gains(self, number: int) -> Floats:
        """By station of a patch: tr(C_ss⁻¹ C_s· C_·s) over the patch's own cells."""
        patch, channels = self._patches[number], self._shape[1]
        scale = np.tile(self._scale, len(patch.rows))
        blocks = (self._left[number] * np.outer(scale, scale)).reshape(len(patch.rows), channels, -1)
        own = np.einsum("iaib->iab", blocks.reshape(len(patch.rows), channels, len(patch.rows), channels))
        reach = blocks[:, :, : patch.own * channels]
        return np.einsum("iaa->i", np.linalg.solve(own + _JITTER * np.eye(channels), reach @ reach.mT))


def errors_if_alone_down(patches: Sequence[Patch], shape: tuple[int, int]) -> Floats:
    """(stations, channels): each station's squared error while all the others report."""
    variances = np.zeros(shape)
    for patch in patches:
        deviation = np.sqrt(patch.covariance.diagonal())
        scale = np.where(deviation > 0, deviation, 1)
        precision = np.linalg.inv(patch.covariance / np.outer(scale, scale) + _JITTER * np.eye(len(scale)))
        blocks = np.einsum("iaib->iab", precision.reshape(len(patch.rows), shape[1], len(patch.rows), shape[1]))
        alone = np.linalg.inv(blocks).diagonal(axis1=1, axis2=2) * deviation.reshape(-1, shape[1]) ** 2
        variances[patch.rows[: patch.own]] = alone[: patch.own]
    return variances
