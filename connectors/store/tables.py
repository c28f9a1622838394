"""A topic's records in a table of their own, `records_NUMBER`, with a row for each offset.

SQLite does not notice a changed byte inside a row, so each has a CRC-32C of all its other columns.
"""

import sqlite3
import struct
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import crc32c
import zstandard

from connectors.clock import now_ms
from connectors.log.errors import Refused
from connectors.log.records import NO_HEADERS, Message, Record, mark_resent, pack_headers
from connectors.log.topics import Need, Role, Topic
from connectors.store.errors import DamagedStore

MAX_BYTES = 64 * 2**20
COLUMNS = "place, timestamp, key, value, headers, compressed, checksum"

_COMPRESS_FROM = 400  # bytes; a single reading is shorter, and gains next to nothing
_NUMBERS = struct.Struct("<qq?qq")


class Table(NamedTuple):
    """A row of `topics`, as it was when it was read."""

    number: int
    name: str
    id: str
    role: Role
    start: int
    stop: int

    @property
    def records(self) -> str:
        return f"records_{self.number:d}"

    @property
    def is_keyed(self) -> bool:
        """Whether a message replaces the last one of its key. If not, every offset holds a record."""
        return self.role in ("frames", "state")

    def as_topic(self) -> Topic:
        return Topic(self.name, self.id, 1, MAX_BYTES, "compact" if self.is_keyed else "delete", not self.is_keyed)


def all_tables(sql: sqlite3.Connection) -> list[Table]:
    return [Table(*row) for row in sql.execute("SELECT * FROM topics")]


def find_table(sql: sqlite3.Connection, name: str) -> Table | None:
    row = sql.execute("SELECT * FROM topics WHERE name = ?", (name,)).fetchone()
    return Table(*row) if row else None


def require_table(sql: sqlite3.Connection, name: str) -> Table:
    if table := find_table(sql, name):
        return table
    raise Refused(f"the store has no topic {name}")


def create_table(sql: sqlite3.Connection, need: Need) -> Table:
    (number,) = sql.execute("SELECT coalesce(max(number), 0) + 1 FROM topics").fetchone()
    return add_table(sql, Table(number, need.name, uuid.uuid4().hex, need.role, 0, 0))


def add_table(sql: sqlite3.Connection, table: Table) -> Table:
    sql.execute("INSERT INTO topics VALUES (?, ?, ?, ?, ?, ?)", table)
    sql.execute(
        f"CREATE TABLE {table.records} (place INTEGER PRIMARY KEY, timestamp INTEGER, "
        "key BLOB, value BLOB, headers BLOB, compressed INTEGER, checksum INTEGER)"
    )
    if table.is_keyed:
        sql.execute(f"CREATE INDEX keys_{table.number:d} ON {table.records} (key)")
    return table


def append(sql: sqlite3.Connection, table: Table, messages: Sequence[Message]) -> None:
    now, compressor = now_ms(), None if table.role == "state" else zstandard.ZstdCompressor()
    rows = [as_row(place, message, now, compressor) for place, message in enumerate(messages, table.stop)]
    if table.is_keyed:
        for row in rows:
            replace_key(sql, table, row, now)
    else:
        insert(sql, table, rows)
    sql.execute("UPDATE topics SET stop = ? WHERE number = ?", (table.stop + len(rows), table.number))


def insert(sql: sqlite3.Connection, table: Table, rows: Sequence[tuple]) -> None:
    sql.executemany(f"INSERT INTO {table.records} VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def replace_key(sql: sqlite3.Connection, table: Table, row: tuple, now: int) -> None:
    """Old state goes at once, and so needs no tombstone. An old frame is marked, for retention to drop."""
    key, value = row[2:4]
    if table.role == "state":
        sql.execute(f"DELETE FROM {table.records} WHERE key = ?", (key,))
        if value is None:
            return
    else:
        newest = f"SELECT ?, ?, place FROM {table.records} WHERE key = ? ORDER BY place DESC LIMIT 1"
        sql.execute(f"INSERT INTO superseded {newest}", (now, table.number, key))
    insert(sql, table, [row])


def as_row(place: int, message: Message, now: int, compressor: zstandard.ZstdCompressor | None = None) -> tuple:
    value, compressed = message.value, False
    if value and len(value) > MAX_BYTES:
        raise Refused(f"a message for {message.topic} is over {MAX_BYTES // 2**20} MiB, the store's limit")
    if compressor and value and len(value) >= _COMPRESS_FROM:
        value, compressed = compressor.compress(value), True
    timestamp = now if message.timestamp is None else message.timestamp
    row = place, timestamp, message.key, value, pack_headers(message.headers) if message.headers else None, compressed
    return *row, _checksum(*row)


def is_sound(row: Sequence[Any]) -> bool:
    try:
        return bool(_checksum(*row[:-1]) == row[-1])
    except (struct.error, TypeError):  # damage has changed a column's type
        return False


def read(sql: sqlite3.Connection, path: Path, table: Table, offsets: range) -> Iterator[Record]:
    """It raises rather than give a changed record, or pass over a missing one."""
    expected, stop = max(offsets.start, table.start), min(offsets.stop, table.stop)
    query = f"SELECT {COLUMNS} FROM {table.records} WHERE place >= ? AND place < ? ORDER BY place"
    decompressor = zstandard.ZstdDecompressor()
    for row in sql.execute(query, (expected, stop)):
        place, timestamp, key, value, headers, compressed, _ = row
        if not is_sound(row):
            raise DamagedStore(path, f"offset {place} of {table.name} fails its checksum")
        if place != expected and not table.is_keyed:
            break
        record = Record(place, timestamp, key, decompressor.decompress(value) if compressed else value, NO_HEADERS)
        if headers:
            record.packed_headers = headers
            mark_resent([record])
        yield record
        expected = place + 1
    if expected < stop and not table.is_keyed:
        raise DamagedStore(path, f"offset {expected} of {table.name} is missing")


def _checksum(
    place: int, timestamp: int, key: bytes | None, value: bytes | None, headers: bytes | None, compressed: bool
) -> int:
    sizes = -1 if key is None else len(key), -1 if value is None else len(value)
    numbers = _NUMBERS.pack(place, timestamp, compressed, *sizes)
    return crc32c.crc32c(b"".join((numbers, key or b"", value or b"", headers or b"")))
