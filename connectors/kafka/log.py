"""Kafka as a worker's log."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from connectors.kafka.clients import open_admin, open_consumer, open_producer, reach
from connectors.kafka.errors import explained
from connectors.kafka.group import Membership, join_group
from connectors.kafka.review import review_topic
from connectors.kafka.settings import KafkaSettings
from connectors.kafka.source import Source, committed_offsets, offset_ranges, scan_range
from connectors.kafka.topics import create_topic, describe_topic, ensure_topic, plan_for
from connectors.kafka.transaction import Committer, deliver, take_over
from connectors.kafka.watch import replaced_topics
from connectors.log.records import Message, Record
from connectors.log.topics import Finding, Need, Topic


class KafkaCatalogue:
    def __init__(self, settings: KafkaSettings, admin: Any) -> None:
        self._settings, self._admin = settings, admin

    def describe(self, name: str) -> Topic | None:
        return describe_topic(self._admin, name)

    def ensure(self, need: Need) -> Topic:
        return ensure_topic(self._admin, plan_for(self._settings, need))

    def rehearse(self, need: Need) -> list[str]:
        return create_topic(self._admin, plan_for(self._settings, need), dry_run=True)

    def review(self, need: Need, topic: Topic) -> Finding | None:
        return review_topic(self._settings, need.role, topic)

    def replaced(self, topics: Collection[Topic], patience_seconds: float = 0) -> list[Topic]:
        return replaced_topics(self._admin, topics, patience_seconds)


class KafkaReader:
    def __init__(self, settings: KafkaSettings, consumer: Any, to_the_end: bool) -> None:
        self._settings, self._consumer, self._to_the_end = settings, consumer, to_the_end

    def ranges(self, topic: Topic) -> dict[int, range]:
        if not self._to_the_end:
            return offset_ranges(self._consumer, topic)
        with open_consumer(self._settings, isolation_level="read_uncommitted") as consumer:
            return offset_ranges(consumer, topic)

    def scan(self, topic: Topic, partition: int, offsets: range) -> Iterator[Record]:
        return scan_range(self._consumer, topic.name, partition, offsets)


class KafkaSender:
    def __init__(self, producer: Any, topic: Topic) -> None:
        self._producer, self._topic = producer, topic

    def send(self, messages: Sequence[Message]) -> None:
        with explained(f"publish to {self._topic.name}"):
            deliver(self._producer, messages)


class KafkaLog:
    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self.name = "Kafka"
        self.address = f"Kafka at {','.join(settings.servers())}"
        self.group = settings.group
        self.session_seconds = settings.session_seconds()

    def reach(self) -> None:
        reach(self._settings)

    @contextmanager
    def catalogue(self) -> Iterator[KafkaCatalogue]:
        with open_admin(self._settings) as admin:
            yield KafkaCatalogue(self._settings, admin)

    @contextmanager
    def reader(self, *, to_the_end: bool = False) -> Iterator[KafkaReader]:
        with open_consumer(self._settings, fetch_max_wait_ms=20) as consumer:
            yield KafkaReader(self._settings, consumer, to_the_end)

    @contextmanager
    def source(self, topic: Topic, offsets: Mapping[int, int]) -> Iterator[Source]:
        with open_consumer(self._settings) as consumer:
            yield Source(consumer, topic, offsets)

    def take_over(self, name: str, max_bytes: int, *, compress: bool = False) -> AbstractContextManager[Committer]:
        return take_over(self._settings, name, max_bytes, compression_type="gzip" if compress else None)

    @contextmanager
    def sender(self, topic: Topic) -> Iterator[KafkaSender]:
        with open_producer(self._settings, linger_ms=50, batch_size=min(2**17, topic.max_bytes // 2)) as producer:
            yield KafkaSender(producer, topic)

    def committed_offsets(self, group: str, topic: Topic) -> tuple[dict[int, int], str]:
        return committed_offsets(self._settings, group, topic)

    def join(self, shards: Mapping[str, int]) -> AbstractContextManager[Membership]:
        return join_group(self._settings, shards)
