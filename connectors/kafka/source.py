"""Every partition of a readings topic, from given offsets, and how far each is from its end."""

import time
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from kafka import TopicPartition, errors

from connectors.kafka.clients import TIMEOUT_SECONDS, open_consumer
from connectors.kafka.errors import explained
from connectors.kafka.settings import KafkaSettings
from connectors.log.errors import OffsetsLost, Unavailable
from connectors.log.pulse import pulse
from connectors.log.records import Record
from connectors.log.topics import Topic

MAX_RECORDS = 20_000
_PROBE_SECONDS = 0.5
_FRESH_SECONDS = 3.0


def offset_ranges(consumer: Any, topic: Topic) -> dict[int, range]:
    """By partition, the offsets that a consumer can read now."""
    partitions = [TopicPartition(topic.name, number) for number in range(topic.partitions)]
    with explained(f"list the offsets of {topic.name}"):
        starts, ends = consumer.beginning_offsets(partitions), consumer.end_offsets(partitions)
    return {each.partition: range(starts[each], ends[each]) for each in partitions}


def committed_offsets(settings: KafkaSettings, group: str, topic: Topic) -> tuple[dict[int, int], str]:
    """The group's offsets by partition, and the note stored with them."""
    partitions = [TopicPartition(topic.name, number) for number in range(topic.partitions)]
    with open_consumer(settings, group_id=group) as consumer, explained(f"read the offsets of group {group}"):
        found = consumer._coordinator.fetch_committed_offsets(partitions, timeout_ms=TIMEOUT_SECONDS * 1000)
    offsets = {place.partition: each.offset for place, each in found.items()}
    return offsets, next((each.metadata or "" for each in found.values()), "")


def scan_range(consumer: Any, topic: str, partition: int, offsets: range) -> Iterator[Record]:
    """The committed records at these offsets. It waits for transactions that are still open among them."""
    place = TopicPartition(topic, partition)
    consumer.assign([place])
    consumer.seek(place, offsets.start)
    position, deadline = offsets.start, time.monotonic() + TIMEOUT_SECONDS
    while position < offsets.stop:
        with explained(f"read {topic}"):
            records = consumer.poll(20, MAX_RECORDS).get(place, [])
            # Markers and compacted records take offsets too, so only the position tells the end.
            reached = consumer.position(place, timeout_ms=1000) or position
        yield from (record for record in records if record.offset < offsets.stop)
        if reached > position:
            position, deadline = reached, time.monotonic() + TIMEOUT_SECONDS
            pulse()
        elif time.monotonic() > deadline:
            raise Unavailable(f"could not read {topic} past offset {position} of partition {partition}")


class Source:
    def __init__(self, consumer: Any, topic: Topic, offsets: Mapping[int, int]) -> None:
        """A partition without an offset is newer than the checkpoint, and is read from its very first message."""
        self._consumer, self._topic = consumer, topic.name
        self.offsets = dict.fromkeys(range(topic.partitions), 0) | dict(offsets)  # of the next message, by partition
        self._ends: dict[int, int] = {}
        self._probed = time.monotonic()
        self._assign()

    def poll(self, wait_seconds: float) -> dict[int, list[Record]]:
        with explained(f"read {self._topic}"):
            self._probe()
            try:
                batches = self._consumer.poll(wait_seconds * 1000, MAX_RECORDS)
            except (errors.OffsetOutOfRangeError, errors.LogTruncationError) as error:
                raise OffsetsLost(self._describe_loss(error)) from None
        # The public `position` blocks while a leader is away.
        for place, state in self._consumer._subscription.assignment.items():
            self.offsets[place.partition] = state.position.offset
            if self._ends:
                self._ends[place.partition] = max(self._ends[place.partition], state.highwater or 0)
        return {place.partition: records for place, records in batches.items()}

    def caught_up(self) -> dict[int, bool]:
        """By partition, whether the broker has just confirmed that nothing is left to read."""
        known = self.is_fresh()
        return {partition: known and offset >= self._ends[partition] for partition, offset in self.offsets.items()}

    def is_answered(self) -> bool:
        """Whether the broker answered when it was last asked."""
        return bool(self._ends)

    def is_fresh(self) -> bool:
        return self.is_answered() and time.monotonic() - self._probed < _FRESH_SECONDS

    def lag(self) -> int:
        return sum(max(end - self.offsets[partition], 0) for partition, end in self._ends.items())

    def pause_only(self, partitions: Collection[int]) -> None:
        for place in self._places:
            (self._consumer.pause if place.partition in partitions else self._consumer.resume)(place)
        # The client returns to a resumed partition's records only when this is None, and a drained fetch is not.
        fetcher = self._consumer._fetcher
        fetcher._next_partition_records = fetcher._next_partition_records or None

    def _assign(self) -> None:
        self._places = [TopicPartition(self._topic, partition) for partition in self.offsets]
        self._consumer.assign(self._places)
        for place in self._places:
            self._consumer.seek(place, self.offsets[place.partition])

    def _probe(self) -> None:
        """An empty poll looks the same from a quiet feed as from a dead broker, so ask for the ends."""
        silence = time.monotonic() - self._probed
        if self._ends and silence < _PROBE_SECONDS:
            return
        if added := set(self._consumer._cluster.partitions_for_topic(self._topic) or ()) - self.offsets.keys():
            self.offsets |= dict.fromkeys(added, 0)
            self._assign()
        try:
            ends = self._consumer.end_offsets(self._places, timeout_ms=2000)
        except errors.KafkaTimeoutError:
            self._ends = {}
            if silence > TIMEOUT_SECONDS:
                raise Unavailable(f"no answer about {self._topic} for {silence:.0f} s") from None
        else:
            self._ends, self._probed = {place.partition: end for place, end in ends.items()}, time.monotonic()

    def _describe_loss(self, error: Exception) -> str:
        starts, ends = self._consumer.beginning_offsets(self._places), self._consumer.end_offsets(self._places)
        for place in self._places:
            offset, where = self.offsets[place.partition], f"partition {place.partition} of {self._topic}"
            if offset < starts[place]:
                return f"offsets {offset} to {starts[place] - 1} of {where} were deleted before they were read"
            if offset > ends[place]:
                cause = "it has lost messages, or was created again"
                return f"{where} was read up to offset {offset}, but now ends at {ends[place]}: {cause}"
        raise Unavailable(f"could not read {self._topic}: {error}")
