"""What a task has committed, for the log."""

import logging
import time

import numpy as np

from operators.assembly.merge import stamp_trouble
from operators.data.network import Network
from operators.findings.guard import GuardLog, describe_held, describe_restart
from pipeline.worker.intake import Outbox
from pipeline.worker.parcels import Parcel
from pipeline.worker.task import Task

REPORT_SECONDS = 60.0

log = logging.getLogger(__name__)


class ActivityLog:
    """A line in the log now and then, and one for the first dead letter of each reason in between."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._has_warned_of_timestamps = False
        self._doubted: set[str] = set()
        self._guard = GuardLog()
        self._start()

    def check_timestamps(self, parcel: Parcel) -> None:
        if self._has_warned_of_timestamps:
            return
        stamps = np.array([parcel.records[0].timestamp, parcel.records[-1].timestamp])
        if trouble := stamp_trouble(stamps, round(time.time() * 1000)):
            log.warning("%s: %s", self._task, trouble)
            self._has_warned_of_timestamps = True

    def check_places(self, doubts: dict[str, str]) -> None:
        """Takes the roster's doubts, and tells of each station once."""
        for station in sorted(doubts.keys() - self._doubted):
            advice = "Mend its messages or, if it does stand there, say so in the stations file"
            log.warning("%s: station %r %s. %s", self._task, station, doubts[station], advice)
        self._doubted.update(doubts)
        doubts.clear()

    def stations_changed(self, before: Network, network: Network) -> None:
        added = network.stations[len(before.stations) :]
        moved = np.flatnonzero((network.coordinates[: len(before.stations)] != before.coordinates).any(axis=1))
        counts = len(moved), len(added)
        log.info("%s: messages have moved %d stations, and added %d: %r", self._task, *counts, added[:10])
        for row in moved[:10]:
            places = before.coordinates[row].tolist(), network.coordinates[row].tolist()
            log.info("%s: station %r has moved from %s to %s", self._task, network.stations[row], *places)

    def stale(self, stations: list[str]) -> None:
        log.warning(
            "%s: %d readings from long before the feed begins are left out, as the last words of dead sensors: %r",
            self._task,
            len(stations),
            sorted(set(stations))[:20],
        )

    def add(self, outbox: Outbox, lag: int) -> None:
        self._frames += len(outbox.frames)
        known = set(self._guard.restarts)
        self._guard.add_all(outbox.frames)
        for restart in sorted(self._guard.restarts - known):
            log.warning("%s: %s", self._task, describe_restart(*restart))
        for (outcome, _), count in outbox.outcomes.items():
            self._messages[outcome] += count
        for headers in (dict(message.headers) for message in outbox.messages if message.headers):
            if headers["reason"] not in self._reasons:
                self._reasons.add(headers["reason"])
                facts = (headers[name].decode() for name in ("partition", "offset", "reason", "detail"))
                log.warning("%s: dead letter from partition %s, offset %s: %s: %r", self._task, *facts)
        if time.monotonic() - self._since >= REPORT_SECONDS and (self._frames or any(self._messages.values())):
            counts = ", ".join(f"{count} {outcome}" for outcome, count in self._messages.items())
            log.info("%s: %d frames published; messages: %s; %d to read", self._task, self._frames, counts, lag)
            if self._guard.held:
                log.warning("%s: %s", self._task, describe_held(self._guard.held))
                self._guard.held = 0
            self._start()

    def _start(self) -> None:
        self._since, self._frames = time.monotonic(), 0
        self._messages = dict.fromkeys(("used", "duplicate", "late", "rejected"), 0)
        self._reasons: set[bytes] = set()
