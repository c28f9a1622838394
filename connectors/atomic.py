"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from operators.basics.errors import InputError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a path beside `path` to write to. It replaces `path` on success and is removed otherwise."""
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of a file")
    if path.exists() and not path.is_file():
        yield path  # a pipe or a device cannot be replaced
        return
    target = path.resolve()
    # By its mode too, since root may write to anything. Replacing a file needs no right to the file itself.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise InputError(f"{path} is read-only: give another name, or make it writable")
    draft = target.with_name(f".{secrets.token_hex(4)}.{target.name[-200:]}")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Check that its folder exists and is writable"
        ) from None
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
