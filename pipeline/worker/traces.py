"""What tells that a task has run before, and how far it came, when its checkpoint is gone."""

from contextlib import suppress

import msgspec

from connectors.log.checkpoints import Progress
from connectors.log.errors import Refused
from connectors.log.interface import Reader
from connectors.log.topics import Topic
from operators.basics.errors import InputError
from operators.basics.times import parse_time
from pipeline.worker.task import Task

_NEWEST_FRAMES = 200


class _Frame(msgspec.Struct):
    network: str
    end: str


def committed_progress(task: Task, readings: Topic) -> Progress | None:
    """From the copy beside the group's offsets."""
    offsets, note = task.log.committed_offsets(task.offsets_group, readings)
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
    with task.log.reader() as reader, suppress(Refused):  # reading frames may not be allowed
        # Frames first: another shard that is just starting writes its checkpoint before any frame.
        published = _newest_end(reader, frames, task.network.name) if frames else None
        if published is not None and not (state and any(reader.ranges(state).values())):
            return Progress(readings.id, task.network.shards, published=published)
    return None


def _newest_end(reader: Reader, frames: Topic, network: str) -> int | None:
    ends = []
    for partition, offsets in reader.ranges(frames).items():
        for record in reader.scan(frames, partition, offsets[-_NEWEST_FRAMES:]):
            with suppress(ValueError, InputError):  # not ours
                if (frame := msgspec.json.decode(record.value or b"", type=_Frame)).network == network:
                    ends.append(parse_time(frame.end))
    return max(ends, default=None)
