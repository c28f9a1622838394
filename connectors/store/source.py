"""A topic of the store, followed from an offset. It has one partition, so no record waits for another's."""

import time
from collections.abc import Collection, Mapping

from connectors.log.errors import OffsetsLost
from connectors.log.records import Record
from connectors.log.topics import Topic
from connectors.store.database import Database
from connectors.store.tables import read, require_table

MAX_RECORDS = 20_000
_MAX_BYTES = 4 * 2**20
_LOOK_SECONDS = 0.02  # SQLite cannot wake a reader
_FRESH_SECONDS = 3.0


class StoreSource:
    def __init__(self, database: Database, topic: Topic, offsets: Mapping[int, int]) -> None:
        self._database, self._topic = database, topic.name
        self.offsets = {0: offsets.get(0, 0)}
        self._end = self.offsets[0]
        self._looked = -float("inf")

    def poll(self, wait_seconds: float) -> dict[int, list[Record]]:
        deadline = time.monotonic() + wait_seconds
        while not (records := self._fetch()) and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _LOOK_SECONDS))
        return {0: records} if records else {}

    def caught_up(self) -> dict[int, bool]:
        return {0: self.is_fresh() and not self.lag()}

    def is_answered(self) -> bool:
        return True

    def is_fresh(self) -> bool:
        return time.monotonic() - self._looked < _FRESH_SECONDS

    def lag(self) -> int:
        return self._end - self.offsets[0]

    def pause_only(self, partitions: Collection[int]) -> None:
        """A lone partition is never ahead of another."""

    def _fetch(self) -> list[Record]:
        records: list[Record] = []
        offset, size = self.offsets[0], 0
        with self._database.reading() as sql:
            table = require_table(sql, self._topic)
            if offset < table.start:
                raise OffsetsLost(
                    f"offsets {offset} to {table.start - 1} of {table.name} were deleted before they were read"
                )
            if offset > table.stop:
                raise OffsetsLost(f"{table.name} was read up to offset {offset}, but now ends at {table.stop}")
            reached = table.stop
            for record in read(sql, self._database.path, table, range(offset, reached)) if offset < reached else ():
                if len(records) == MAX_RECORDS or size >= _MAX_BYTES:
                    reached = record.offset
                    break
                records.append(record)
                size += len(record.value or b"")
        self.offsets[0], self._end, self._looked = reached, table.stop, time.monotonic()
        return records
