"""A message that cannot be used, with its bytes intact, as messages for the dead-letter topic."""

from connectors.log.records import Message, Record
from connectors.log.topics import Topic
from operators.basics.times import DAY, HOUR, MINUTE, SECOND, format_duration

_MAX_TEXT_BYTES = 800  # a station's id fits
_MAX_OWN_HEADER_BYTES = 16_384
_MAX_BYTES = 32 * 2**20
_FRAMING_BYTES = 256  # of the batch, the record and the part numbers


def dead_letters(
    topic: Topic,
    record: Record,
    *,
    network: str,
    source: str,
    partition: int,
    reason: str,
    detail: str,
    station: str | None = None,
    lateness: int | None = None,
) -> list[Message]:
    """One message or, above the topic's size limit, numbered parts whose keys and values join to the original's.

    `station` is the refused reading's, and `lateness` the milliseconds from the end of its slot to its coming.
    """
    # `reason` is first: the headers before it are the original's.
    ours = {"reason": reason, "topic": source, "partition": partition, "offset": record.offset, "network": network}
    ours |= {"timestamp": record.timestamp, "station": station, "detail": detail}
    if lateness is not None:
        ours |= {"lateness": lateness // SECOND, "detail": f"{_when_sent(station, lateness)}: {detail}"}
    headers = (
        record.headers() if len(record.packed_headers) <= min(_MAX_OWN_HEADER_BYTES, topic.max_bytes // 16) else []
    )
    headers += [(name, _header(value)) for name, value in ours.items() if value is not None]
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


def _header(value: object) -> bytes:
    return str(value).encode(errors="replace")[:_MAX_TEXT_BYTES].decode(errors="ignore").encode()


def _when_sent(station: str | None, lateness: int) -> str:
    """Such as "station '147' sent it 9d 2h after its slot's end"."""
    left, parts = abs(lateness), []
    for unit in DAY, HOUR, MINUTE, SECOND:
        count, left = divmod(left, unit)
        parts += [format_duration(count * unit)] if count else []
    side = "before" if lateness < 0 else "after"
    return f"station {station!r} sent it {' '.join(parts[:2]) or '0s'} {side} its slot's end"
