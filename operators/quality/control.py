"""One verdict per slot, from all the checks that need history or neighbours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from operators.basics.arrays import Codes, Floats, Mask
from operators.basics.state import Stateful, stored
from operators.basics.times import HOUR, MINUTE
from operators.data.estimates import Residuals
from operators.data.network import Network
from operators.data.readings import Flag
from operators.quality.breaks import BreakCheck
from operators.quality.cells import Neighbours, some
from operators.quality.channels import known_quantities
from operators.quality.clean_air import CleanAir
from operators.quality.drift import DriftCheck
from operators.quality.dropouts import DropoutCheck
from operators.quality.history import History
from operators.quality.lasting import LastingFaults
from operators.quality.near_zero import NearZeroCheck
from operators.quality.reference import Reference
from operators.quality.slips import SlipWatch
from operators.quality.spikes import SpikeCheck
from operators.quality.stuck import StuckCheck
from operators.quality.verdict import CERTAIN, Screening, Verdict, among
from operators.settings.quality import QualitySettings

MIN_REVIEW_INTERVAL, MAX_REVIEW_INTERVAL = 15 * MINUTE, 3 * HOUR
# A spike is withheld for the longer of these.
SPIKE_READINGS, SPIKE_DURATION = 3, 30 * MINUTE
_CHECKS = ("reference", "stuck", "near_zero", "dropouts", "spikes", "slips", "breaks", "drift", "lasting")
_STEADY = among(Flag.STUCK, Flag.NEAR_ZERO)
_REPEATED = among(Flag.STUCK, Flag.CEILING)
_CODED = among(Flag.DROPOUT, Flag.SENTINEL)


class QualityControl(Stateful):
    """`screen` a slot before the model sees it, then `judge` it by the model's residuals.

    Jumps are judged in every slot. What takes hours to show is reviewed every few slots, and breaks twice a day.
    Throughout, NaN stands for "nothing to go on", and fails every comparison.
    """

    STORED = stored(*_CHECKS, "unreviewed", "reviewed_at", habits="history")

    def __init__(self, network: Network, weights: Floats, settings: QualitySettings, angles: Mask) -> None:
        """`angles` marks the channels that are directions, of which only a stuck one can be told."""
        self._network = network
        self._settings = settings
        self._angles = angles
        self._neighbours = neighbours = Neighbours(weights, network.by_id)
        interval = network.interval
        self._review_slots = max(1, min(MAX_REVIEW_INTERVAL // interval, max(3, MIN_REVIEW_INTERVAL // interval)))
        review_interval = self._review_slots * interval
        self._patience = max(SPIKE_READINGS, SPIKE_DURATION // interval)
        self.history = History(network.shape, review_interval)
        self.reference = Reference(network, self.history, neighbours)
        self.stuck = StuckCheck(self.history, neighbours, angles, interval, review_interval)
        self.near_zero = NearZeroCheck(self.history, neighbours, review_interval)
        self.dropouts = DropoutCheck(self.history, neighbours, network)
        self.spikes = SpikeCheck(self.history, neighbours, settings.spike_threshold)
        self.breaks = BreakCheck(self.reference, interval)
        self.slips = SlipWatch(self.history, neighbours, self.breaks, known_quantities(network), interval)
        self.drift = DriftCheck(network.shape, neighbours, interval)
        self.lasting = LastingFaults(self.stuck, self.near_zero, self.dropouts, self.breaks)
        self._clean_air = CleanAir(network, self.history, neighbours)
        self.unreviewed = np.zeros(network.shape, bool)
        self.reviewed_at = -1  # in reviews since 1970

    @np.errstate(all="ignore")
    def screen(self, slot: int, values: Floats, hindsight: Codes | None = None) -> Screening:
        """Follow the faults that are known or suspected, and withhold their values."""
        present = ~np.isnan(values)
        if not self._settings.enabled:
            return Screening(slot, values, values, present, np.zeros(values.shape, bool), None)
        previous = self.history.last.copy()
        changed = self.history.note(values, present)
        self.stuck.note(slot, present, changed)
        self.near_zero.note(values)
        self.dropouts.note(values, changed)
        self.breaks.advance(slot)
        self.slips.end(values, previous)
        self.slips.follow(values)
        withheld = self.lasting.unusable() | self.stuck.held() | (self.slips.run > 0)
        if hindsight is not None:
            hindsight = np.where(present, hindsight, np.uint8(Flag.NONE))
            # These checks would miss the jump that they saw the first time.
            np.putmask(self.stuck.fault, _REPEATED[hindsight], hindsight)
            self.dropouts.impose(slot, _CODED[hindsight], hindsight)
            withheld |= hindsight > 0
        return Screening(slot, values, previous, changed, withheld & present, hindsight)

    @np.errstate(all="ignore")
    def judge(self, screening: Screening, residuals: Residuals) -> Verdict:
        """`residuals` are those of the values that were not withheld."""
        slot, values = screening.slot, screening.values
        if not self._settings.enabled:
            return Verdict.clean(values.shape)
        absent = np.isnan(values)
        witnesses = np.where(screening.withheld | self._angles, np.nan, values)
        self.stuck.note_jumps(residuals)
        withheld = screening.withheld
        if self.dropouts.judge(slot, witnesses, screening.previous, residuals.innovation):
            withheld = withheld | ((self.dropouts.fault > 0) & ~absent)
            witnesses[withheld] = np.nan
        spikes = self._spikes(screening, witnesses, residuals)
        withheld = withheld | spikes
        sound = ~(absent | withheld)
        self.history.note_peaks(values, sound)
        if (settled := self.breaks.take_accepted()) is not None:
            self.drift.report(settled)
        drifted = self.drift.judge(slot, residuals.departure, sound & ~self._angles)
        verdict = self._verdict(screening, withheld, spikes, drifted)
        self.reference.note(slot, values, ~(absent | self._angles | self.lasting.lifeless()), withheld)
        self.unreviewed |= ~absent
        if slot // self._review_slots != self.reviewed_at:
            self.reviewed_at = slot // self._review_slots
            self.spikes.learn(witnesses, residuals)
            self._review(slot, withheld)
        return verdict if settled is None else replace(verdict, settled=settled)

    @np.errstate(all="ignore")
    def rest(self, slot: int) -> None:
        """In place of `screen` and `judge` deep in a blackout, where only the windows of past readings move on."""
        self.lasting.confirmed = []
        if self._settings.enabled:
            self.breaks.advance(slot)
            self.drift.advance(slot)

    def plausible(self, verdict: Verdict) -> Mask:
        """The withheld readings that may be true: of stations at which nothing is replaced or absurd."""
        return verdict.withheld & ~(verdict.replaced | self.slips.absurd()).any(axis=1, keepdims=True)

    def suspected_since(self, earliest: int) -> int | None:
        """The first slot, from `earliest` on, to which a fault that is not yet confirmed may reach back."""
        onsets = np.concatenate([self.lasting.suspected_onsets(), self.slips.since[self.slips.run > 0]])
        return min((int(slot) for slot in onsets if slot >= earliest), default=None)

    def adopt(self, old: QualityControl) -> None:
        """Take over the history of the stations that both have. One that has moved has a new place to learn."""
        rows, old_rows = self._network.shared_rows(old._network)
        for name in ("history", *_CHECKS):
            getattr(self, name).adopt(getattr(old, name), rows, old_rows)
        self.unreviewed[rows] = old.unreviewed[old_rows]
        self.reviewed_at = old.reviewed_at
        moved = np.zeros(self._network.shape, bool)
        moved[rows[(self._network.coordinates[rows] != old._network.coordinates[old_rows]).any(axis=1)]] = True
        self.breaks.accept(moved & ~CERTAIN[self.breaks.fault])

    def _spikes(self, screening: Screening, witnesses: Floats, residuals: Residuals) -> Mask:
        fading = self.near_zero.evidence > 0
        spikes = self.spikes.judge(witnesses, residuals, doubted=fading & ~self.near_zero.fault)
        slipped = self.slips.begin(screening.slot, witnesses, screening.previous, spikes)
        if some(spikes):
            # A change that lasts is real, unless it is about to be found stuck or near zero.
            spikes &= (self.spikes.run <= self._patience) | ~screening.changed | fading
        return spikes if slipped is None else spikes | (slipped & ~np.isnan(witnesses))

    def _review(self, slot: int, withheld: Mask) -> None:
        """Of each sensor's latest reading since the last review."""
        latest = np.where(self.unreviewed, self.history.last, np.nan)
        witnesses = np.where(self.near_zero.fault | (self.stuck.fault > 0), np.nan, latest)
        outlying = (self.spikes.run > 0) | (self.dropouts.fault > 0)
        self.history.learn(~(np.isnan(witnesses) | outlying | withheld | self.stuck.unchanged))
        # A unit slip explains low readings, and is no witness against others.
        exempt = self._angles | self.slips.explains()
        began = slot + 1 - np.maximum(np.maximum(self.spikes.run, self.slips.run), 1)
        self.near_zero.review(np.where(exempt, np.nan, latest), np.where(exempt, np.nan, witnesses), began)
        self.stuck.review(slot, witnesses, outlying)
        self.slips.review(self.reviewed_at)
        self.unreviewed[:] = False

    def _verdict(self, screening: Screening, withheld: Mask, spikes: Mask, drifted: Mask) -> Verdict:
        values = screening.values
        since = self.lasting.update(screening.slot, self._network.grid)
        reason = self.lasting.reason
        if screening.hindsight is not None:
            reason = np.where(reason, reason, screening.hindsight)
        if some((withheld | drifted | self.stuck.saturated) & (reason == 0)):
            reason = np.where(reason, reason, self._passing_reasons(screening, spikes, drifted))
        reason = reason * ~np.isnan(values)
        replaced = withheld & CERTAIN.take(reason)
        if some(replaced):
            replaced &= ~(self.stuck.saturated | self._clean_air.explains(_STEADY[reason], values))
        if self._settings.replace_spikes:
            replaced |= reason == Flag.SPIKE
        if self._settings.replace_suspects:
            replaced = reason != Flag.NONE
            withheld = withheld | replaced
        size = None if since is None else np.where(self.breaks.fault > 0, self.breaks.size, np.nan)
        return Verdict(reason, withheld, replaced, drifted, since=since, size=size)

    def _passing_reasons(self, screening: Screening, spikes: Mask, drifted: Mask) -> Codes:
        # A spike that is being held keeps its reason while it repeats.
        held = ((self.spikes.run > 0) & (self.stuck.run > 0)) | self.slips.marked(self._patience)
        reason = np.zeros(spikes.shape, np.uint8)
        reason[drifted] = Flag.DRIFT.value
        reason[spikes | (screening.withheld & held)] = Flag.SPIKE.value
        reason[self.stuck.saturated] = Flag.CEILING.value
        return reason
