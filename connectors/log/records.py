"""A message on its way into a log, and a record as it comes out."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import msgspec

# On a message that `airfill redrive` has sent again: the timestamp of the record that first brought it.
FIRST_SENT = "airfill.first_sent"
NO_HEADERS = b"\0"
_TIMESTAMP = re.compile(rb"-?[0-9]{1,18}")


class Message(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    partition: int | None = None  # by default from the key
    headers: Sequence[tuple[str, bytes]] = ()
    timestamp: int | None = None  # in milliseconds; by default now


class Offsets(NamedTuple):
    """How far a group has read a topic."""

    group: str
    topic: str
    by_partition: Mapping[int, int]
    note: str  # stored beside each offset


class Record(msgspec.Struct, gc=False):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    packed_headers: bytes = NO_HEADERS  # as in a Kafka record: a count, then each name and value after its length
    resent: bool = False  # if so, `timestamp` is still the first record's, and tells nothing about the feed today

    def headers(self) -> list[tuple[str, bytes]]:
        count, place = _read_number(self.packed_headers, 0)
        parts = []
        for _ in range(2 * count):
            size, place = _read_number(self.packed_headers, place)
            parts.append(self.packed_headers[place : place + max(size, 0)])
            place += max(size, 0)
        return [(name.decode(errors="replace"), value) for name, value in zip(parts[::2], parts[1::2], strict=True)]


def pack_headers(headers: Sequence[tuple[str, bytes]]) -> bytes:
    parts = (part for name, value in headers for part in (name.encode(), value))
    return _number(len(headers)) + b"".join(_number(len(part)) + part for part in parts)


def mark_resent(records: Iterable[Record]) -> None:
    """Give those that `airfill redrive` has sent their first timestamps back."""
    for record in records:
        if _TIMESTAMP.fullmatch(first_sent := dict(record.headers()).get(FIRST_SENT, b"")):
            record.timestamp, record.resent = int(first_sent), True


def _number(count: int) -> bytes:
    """A zigzag varint."""
    rest, digits = count << 1, bytearray()
    while rest > 127:
        digits.append(rest & 127 | 128)
        rest >>= 7
    return bytes([*digits, rest])


def _read_number(data: bytes, place: int) -> tuple[int, int]:
    """The zigzag varint at this place, and the place after it."""
    number = shift = 0
    while True:
        number |= (data[place] & 127) << shift
        if data[place] < 128:
            return (number >> 1) ^ -(number & 1), place + 1
        place, shift = place + 1, shift + 7
