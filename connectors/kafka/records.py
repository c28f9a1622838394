"""Fetched bytes into records, in place of kafka-python's own unpacking.

Theirs raises on the empty transaction markers that compaction leaves, and takes most of a worker's time
on fields that airfill never reads. The layout is Kafka's record batch, as in the client's `default_records`.
"""

from collections.abc import Iterator
from typing import Any

from kafka.consumer.fetcher import Fetcher
from kafka.errors import CorruptRecordError
from kafka.protocol.consumer import IsolationLevel
from kafka.record.util import decode_varint

from connectors.log.records import FIRST_SENT, Record, mark_resent

_FIRST_SENT_BYTES = FIRST_SENT.encode()
_PartitionRecords: Any = Fetcher.PartitionRecords


class FetchedRecords(_PartitionRecords):
    """One partition's share of a fetch."""

    next_fetch_offset: int

    def _unpack_records(self, partition: Any, fetched: Any, *_deserializers: None) -> Iterator[Record]:
        while (batch := fetched.next_batch()) is not None:
            if not batch.validate_crc():
                raise CorruptRecordError(
                    f"a batch of {partition} at offset {self.next_fetch_offset} fails its checksum"
                )
            if batch.magic < 2:
                for old in batch:
                    self.next_fetch_offset = old.offset + 1
                    yield Record(old.offset, old.timestamp or -1, old.key, old.value)
                continue
            self.leader_epoch = batch.leader_epoch
            if not self._is_hidden(batch):
                for record in _unpack(batch):
                    self.next_fetch_offset = record.offset + 1
                    yield record
            self.next_fetch_offset = batch.next_offset
        self.drain()

    def _is_hidden(self, batch: Any) -> bool:
        """Whether the batch is a transaction's marker, or part of an aborted transaction."""
        if self.isolation_level != IsolationLevel.READ_COMMITTED or not batch.is_transactional:
            return bool(batch.is_control_batch)
        self._consume_aborted_transactions_up_to(batch.last_offset)
        if batch.is_control_batch and any(marker.abort for marker in batch):
            self.aborted_producer_ids.discard(batch.producer_id)
        return batch.is_control_batch or batch.producer_id in self.aborted_producer_ids


def _unpack(batch: Any) -> list[Record]:
    """Numbers are zigzag varints. Nearly all take one or two bytes, and those are read in place for speed."""
    batch._maybe_uncompress()
    data, place, records = bytes(batch._buffer), batch._pos, []
    base_offset, first_timestamp = batch.base_offset, batch.first_timestamp
    for _ in range(batch._num_records):
        if (size := data[place]) < 128:
            size, place = size >> 1, place + 1
        elif (high := data[place + 1]) < 128:
            size, place = (size & 127) >> 1 | high << 6, place + 2
        else:
            size, place = decode_varint(data, place)
        end = place + size

        if (delay := data[place + 1]) < 128:
            delay, place = (delay >> 1) ^ -(delay & 1), place + 2
        else:
            delay, place = decode_varint(data, place + 1)

        if (step := data[place]) < 128:
            step, place = step >> 1, place + 1
        elif (high := data[place + 1]) < 128:
            step, place = (step & 127) >> 1 | high << 6, place + 2
        else:
            step, place = decode_varint(data, place)

        if (size := data[place]) < 128:
            size, place = (size >> 1) ^ -(size & 1), place + 1
        else:
            size, place = decode_varint(data, place)
        key = None if size < 0 else data[place : (place := place + size)]

        if (size := data[place]) < 128:
            size, place = (size >> 1) ^ -(size & 1), place + 1
        elif (high := data[place + 1]) < 128:
            size, place = (size & 127) >> 1 | high << 6, place + 2
        else:
            size, place = decode_varint(data, place)
        value = None if size < 0 else data[place : (place := place + size)]

        records.append(Record(base_offset + step, first_timestamp + delay, key, value, data[place:end]))
        place = end
    if batch.timestamp_type == batch.LOG_APPEND_TIME:
        for record in records:
            record.timestamp = batch.max_timestamp
    if _FIRST_SENT_BYTES in data:
        mark_resent(records)
    return records
