"""What a worker needs of its log: to read from offsets, and to commit outputs, checkpoint and offsets together.

`connectors.kafka.log` and `connectors.store.log` implement it, and `tests/connectors/log` holds both to it.
Every method may raise one of `connectors.log.errors`.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from connectors.log.records import Message, Offsets, Record
from connectors.log.topics import Finding, Need, Topic


class Catalogue(Protocol):
    def describe(self, name: str) -> Topic | None: ...

    def ensure(self, need: Need) -> Topic:
        """The topic as it is, or else newly created."""

    def rehearse(self, need: Need) -> list[str]:
        """Raises if `ensure` could not create the topic. Returns the settings that it would do without."""

    def review(self, need: Need, topic: Topic) -> Finding | None: ...

    def replaced(self, topics: Collection[Topic], patience_seconds: float = 0) -> list[Topic]:
        """Those that have been deleted, whether or not they have been created again."""


class Reader(Protocol):
    """Looks back over committed records."""

    def ranges(self, topic: Topic) -> dict[int, range]:
        """By partition, the offsets that can be read. Not every offset holds a record."""

    def scan(self, topic: Topic, partition: int, offsets: range) -> Iterator[Record]:
        """One scan at a time."""


class Source(Protocol):
    """Follows a topic's committed records."""

    offsets: dict[int, int]  # of the next message, by partition

    def poll(self, wait_seconds: float) -> dict[int, list[Record]]:
        """The next records, by partition. It raises `OffsetsLost` rather than skip any."""

    def caught_up(self) -> dict[int, bool]:
        """By partition, whether the log has just confirmed that nothing is left to read."""

    def is_answered(self) -> bool:
        """Whether the log answered when it was last asked."""

    def is_fresh(self) -> bool:
        """Whether that was a moment ago."""

    def lag(self) -> int: ...

    def pause_only(self, partitions: Collection[int]) -> None: ...


class Committer(Protocol):
    def commit(self, messages: Sequence[Message], offsets: Offsets | None, ahead: Iterable[Message] = ()) -> None:
        """Messages and offsets, together or not at all. After a failure, only the next `take_over` tells which.

        `ahead` goes first, in as many transactions as its size needs. It must mean nothing without `messages`.
        """


class Sender(Protocol):
    def send(self, messages: Sequence[Message]) -> None:
        """Returns once the log has them all. After a failure it may have some."""


class Membership(Protocol):
    def poll(self) -> Collection[tuple[str, int]] | None:
        """After a short wait, the (state topic, shard) pairs that this worker owns, or None outside its group."""


class Log(Protocol):
    name: str  # for messages, as in "the model in Kafka"
    address: str  # the same, with where it is
    group: str  # of the workers
    session_seconds: float  # after which a worker that has been fenced knows whether the task is still its own

    def reach(self) -> None:
        """Raise the reason if the log cannot be used. It changes nothing."""

    def catalogue(self) -> AbstractContextManager[Catalogue]: ...

    def reader(self, *, to_the_end: bool = False) -> AbstractContextManager[Reader]:
        """With `to_the_end`, others' open transactions hide no commit, and a scan waits for them."""

    def source(self, topic: Topic, offsets: Mapping[int, int]) -> AbstractContextManager[Source]:
        """A partition without an offset is read from its very first message."""

    def take_over(self, name: str, max_bytes: int, *, compress: bool = False) -> AbstractContextManager[Committer]:
        """Fence whoever committed under this name before. `max_bytes` is the limit of the topics to be written."""

    def sender(self, topic: Topic) -> AbstractContextManager[Sender]: ...

    def committed_offsets(self, group: str, topic: Topic) -> tuple[dict[int, int], str]:
        """The group's offsets by partition, and the note stored with them."""

    def join(self, shards: Mapping[str, int]) -> AbstractContextManager[Membership]:
        """`shards` is their number, by state topic."""
