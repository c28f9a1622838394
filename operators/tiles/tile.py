"""One slot through quality control and the model, and out as a labelled frame."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from operators.basics.arrays import Codes, Floats, Ints
from operators.basics.state import State, Stateful, stored
from operators.data.estimates import Estimate
from operators.data.frames import Frame
from operators.data.graph import station_weights
from operators.data.network import Network
from operators.data.readings import Observation
from operators.kinds.physics import Physics
from operators.model.migration import migrate
from operators.model.model import Model
from operators.model.posterior import Posterior
from operators.model.smoother import MAX_LAG
from operators.quality.control import QualityControl
from operators.quality.verdict import Verdict
from operators.settings import Settings
from operators.spectral.denoiser import Denoiser
from operators.tiles.audit import Auditor
from operators.tiles.labels import Labeller

# How many readings a station's mean then counts as resting on. Many drifts pass, so they upset it less.
READINGS_AFTER_DRIFT, READINGS_AFTER_MOVE = 120, 12
SETTLING_SLOTS = 48  # of a blackout, after which the state's covariance has all but stopped growing


@dataclass(frozen=True)
class TilePlan:
    number: int
    network: Network  # its own stations, then its halo
    own: int


class Tile(Stateful):
    STORED = stored("model", "physics", "quality", "denoiser", "auditor", "drifts", "trusted")

    def __init__(self, plan: TilePlan, settings: Settings) -> None:
        self.number, self.network, self.own = plan.number, plan.network, plan.own
        self.stations = self.network.stations[: self.own]
        weights = station_weights(self.network, settings.graph)
        self.model = Model(self.network, weights, settings.model, settings.horizon, settings.graph.shift)
        self.physics = Physics(self.network, self.own, weights, settings)
        self.quality = QualityControl(self.network, weights, settings.quality, self.physics.kinds.angle)
        wanted = settings.denoise.enabled
        self.denoiser = Denoiser(self.network, weights, settings.denoise, settings.graph.shift) if wanted else None
        self.auditor = Auditor((self.own, len(self.network.channels)), self.physics.kinds.angle)
        self.labeller = Labeller(self.number, self.network, self.own, settings, self.physics)
        # If frames are to carry a view: the trusted readings of the slots that may be revised, newest first.
        self._viewed = settings.interpolates(self.network) * (settings.horizon + 1)
        self.trusted: list[Floats] = []
        self.drifts = 0
        self._rest_after = max(settings.max_blackout, SETTLING_SLOTS) + MAX_LAG
        self._untaught = partial(Tile, plan, settings)

    @property
    def last_seen(self) -> Ints:
        return self.labeller.last_seen

    @property
    def restarted(self) -> int | None:
        """The last slot in which any of its models had to begin learning again."""
        return max((model.restarted for model in self._models() if model.restarted is not None), default=None)

    def step(self, observation: Observation, hindsight: Codes | None = None) -> Frame:
        """Screen, predict, complete, judge, calibrate, learn and label. `hindsight` holds faults found later."""
        if self._rests(observation):
            return self._rest(observation)
        if self.model.restart_if_lost(observation.slot):
            self._forget_estimates()
        values = np.where(observation.flags, np.nan, observation.values)
        screening = self.quality.screen(observation.slot, self.physics.for_quality(values), hindsight)
        linear = self.physics.for_model(values)
        screened = np.where(screening.withheld, np.nan, linear)
        self.model.scale_new_channels(screened)
        posterior = self.model.predict(observation.slot).given(screened)
        verdict = self.quality.judge(screening, self.model.residuals(posterior))
        jumped = verdict.withheld & ~screening.withheld
        if jumped.any():
            posterior = posterior.without(jumped)
        estimate = self.model.calibrate(posterior, self._suspects(verdict, linear))
        self.model.learn(posterior)
        self._follow_drifts(verdict)
        denoised = self._denoise(posterior, estimate)
        trusted = np.where(verdict.withheld, np.nan, values)
        estimate = self.physics.update(observation.slot, trusted, estimate)
        self.auditor.update(trusted[: self.own], estimate)
        labels = self.labeller.label(observation, verdict, ~np.isnan(trusted), denoised)
        [frame] = self.labeller.frames([labels], [estimate], self.restarted)
        self.trusted = [trusted, *self.trusted][: self._viewed]
        return self._with_view(frame, 0, estimate)

    def revised(self) -> list[Frame]:
        """Earlier slots that hold estimates, given all that was seen since."""
        recent = self.labeller.recent
        if not any(np.count_nonzero(labels.estimated) for labels in recent[1 : MAX_LAG + 1]):
            return []
        by_age = dict(enumerate(self.physics.revised(self.model.revised())[: len(recent) - 1], 1))
        if not (ages := [age for age in by_age if np.count_nonzero(recent[age].estimated)]):
            return []
        frames = self.labeller.frames([recent[age] for age in ages], [by_age[age] for age in ages], self.restarted)
        return [self._with_view(frame, age, by_age[age]) for frame, age in zip(frames, ages, strict=True)]

    def adopt(self, old: Tile) -> None:
        """Take over what `old` learned about the stations that are still here."""
        migrate(old.model, self.model)
        self.quality.adopt(old.quality)
        if self.denoiser and old.denoiser:
            self.denoiser.adopt(old.denoiser)
        rows, old_rows = self.network.shared_rows(old.network)
        moved = rows[(self.network.coordinates[rows] != old.network.coordinates[old_rows]).any(axis=1)]
        self.model.relearn(moved, READINGS_AFTER_MOVE)
        own = (rows < self.own) & (old_rows < old.own)
        self.labeller.adopt(old.labeller, rows[own], old_rows[own])
        self.physics.adopt(old.physics, rows[own], old_rows[own])
        self.auditor.adopt(old.auditor, rows[own], old_rows[own])
        self.drifts = old.drifts

    def state(self) -> State:
        return super().state() | self.labeller.state()

    def restore(self, state: State) -> None:
        super().restore({"trusted": []} | state)
        self.labeller.restore(state)

    def _models(self) -> list[Model]:
        return [self.model, *(side.model for side in self.physics.sides.values())]

    def _rests(self, observation: Observation) -> bool:
        """Whether the slot is empty, and so deep in a blackout that nothing is forecast or left to revise."""
        if observation.slot - self.labeller.last_usable <= self._rest_after or not self.labeller.recent:
            return False
        return bool(np.isnan(observation.values).all()) and not np.count_nonzero(observation.flags)

    def _rest(self, observation: Observation) -> Frame:
        """A frame that is wholly missing. Only what changes with time alone moves on."""
        self.quality.rest(observation.slot)
        self.auditor.fade()
        for model in self._models():
            model.coast(observation.slot)
        frame = self.labeller.blank(observation, self.restarted)
        if not self._viewed:
            return frame
        self.trusted = [observation.values, *self.trusted][: self._viewed]
        return replace(frame, view=np.full((3, *self.network.shape), np.nan))

    def _forget_estimates(self) -> None:
        """Whatever has learned from a lost model begins again with it."""
        new = self._untaught()
        self.auditor, self.denoiser = new.auditor, new.denoiser
        self.quality.spikes.restore(new.quality.spikes.state())
        self.quality.drift.restore(new.quality.drift.state())

    def _with_view(self, frame: Frame, age: int, estimate: Estimate) -> Frame:
        if age >= len(self.trusted):
            return frame
        trusted = self.trusted[age]
        view = np.where(np.isnan(trusted), (estimate.value, estimate.lower, estimate.upper), np.nan)
        np.copyto(view[0], trusted, where=~np.isnan(trusted))
        return replace(frame, view=view)

    def _suspects(self, verdict: Verdict, values: Floats) -> Floats | None:
        """The withheld readings that may be true, if a station with a gap has any."""
        if np.count_nonzero(verdict.withheld) < 2:
            return None
        beside_gap = self.quality.plausible(verdict) & np.isnan(values).any(axis=1, keepdims=True)
        return np.where(beside_gap, values, np.nan) if beside_gap.any() else None

    def _follow_drifts(self, verdict: Verdict) -> None:
        if verdict.settled is not None:
            self.model.relearn(verdict.settled.nonzero()[0], READINGS_AFTER_MOVE)
        if verdict.drifted.any():
            self.model.relearn(verdict.drifted.nonzero()[0], READINGS_AFTER_DRIFT)
            self.drifts += int(verdict.drifted[: self.own].sum())

    def _denoise(self, posterior: Posterior, estimate: Estimate) -> Floats | None:
        if not self.denoiser:
            return None
        trusted = posterior.present
        denoised = self.denoiser.update(np.where(trusted, posterior.values, estimate.value), trusted)
        # A suspect value was kept from the model, whose estimate is then the best guess at the truth.
        return np.where(trusted, denoised, estimate.value)
