"""What a later pass needs, kept on disk so that memory does not grow with an archive's length."""

import os
import pickle
import tempfile
import weakref
from collections.abc import Hashable, Iterable, Iterator
from itertools import islice
from typing import Any, Self, TypeVar

from operators.basics.errors import AirfillError

Item = TypeVar("Item")


class Spill:
    """A mapping in a temporary file that has no name, so nothing else can write it and nothing is left behind."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        # Without a last flush, which a full disk would fail again.
        self._close = weakref.finalize(self, self._file.raw.close)
        self._positions: dict[Hashable, int] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def __setitem__(self, key: Hashable, value: object) -> None:
        try:
            self._positions[key] = self._file.seek(0, os.SEEK_END)
            pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise AirfillError(f"cannot write a temporary file: {error.strerror}. TMPDIR names its folder") from None

    def __getitem__(self, key: Hashable) -> Any:
        self._file.seek(self._positions[key])
        return pickle.load(self._file)


def in_blocks(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while block := list(islice(remaining, size)):
        yield block
