"""What tells that a task has run before, and how far it came, when its checkpoint is gone."""

from contextlib import suppress

import msgspec

from connectors.kafka.clients import open_consumer
from connectors.kafka.errors import Refused
from connectors.kafka.source import committed_offsets, offset_ranges, read_range
from connectors.kafka.store import Progress
from connectors.kafka.topics import Topic
from operators.basics.errors import InputError
from operators.basics.times import parse_time
from pipeline.worker.task import Task

_NEWEST_FRAMES = 200


class _Frame(msgspec.Struct):
    network: str
    end: str


def committed_progress(task: Task, readings: Topic) -> Progress | None:
    """From the copy beside the group's offsets."""
    offsets, note = committed_offsets(task.kafka, task.offsets_group, readings)
    if not offsets:
        return None
    try:
        return msgspec.structs.replace(msgspec.json.decode(note, type=Progress), offsets=offsets)
    except msgspec.DecodeError:  # another tool has set the offsets
        return Progress(readings.id, task.network.shards, offsets)


def former_progress(task: Task, readings: Topic, frames: Topic | None, state: Topic | None) -> Progress | None:
    """The offsets expire, and go with the readings topic. Then frames beside an empty state topic still tell."""
    if progress := committed_progress(task, readings):
        return progress
    with open_consumer(task.kafka) as consumer, suppress(Refused):  # reading frames may not be allowed
        # Frames first: another shard that is just starting writes its checkpoint before any frame.
        published = _newest_end(consumer, frames, task.network.name) if frames else None
        if published is not None and not (state and any(offset_ranges(consumer, state).values())):
            return Progress(readings.id, task.network.shards, published=published)
    return None


def _newest_end(consumer: object, frames: Topic, network: str) -> int | None:
    ends = []
    for partition, offsets in offset_ranges(consumer, frames).items():
        for record in read_range(consumer, frames.name, partition, offsets[-_NEWEST_FRAMES:]):
            with suppress(ValueError, InputError):  # not ours
                if (frame := msgspec.json.decode(record.value or b"", type=_Frame)).network == network:
                    ends.append(parse_time(frame.end))
    return max(ends, default=None)
