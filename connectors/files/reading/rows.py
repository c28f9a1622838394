"""The rows of a table that are to be read, up to the header of any further table in it."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from connectors.files.cells.ids import loosely
from connectors.files.cells.numbers import is_number
from connectors.files.reading.block import Block
from connectors.files.reading.header import Header, is_annotation
from connectors.files.reading.problems import Problems
from connectors.files.tables.table import Cell, Row, Table, is_empty, text_of


class DataRows:
    def __init__(self, table: Table, header: Header, problems: Problems, values: Sequence[int]) -> None:
        """`values` are the columns that hold them."""
        self._values = values
        self._table, self._header, self._problems = table, header, problems
        self.end: int | None = None  # the line of the next header, once that is met
        only = {header.columns.at(name): values for name, values in header.columns.settings.only.items()}
        self._only = {at: {_key(value) for value in values} for at, values in only.items() if at is not None}

    def __call__(self) -> Iterator[Row]:
        """All below the header, for a look ahead."""
        return (row for line, row in self._table.rows() if line > self._header.line)

    def blocks(self) -> Iterator[Block]:
        for lines, rows in self._table.chunks():
            block = self._regular(lines, rows)
            for column, allowed in self._only.items():
                block = self._allowed(block, column, allowed) if block else block
            if block:
                yield block
            if self.end is not None:
                return

    def reject(self, reason: str, line: int, row: Row) -> None:
        """Of a row that holds no reading. If it is the next header, the table ends there."""
        if is_empty(row) or is_annotation(row) or list(row) == list(self._header.columns.row):
            return
        if self.end is not None and line > self.end:
            return
        if self._header.is_another(row):
            self.end = line
        else:
            self._problems.bad(reason, self._table.name, line, ",".join(map(text_of, row[:20])).rstrip(","))
            self._problems.leave_out("bad_row", "", sum(is_number(row[at]) for at in self._values if at < len(row)))

    def _regular(self, lines: Sequence[int], rows: list[Row]) -> Block:
        """The rows below the header, each as wide as it."""
        width = len(self._header.columns)
        if lines[0] > self._header.line and set(map(len, rows)) == {width}:
            return Block(lines, rows)
        kept_lines, kept = [], []
        for line, row in zip(lines, rows, strict=True):
            if line <= self._header.line:
                continue
            if is_empty(row[width:]):
                kept_lines.append(line)
                kept.append(row if len(row) == width else [*row[:width], *[None] * (width - len(row))])
            else:
                self.reject("more cells than the header", line, row)
                if self.end is not None:
                    break
        return Block(kept_lines, kept)

    def _allowed(self, block: Block, column: int, allowed: set[str]) -> Block:
        kept = block.mapped(partial(_is_among, frozenset(allowed)), column).astype(bool)
        others = {block.columns[column][row]: row for row in np.flatnonzero(~kept).tolist()[::-1]}
        for cell, row in others.items():
            if self._header.is_another(block.rows[row]):
                kept[row] = True
            elif cell != self._header.columns.row[column]:
                subject = f"{self._header.columns.shown(column)} {text_of(cell)[:40]!r}"
                self._problems.note("its rows were left out. --only says which to read", subject)
        return block.only(kept)


def _is_among(allowed: frozenset[str], cell: Cell) -> bool:
    return _key(cell) in allowed


def _key(cell: Cell) -> str:
    return loosely(text_of(cell)) or text_of(cell)[:1]
