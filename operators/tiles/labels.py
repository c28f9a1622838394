"""Where each published value comes from: measured, estimated, or missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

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

    def blank(self, observation: Observation, restarted: int | None) -> Frame:
        """Label a slot that has neither readings nor estimates. The faults of the slot before last through it."""
        shape, before = self.last_trusted.shape, self.recent[0]
        labels = Labels(
            slot=observation.slot,
            status=np.full(shape, _MISSING),
            estimated=np.zeros(shape, bool),
            measured=np.full(shape, np.nan),
            raw=np.full(shape, np.nan),
            reason=np.zeros(shape, np.uint8),
            completeness=None if observation.completeness is None else observation.completeness[: self._own],
            denoised=None if before.denoised is None else np.full(shape, np.nan),
            since=before.since,
            size=before.size,
        )
        self.recent = [labels, *self.recent[: self._horizon]]
        return self._frame(labels, labels.status, np.full((3, *shape), np.nan), 0, restarted)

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
        held = (np.array([each.held for each in estimates])[:, : self._own] & estimated).sum(axis=(1, 2)).tolist()
        # Copies, or a frame that is kept would keep the others' arrays too.
        return [
            self._frame(labels, status[at].copy(), shown[:, at].copy(), held[at], restarted)
            for at, labels in enumerate(slots)
        ]

    def _frame(self, labels: Labels, status: Codes, shown: Floats, held: int, restarted: int | None) -> Frame:
        relearning_since = None
        if restarted is not None and 0 <= labels.slot - restarted < RELEARNING_SLOTS:
            relearning_since = self._network.grid.start(restarted)
        return Frame(
            network=self._network.name,
            tile=self._number,
            start=self._network.grid.start(labels.slot),
            end=self._network.grid.start(labels.slot + 1),
            revision=0,
            stations=self._stations,
            channels=self._network.channels,
            value=shown[0],
            status=status,
            lower=shown[1],
            upper=shown[2],
            raw=labels.raw,
            reason=labels.reason,
            denoised=labels.denoised,
            completeness=labels.completeness,
            since=labels.since,
            size=labels.size,
            held=held,
            relearning_since=relearning_since,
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
