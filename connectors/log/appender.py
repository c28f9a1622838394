"""Adds to a readings topic, on either log."""

from collections.abc import Sequence
from contextlib import ExitStack

from connectors.log.edges import Arrival
from connectors.log.interface import Log, Sender
from connectors.log.records import Message
from connectors.log.topics import Need


class LogAppender:
    """It connects at the first `append`, and again after a failure, so it outlasts a log that is away."""

    def __init__(self, log: Log, topic: str) -> None:
        self._log, self._topic = log, topic
        self._held = ExitStack()
        self._sender: Sender | None = None

    def append(self, arrivals: Sequence[Arrival]) -> None:
        messages = [Message(self._topic, each.key, each.value, timestamp=each.timestamp) for each in arrivals]
        try:
            self._sender = self._sender or self._connect()
            self._sender.send(messages)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._sender = None
        self._held.close()

    def _connect(self) -> Sender:
        self._log.reach()
        with self._log.catalogue() as catalogue:
            topic = catalogue.ensure(Need(self._topic, "readings"))
        return self._held.enter_context(self._log.sender(topic))
