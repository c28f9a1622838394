"""Messages and input offsets, committed together or not at all."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition, errors

from connectors.kafka.clients import TIMEOUT_SECONDS, open_producer
from connectors.kafka.errors import explained
from connectors.kafka.settings import KafkaSettings
from connectors.log.errors import Refused, Unavailable
from connectors.log.pulse import pulse
from connectors.log.records import Message, Offsets

_BATCH_BYTES = 2**18
_STAGE_SHARE = 1 / 6  # of a transaction's time limit, after which what goes ahead is committed
_GLANCE_SECONDS = 0.25
_REPORT_SECONDS = 5  # that a quota has held one commit back

log = logging.getLogger(__name__)


def deliver(producer: Any, messages: Iterable[Message]) -> None:
    """Send, and raise unless the broker has every message. `flush` returns normally when a batch has failed."""
    futures = [
        producer.send(topic, value, key, list(headers), partition, timestamp)
        for topic, key, value, partition, headers, timestamp in messages
    ]

    def unanswered() -> int:
        with suppress(errors.KafkaTimeoutError):
            producer.flush(_GLANCE_SECONDS)
        for future in (future for future in futures if future.failed()):
            raise future.exception
        return sum(not future.is_done for future in futures)

    _wait(producer, unanswered)


def _wait(producer: Any, unanswered: Callable[[], int]) -> None:
    """For as long as answers keep coming, or the broker has asked for a pause."""
    before, heard = None, time.monotonic()
    while left := unanswered():
        if left != before or time.monotonic() < producer._sender._client.throttled_until:
            before, heard = left, time.monotonic()
            pulse()
        elif time.monotonic() - heard > TIMEOUT_SECONDS:
            raise errors.KafkaTimeoutError(f"no answer in {TIMEOUT_SECONDS} s")
    pulse()


@contextmanager
def take_over(settings: KafkaSettings, transactional_id: str, max_bytes: int, **options: Any) -> Iterator["Committer"]:
    """Fence the id's former owner, and settle the transaction that it left open. `max_bytes` is the topics' limit."""
    limit = settings.transaction_seconds()
    options |= {
        "transactional_id": transactional_id,
        "transaction_timeout_ms": round(limit * 1000),
        "delivery_timeout_ms": round((limit + 2 * TIMEOUT_SECONDS) * 1000) + 60_000,
        "batch_size": min(_BATCH_BYTES, max_bytes // 2),
        "linger_ms": 50,
    }
    with open_producer(settings, **options) as producer:
        with explained(f"take the transactional id {transactional_id}"):
            try:
                producer.init_transactions()
            except errors.KafkaTimeoutError:
                raise errors.KafkaTimeoutError(
                    "no answer. With fewer than three brokers, lower their "
                    "transaction.state.log.replication.factor and transaction.state.log.min.isr"
                ) from None
        yield Committer(producer, limit)


class Committer:
    """Good until its first failure. It never aborts: the client would carry the offsets into the next transaction.

    Whether a failed commit took effect is unknown until the next `take_over`, which settles it.
    """

    def __init__(self, producer: Any, limit_seconds: float) -> None:
        self._producer, self._limit = producer, limit_seconds
        self._spent = False
        self._began, self._bytes = 0.0, 0  # of the open transaction

    def commit(self, messages: Sequence[Message], offsets: Offsets | None, ahead: Iterable[Message] = ()) -> None:
        """`ahead` goes first, in as many transactions as its size needs. It must mean nothing without `messages`."""
        assert not self._spent, "a failed commit needs a new producer"
        self._spent = True
        with self._minding_quota(), explained("commit"):
            self._begin()
            for message in ahead:
                self._send([message])
                if time.monotonic() - self._began > _STAGE_SHARE * self._limit:
                    self._end()
                    self._begin()
            self._send(messages)
            if offsets:
                self._send_offsets(offsets)
            self._end()
        self._spent = False

    @contextmanager
    def _minding_quota(self) -> Iterator[None]:
        client, began = self._producer._sender._client, time.monotonic()
        before = client.throttled_seconds
        try:
            yield
        except Unavailable as error:
            seconds = time.monotonic() - self._began
            if seconds < self._limit or client.throttled_until < self._began:
                raise
            raise Refused(
                f"could not commit {self._bytes / 1e6:.2f} MB within [kafka] transaction_timeout ({self._limit:g} s), "
                f"as the broker's quota held it back for {client.throttled_seconds - before:.0f} s: "
                "raise the client's producer_byte_rate, or transaction_timeout"
            ) from error
        if (held := client.throttled_seconds - before) > _REPORT_SECONDS:
            seconds = time.monotonic() - began
            log.warning("a commit took %.0f s, as the broker's quota held it back for %.0f s", seconds, held)

    def _begin(self) -> None:
        self._producer.begin_transaction()
        self._began, self._bytes = time.monotonic(), 0

    def _send(self, messages: Sequence[Message]) -> None:
        self._bytes += sum(len(message.value or b"") for message in messages)
        deliver(self._producer, messages)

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
        _wait(self._producer, lambda: not request.wait(_GLANCE_SECONDS * 1000))
