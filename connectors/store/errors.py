"""SQLite's errors as the few that a worker tells apart."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from connectors.log.errors import Refused, Unavailable
from operators.basics.errors import AirfillError, InputError


class DamagedStore(InputError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"the store {path} is damaged: {cause}. Put a backup in its place, or run "
            "`airfill store salvage --config FILE --out NEW`, which copies what is sound and says what is lost"
        )


@contextmanager
def explained(path: Path, action: str) -> Iterator[None]:
    """`action` completes "could not ... the store"."""
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.DatabaseError as error:
        raise _translate(error, path, action) from error
    except UnicodeDecodeError as error:  # SQLite's message quotes a damaged schema
        raise DamagedStore(path, "its list of tables cannot be read") from error


def _translate(error: sqlite3.DatabaseError, path: Path, action: str) -> AirfillError:
    failed = f"could not {action} the store {path}"
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_FULL:
            return Unavailable(f"{failed}: the disk is full. Make room")
        case sqlite3.SQLITE_IOERR | sqlite3.SQLITE_NOMEM:
            return Unavailable(f"{failed} ({error}): the disk may be full, over a quota, or failing")
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED | sqlite3.SQLITE_PROTOCOL:
            return Unavailable(f"{failed}: another program keeps it locked")
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            return Refused(f"{failed} ({error}): this user must be able to write to it and to its folder")
        case sqlite3.SQLITE_TOOBIG:
            return Refused(f"{failed}: a message is too large")
    return DamagedStore(path, str(error))
