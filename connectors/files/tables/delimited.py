"""CSV and its kin: any of the usual separators, quoted or not."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO

from connectors.files.tables import table
from connectors.files.tables.table import HEAD_ROWS, MAX_COLUMNS, READABLE, Chunk, NotRead, Row, Table, in_chunks
from connectors.files.text import open_text
from operators.basics.errors import InputError

MAX_LINE = 4 * 2**20
MAX_LINES_IN_A_ROW = 20
_CELL_WIDTH = 5  # characters, or about that
_USUAL_COLUMNS = 200
_SEPARATORS = "\t;|,"  # in the order that settles a tie: beside semicolons, commas are decimal marks


def delimited_table(name: str, path: Path, encoding: str) -> Table:
    with open_text(path, encoding) as file:
        head = list(islice(bounded_lines(name, file), HEAD_ROWS))
    if any("\0" in line for line in head[:3]):
        raise NotRead(f"{name} is not text: {READABLE}")
    separator = _separator(head)
    if width := _spaced_width(head, separator):
        return Table(name, path, lambda: in_chunks(name, _spaced_rows(name, path, encoding, width)), encoding)
    return Table(name, path, partial(_chunks, name, path, encoding, separator), encoding)


def bounded_lines(name: str, file: IO[str], first: int = 1) -> Iterator[str]:
    for number, line in enumerate(iter(partial(file.readline, MAX_LINE + 1), ""), first):
        if len(line) > MAX_LINE:
            raise InputError(f"{name}, line {number} is over {MAX_LINE // 2**20} MiB long, which is the limit")
        yield line


def _separator(head: list[str]) -> str:
    """The one that cuts the most lines into equally many cells."""
    declared = head[0].strip().strip('"') if head else ""
    if declared.lower().startswith("sep=") and len(declared) == 5:
        return declared[4]

    def agreement(separator: str) -> int:
        try:
            widths = Counter(len(row) for row in csv.reader(head, delimiter=separator) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    return max(_SEPARATORS, key=agreement)


def _spaced_width(head: list[str], separator: str) -> int:
    """The number of columns if only spaces part them, else 0."""
    lines = [line for line in head if line.strip()]
    if not lines or 2 * sum(separator in line for line in lines) >= len(lines):
        return 0
    width, count = Counter(len(line.split()) for line in lines).most_common(1)[0]
    return width if width > 1 and 2 * count > len(lines) else 0


def _spaced_rows(name: str, path: Path, encoding: str, width: int) -> Iterator[tuple[int, Row]]:
    """Spaces do not show which cell is absent, so a row of another width is left whole, and is a bad row."""
    with open_text(path, encoding) as file:
        for number, line in enumerate(bounded_lines(name, file), 1):
            cells = line.split()
            yield number, [cell.strip('"') for cell in cells] if len(cells) == width else [line.strip()]


def _chunks(name: str, path: Path, encoding: str, separator: str) -> Iterator[Chunk]:
    """Until a quote is met each line is a row, and whole stretches can be split at once."""
    with open_text(path, encoding) as file:
        line, size = 1, table.CHUNK_CELLS // 4  # a look at the head should cost little
        while text := file.read(size) + file.readline(MAX_LINE + 1):
            stretch = io.StringIO(text, newline="")
            rows = None if '"' in text or len(text) > MAX_LINE else _plain_rows(stretch, separator)
            if rows is None:
                stretch.seek(0)
                held = list(bounded_lines(name, stretch, line))
                lines = chain(held, bounded_lines(name, file, line + len(held)))
                yield from in_chunks(name, _rows(name, lines, separator, line))
                return
            yield range(line, line + len(rows)), rows
            line += len(rows)
            # Each column costs a little for each stretch, so a wide table gets longer ones.
            wide = min(len(text) * table.CHUNK_CELLS // (len(rows) * _USUAL_COLUMNS), MAX_LINE // 2)
            size = max(table.CHUNK_CELLS * _CELL_WIDTH, wide)


def _plain_rows(lines: Iterable[str], separator: str) -> list[Row] | None:
    """None if they hold a fault, whose line the slower way will find."""
    try:
        rows: list[Row] = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
    return rows if max(map(len, rows)) <= MAX_COLUMNS else None


def _rows(name: str, lines: Iterable[str], separator: str, first: int) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            if first + reader.line_num > line + 1 or (row and row[-1].endswith(("\n", "\r"))):
                _check_quotes(name, line, row, separator)
            yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Look there for a quote that is not closed") from None


def _check_quotes(name: str, line: int, row: list[str], separator: str) -> None:
    """A cell may hold a line break, but one that holds whole rows has swallowed them after a stray quote."""
    for cell in row:
        parts = cell.splitlines()
        swallowed = any(part.count(separator) >= max(2, len(row) - 1) for part in parts[1:])
        if swallowed or len(parts) > MAX_LINES_IN_A_ROW:
            raise InputError(
                f"{name}, line {line}: a quote opens here and is not closed on its row. Close or remove it"
            )
