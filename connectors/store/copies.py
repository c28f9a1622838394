"""A whole store: verified, backed up while it runs, or salvaged after damage."""

import os
import sqlite3
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain
from pathlib import Path

from connectors.atomic import atomic_path
from connectors.log.records import Message
from connectors.store import tables
from connectors.store.database import Database, beside, exists, initialise
from connectors.store.errors import DamagedStore
from connectors.store.lock import sole_worker
from connectors.store.tables import COLUMNS, Table
from operators.basics.errors import InputError
from operators.basics.times import format_time


def verify(path: Path) -> int:
    """Reads every page and record, if there is a store. Returns the number of records."""
    if not exists(path):
        return 0
    with closing(Database(path)) as database, database.reading() as sql:
        (verdict,) = sql.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise DamagedStore(path, verdict.splitlines()[-1])
        held = (tables.read(sql, path, table, range(table.stop)) for table in tables.all_tables(sql))
        return sum(1 for records in held for _ in records)


def back_up(path: Path, out: Path) -> None:
    """One moment's copy, in one file. A damaged store does not replace an earlier backup."""
    verify(path)
    with (
        closing(Database(path)) as database,
        _copy(path, out) as draft,
        database.outside_transactions("back up") as sql,
    ):
        sql.execute("VACUUM INTO ?", (str(draft),))


def salvage(path: Path, out: Path) -> list[str]:
    """Copies all that is sound. Returns a sentence for each stretch that is lost."""
    with sole_worker(path), closing(Database(path, salvaging=True)) as damaged, _copy(path, out) as draft:
        initialise(draft)
        with (
            damaged.outside_transactions("read") as old,
            closing(Database(draft)) as sound,
            sound.writing() as new,
        ):
            try:
                found = tables.all_tables(old)
            except sqlite3.DatabaseError:
                raise InputError(
                    f"the store {path} has lost its list of topics, so nothing can be salvaged: use a backup"
                ) from None
            with suppress(sqlite3.DatabaseError):  # only a copy of what the checkpoints say
                new.executemany("INSERT INTO offsets VALUES (?, ?, ?, ?)", old.execute("SELECT * FROM offsets"))
            return [loss for table in found for loss in _salvage_table(old, new, table)]


@contextmanager
def _copy(path: Path, out: Path) -> Iterator[Path]:
    if out.resolve() == path.resolve() or os.path.exists(beside(out, "wal")) or (out.exists() and not out.is_file()):
        raise InputError(f"{out} is in use, or is no plain file: give another name")
    with atomic_path(out) as draft:
        yield draft
        # Whoever follows the frames must start again in a copy, which may hold fewer than they have seen.
        with closing(Database(draft)) as database, database.writing() as sql:
            sql.execute("UPDATE topics SET id = lower(hex(randomblob(16))) WHERE role = 'frames'")


def _salvage_table(old: sqlite3.Connection, new: sqlite3.Connection, table: Table) -> Iterator[str]:
    tables.add_table(new, table)
    expected, before, is_broken = table.start, None, False
    rows = _sound_rows(old, table)
    for row in chain(rows, [(table.stop, None, None)]):
        if row is None:
            is_broken = True
            continue
        lost = range(expected, row[0])
        if lost and (is_broken or not table.is_keyed):
            yield _describe(new, table, lost, before, row if row[0] < table.stop else None)
        if not table.is_keyed:  # an empty message in the place of each, as the worker skips no offset
            empty = Message(table.name, b"lost", None)
            tables.insert(new, table, [tables.as_row(place, empty, before[1] if before else 0) for place in lost])
        if row[0] < table.stop and table.is_keyed:
            tables.replace_key(new, table, row, row[1])
        elif row[0] < table.stop:
            tables.insert(new, table, [row])
        expected, before, is_broken = row[0] + 1, row, False


def _sound_rows(sql: sqlite3.Connection, table: Table) -> Iterator[tuple | None]:
    """In order, with None wherever something cannot be read."""
    place = table.start
    while place < table.stop:
        try:
            for row in sql.execute(f"SELECT {COLUMNS} FROM {table.records} WHERE place >= ? ORDER BY place", (place,)):
                if tables.is_sound(row) and place <= row[0] < table.stop:
                    yield row
                    place = row[0] + 1
                else:
                    yield None
            return
        except sqlite3.DatabaseError:
            # The error may be the next row's, as the cursor reads one ahead.
            if row := _first_row(sql, table, place):
                yield row
                place = row[0] + 1
            else:
                yield None
                place = _past_damage(sql, table, place)


def _first_row(sql: sqlite3.Connection, table: Table, place: int) -> tuple | None:
    """The first from this offset on, if it is sound."""
    with suppress(sqlite3.DatabaseError):
        query = f"SELECT {COLUMNS} FROM {table.records} WHERE place >= ? ORDER BY place LIMIT 1"
        if (row := sql.execute(query, (place,)).fetchone()) and tables.is_sound(row) and place <= row[0] < table.stop:
            return tuple(row)
    return None


def _past_damage(sql: sqlite3.Connection, table: Table, first: int) -> int:
    """The next offset from which rows can be read. Its steps grow, as the damage may span millions."""
    bad, good = first, first + 1
    while good < table.stop and not _first_row(sql, table, good):
        bad, good = good, min(good + 1 + (good - first) // 64, table.stop)
    between = range(bad + 1, good)
    return between.start + bisect_left(between, True, key=lambda place: bool(_first_row(sql, table, place)))


def _describe(sql: sqlite3.Connection, table: Table, lost: range, before: tuple | None, after: tuple | None) -> str:
    def name(row: tuple) -> str:
        return (row[2] or b"").decode(errors="replace") if table.role == "frames" else format_time(row[1])

    if table.role == "state":
        return f"{table.name}: part of a checkpoint. If the worker refuses it, `airfill model reset` learns a new model"
    sides = " and ".join(f"{word} {name(row)}" for word, row in (("after", before), ("before", after)) if row)
    span = f"offsets {lost[0]} to {lost[-1]}{f', written {sides}' if sides else ''}"
    if table.role == "frames":
        return f"{table.name}: the frames at {span}. Where an older revision of one is left, it stands"
    if table.role == "dead_letters":
        return f"{table.name}: {len(lost):,} dead letters, at {span}"
    (read,) = sql.execute("SELECT coalesce(min(next), 0) FROM offsets WHERE topic = ?", (table.name,)).fetchone()
    unread = len(range(max(read, lost.start), lost.stop))
    return f"{table.name}: {len(lost):,} messages, at {span}. The worker had not yet read {unread:,} of them"
