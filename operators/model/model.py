"""One tile's model: predict from the past, complete with the Wiener filter, calibrate, learn."""

from __future__ import annotations

from functools import partial

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.channels import canonical_channel
from operators.basics.state import State, Stateful, stored
from operators.data.estimates import Estimate, Residuals
from operators.data.graph import Shift, fourier_basis, strongest_first
from operators.data.network import Network
from operators.model.baseline import Baseline
from operators.model.calibration.calibration import Calibration
from operators.model.calibration.held_out import held_out
from operators.model.covariance.jpsd import Spectrum, joint_spectrum
from operators.model.covariance.learner import Learner
from operators.model.pending import PendingFrame
from operators.model.placement import closeness_of, neighbour_means, place_first, place_unseen
from operators.model.posterior import Posterior, Prediction
from operators.model.reach import Reach
from operators.model.refinement import Refinement
from operators.model.residuals import Departures, residuals_of
from operators.model.robust import CLIPPING_SPREADS, frame_weight
from operators.model.smoother import Smoother
from operators.model.suspects import shift_by_suspects
from operators.model.trend import Trend
from operators.model.warp import Warp
from operators.model.wiener import FilteredFrame
from operators.settings.model import ModelSettings

REFIT_EVERY = 24  # frames; more often while there are few
MANY_CELLS = 200  # past which the fit leans on the JPSD, which moves slowly: half as many refits then do as well
TREND_MEMORY = 2.5  # the trend's half-life, in the covariance's
_SIDES = np.array([0.0, -1.0, 1.0])[:, None, None]  # value, lower, upper


class Model(Stateful):
    """A warped frame is zₜ = baseline + xₜ, with xₜ = F xₜ₋₁ + trend + e and e ~ N(0, Q).

    Arrays are station by channel. `update` shows the order of a slot's steps.
    """

    STORED = stored(
        *("warp", "reach", "baseline", "trend", "learner", "calibration", "refinement", "smoother"),
        *("frames", "lowest", "restarted"),
    )

    def __init__(
        self, network: Network, weights: Floats, settings: ModelSettings, lag: int = 0, shift: Shift = "laplacian"
    ) -> None:
        self.network, self.settings = network, settings
        self._untaught = partial(Model, network, weights, settings, lag, shift)
        shape = network.shape
        self.half_life = settings.half_life_for(network.interval)
        self.refit_every = REFIT_EVERY * (2 if shape[0] * shape[1] > MANY_CELLS else 1)
        # Modes of equal frequency have no one basis, so the choice must not depend on how the stations are listed.
        self.frequencies, basis = fourier_basis(weights[np.ix_(network.by_id, network.by_id)], shift)
        self.graph_basis = basis[np.argsort(network.by_id)]
        self.closeness = closeness_of(weights)
        self.neighbours = neighbour_means(self.closeness)
        self.warp = Warp(shape, settings.warp, network.by_id)
        self.reach = Reach(self.warp)
        self.restarted: int | None = None  # the slot in which it last had to begin learning again
        self.baseline = Baseline(shape, self.half_life, settings.memory)
        self.trend = Trend(shape, self.graph_basis, network.interval)
        self.learner = Learner(network, weights, self.graph_basis, shift, settings)
        self.calibration = Calibration(shape, self.neighbours, settings.level, network.interval)
        self.refinement = Refinement(
            shape, strongest_first(self.neighbours, network.by_id), len(self.trend.waves), self.trend.cycle
        )
        self.departures = Departures(shape[1], self.half_life)
        self.smoother = Smoother(lag)
        self.previous = FilteredFrame.certain(np.zeros(shape))
        self.frames = 0
        self.pending: list[PendingFrame] = []
        self.lowest = np.array(
            [-np.inf if canonical_channel(name) == "temperature" else 0 for name in network.channels], float
        )

    def update(self, slot: int, values: Floats) -> Estimate:
        """A whole slot without quality control, from a frame with NaN for its gaps."""
        self.restart_if_lost(slot)
        self.scale_new_channels(values)
        posterior = self.predict(slot).given(values)
        estimate = self.calibrate(posterior)
        self.learn(posterior)
        return estimate

    def restart_if_lost(self, slot: int) -> bool:
        """Once a slot: if the state has left the readings, keep only those, and begin to learn again."""
        if not self.reach.has_lost(self.baseline.value() + self.previous.mean):
            return False
        new = self._untaught()
        new.warp.keep_readings_of(self.warp)
        new._refit(np.full((1, *self.network.shape), np.nan))
        new.reach.restore(self.reach.state() | {"strayed": 0})
        new._place(~np.isnan(new.warp.latest), new.warp.forward(new.warp.latest))
        new.lowest, new.restarted = self.lowest, slot
        self.restore(new.state())
        return True

    def scale_new_channels(self, values: Floats) -> None:
        """A channel that has been absent or constant has no scale to predict on, until readings differ."""
        if self.warp.is_news(values):
            self._refit(values[None])

    def predict(self, slot: int) -> Prediction:
        unplaced = self.baseline.seen == 0
        dynamics = self.learner.dynamics_without(unplaced)
        return Prediction(
            warp=self.warp,
            dynamics=dynamics,
            previous=self.previous,
            mean=self.baseline.mean,
            slow=self.baseline.slow(),
            propagated=(dynamics.transition @ self.previous.mean.ravel()).reshape(self.network.shape),
            trend=self.trend.predict(slot),
            unplaced=unplaced,
            unit=self.learner.unit,
            clipping_limit=CLIPPING_SPREADS * self.learner.unit,
            robust=self.settings.robust,
        )

    def residuals(self, posterior: Posterior) -> Residuals:
        """For quality control, once a slot."""
        from_mean = posterior.from_mean / self.learner.unit
        departure = self.departures.standardise(from_mean, posterior.given, self.frames)
        return residuals_of(posterior, self.calibration.volatility, departure)

    def calibrate(self, posterior: Posterior, suspects: Floats | None = None) -> Estimate:
        """The slot's values and intervals, once a slot. The calibration and the smoother learn from it.

        `suspects` are readings that the posterior was not given, but that may be true.
        """
        errors = held_out(posterior, self.neighbours)
        refinement: Floats = np.zeros(self.network.shape)
        if self.settings.memory and self.settings.blend:
            refinement = self.refinement.update(posterior, errors, self.trend.waves)
        multiplier = self.calibration.update(errors)
        if not np.count_nonzero(posterior.given):
            multiplier = self.calibration.toward_climate(multiplier, self.learner.cell_spread() / posterior.deviation)
        if suspects is not None:
            shift = shift_by_suspects(posterior, suspects)
            refinement = np.where(shift, shift, refinement)  # its own station says more than those guesses
            multiplier = np.maximum(multiplier, np.abs(shift) / posterior.deviation)  # they may also be false
        bounds = self.warp.backward(posterior.median() + refinement + _SIDES * (multiplier * posterior.deviation))
        if self.smoother.lag:
            self.smoother.update(posterior.completion, posterior.tempered.solution, bounds[0], multiplier, refinement)
        self.lowest = np.fmin(self.lowest, 2 * np.fmin.reduce(posterior.values))
        self.reach.note(posterior.values, suspects)
        bounds, held = self.within_reach(bounds)
        return Estimate(*bounds, held=held)

    def within_reach(self, bounds: Floats) -> tuple[Floats, Mask]:
        """As `Reach.hold`, and above the channels' floors."""
        bounds, held = self.reach.hold(np.maximum(bounds, self.lowest))
        return np.maximum(bounds, self.lowest), held

    def learn(self, posterior: Posterior) -> None:
        """Move on to the next slot."""
        prediction, inference, given = posterior.prediction, posterior.tempered, posterior.given
        limit = prediction.clipping_limit
        trend = prediction.trend + posterior.jump
        departure = posterior.departure.clip(-limit, limit)
        trend_rows = self.trend.follow((inference.innovation + trend).clip(-limit, limit), given, self.frames)
        self.baseline.follow(departure)
        earlier = self.previous.mean.copy()
        earlier.ravel()[self.previous.missing] += inference.solution.revisions
        self.previous = posterior.filtered()
        if readings := np.count_nonzero(given):
            weight = frame_weight(posterior.inference.mahalanobis()) if self.settings.robust else 1
            later = posterior.frame - trend
            trend_rows *= weight * readings / given.size
            self.pending.append(
                PendingFrame.of(posterior.values, departure, weight * earlier, weight * later, trend_rows)
            )
            self.learner.add_covariance(posterior.completion)
            # What moves into a mean leaves the frame, or the next forecast would count it twice.
            self.previous.mean = self.previous.mean - self.baseline.learn(departure, given)
            self.frames += 1
            self.baseline.doubt_young(posterior.present, prediction.unit)
        if np.count_nonzero(posterior.first):  # before a refit, which changes what a warped value stands for
            self._place(posterior.first, posterior.from_mean - posterior.departure)
        if len(self.pending) >= min(self.refit_every, 1 + self.frames // 4):
            self.take_pending()

    def coast(self, slot: int) -> None:
        """Move the state through a slot without readings, and estimate nothing. Its covariance is left as it is."""
        prediction, given = self.predict(slot), np.zeros(self.network.shape, bool)
        limit, frame = prediction.clipping_limit, prediction.propagated + prediction.trend
        self.trend.follow(prediction.trend.clip(-limit, limit), given, self.frames)
        self.baseline.follow((prediction.slow + frame).clip(-limit, limit))
        self.previous.mean = frame
        self.refinement.fade()
        self.calibration.gaps.age += 1

    def take_pending(self) -> None:
        """Update the moments with the pending frames, and refit."""
        frames, self.pending = self.pending, []
        count = len(frames)
        # The first frames, completed by a model that knew little, are forgotten faster.
        kept = min(0.5 ** (count / self.half_life), (self.frames / (self.frames + count)) ** 0.5)
        self.learner.add_frames(frames, self.baseline.seen == 0, kept)
        if self.settings.memory:
            noise = self.learner.dynamics.station_deviation.mean(axis=0)
            rows = np.array([frame.trend_rows for frame in frames])
            self.trend.fit(rows, noise, 0.5 ** (count / (TREND_MEMORY * self.half_life)))
        self._refit(np.array([frame.readings for frame in frames]))

    def revised(self) -> list[Estimate]:
        """The previous slots' fills, newest first, given all that came since."""
        if not self.smoother.lag or len(self.smoother.slots) < 2:
            return []
        median, half_width = self.smoother.revised(self.warp)
        bounds, held = self.within_reach(self.warp.backward(median + _SIDES[:, None] * half_width))
        return [Estimate(*bounds[:, age], held=held[age]) for age in range(len(held))]

    def relearn(self, stations: Ints, readings: int) -> None:
        """Let these stations' means move as if they rested on so few readings."""
        self.baseline.seen[stations] = np.minimum(self.baseline.seen[stations], readings)

    def spectrum(self) -> Spectrum:
        return joint_spectrum(self.learner.frame_covariance(), self.frequencies, self.graph_basis)

    def state(self) -> State:
        pending = {"waiting": [frame.rows for frame in self.pending]}
        return super().state() | self.previous.state() | self.departures.state() | pending

    def restore(self, state: State) -> None:
        super().restore(state)
        self.previous = FilteredFrame.restored(state)
        self.departures.restore(state)
        self.pending = [PendingFrame(rows) for rows in state["waiting"]]
        if "reach" not in state:
            self.reach.recall()

    def _place(self, first: Mask, fill_error: Floats) -> None:
        limit = CLIPPING_SPREADS * self.learner.unit
        # A constant channel stays unplaced, and so out of the others' way.
        place_first(self.baseline, self.closeness, first & (self.warp.spread > 0), fill_error.clip(-limit, limit))

    def _refit(self, readings: Floats) -> None:
        means, latest = self.warp.backward(np.array((self.baseline.mean, self.baseline.value() + self.previous.mean)))
        reset = self.warp.refit(readings, self.baseline.mean.mean(axis=0), self.frames)
        kept = ~reset & (self.warp.spread > 0)
        # On the new curve they must stand for the same readings. A young one bends a lot from refit to refit.
        self.baseline.mean = np.where(kept, self.warp.forward(means), self.baseline.mean)
        self.previous.mean = np.where(kept, self.warp.forward(latest) - self.baseline.value(), 0)
        if reset.any():
            for part in (self.baseline, self.trend, self.learner, self.refinement):
                part.forget(reset)
            self.pending = [frame.without(reset) for frame in self.pending]
            self.previous = FilteredFrame.certain(self.previous.mean)
            self.smoother.slots = []
        place_unseen(self.baseline, self.closeness)
        try:
            self.learner.refit(self.warp, turn=0 if reset.any() else self.frames // self.refit_every)
        except np.linalg.LinAlgError:  # the moments are no longer a covariance, so the next slot must restart
            self.previous.mean = np.full(self.network.shape, np.nan)
