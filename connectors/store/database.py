"""The store's file: its format, its creation, and transactions on it.

Beside the tables below, each topic has one of its own, which `connectors.store.tables` describes.
To change any of them, raise `FORMAT_VERSION`, take over the older file in `_check_format`, and add a fixture.
"""

import os
import sqlite3
import threading
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from connectors.log.errors import Refused
from connectors.store.errors import DamagedStore, explained
from operators.basics.errors import InputError

FORMAT_VERSION = 1
BUSY_SECONDS = 30.0

_APPLICATION_ID = int.from_bytes(b"AIRF")
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
-- A topic holds the offsets from start up to, but not including, stop.
CREATE TABLE topics (
    number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, id TEXT NOT NULL, role TEXT NOT NULL,
    start INTEGER NOT NULL, stop INTEGER NOT NULL
);
-- Whoever has last raised a name's epoch may commit under it.
CREATE TABLE owners (name TEXT PRIMARY KEY, epoch INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE offsets (
    reader TEXT, topic TEXT, next INTEGER NOT NULL, note TEXT NOT NULL, PRIMARY KEY (reader, topic)
) WITHOUT ROWID;
-- Frames that a newer revision has replaced, and when.
CREATE TABLE superseded (since INTEGER, topic INTEGER, place INTEGER, PRIMARY KEY (since, topic, place)) WITHOUT ROWID;
COMMIT;
PRAGMA journal_mode = WAL;
"""
# A writer that SQLite turns away sleeps, and may miss its turn again and again. Threads can queue here instead.
_turns: dict[Path, threading.Lock] = {}


def beside(path: Path, ending: str) -> Path:
    """Where SQLite would put a file that belongs to this one."""
    real = path.resolve()
    return real.with_name(f"{real.name}-{ending}")


def exists(path: Path) -> bool:
    """Whether there is a store. It raises if only a part of one is left."""
    has_journal = os.path.exists(beside(path, "wal"))  # first, as a store that is just being created gets it second
    if has_journal and not os.path.exists(path):
        raise InputError(
            f"the store {path} is missing, though its journal is there. "
            f"Put it back or, to start from nothing, delete {beside(path, 'wal')}"
        )
    return os.path.exists(path)


def require_folder(path: Path) -> None:
    if not os.path.isdir(folder := path.resolve().parent):
        raise InputError(f"cannot create the store {path}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot create the store {path}: this user may not write to {folder}")


def create(path: Path) -> None:
    """Unless it exists. It appears whole, so an empty file is known to be a damaged one."""
    if exists(path):
        return
    require_folder(path)
    draft = beside(path, f"new-{uuid.uuid4().hex[:8]}")
    try:
        initialise(draft)
        try:
            os.link(draft, path.resolve())  # unlike a rename, it leaves alone a store that another has just created
        except OSError:
            if not path.exists():  # a file system without links
                draft.rename(path.resolve())
    finally:
        draft.unlink(missing_ok=True)


def initialise(draft: Path) -> None:
    with explained(draft, "create"), closing(sqlite3.connect(draft, isolation_level=None)) as connection:
        connection.executescript(_SCHEMA)


class Database:
    """A connection to a store that exists, for one thread at a time."""

    def __init__(self, path: Path, *, salvaging: bool = False) -> None:
        self.path = path
        if not exists(path) or not path.is_file():
            raise InputError(f"there is no store at {path}: [store] path must name a file that a worker has made")
        self._file = self._identity()
        self._turn = _turns.setdefault(path.resolve(), threading.Lock())
        with explained(path, "open"):
            address = f"{path.resolve().as_uri()}?mode={'ro' if salvaging else 'rw'}"
            self._sql = sqlite3.connect(address, BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True)
            try:
                self._prepare(salvaging)
            except BaseException:
                self._sql.close()
                raise

    def close(self) -> None:
        self._sql.close()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """The store as it is at the first query, whatever is committed meanwhile. It holds up no writer."""
        with explained(self.path, "read"), self._transaction("BEGIN"):
            yield self._sql

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and on the disk when it ends."""
        with self._turn, explained(self.path, "write to"), self._transaction("BEGIN IMMEDIATE"):
            self.require_same_file()
            yield self._sql

    @contextmanager
    def outside_transactions(self, action: str) -> Iterator[sqlite3.Connection]:
        with explained(self.path, action):
            yield self._sql

    def require_same_file(self) -> None:
        """SQLite would write on to a deleted file, and all of that would be lost."""
        if self._identity() != self._file:
            raise Refused(f"the store {self.path} has been deleted, moved or replaced while it was in use")

    def _identity(self) -> tuple[int, int] | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_dev, found.st_ino

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        self._sql.execute(begin)
        try:
            yield
            self._sql.execute("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error):
                self._sql.rollback()
            raise

    def _prepare(self, salvaging: bool) -> None:
        if self.path.stat().st_size == 0:  # before SQLite reads it, and throws its journal away
            raise InputError(
                f"the store {self.path} is an empty file, so all that it held is lost. "
                "Put a backup in its place or, to start from nothing, delete it"
            )
        if salvaging:
            self._sql.execute("PRAGMA writable_schema = ON")  # with which SQLite opens a file that is cut short
        self._check_format()
        if not salvaging:
            self._sql.execute("PRAGMA journal_mode = WAL")
            self._sql.execute("PRAGMA synchronous = FULL")  # or a power cut could take back what was acknowledged
            self._sql.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")
        self._sql.execute("PRAGMA cell_size_check = ON")

    def _check_format(self) -> None:
        try:
            is_ours = self._sql.execute("PRAGMA application_id").fetchone() == (_APPLICATION_ID,)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
                raise
            is_ours = False
        if not is_ours:
            raise InputError(
                f"{self.path} is not an airfill store, or its start is lost: "
                "check [store] path, or put a backup in its place"
            )
        (version,) = self._sql.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(
                f"the store {self.path} has format {version}, and this release reads up to {FORMAT_VERSION}: "
                "upgrade airfill"
            )
        if version < 1:
            raise DamagedStore(self.path, "it has no format version")
