"""One tile's model: predict from the past, complete with the Wiener filter, learn."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from operators.arrays import Floats, Mask
from operators.estimates import Estimate, Residuals, Screen
from operators.graph import Shift, fourier_basis
from operators.model.settings import ModelSettings
from operators.network import Network
from operators.state import Stateful

POWER = 0.3


@dataclass(frozen=True)
class Spectrum:
    frequencies: Floats  # (n,): the graph's, ascending
    graph_basis: Floats  # (n, n): Φ
    channel_basis: Floats  # (d, d): Ψ
    jpsd: Floats  # (n, d)


class Model(Stateful):
    STATE = (
        *("steps", "knee", "level", "offset", "seen", "last", "doubt", "missing"),
        *("sample", "lagged", "memory", "noise", "precision", "volatility", "history"),
    )

    def __init__(
        self, network: Network, weights: Floats, settings: ModelSettings, lag: int = 0, shift: Shift = "laplacian"
    ) -> None:
        self.network, self.settings, self.lag = network, settings, lag
        self.frequencies, self.graph_basis = fourier_basis(weights, shift)
        stations, channels = network.shape
        self.steps = 0
        self.knee = np.full(channels, np.nan)
        self.level = np.zeros(channels)
        self.offset = np.zeros(network.shape)
        self.seen = np.zeros(network.shape)
        self.last = np.zeros(network.shape)
        self.missing = np.zeros(0, np.intp)
        self.doubt = np.zeros((0, 0))
        self.sample = np.kron(0.1 + 0.05 * np.eye(stations), np.eye(channels))
        self.lagged = np.stack([np.full(network.shape, 0.8), np.ones(network.shape)])
        self.volatility = np.ones(channels)
        self.history: list[list[Floats]] = []
        self._refresh()

    def update(self, slot: int, values: Floats, screen: Screen | None = None) -> Estimate:
        self._meet_channels(values)
        centre = self.level + self.offset
        frame = self._warp(values) - centre
        transition = self.graph_basis @ (self.memory[:, None] * self.graph_basis.T)
        forecast = transition @ self.last
        carried = np.kron(transition, np.eye(len(self.level)))[:, self.missing]
        prior = self.noise + carried @ self.doubt @ carried.T
        precision = np.linalg.inv(prior)
        fill, variance, doubt = _complete(precision, frame - forecast)
        if screen and not np.isnan(frame).all():
            surprise = frame - forecast
            residuals = Residuals(
                np.where(np.isnan(frame), np.nan, self._unwarp(centre + forecast + fill)),
                (surprise - fill) / np.sqrt(variance * self.volatility),
                surprise / np.sqrt(prior.diagonal().reshape(frame.shape)),
                (frame - _mean(frame)) / np.sqrt(4 * prior.diagonal().reshape(frame.shape)),
            )
            frame = np.where(screen(residuals), np.nan, frame)
            fill, variance, doubt = _complete(precision, frame - forecast)
        middle = centre + forecast + fill
        margin = NormalDist().inv_cdf(0.5 + self.settings.level / 2) * np.sqrt(variance * self.volatility)
        estimate = Estimate(*(self._unwarp(middle + sign * margin) for sign in (0, -1, 1)))
        self._learn(frame, forecast, fill, variance)
        self.missing, self.doubt = np.flatnonzero(np.isnan(frame)), doubt
        if self.lag:
            self.history = [[estimate.value, estimate.lower, estimate.upper], *self.history[: self.lag]]
        return estimate

    def revised(self) -> list[Estimate]:
        return [Estimate(*parts) for parts in self.history[1:]]

    def adopt(self, old: Model) -> None:
        here, there = self.network.shared_rows(old.network)
        self.knee, self.level, self.volatility = old.knee.copy(), old.level.copy(), old.volatility.copy()
        for name in ("offset", "seen", "last"):
            getattr(self, name)[here] = getattr(old, name)[there]

    def relearn(self, cells: Mask) -> None:
        self.seen[cells] = np.minimum(self.seen[cells], 4)

    def spectrum(self) -> Spectrum:
        return Spectrum(self.frequencies, self.graph_basis, *self._jpsd(self._frame_covariance()))

    def covariance(self) -> Floats:
        slope = np.tile((self._unwarp(self.level + 1e-4) - self._unwarp(self.level)) / 1e-4, len(self.offset))
        return self._frame_covariance() * np.outer(slope, slope)

    def _frame_covariance(self) -> Floats:
        basis = np.kron(self.graph_basis, np.eye(len(self.level)))
        memory = np.repeat(self.memory, len(self.level))
        return basis @ (basis.T @ self.noise @ basis / (1 - np.outer(memory, memory))) @ basis.T

    def _meet_channels(self, values: Floats) -> None:
        for channel in np.flatnonzero(np.isnan(self.knee) & ~np.isnan(values).all(0)):
            self.knee[channel] = 0.1 * np.nanmedian(np.abs(values[:, channel])) or 1.0
            self.level[channel] = np.nanmedian(self._warp(values)[:, channel])

    def _warp(self, values: Floats) -> Floats:
        scaled = values / self.knee
        return ((np.maximum(scaled, 0) + 1) ** POWER - 1) / POWER + np.minimum(scaled, 0)

    def _unwarp(self, warped: Floats) -> Floats:
        return self.knee * ((np.maximum(warped, 0) * POWER + 1) ** (1 / POWER) - 1 + np.minimum(warped, 0))

    def _learn(self, frame: Floats, forecast: Floats, fill: Floats, variance: Floats) -> None:
        given = ~np.isnan(frame)
        completed = np.where(given, frame, forecast + fill)
        if given.any():
            self.steps += 1
            rate = max(1 / (self.steps + 10), 0.0017)
            squares = (frame - forecast - fill) ** 2 / variance
            self.volatility += 0.1 * _mean(np.minimum(squares, 9 * self.volatility) - self.volatility)
            self.volatility = np.maximum(self.volatility, 1e-6)
            expected, _, doubt = _complete(self.precision, frame - forecast)
            surprise = np.where(given, frame - forecast, expected).ravel()
            moment = np.outer(surprise, surprise) / max(1, surprise @ self.precision @ surprise / given.sum())
            moment[np.ix_(~given.ravel(), ~given.ravel())] += doubt
            self.sample += rate * (moment - self.sample)
            before, after = self.graph_basis.T @ self.last, self.graph_basis.T @ completed
            self.lagged += rate * (np.stack([before * after, before**2]) - self.lagged)
            self.seen += given
            level_step = rate * _mean(frame)
            offset_step = np.where(given, frame - _mean(frame), 0) * np.maximum(1 / (self.seen + 1), 0.0035)
            self.level, self.offset = self.level + level_step, self.offset + offset_step
            completed = completed - level_step - offset_step
            if self.steps % 12 == 0:
                self._refresh()
        self.last = completed

    def _jpsd(self, covariance: Floats) -> tuple[Floats, Floats]:
        blocks = covariance.reshape(self.offset.shape * 2)
        channel_basis = np.linalg.eigh(np.einsum("iaib->ab", blocks))[1]
        basis = np.kron(self.graph_basis, channel_basis)
        return channel_basis, (basis * (covariance @ basis)).sum(0).reshape(self.offset.shape)

    def _refresh(self) -> None:
        channel_basis, jpsd = self._jpsd(self.sample)
        basis = np.kron(self.graph_basis, channel_basis)
        self.noise = 0.7 * self.sample + 0.3 * (basis * jpsd.ravel()) @ basis.T + 1e-4 * np.eye(jpsd.size)
        self.precision = np.linalg.inv(self.noise)
        self.memory = np.clip(self.lagged[0].sum(1) / (self.lagged[1].sum(1) + 1e-9), 0, 0.995)


def _mean(frame: Floats) -> Floats:
    return np.nansum(frame, 0) / np.maximum((~np.isnan(frame)).sum(0), 1)


def _complete(precision: Floats, frame: Floats) -> tuple[Floats, Floats, Floats]:
    missing = np.isnan(frame).ravel()
    known = np.where(missing, 0, frame.ravel())
    doubt = np.linalg.inv(precision[np.ix_(missing, missing)])
    gain = precision[:, missing] @ doubt
    known[missing] = -(known @ gain)
    diagonal = np.where(missing, 1, precision.diagonal() - (gain * precision[:, missing]).sum(1))
    fill, variance = known - precision @ known / diagonal, 1 / diagonal
    variance[missing] = doubt.diagonal()
    return fill.reshape(frame.shape), variance.reshape(frame.shape), doubt
