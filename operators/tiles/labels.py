"""Where each published value comes from: measured, estimated, or missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from operators.basics.arrays import Codes, Floats, Ints, Mask
from operators.basics.records import Record
from operators.basics.state import State, Stateful, stored
from operators.basics.times import parse_duration
from operators.data.estimates import Estimate, rounded
from operators.data.frames import Frame, Status
from operators.data.network import Network
from operators.data.readings import Observation
from operators.kinds.physics import Physics
from operators.quality.verdict import Verdict
from operators.settings import Settings

RELEARNING_SLOTS = 48  # for which frames tell that their model has begun again
_NEVER = -(2**40)
_MEASURED, _MISSING = np.uint8(Status.MEASURED), np.uint8(Status.MISSING)  # numpy is slow to take an enum


@dataclass
class Labels(Record):
    """All of a slot's frame but its estimates, which later slots revise. Matrices hold the tile's own stations."""

    STORED = stored(
        *("slot", "status", "estimated", "measured", "raw", "reason", "completeness", "denoised", "since", "size")
    )

    slot: int
    status: Codes
    estimated: Mask
    measured: Floats
    raw: Floats
    reason: Codes
    completeness: Floats | None = None
    denoised: Floats | None = None
    since: Floats | None = None
    size: Floats | None = None


class Labeller(Stateful):
    """Labels each slot, and keeps the labels of those that may still be revised."""

    STORED = stored("last_seen", _last_trusted="last_trusted", _last_usable="last_usable")

    def __init__(self, number: int, network: Network, own: int, settings: Settings, physics: Physics) -> None:
        self._physics = physics
        self._number, self._network, self._own = number, network, own
        self._stations = network.stations[:own]
        self._max_silence = parse_duration(settings.max_silence) // network.interval
        self._max_blackout = settings.max_blackout
        self._horizon = settings.horizon
        self.last_seen = np.full(own, -1)  # by station, in milliseconds
        self.last_trusted = np.full((own, len(network.channels)), _NEVER)  # by cell, a slot
        self.last_usable = _NEVER  # the last slot in which the model was given anything
        self.recent: list[Labels] = []  # newest first

    def label(self, observation: Observation, verdict: Verdict, trusted: Mask, denoised: Floats | None) -> Labels:
        slot, own = observation.slot, self._own
        values, flags = observation.values[:own], observation.flags[:own]
        arrived = ~np.isnan(values)
        flagged = flags.astype(bool)
        failed = flagged | verdict.replaced[:own]
        measured = arrived & ~failed
        self.last_seen[arrived.any(axis=1)] = self._network.grid.start(slot)
        self.last_trusted[trusted[:own]] = slot
        if trusted.any():
            self.last_usable = slot
        estimated = ~measured & (slot - self.last_trusted <= self._max_silence)
        estimated &= slot - self.last_usable <= self._max_blackout

        status = np.where(measured, _MEASURED, _MISSING)
        status[estimated] = (Status.FILLED if self.last_usable == slot else Status.FORECAST).value
        status[estimated & failed] = Status.REPLACED.value
        labels = Labels(
            slot=slot,
            status=status,
            estimated=estimated,
            measured=np.where(measured, values, np.nan),
            raw=np.where(failed, values, np.nan),
            reason=np.where(flagged, flags, verdict.reason[:own]),
            completeness=None if observation.completeness is None else observation.completeness[:own],
            denoised=None if denoised is None else np.where(measured, denoised[:own], np.nan),
            since=None if verdict.since is None else verdict.since[:own],
            size=None if verdict.size is None else verdict.size[:own],
        )
        self.recent = [labels, *self.recent[: self._horizon]]
        return labels

    def frames(self, slots: Sequence[Labels], estimates: Sequence[Estimate], restarted: int | None) -> list[Frame]:
        """Several slots at once, as each slot revises those before it. `restarted` is when a model last did."""
        parts = [(each.value, each.lower, each.upper) for each in estimates]
        bounds = np.array(parts).swapaxes(0, 1)[:, :, : self._own]
        wanted = np.array([labels.estimated for labels in slots])
        estimated = wanted & np.isfinite(bounds).all(axis=0)
        status = np.where(wanted ^ estimated, _MISSING, [labels.status for labels in slots])
        shown = np.full(bounds.shape, np.nan)
        shown[0] = [labels.measured for labels in slots]
        shown[:, estimated] = rounded(bounds[:, estimated])
        doubted = np.array([labels.reason for labels in slots], bool)
        self._physics.constrain(shown, estimated, sound=(status == _MEASURED) & ~doubted)
        # Copies, or a frame that is kept would keep the others' arrays too.
        frames = [self._frame(labels, status[at].copy(), *shown[:, at].copy()) for at, labels in enumerate(slots)]
        held = np.array([each.held for each in estimates])[:, : self._own] & estimated
        for at in np.flatnonzero(held.any(axis=(1, 2))).tolist():
            frames[at] = replace(frames[at], held=int(held[at].sum()))
        for at, labels in enumerate(slots):
            if restarted is not None and 0 <= labels.slot - restarted < RELEARNING_SLOTS:
                frames[at] = replace(frames[at], relearning_since=self._network.grid.start(restarted))
        return frames

    def _frame(self, labels: Labels, status: Codes, value: Floats, lower: Floats, upper: Floats) -> Frame:
        return Frame(
            network=self._network.name,
            tile=self._number,
            start=self._network.grid.start(labels.slot),
            end=self._network.grid.start(labels.slot + 1),
            revision=0,
            stations=self._stations,
            channels=self._network.channels,
            value=value,
            status=status,
            lower=lower,
            upper=upper,
            raw=labels.raw,
            reason=labels.reason,
            denoised=labels.denoised,
            completeness=labels.completeness,
            since=labels.since,
            size=labels.size,
        )

    def adopt(self, old: Labeller, rows: Ints, old_rows: Ints) -> None:
        self.last_seen[rows] = old.last_seen[old_rows]
        self.last_trusted[rows] = old.last_trusted[old_rows]
        self.last_usable = old.last_usable

    def state(self) -> State:
        return super().state() | {"_labels": [labels.state() for labels in self.recent]}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.recent = [Labels.restored(labels) for labels in state["_labels"]]
