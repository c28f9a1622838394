"""A simulated network on the embedded store, with what the tests do to a broker done to a file."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import zstandard
from kafka.record.util import decode_varint

from connectors.log.appender import LogAppender
from connectors.log.edges import Arrival
from connectors.store.log import StoreLog
from tests.support.kafka_site import Site


class StoreFile:
    """Reads a store with none of airfill's code."""

    address = None

    def __init__(self, path):
        self.path = Path(path)

    def read(self, topic, start=0):
        if not self.path.exists():
            return []
        with closing(sqlite3.connect(self.path, timeout=30)) as sql:
            found = sql.execute("SELECT number FROM topics WHERE name = ?", (topic,)).fetchone()
            query = "SELECT * FROM records_%d WHERE place >= ? ORDER BY place"
            return [_record(*row) for row in (sql.execute(query % found, (start,)) if found else ())]


def _record(offset, timestamp, key, value, packed, compressed, _checksum):
    parts, (count, place) = [], decode_varint(packed or b"\0", 0)
    for _ in range(2 * count):
        size, place = decode_varint(packed, place)
        parts.append(packed[place : (place := place + size)])
    headers = [(name.decode(), text) for name, text in zip(parts[::2], parts[1::2], strict=True)]
    value = zstandard.decompress(value) if compressed else value
    return SimpleNamespace(partition=0, offset=offset, timestamp=timestamp, key=key, value=value, headers=headers)


class StoreSite(Site):
    """Sites in one folder share a store."""

    def __init__(self, folder, partitions=None, **options):
        super().__init__(StoreFile(folder / "airfill.db"), folder, partitions=0, **options)
        self.partitions, self.path = 1, self.broker.path
        self.store = {"path": self.path}

    def tables(self):
        return {"store": self.store, f"networks.{self.name}": self.keys}

    def send(self, messages):
        with closing(LogAppender(StoreLog(self.path), self.topic("readings"))) as appender:
            appender.append([Arrival(key, value, time.time_ns() // 10**6) for _, key, value in messages])

    def records(self, role):
        records = self._tails.setdefault(role, [])
        records += self.broker.read(self.topic(role), records[-1].offset + 1 if records else 0)
        return records
