"""Wiener denoising of a tile's frames, with a JPSD that is learned as they come."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.errors import InputError
from operators.basics.state import Stateful, stored
from operators.data.graph import Shift, fourier_basis
from operators.data.network import Network
from operators.settings.denoise import DenoiseSettings
from operators.spectral.filters import smoothness_gains, wiener_gains
from operators.spectral.transform import JointBasis, vertex_basis

HALF_LIFE = 400  # slots
WARM_UP = 12  # frames that pass unchanged
_LEAST_NOISE = 1e-9  # of a channel's variance


class Denoiser(Stateful):
    """Sensor noise is taken to be independent between stations, channels and slots.

    Its variance, if not given, is the part of the roughest graph modes that does not last to the next slot.
    """

    STORED = stored("mean", "seen", "modes", "lagged", "previous", "frames")

    def __init__(self, network: Network, weights: Floats, settings: DenoiseSettings, shift: Shift) -> None:
        for channel in settings.noise.keys() - set(network.channels):
            raise InputError(f"denoise.noise names {channel!r}, which is not a channel")
        stations, channels = network.shape
        self._network, self._settings = network, settings
        frequencies, self._graph = fourier_basis(weights, shift)
        self._roughness = frequencies.max() - frequencies if shift == "adjacency" else frequencies
        self._rough = np.argsort(self._roughness, kind="stable")[stations // 2 :]
        self._given = np.array([settings.noise.get(channel, np.nan) ** 2 for channel in network.channels])
        self.mean, self.seen, self.previous, self.lagged = np.zeros((4, stations, channels))
        self.modes = np.zeros((stations, channels, channels))  # by graph mode, in a basis that does not move
        self.frames = 0

    def update(self, complete: Floats, measured: Mask) -> Floats:
        """From a frame with fills in its gaps (NaN where there is none), the measured cells less their noise."""
        if not measured.any():
            return np.full(complete.shape, np.nan)
        self.frames += 1
        self.seen += measured
        centred = np.nan_to_num(complete - self.mean) * (self.seen > 1)
        floor = np.log(2) / HALF_LIFE
        self.mean += np.where(measured, complete - self.mean, 0) * np.maximum(1 / np.maximum(self.seen, 1), floor)
        modes, rate = self._graph.T @ centred, max(1 / self.frames, floor)
        self.modes += rate * (modes[:, :, None] * modes[:, None, :] - self.modes)
        self.lagged += rate * (modes * self.previous - self.lagged)
        self.previous = modes
        noise = 0 if self.frames <= WARM_UP else centred - self._filtered(centred)
        return np.where(measured, complete - noise, np.nan)

    def adopt(self, old: Denoiser) -> None:
        """The means carry over. So does the spectrum, unless the graph has changed."""
        if old._network.stations == self._network.stations and np.array_equal(old._graph, self._graph):
            self.restore(old.state())
        else:
            rows, old_rows = self._network.shared_rows(old._network)
            self.mean[rows], self.seen[rows] = old.mean[old_rows], old.seen[old_rows]

    def _filtered(self, centred: Floats) -> Floats:
        power = self.modes.diagonal(axis1=1, axis2=2)
        fleeting = np.median((power - np.abs(self.lagged))[self._rough], axis=0)
        noise = np.where(np.isnan(self._given), np.maximum(fleeting, 0), self._given)
        # In units of its own noise, no channel's unit matters, and the noise is white in every basis.
        noise = np.maximum(noise, _LEAST_NOISE * power.mean(axis=0))
        scale = np.sqrt(np.where(noise > 0, noise, 1))
        modes = self.modes / np.outer(scale, scale)
        basis = JointBasis(self._graph, vertex_basis(self._settings.basis, modes.mean(axis=0)))
        jpsd = (basis.vertex.conj() * (modes @ basis.vertex)).sum(axis=1).real
        if self._settings.smoothness is None:
            gains = wiener_gains(np.maximum(jpsd - 1, 0), 1)
        else:
            gains = smoothness_gains(self._roughness, jpsd.mean(axis=0), self._settings.smoothness)
        return basis.convolve(centred / scale, gains) * scale
