"""What sources and the HTTP API need of a log: to add readings to it, and to follow what is published."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol


class Arrival(NamedTuple):
    """A message for the readings topic."""

    key: bytes | None
    value: bytes
    timestamp: int  # when it came, in milliseconds


class Appender(Protocol):
    def append(self, arrivals: Sequence[Arrival]) -> None:
        """Returns once all are safely in the log, in this order, or raises an `AirfillError`. One thread at a time."""


class Tail(Protocol):
    """One topic's committed messages, in order."""

    @property
    def position(self) -> str:
        """After what has been read. A tail that is opened at it goes on from there."""

    def read(self, wait_seconds: float) -> list[bytes]:
        """The values of the next messages, or none if none comes in time. It may raise an `AirfillError`."""
