"""Bytes into text: compression and encodings, in the one place that every file passes."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from connectors.files.cells.names import has_role, word
from operators.basics.errors import InputError

MAX_WHOLE_TEXT = 256 * 2**20  # characters of a file that must be read at once
_BLOCK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKINGS: tuple[tuple[str, bytes, Callable[[IO[bytes]], object]], ...] = (
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("bzip2", rb"BZh[1-9]1AY&SY", bz2.open),
    ("xz", rb"\xfd7zXZ\x00", lzma.open),
)
WINDOWS_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gb18030", "cp932", "cp949", "cp950")


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked if it is compressed, whatever its name."""
    packing = "compressed"
    try:
        with path.open("rb") as file:
            start = file.peek(10)
            packing, unpacked = next(
                ((name, opener) for name, mark, opener in _PACKINGS if re.match(mark, start)), (packing, None)
            )
            yield cast(IO[bytes], unpacked(file)) if unpacked else file
    except (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError) as error:
        raise InputError(f"{path} is a damaged or incomplete {packing} file ({error}): fetch it again") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[IO[str]]:
    with open_bytes(path) as file:
        try:
            yield io.TextIOWrapper(file, encoding, newline="")
        except UnicodeError as error:
            raise InputError(f"{path} is not {encoding} text ({error}): give --encoding, or save it as UTF-8") from None


def detect_encoding(path: Path, wanted: str | None = None) -> str:
    """What the file marks, else UTF-8 if all of it is that, else `wanted` or the likeliest Windows code page."""
    with open_bytes(path) as file:
        block = file.read(_BLOCK)
        for mark, encoding in _MARKS:
            if block.startswith(mark):
                return encoding
        if block[:4096].count(0) * 4 > len(block[:4096]):
            return "utf-16-le" if block[1:4096:2].count(0) > block[:4096:2].count(0) else "utf-16-be"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(_BLOCK)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            if wanted is None and _is_mostly_utf8(block):
                raise InputError(
                    f"{path} is UTF-8 with stray bytes, as in {_first_broken_line(block)!r}: mend them"
                ) from None
            return wanted or _likeliest_page(block)
    return "utf-8"


def read_text(path: Path, encoding: str | None = None) -> str:
    with open_text(path, detect_encoding(path, encoding)) as file:
        text = file.read(MAX_WHOLE_TEXT + 1)
    if len(text) > MAX_WHOLE_TEXT:
        raise InputError(f"{path} is over {MAX_WHOLE_TEXT // 2**20} MiB, the limit for this kind of file")
    return text


def _is_mostly_utf8(block: bytes) -> bool:
    text = block.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= max(1, 2 * broken)


def _first_broken_line(block: bytes) -> str:
    return next((line[:80] for line in block.decode(errors="replace").splitlines() if "\ufffd" in line), "")


def _likeliest_page(block: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join([line[:1000] for line in block.splitlines() if not line.isascii()][:200])
    # A header in a known language settles it, where a few letters would not.
    for page in WINDOWS_PAGES:
        words = map(word, re.split(r"[,;|\t\n]", sample[:4096].decode(page, errors="ignore")))
        if any(len(each) > 1 and not each.isascii() and has_role(each) for each in words):
            return page
    matches = from_bytes(sample, cp_isolation=list(WINDOWS_PAGES))
    best = matches.best()
    western = next((match for match in matches if "cp1252" in match.could_be_from_charset), None)
    # A few accents say little, so the commonest page wins unless another is plainly tidier.
    return "cp1252" if best is None or (western is not None and western.chaos <= best.chaos) else best.encoding
