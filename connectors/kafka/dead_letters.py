"""A message that cannot be used, with its bytes intact, as messages for the dead-letter topic."""

from connectors.kafka.records import Record
from connectors.kafka.topics import Topic
from connectors.kafka.transaction import Message

_MAX_DETAIL_BYTES = 500
_MAX_OWN_HEADER_BYTES = 16_384
_MAX_BYTES = 32 * 2**20
_FRAMING_BYTES = 256  # of the batch, the record and the part numbers


def dead_letters(
    topic: Topic, record: Record, *, network: str, source: str, partition: int, reason: str, detail: str
) -> list[Message]:
    """One message or, above the topic's size limit, numbered parts whose keys and values join to the original's."""
    ours = {"reason": reason, "topic": source, "partition": partition, "offset": record.offset, "network": network}
    headers = (
        record.headers() if len(record.packed_headers) <= min(_MAX_OWN_HEADER_BYTES, topic.max_bytes // 16) else []
    )
    headers += [(name, str(value).encode()) for name, value in ours.items()]
    headers.append(("detail", detail.encode(errors="replace")[:_MAX_DETAIL_BYTES].decode(errors="ignore").encode()))
    room = (
        min(topic.max_bytes, _MAX_BYTES)
        - _FRAMING_BYTES
        - sum(len(name.encode()) + len(value) + 6 for name, value in headers)
    )
    key, value, place = record.key or b"", record.value or b"", partition % topic.partitions
    if len(key) + len(value) <= room:
        # The client refuses a message with neither key nor value.
        return [Message(topic.name, key if record.value is None else record.key, record.value, place, headers)]
    starts = range(0, max(len(key), len(value)), room // 2)
    return [
        Message(
            topic.name,
            key[start : start + starts.step] or None,
            value[start : start + starts.step],
            place,
            [*headers, ("part", b"%d" % number), ("parts", b"%d" % len(starts))],
        )
        for number, start in enumerate(starts, 1)
    ]
