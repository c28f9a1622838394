"""A task's checkpoint in the compacted state topic: a list of parts, cut into chunks, and a head.

    NETWORK/SHARD/0, NETWORK/SHARD/1, ...   the chunks; joined, they are each part after its length (u64)
    NETWORK/SHARD/head                      JSON: the format, the number of chunks, their CRC-32C, and the progress

A commit appends a part, or starts the list again and leaves tombstones for the chunks beyond it. Keys are
reused, so compaction bounds the topic; and it is read from its end, so a restore does not wait for compaction.
"""

import struct
from typing import Annotated, Any

import crc32c
import msgspec

from connectors.checkpoint import DamagedCheckpoint, NewerCheckpoint
from connectors.kafka.source import read_range
from connectors.kafka.topics import Topic
from connectors.kafka.transaction import Message

FORMAT_VERSION = 1

_CHUNK_BYTES = 2**19
_FIRST_WINDOW = 16
_LENGTH = struct.Struct("<Q")


class Progress(msgspec.Struct, frozen=True):
    """How far a task has come. The last two matter after a reset, when it reads its topic a second time."""

    topic_id: str
    shards: int
    offsets: dict[int, int] = {}  # by partition, the next message to read
    accounted: dict[int, int] = {}  # messages before these have been counted, and dead-lettered if need be
    published: int | None = None  # the end of the newest slot published
    published_before_reset: int | None = None  # slots that start before this are not published again

    def furthest(self) -> dict[int, int]:
        """By partition, the first message that the task has never read."""
        return {partition: max(offset, self.accounted.get(partition, 0)) for partition, offset in self.offsets.items()}


class _Version(msgspec.Struct):
    format: int


class _Head(_Version):
    chunks: Annotated[int, msgspec.Meta(ge=0, le=2**20)]
    checksum: int
    progress: Progress


class CheckpointStore:
    """`read` it first. The other methods return the messages to commit, and assume that the commit succeeds."""

    def __init__(self, topic: Topic, network: str, shard: int) -> None:
        self.partition = shard % topic.partitions
        self.progress: Progress | None = None  # as read, even if the chunks then prove damaged
        self._topic = topic
        self._prefix = f"{network}/{shard}/".encode()
        self._chunks = self._checksum = 0

    def read(self, consumer: Any, offsets: range) -> list[bytes]:
        """The parts of the newest checkpoint within these offsets of the partition, if there is any."""
        newest: dict[bytes, bytes | None] = {}
        head, end, window = None, offsets.stop, _FIRST_WINDOW
        while end > offsets.start and not (head and all(self._key(chunk) in newest for chunk in range(head.chunks))):
            start = max(offsets.start, end - window)
            for record in reversed(read_range(consumer, self._topic.name, self.partition, range(start, end))):
                if record.key and record.key.startswith(self._prefix):
                    newest.setdefault(record.key, record.value)
            head = head or self._read_head(newest.get(self._key("head")))
            end, window = start, min(2 * window, 1024)
        if head is None and any(newest.values()):
            raise DamagedCheckpoint("the checkpoint is incomplete: its head is missing")
        return self._join(head, newest) if head else []

    def replace(self, part: bytes, progress: Progress) -> list[Message]:
        stale, self._chunks, self._checksum = self._chunks, 0, 0
        messages = self.append(part, progress)
        return [self._message(chunk, None) for chunk in range(self._chunks, stale)] + messages

    def append(self, part: bytes | None, progress: Progress) -> list[Message]:
        data = _LENGTH.pack(len(part)) + part if part else b""
        size = min(_CHUNK_BYTES, self._topic.max_bytes // 2)
        chunks = [data[start : start + size] for start in range(0, len(data), size)]
        messages = [self._message(number, chunk) for number, chunk in enumerate(chunks, self._chunks)]
        self._chunks, self._checksum = self._chunks + len(chunks), crc32c.crc32c(data, self._checksum)
        head = _Head(FORMAT_VERSION, self._chunks, self._checksum, progress)
        return [*messages, self._message("head", msgspec.json.encode(head))]

    def erase(self) -> list[Message]:
        return [self._message(name, None) for name in (*range(self._chunks), "head")]

    def _key(self, name: object) -> bytes:
        return self._prefix + str(name).encode()

    def _message(self, name: object, value: bytes | None) -> Message:
        return Message(self._topic.name, self._key(name), value, self.partition)

    def _read_head(self, value: bytes | None) -> _Head | None:
        if value is None:
            return None
        try:
            if (version := msgspec.json.decode(value, type=_Version).format) > FORMAT_VERSION:
                raise NewerCheckpoint(
                    f"the checkpoint has layout {version}, and this release reads up to {FORMAT_VERSION}: "
                    "upgrade airfill"
                )
            head = msgspec.json.decode(value, type=_Head)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise DamagedCheckpoint(f"the checkpoint's head is damaged: {error}") from None
        self.progress, self._chunks, self._checksum = head.progress, head.chunks, head.checksum
        return head

    def _join(self, head: _Head, newest: dict[bytes, bytes | None]) -> list[bytes]:
        data = bytearray()
        for number in range(head.chunks):
            if not (chunk := newest.pop(self._key(number), None)):
                raise DamagedCheckpoint(f"the checkpoint is incomplete: chunk {number + 1} of {head.chunks} is missing")
            data += chunk
        if not data or crc32c.crc32c(data) != head.checksum:
            raise DamagedCheckpoint("the checkpoint is damaged: its checksum does not match")
        parts, end = [], 0
        while end < len(data):
            start = end + _LENGTH.size
            end = start + _LENGTH.unpack_from(data, end)[0]
            parts.append(bytes(memoryview(data)[start:end]))
        return parts
