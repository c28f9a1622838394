"""Messages and input offsets, committed together or not at all."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from kafka import OffsetAndMetadata, TopicPartition, errors

from connectors.kafka.clients import TIMEOUT_SECONDS, open_producer
from connectors.kafka.errors import explained
from connectors.kafka.settings import KafkaSettings

_BATCH_BYTES = 2**18


class Message(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    partition: int | None = None  # by default from the key
    headers: Sequence[tuple[str, bytes]] = ()


class Offsets(NamedTuple):
    group: str
    topic: str
    by_partition: Mapping[int, int]
    note: str  # stored beside each offset


def deliver(producer: Any, messages: Iterable[Message]) -> None:
    """Send, and raise unless the broker has every message. `flush` returns normally when a batch has failed."""
    futures = [
        producer.send(message.topic, message.value, message.key, list(message.headers), message.partition)
        for message in messages
    ]
    producer.flush(TIMEOUT_SECONDS)
    for future in futures:
        if not future.succeeded():
            future.get(TIMEOUT_SECONDS)


@contextmanager
def take_over(settings: KafkaSettings, transactional_id: str, max_bytes: int) -> Iterator["Committer"]:
    """Fence the id's former owner, and settle the transaction that it left open. `max_bytes` is the topics' limit."""
    options = {"transactional_id": transactional_id, "batch_size": min(_BATCH_BYTES, max_bytes // 2), "linger_ms": 50}
    with open_producer(settings, **options) as producer:
        with explained(f"take the transactional id {transactional_id}"):
            try:
                producer.init_transactions()
            except errors.KafkaTimeoutError:
                raise errors.KafkaTimeoutError(
                    "no answer. With fewer than three brokers, lower their "
                    "transaction.state.log.replication.factor and transaction.state.log.min.isr"
                ) from None
        yield Committer(producer)


class Committer:
    """Good until its first failure. It never aborts: the client would carry the offsets into the next transaction.

    Whether a failed commit took effect is unknown until the next `take_over`, which settles it.
    """

    def __init__(self, producer: Any) -> None:
        self._producer = producer
        self._spent = False

    def commit(self, messages: Iterable[Message], offsets: Offsets) -> None:
        assert not self._spent, "a failed commit needs a new producer"
        self._spent = True
        with explained("commit"):
            self._producer.begin_transaction()
            deliver(self._producer, messages)
            self._send_offsets(offsets)
            self._end()
        self._spent = False

    # The public forms of these two steps wait without a time limit.

    def _send_offsets(self, offsets: Offsets) -> None:
        positions = {
            TopicPartition(offsets.topic, partition): OffsetAndMetadata(offset, offsets.note, -1)
            for partition, offset in offsets.by_partition.items()
        }
        self._await(self._producer._transaction_manager.send_offsets_to_transaction(positions, offsets.group))

    def _end(self) -> None:
        self._await(self._producer._transaction_manager.begin_commit())

    def _await(self, request: Any) -> None:
        self._producer._sender.wakeup()
        if not request.wait(TIMEOUT_SECONDS * 1000):
            raise errors.KafkaTimeoutError(f"no answer in {TIMEOUT_SECONDS} s")
