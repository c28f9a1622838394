"""A task's stream and progress, out of Kafka and back in."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from time import perf_counter

import msgspec

from connectors import checkpoint
from connectors.kafka.clients import open_consumer
from connectors.kafka.source import committed_offsets, offset_ranges
from connectors.kafka.store import CheckpointStore, Progress
from connectors.kafka.topics import Topic
from connectors.kafka.transaction import Committer, Message, Offsets, take_over
from pipeline.chain.stream import Stream
from pipeline.worker.task import Task, Topics

# A snapshot is due when the journal outweighs it, or would take long to replay. Neither grows with uptime.
MIN_JOURNAL_BYTES = 2 * 2**20
MIN_PART_BYTES = 4096  # what a commit weighs at least: reading it back costs more than its bytes
MIN_REPLAY_SECONDS = 2.0
WORK_PER_SNAPSHOT = 15  # times the snapshot's own cost


def read_parts(task: Task, state: Topic, store: CheckpointStore, *, fenced: bool) -> list[bytes]:
    """Once the former owner is fenced, read to the log's true end: another task's open transaction may hide commits."""
    with open_consumer(task.kafka, isolation_level="read_uncommitted" if fenced else "read_committed") as consumer:
        offsets = offset_ranges(consumer, state)[store.partition]
    with open_consumer(task.kafka, fetch_max_wait_ms=20) as consumer:
        return store.read(consumer, offsets)


def stream_from(parts: Sequence[bytes]) -> Stream | None:
    return Stream.restore(checkpoint.decode(parts[0]), map(checkpoint.decode, parts[1:])) if parts else None


def committed_progress(task: Task, readings: Topic) -> Progress | None:
    offsets, note = committed_offsets(task.kafka, task.offsets_group, readings)
    if not offsets:
        return None
    try:
        return msgspec.structs.replace(msgspec.json.decode(note, type=Progress), offsets=offsets)
    except msgspec.DecodeError:  # another tool has set the offsets
        return Progress(readings.id, task.network.shards, offsets)


@contextmanager
def own_checkpoint(task: Task, topics: Topics) -> Iterator["Checkpoints"]:
    """Fences whoever wrote the task's checkpoint before."""
    with take_over(task.kafka, task.transactional_id, topics.max_bytes) as committer:
        yield Checkpoints(task, topics, committer)


class Checkpoints:
    def __init__(self, task: Task, topics: Topics, committer: Committer) -> None:
        self._task, self._topics, self._committer = task, topics, committer
        self._store = CheckpointStore(topics.state, task.network.name, task.shard)
        self._snapshot_bytes = self._journal_bytes = 0
        self._snapshot_seconds = self._replay_seconds = 0.0

    def read(self) -> Stream | None:
        parts = read_parts(self._task, self._topics.state, self._store, fenced=True)
        self._snapshot_bytes = sum(map(len, parts[:1]))
        self._journal_bytes = sum(max(len(part), MIN_PART_BYTES) for part in parts[1:])
        return stream_from(parts)

    def progress(self) -> Progress | None:
        """After `read`: the checkpoint's own or, if that is lost, its copy beside the group's offsets."""
        return self._store.progress or committed_progress(self._task, self._topics.readings)

    def salvage(self) -> Progress | None:
        """In place of `read`, for a checkpoint that is about to be replaced and may be unreadable."""
        with suppress(checkpoint.DamagedCheckpoint, checkpoint.NewerCheckpoint):
            read_parts(self._task, self._topics.state, self._store, fenced=True)
        return self.progress()

    def shards_of_network(self) -> int | None:
        """The count under which the first shard last committed."""
        first = committed_progress(replace(self._task, shard=0), self._topics.readings) if self._task.shard else None
        return first.shards if first else None

    def commit_snapshot(self, stream: Stream, progress: Progress) -> int:
        """Returns the size in bytes."""
        began = perf_counter()
        part = checkpoint.encode(stream.snapshot())
        self._commit(self._store.replace(part, progress), progress)
        self._snapshot_bytes, self._snapshot_seconds = len(part), perf_counter() - began
        self._journal_bytes, self._replay_seconds = 0, 0.0
        return len(part)

    def commit_journal(self, stream: Stream, progress: Progress, outputs: Sequence[Message]) -> int:
        """The outputs, with what the stream took in to make them. Returns the journal's size in bytes."""
        journal = stream.drain_journal()
        part = checkpoint.encode(journal) if journal else b""
        self._commit([*outputs, *self._store.append(part, progress)], progress)
        self._journal_bytes += max(len(part), MIN_PART_BYTES)
        return len(part)

    def erase(self, progress: Progress) -> None:
        self._commit(self._store.erase(), progress)

    def add_work(self, seconds: float) -> None:
        """Time that a restore would have to spend again."""
        self._replay_seconds += seconds

    def snapshot_is_due(self) -> bool:
        heavy = self._journal_bytes > max(MIN_JOURNAL_BYTES, self._snapshot_bytes)
        return heavy or self._replay_seconds > max(MIN_REPLAY_SECONDS, WORK_PER_SNAPSHOT * self._snapshot_seconds)

    def _commit(self, messages: Sequence[Message], progress: Progress) -> None:
        note = msgspec.json.encode(msgspec.structs.replace(progress, offsets={}, accounted={})).decode()
        offsets = Offsets(self._task.offsets_group, self._topics.readings.name, progress.furthest(), note)
        self._committer.commit(messages, offsets)
