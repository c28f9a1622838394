"""What one source has taken in, and whether it is working."""

import logging
import time

from connectors.monitoring.instruments import Instruments

OUTCOMES = ("read", "rejected", "untimed", "retained", "ignored", "refused")
_WARNING_SECONDS = 600.0

log = logging.getLogger(__name__)


class SourceMonitor:
    def __init__(self, network: str, source: str) -> None:
        self._name, self.instruments = f"{network}: source {source}", Instruments(network=network, source=source)
        made = self.instruments
        self._messages = made.counter("source_messages_total", "Messages that have come to a source.", "outcome")
        self._errors = made.counter("source_errors_total", "Failed connections, polls and appends.")
        self._failing = made.gauge("source_failing", "1 from a source's error until it works again.")
        self._last = made.gauge("source_last_message_timestamp_seconds", "When it last added readings to the log.")
        for outcome in OUTCOMES:
            self._messages(outcome)
        self._errors()
        self._failing()
        self._failure: str | None = None
        self._warned: dict[str, float] = {}

    def count(self, outcome: str, why: str = "") -> None:
        """The log has the reason for the first of each outcome, and then for one every ten minutes."""
        self._messages(outcome).inc()
        if outcome == "read":
            self._last().set_to_current_time()
        elif time.monotonic() >= self._warned.get(outcome, 0):
            self._warned[outcome] = time.monotonic() + _WARNING_SECONDS
            log.warning("%s: a message is counted as %s: %s", self._name, outcome, why)

    def failed(self, cause: str) -> None:
        self._errors().inc()
        self._failing().set(1)
        if cause != self._failure:
            log.error("%s: %s", self._name, cause)
        self._failure = cause

    def working(self) -> None:
        if self._failure:
            log.info("%s: working again", self._name)
        self.standing_by()

    def standing_by(self) -> None:
        """It is another worker's turn."""
        if self._failure:
            self._failure = None
            self._failing().set(0)
