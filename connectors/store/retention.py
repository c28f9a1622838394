"""Drops what the settings no longer keep, a little at a time, so that no commit waits long."""

import logging
import sqlite3
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from itertools import takewhile

from connectors.clock import now_ms
from connectors.store.database import Database
from connectors.store.settings import StoreSettings
from connectors.store.tables import Table, all_tables
from operators.basics.errors import AirfillError
from operators.basics.times import parse_duration

EVERY_SECONDS = 60.0
_ROWS = 1000  # of a topic, in one transaction
_BREATH_SECONDS = 0.02

Readers = Mapping[str, Collection[str]]  # by readings topic, the groups that must have read a message before it goes

log = logging.getLogger(__name__)


@contextmanager
def retaining(settings: StoreSettings, readers: Readers) -> Iterator[None]:
    stop = threading.Event()

    def run() -> None:
        while not stop.is_set():
            try:
                with closing(Database(settings.path)) as database:
                    while drop_some(database, settings, readers, now_ms()):
                        if stop.wait(_BREATH_SECONDS):
                            return
            except AirfillError as error:
                log.warning("old messages stay for now: %s", error)
            stop.wait(EVERY_SECONDS)

    thread = threading.Thread(target=run, name="retention", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(5)


def drop_some(database: Database, settings: StoreSettings, readers: Readers, now: int) -> int:
    """Returns how many records it has dropped."""
    keep = {
        "readings": settings.keep_readings,
        "dead_letters": settings.keep_dead_letters,
        "frames": settings.keep_frames,
    }
    with database.writing() as sql:
        tables = all_tables(sql)
        count = _drop_superseded(sql, tables, now - parse_duration(settings.keep_superseded))
        for table in tables:
            if duration := keep.get(table.role):
                stop = _read_by_all(sql, table, readers.get(table.name, ())) if table.role == "readings" else table.stop
                count += _drop_oldest(sql, table, now - parse_duration(duration), stop)
    return count


def _drop_superseded(sql: sqlite3.Connection, tables: list[Table], before: int) -> int:
    names = {table.number: table.records for table in tables}
    due = sql.execute("SELECT * FROM superseded WHERE since <= ? ORDER BY since LIMIT ?", (before, _ROWS)).fetchall()
    for _, number, place in due:
        sql.execute(f"DELETE FROM {names[number]} WHERE place = ?", (place,))
    sql.executemany("DELETE FROM superseded WHERE since = ? AND topic = ? AND place = ?", due)
    return len(due)


def _read_by_all(sql: sqlite3.Connection, table: Table, groups: Collection[str]) -> int:
    offsets = dict(sql.execute("SELECT reader, next FROM offsets WHERE topic = ?", (table.name,)))
    return int(min((offsets.get(group, 0) for group in groups), default=0))


def _drop_oldest(sql: sqlite3.Connection, table: Table, before: int, stop: int) -> int:
    query = f"SELECT place, timestamp FROM {table.records} WHERE place < ? ORDER BY place LIMIT ?"
    due = list(takewhile(lambda row: row[1] <= before, sql.execute(query, (stop, _ROWS)).fetchall()))
    if due:
        start = due[-1][0] + 1
        sql.execute(f"DELETE FROM {table.records} WHERE place < ?", (start,))
        sql.execute("UPDATE topics SET start = ? WHERE number = ?", (start, table.number))
    return len(due)
