"""The store as a worker's log."""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from connectors.log.errors import Fenced
from connectors.log.pulse import pulse
from connectors.log.records import Message, Offsets, Record
from connectors.log.topics import Finding, Need, Topic
from connectors.store import tables
from connectors.store.database import Database, create, exists, require_folder
from connectors.store.source import StoreSource

_AHEAD_MESSAGES = 8  # in a transaction, so that readings do not wait for the whole of a large snapshot
_POLL_SECONDS = 0.1


class StoreCatalogue:
    """Only `ensure` creates the file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._database: Database | None = None

    def describe(self, name: str) -> Topic | None:
        if self._database is None and not exists(self._path):
            return None
        with self._open().reading() as sql:
            table = tables.find_table(sql, name)
        return table.as_topic() if table else None

    def ensure(self, need: Need) -> Topic:
        if topic := self.describe(need.name):
            return topic
        create(self._path)
        with self._open().writing() as sql:
            return (tables.find_table(sql, need.name) or tables.create_table(sql, need)).as_topic()

    def rehearse(self, need: Need) -> list[str]:
        require_folder(self._path)
        return []

    def review(self, need: Need, topic: Topic) -> Finding | None:
        with self._open().reading() as sql:
            role = tables.require_table(sql, topic.name).role
        if role == need.role:
            return None
        text = f"topic {topic.name} was made for {role}, and is now named for {need.role}: give it another name"
        return Finding(text.replace("dead_letters", "dead letters"), loses_data=True, stops_worker=True)

    def replaced(self, topics: Collection[Topic], patience_seconds: float = 0) -> list[Topic]:
        self._open().require_same_file()
        return [topic for topic in topics if self.describe(topic.name) != topic]

    def close(self) -> None:
        if self._database:
            self._database.close()

    def _open(self) -> Database:
        self._database = self._database or Database(self._path)
        return self._database


class StoreReader:
    """Within one transaction, as a commit removes the checkpoint that it replaces."""

    def __init__(self, path: Path, sql: sqlite3.Connection) -> None:
        self._path, self._sql = path, sql

    def ranges(self, topic: Topic) -> dict[int, range]:
        table = tables.require_table(self._sql, topic.name)
        (first,) = self._sql.execute(f"SELECT min(place) FROM {table.records}").fetchone()
        start = table.start if table.role != "state" else table.stop if first is None else first
        return {0: range(start, table.stop)}

    def scan(self, topic: Topic, partition: int, offsets: range) -> Iterator[Record]:
        pulse()
        return tables.read(self._sql, self._path, tables.require_table(self._sql, topic.name), offsets)


class StoreSender:
    def __init__(self, database: Database) -> None:
        self._database = database

    def send(self, messages: Sequence[Message]) -> None:
        with self._database.writing() as sql:
            _append(sql, messages)


class StoreCommitter:
    def __init__(self, database: Database, name: str) -> None:
        self._database, self._name = database, name
        with database.writing() as sql:
            self._epoch = self._current_epoch(sql) + 1
            sql.execute("INSERT OR REPLACE INTO owners VALUES (?, ?)", (name, self._epoch))

    def commit(self, messages: Sequence[Message], offsets: Offsets | None, ahead: Iterable[Message] = ()) -> None:
        remaining = iter(ahead)
        while batch := list(islice(remaining, _AHEAD_MESSAGES)):
            self._commit(batch, None)
        self._commit(messages, offsets)

    def _commit(self, messages: Sequence[Message], offsets: Offsets | None) -> None:
        with self._database.writing() as sql:
            if self._current_epoch(sql) != self._epoch:
                raise Fenced("could not commit: fenced by a newer owner of the task")
            _append(sql, messages)
            if offsets and offsets.by_partition:
                row = offsets.group, offsets.topic, offsets.by_partition[0], offsets.note
                sql.execute("INSERT OR REPLACE INTO offsets VALUES (?, ?, ?, ?)", row)
        pulse()

    def _current_epoch(self, sql: sqlite3.Connection) -> int:
        found = sql.execute("SELECT epoch FROM owners WHERE name = ?", (self._name,)).fetchone()
        return int(found[0]) if found else 0


class SoleMember:
    """The store has one worker, which owns every task."""

    def __init__(self, database: Database, shards: Mapping[str, int]) -> None:
        self._database = database
        self._owned = frozenset((topic, shard) for topic, count in shards.items() for shard in range(count))
        self._pause = 0.0

    def poll(self) -> frozenset[tuple[str, int]]:
        time.sleep(self._pause)
        self._pause = _POLL_SECONDS
        self._database.require_same_file()
        return self._owned


class StoreLog:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.name = "the store"
        self.address = f"the store {path}"
        self.group = "airfill"
        self.session_seconds = 3.0  # for `airfill model` to finish

    def reach(self) -> None:
        if exists(self._path):
            Database(self._path).close()
        else:
            require_folder(self._path)

    def catalogue(self) -> closing[StoreCatalogue]:
        return closing(StoreCatalogue(self._path))

    @contextmanager
    def reader(self, *, to_the_end: bool = False) -> Iterator[StoreReader]:
        with closing(Database(self._path)) as database, database.reading() as sql:
            yield StoreReader(self._path, sql)

    @contextmanager
    def source(self, topic: Topic, offsets: Mapping[int, int]) -> Iterator[StoreSource]:
        with closing(Database(self._path)) as database:
            yield StoreSource(database, topic, offsets)

    @contextmanager
    def take_over(self, name: str, max_bytes: int, *, compress: bool = False) -> Iterator[StoreCommitter]:
        with closing(Database(self._path)) as database:
            yield StoreCommitter(database, name)

    @contextmanager
    def sender(self, topic: Topic) -> Iterator[StoreSender]:
        with closing(Database(self._path)) as database:
            yield StoreSender(database)

    def committed_offsets(self, group: str, topic: Topic) -> tuple[dict[int, int], str]:
        with closing(Database(self._path)) as database, database.reading() as sql:
            query = "SELECT next, note FROM offsets WHERE reader = ? AND topic = ?"
            found = sql.execute(query, (group, topic.name)).fetchone()
        return ({0: found[0]}, found[1]) if found else ({}, "")

    @contextmanager
    def join(self, shards: Mapping[str, int]) -> Iterator[SoleMember]:
        create(self._path)
        with closing(Database(self._path)) as database:
            yield SoleMember(database, shards)


def _append(sql: sqlite3.Connection, messages: Sequence[Message]) -> None:
    by_topic = defaultdict(list)
    for message in messages:
        by_topic[message.topic].append(message)
    for name, own in by_topic.items():
        tables.append(sql, tables.require_table(sql, name), own)
