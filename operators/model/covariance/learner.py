"""What the model learns from completed frames, and the dynamics that it refits from that now and then."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import State, Stateful, stored
from operators.data.graph import Shift, shift_operator
from operators.data.network import Network
from operators.model.covariance.bases import other_bases
from operators.model.covariance.jpsd import diagonal_blocks, joint_spectrum
from operators.model.covariance.sample_covariance import PairCovariance
from operators.model.covariance.shrinkage import fit_dynamics
from operators.model.covariance.taper import nearness_of, taper_for
from operators.model.dynamics import Dynamics
from operators.model.pending import PendingFrame
from operators.model.unmeasured import MarginalDynamics
from operators.model.warp import Warp
from operators.model.wiener import Completion
from operators.settings.model import ModelSettings

FRAMES_PER_STATION = 3.0  # at which the frames' sample covariance is trusted as much as their JPSD
NEWEST_SHARE = 0.45  # of the latest fit in the dynamics; the rest is earlier fits, made in other bases


class Learner(Stateful):
    STORED = stored("pairs", dynamics="_dynamics", unit="unit", departures="departures")

    def __init__(
        self, network: Network, weights: Floats, graph_basis: Floats, shift: Shift, settings: ModelSettings
    ) -> None:
        self.shape = shape = network.shape
        self.graph_basis, self.settings = graph_basis, settings
        self.pairs = PairCovariance(shape)
        self._dynamics, self._fitted = Dynamics(shape[0]), False
        self.unit: Floats = np.ones(shape[1])  # each channel's spread after the warp
        self.departures = np.zeros((shape[0] * shape[1],) * 2, np.float32)  # Σ of frames less their means; for reports
        self._weights, self._by_id, self._shift = weights, network.by_id, shift
        self._nearness = nearness_of(network.coordinates)
        self._smooth = _smooth_prior(weights)
        self._marginal: MarginalDynamics | None = None  # the last one asked for since the refit

    @property
    def dynamics(self) -> Dynamics:
        """Those before any reading are fitted only if asked for: a restore or the first readings replace them."""
        self._ensure_fitted()
        return self._dynamics

    def state(self) -> State:
        self._ensure_fitted()
        return super().state()

    def restore(self, state: State) -> None:
        super().restore(state)
        self._fitted = True
        self._marginal = None

    def dynamics_without(self, unmeasured: Mask) -> Dynamics:
        cells = unmeasured.ravel().nonzero()[0]
        return self._marginal_without(cells) if len(cells) else self.dynamics

    def add_covariance(self, completion: Completion) -> None:
        """Fills are not data: the expected square of a missing cell includes its variance."""
        missing = completion.missing
        self.pairs.add_covariance(completion.unknown, completion.covariance)
        self.departures[missing[:, None], missing] += completion.missing_covariance

    def add_frames(self, frames: list[PendingFrame], unmeasured: Mask, kept: float) -> None:
        if unmeasured.any():
            cells = np.flatnonzero(unmeasured)
            covariance = len(frames) * self._marginal_without(cells).unmeasured_covariance
            self.pairs.add_covariance(cells + unmeasured.size, covariance)
            self.departures[cells[:, None], cells] += covariance
        self.pairs.add_pairs(np.array([(frame.earlier, frame.later) for frame in frames]), kept)
        rows = np.array([frame.departure.ravel() for frame in frames], np.float32)
        self.departures += rows.T @ rows
        self.departures *= kept

    def forget(self, channels: Mask) -> None:
        self.pairs.forget(channels)
        lost = np.tile(channels, self.shape[0])
        self.departures[lost] = self.departures[:, lost] = 0

    def refit(self, warp: Warp, turn: int = 0) -> None:
        """Turn 0 fits afresh in the graph's own basis. Later turns take the bases in rotation, and are averaged."""
        self.unit = warp.unit()
        persistence, same = np.diag(1 - np.clip(warp.step, 0.03, 1) ** 2 / 2), np.eye(self.shape[1])
        pairs = self.pairs.estimate(self.unit, np.block([[same, persistence], [persistence, same]]), self._smooth)
        bases = [self.graph_basis, *(self._other_bases if turn else ())]
        basis = bases[turn % len(bases)]
        scale = np.tile(self.unit, self.shape[0])
        taper = taper_for(self._nearness, warp.mean_bend())
        fit = np.concatenate(fit_dynamics(pairs, self.pairs.weight, basis, self.settings, taper))
        fit /= np.outer(np.tile(scale, 2), scale)
        if len(bases) > 1 and self._fitted:
            fit += (1 - NEWEST_SHARE) * (self._dynamics.gain - fit)
        self._dynamics.set_gain(fit)
        self._fitted, self._marginal = True, None

    def cell_spread(self) -> Floats:
        """Each warped cell's deviation about its mean."""
        return np.sqrt(self.departures.diagonal() / max(self.pairs.weight, 1)).reshape(self.shape)

    def frame_covariance(self) -> Floats:
        """Of the warped frames, each channel in its spread: the sample covariance, blended with its JPSD."""
        scale, frames = np.tile(self.unit, self.shape[0]), self.pairs.weight
        sample = (self.departures / np.outer(scale, scale) + np.kron(self._smooth, np.eye(self.shape[1])) * 0.1) / (
            frames + 0.1
        )
        spectrum = joint_spectrum(sample, np.zeros(self.shape[0]), self.graph_basis)
        basis = np.kron(self.graph_basis, spectrum.channel_basis)
        stationary = (basis * spectrum.jpsd.ravel()) @ basis.T
        trust = self.settings.blend * frames / (frames + FRAMES_PER_STATION * self.shape[0])
        return stationary + trust * (sample - stationary)

    def carry_over(self, old: Learner, mixing: Floats, added: Mask) -> None:
        self.pairs.carry_over(old.pairs, mixing, added)
        spread = np.kron(mixing, np.eye(self.shape[1]))
        self.departures = (spread @ old.departures @ spread.T).astype(np.float32)
        diagonal_blocks(self.departures, self.shape[0])[added] *= 1.1

    @cached_property
    def _other_bases(self) -> list[Floats]:
        by_id = self._by_id
        others = other_bases(self._weights[np.ix_(by_id, by_id)], self._shift) if self.settings.blend else []
        return [basis[np.argsort(by_id)] for basis in others]

    def _ensure_fitted(self) -> None:
        if not self._fitted:
            self.refit(Warp(self.shape, self.settings.warp))

    def _marginal_without(self, cells: Ints) -> MarginalDynamics:
        if self._marginal is None or not np.array_equal(cells, self._marginal.unmeasured):
            self._marginal = MarginalDynamics(self.dynamics, cells)
        return self._marginal


def _smooth_prior(weights: Floats) -> Floats:
    """The covariance between stations before any data: a common part, a part smooth on the graph, and their own."""
    laplacian, identity = shift_operator(weights), np.eye(len(weights))
    prior = (
        0.5 + np.linalg.inv(identity + 10 * laplacian / max(laplacian.trace() / len(weights), 1e-9)) + 0.1 * identity
    )
    return prior / prior.diagonal().mean()
