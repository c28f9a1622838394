"""A task's checkpoint in the compacted state topic: a list of parts, cut into chunks, and a head.

    NETWORK/SHARD/7, NETWORK/SHARD/8, ...   the chunks; joined, they are each part after its length (u64)
    NETWORK/SHARD/head                      JSON: the format, which chunks count, their CRC-32C, and the progress

A commit appends a part, or starts a new list. That is written under numbers that are not in use, so it can take
many transactions, and the last moves the head and leaves tombstones for the old chunks. Numbers are reused, so
compaction bounds the topic; and it is read from its end, so a restore does not wait for compaction.
"""

import struct
from collections.abc import Iterator, Mapping
from typing import Annotated

import crc32c
import msgspec

from connectors.checkpoint import DamagedCheckpoint, NewerCheckpoint
from connectors.log.interface import Reader
from connectors.log.records import Message
from connectors.log.topics import Topic

FORMAT_VERSION = 2

_CHUNK_BYTES = 2**19
_FIRST_WINDOW, _LAST_WINDOW = 16, 1024  # offsets read at a time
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
    first: Annotated[int, msgspec.Meta(ge=0)] = 0  # the first chunk's number; always 0 in format 1


class CheckpointStore:
    """`read` it first. The other methods return the messages to commit, and assume that the commit succeeds."""

    def __init__(self, topic: Topic, network: str, shard: int) -> None:
        self.topic, self.partition = topic, shard % topic.partitions
        self.progress: Progress | None = None  # as read, even if the chunks then prove damaged
        self._shard, self._prefix = shard, f"{network}/{shard}/".encode()
        self._chunks, self._checksum = range(0), 0
        self._strays: set[bytes] = set()  # keys of a list that was begun and never finished

    def read(self, reader: Reader, offsets: range) -> list[bytes]:
        """The parts of the newest checkpoint within these offsets of the partition, if there is any."""
        newest: dict[bytes, bytes | None] = {}
        head, end, window, missing = None, offsets.stop, _FIRST_WINDOW, 0
        while end > offsets.start and (head is None or missing):
            start = max(offsets.start, end - window)
            for record in reversed(list(reader.scan(self.topic, self.partition, range(start, end)))):
                if record.key and record.key.startswith(self._prefix):
                    newest.setdefault(record.key, record.value)
            head = head or self._read_head(newest.get(self._key("head")))
            before, missing = missing, sum(self._key(chunk) not in newest for chunk in self._chunks)
            # Among the chunks, go little further back than need be: before them lies the last snapshot, as large.
            end, window = start, min(2 * window, missing + _FIRST_WINDOW if missing < before else _LAST_WINDOW)
        self._strays = {key for key, value in newest.items() if value} - set(map(self._key, [*self._chunks, "head"]))
        if head is None and self._strays and self._key("head") in newest:
            raise DamagedCheckpoint("the checkpoint is incomplete: its head is missing")
        return self._join(head, newest) if head else []

    def search(self, reader: Reader, ranges: Mapping[int, range]) -> list[bytes]:
        """As `read`, but also wherever it belonged while the topic had fewer partitions. It then stays there."""
        for partition in dict.fromkeys(self._shard % count for count in range(self.topic.partitions, 0, -1)):
            self.partition = partition
            if parts := self.read(reader, ranges[partition]):
                return parts
        self.partition = self._shard % self.topic.partitions
        return []

    def replace(self, part: bytes, progress: Progress) -> tuple[Iterator[Message], list[Message]]:
        """The chunks, which may be committed ahead, and the messages that switch to them."""
        data, old = _LENGTH.pack(len(part)) + part, self._chunks
        first = 0 if len(self._starts(data)) <= old.start else old.stop
        self._chunks, self._checksum = range(first, first), 0
        chunks = self._add(data)
        return chunks, [*self._tombstones(old), self._head(progress)]

    def append(self, part: bytes | None, progress: Progress) -> list[Message]:
        return [*self._add(_LENGTH.pack(len(part)) + part if part else b""), self._head(progress)]

    def erase(self) -> list[Message]:
        old, self._chunks = self._chunks, range(0)
        return [*self._tombstones(old), self._message(self._key("head"), None)]

    def _starts(self, data: bytes) -> range:
        return range(0, len(data), min(_CHUNK_BYTES, self.topic.max_bytes // 2))

    def _add(self, data: bytes) -> Iterator[Message]:
        starts, first = self._starts(data), self._chunks.stop
        self._chunks = range(self._chunks.start, first + len(starts))
        self._checksum = crc32c.crc32c(data, self._checksum)
        return (
            self._message(self._key(number), data[start : start + starts.step])
            for number, start in enumerate(starts, first)
        )

    def _tombstones(self, old: range) -> list[Message]:
        keys = self._strays.union(map(self._key, old)).difference(map(self._key, self._chunks))
        self._strays = set()
        return [self._message(key, None) for key in sorted(keys)]

    def _head(self, progress: Progress) -> Message:
        head = _Head(FORMAT_VERSION, len(self._chunks), self._checksum, progress, self._chunks.start)
        return self._message(self._key("head"), msgspec.json.encode(head))

    def _key(self, name: object) -> bytes:
        return self._prefix + str(name).encode()

    def _message(self, key: bytes, value: bytes | None) -> Message:
        return Message(self.topic.name, key, value, self.partition)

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
        self.progress, self._checksum = head.progress, head.checksum
        self._chunks = range(head.first, head.first + head.chunks)
        return head

    def _join(self, head: _Head, newest: dict[bytes, bytes | None]) -> list[bytes]:
        data = bytearray()
        for count, number in enumerate(self._chunks, 1):
            if not (chunk := newest.pop(self._key(number), None)):
                raise DamagedCheckpoint(f"the checkpoint is incomplete: chunk {count} of {head.chunks} is missing")
            data += chunk
        if not data or crc32c.crc32c(data) != head.checksum:
            raise DamagedCheckpoint("the checkpoint is damaged: its checksum does not match")
        parts, end = [], 0
        while end < len(data):
            start = end + _LENGTH.size
            end = start + _LENGTH.unpack_from(data, end)[0]
            parts.append(bytes(memoryview(data)[start:end]))
        return parts
