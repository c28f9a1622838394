"""Which tasks this worker owns, by Kafka's consumer-group protocol.

Partition k of a state topic stands for shard k of the networks that keep their state there. The group's
consumer is only a member: it reads nothing, and commits nothing.
"""

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from kafka import ConsumerRebalanceListener, TopicPartition
from kafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from connectors.kafka.clients import open_consumer
from connectors.kafka.errors import explained
from connectors.kafka.settings import KafkaSettings
from connectors.log.errors import Unavailable

REJOIN_SECONDS = 45.0
_POLL_MS = 200


@contextmanager
def join_group(settings: KafkaSettings, shards: Mapping[str, int]) -> Iterator["Membership"]:
    """`shards` is their number, by state topic. Leaving hands the tasks on at once."""
    session = round(settings.session_seconds() * 1000)
    options = {
        "group_id": settings.group,
        "session_timeout_ms": session,
        "heartbeat_interval_ms": min(session // 6, 1000),
        "max_poll_interval_ms": max(session, 30_000),
        "partition_assignment_strategy": [_assignor(shards)],
    }
    with open_consumer(settings, **options) as consumer:
        membership = Membership(consumer, settings)
        consumer.subscribe(list(shards), listener=membership)
        yield membership


class Membership(ConsumerRebalanceListener):
    """The listener's methods run on the client's I/O thread, so they only take note."""

    def __init__(self, consumer: Any, settings: KafkaSettings) -> None:
        self._consumer, self._group = consumer, settings.group
        self._patience = REJOIN_SECONDS + settings.session_seconds()
        self._member_at = time.monotonic()
        self._owned: frozenset[TopicPartition] | None = None

    def poll(self) -> frozenset[TopicPartition] | None:
        """The (state topic, shard) pairs owned, or None outside the group.

        Call it back to back: the client throws away a join that completes between two polls.
        """
        # A rejoin that a change of metadata began is forgotten halfway if it outlasts a poll, with heartbeats off.
        if self._consumer._coordinator.rejoining:
            self._consumer._coordinator.request_rejoin()
        with explained(f"join the group {self._group}"):
            self._consumer.poll(_POLL_MS)
        if (owned := self._owned) is not None:
            self._member_at = time.monotonic()
        elif time.monotonic() - self._member_at > self._patience:
            raise Unavailable(
                f"could not join the group {self._group}. "
                "With fewer than three brokers, lower their offsets.topic.replication.factor"
            )
        return owned

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        for place in assigned:
            self._consumer.seek(place, 0)
            self._consumer.pause(place)
        self._owned = frozenset(assigned)

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        """Tasks work on through a rebalance. Most stay, and one that moves is fenced by its next owner."""

    def on_partitions_lost(self, lost: Collection[TopicPartition]) -> None:
        self._owned = None


def _assignor(shards: Mapping[str, int]) -> type:
    """Kafka's sticky assignor over one partition a shard, however many the topic has."""

    class ShardView:
        def __init__(self, cluster: Any, topics: set[str]) -> None:
            self._cluster, self._topics = cluster, topics

        def topics(self) -> set[str]:
            return self._topics

        def partitions_for_topic(self, topic: str) -> set[int]:
            # A member with another config may bring topics that this one does not know.
            return set(range(shards[topic]) if topic in shards else self._cluster.partitions_for_topic(topic) or ())

    class ShardAssignor(StickyPartitionAssignor):
        def assign(self, cluster: Any, members: Any) -> Any:
            view: Any = ShardView(cluster, {topic for member in members for topic in member.metadata.topics})
            return super().assign(view, members)

    return ShardAssignor
