"""The one shape that all formats take."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from operators.basics.errors import InputError

MAX_COLUMNS = 100_000
HEAD_ROWS = 200  # the header must lie within these
CHUNK_CELLS = 100_000

READABLE = "airfill reads CSV, TSV, JSON, JSON Lines, Excel and Parquet, also in zip and tar archives"

Cell = Any  # text, a number, a date or time, or None
Row = Sequence[Cell]
Chunk = tuple[Sequence[int], list[Row]]  # line numbers, and their rows


class NotRead(InputError):
    """The file is of a format that airfill does not read."""


@dataclass(frozen=True)
class Table:
    name: str  # as messages call it
    path: Path
    chunks: Callable[[], Iterator[Chunk]]  # each call reads from the top
    encoding: str | None = None

    @cached_property
    def head(self) -> list[tuple[int, Row]]:
        """The first rows that are not empty."""
        return list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[tuple[int, Row]]:
        for lines, rows in self.chunks():
            yield from ((line, row) for line, row in zip(lines, rows, strict=True) if not is_empty(row))

    def without_lines(self, first: int, end: int) -> "Table":
        def chunks() -> Iterator[Chunk]:
            return in_chunks(self.name, ((line, row) for line, row in self.rows() if not first <= line < end))

        return replace(self, chunks=chunks)


def in_chunks(name: str, rows: Iterable[tuple[int, Row]]) -> Iterator[Chunk]:
    lines: list[int] = []
    chunk: list[Row] = []
    cells = 0
    for line, row in rows:
        if len(row) > MAX_COLUMNS:
            raise InputError(f"{name}, line {line} has over {MAX_COLUMNS:,} columns, which is the limit")
        lines.append(line)
        chunk.append(row)
        cells += len(row) + 1
        if cells >= CHUNK_CELLS:
            yield lines, chunk
            lines, chunk, cells = [], [], 0
    if chunk:
        yield lines, chunk


def text_of(cell: Cell) -> str:
    """A cell as an id or a name. A spreadsheet's 147.0 is 147."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip().strip("\ufeff\u200b")


def is_empty(row: Row) -> bool:
    return not any(map(text_of, row))


def padded(row: Row, width: int) -> Row:
    return [*row[:width], *[""] * (width - len(row))]
