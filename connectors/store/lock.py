"""Keeps a second worker off a store."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from connectors.store.database import beside, require_folder
from connectors.store.errors import explained
from operators.basics.errors import InputError

PATIENCE_SECONDS = 2.0  # for a worker that has just been killed


@contextmanager
def sole_worker(path: Path) -> Iterator[None]:
    """SQLite's lock on an empty file beside it. That works on every system, and ends with its process."""
    require_folder(path)
    with explained(path, "lock"):
        lock = sqlite3.connect(beside(path, "lock"), PATIENCE_SECONDS, isolation_level=None)
    with closing(lock):
        with explained(path, "lock"):
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                raise InputError(
                    f"another worker is running on the store {path}. Stop it first: several workers need Kafka"
                ) from None
        yield
