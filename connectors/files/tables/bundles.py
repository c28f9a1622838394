"""Zip and tar archives. A member is copied to a temporary file, under a name of airfill's own making."""

import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any

from connectors.files.text import open_bytes
from operators.basics.errors import InputError

MAX_MEMBERS = 100_000
MAX_UNPACKED_BYTES = 32 * 2**30
MAX_NESTING = 3
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".xlsx", ".xls", ".ods", ".parquet")
_PACKED = (".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz")
_NAMED_AS_UNREAD = (".nc", ".nc4", ".h5", ".hdf", ".grib", ".grb", ".grib2", ".bufr", ".7z", ".rar", ".zst", ".feather")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}

Member = tuple[str, Callable[[], Any]]  # its name, and what opens it


@dataclass
class Allowance:
    """What an archive has used of the limits, together with the archives in it."""

    name: str
    members: int = 0
    size: int = 0
    depth: int = 0

    def spend(self, members: int, size: int) -> None:
        self.members += members
        self.size += size
        for used, limit, what in (
            (self.members, MAX_MEMBERS, f"holds over {MAX_MEMBERS:,} files"),
            (self.size, MAX_UNPACKED_BYTES, f"unpacks to over {MAX_UNPACKED_BYTES // 2**30} GiB"),
            (self.depth, MAX_NESTING, f"nests archives over {MAX_NESTING} deep"),
        ):
            if used > limit:
                raise InputError(f"{self.name} {what}, which is the limit: unpack it, and give the folder")


def may_hold_data(path: PurePath) -> bool:
    """Of a file found in a folder or an archive, by its path from there."""
    hidden = any(part != ".." and part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return path.suffix.lower() in (*SUFFIXES, *_PACKED, *_NAMED_AS_UNREAD) and not hidden


def is_archive(path: Path) -> bool:
    with open_bytes(path) as file:
        opening = file.read(262)
        if not opening.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return opening[257:] == b"ustar"
        try:
            return not _WORKBOOK_PARTS & set(zipfile.ZipFile(file).namelist())
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return False


def members(path: Path, name: str, allowance: Allowance) -> Iterator[tuple[str, Path]]:
    """Each member's name and its copy, which lasts until the next is asked for."""
    found = False
    allowance.depth += 1
    with open_bytes(path) as file, tempfile.TemporaryDirectory() as folder:
        try:
            for member, opened in (_zipped if _is_zip(file) else _tarred)(file, allowance):
                if may_hold_data(PurePosixPath(member)):
                    found = True
                    # The name's end is kept, since it can tell the station or the format.
                    copy = Path(folder, re.sub(r"[\\:\0]", "_", PurePosixPath(member).name)[-60:])
                    with opened() as content, copy.open("wb") as target:
                        shutil.copyfileobj(content, target)
                    yield member, copy
                    copy.unlink()
        except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, UnicodeError) as error:
            raise InputError(f"{name} is a damaged or incomplete archive ({error}): fetch it again") from None
        except RuntimeError:  # zipfile's word for a password, or for a method that it lacks
            raise InputError(f"{name} has a password or an unusual compression: unpack it") from None
    allowance.depth -= 1
    if not found and not allowance.depth:
        raise InputError(f"{name} holds no files of readings ({', '.join(SUFFIXES)})")


def _is_zip(file: IO[bytes]) -> bool:
    opening = file.read(262)
    file.seek(0)
    return opening[257:] != b"ustar"


def _zipped(file: IO[bytes], allowance: Allowance) -> Iterator[Member]:
    archive = zipfile.ZipFile(file)
    entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
    allowance.spend(len(entries), sum(entry.file_size for entry in entries))  # zipfile reads no more than is declared
    return ((entry.filename, partial(archive.open, entry)) for entry in entries if not entry.is_dir())


def _tarred(file: IO[bytes], allowance: Allowance) -> Iterator[Member]:
    with tarfile.open(fileobj=file, mode="r|") as archive:
        for entry in archive:
            allowance.spend(1, entry.size)
            if entry.isfile():
                yield entry.name, partial(archive.extractfile, entry)
