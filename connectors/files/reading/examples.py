"""The first few rows, beside the readings that were made of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from connectors.files.reading.merging import Merger
from connectors.files.reading.reader import Piece, TableReader
from connectors.files.reading.spool import Values
from connectors.files.tables.table import Row, text_of
from operators.basics.times import format_time
from operators.data.readings import Flag

_LAYOUTS, _ROWS, _READINGS = 3, 3, 3  # of all files, of a layout, and of a row
_KEPT_ROWS = 50  # since the first may turn out to be left out
_WIDTH = 200


@dataclass(frozen=True)
class _Example:
    title: str
    header: Row
    rows: dict[int, tuple[Row, Values]]  # by line


class Examples:
    def __init__(self) -> None:
        self._by_layout: dict[str, _Example] = {}

    def add(self, reader: TableReader, piece: Piece) -> None:
        description = reader.layout.description
        if description in self._by_layout or len(self._by_layout) == _LAYOUTS or not len(piece.values):
            return
        written = dict(reader.whole.head)
        lines = np.array(piece.block.lines)[piece.rows()]
        by_line = dict(zip(piece.block.lines, piece.block.rows, strict=True)) | written
        rows = {line: (by_line[line], piece.values[lines == line]) for line in np.unique(lines)[:_KEPT_ROWS].tolist()}
        title = f"{reader.table.name}: {description}"
        self._by_layout[description] = _Example(title, reader.written.columns.row, rows)

    def lines(
        self, merger: Merger, stations: Sequence[str], channels: Sequence[str], units: Mapping[str, str]
    ) -> Iterator[str]:
        for example in self._by_layout.values():
            yield example.title
            yield f"  header: {_shown(example.header)}"
            kept = [
                (line, row, read) for line, (row, raw) in example.rows.items() if len(read := merger.corrected(raw))
            ]
            for line, row, values in kept[:_ROWS]:
                yield f"  line {line}: {_shown(row)}"
                readings = defaultdict(list)
                for time, value, station, kind, flag in values.tolist():
                    channel = channels[merger.columns[kind]]
                    text = f"{channel} {value:.12g} {units.get(channel, '')}".strip()
                    text += f" ({Flag(flag).name.lower()})" if flag else ""
                    readings[time, stations[merger.rows[station]]].append(text)
                for (time, station), texts in list(readings.items())[:_READINGS]:
                    yield f"    -> {format_time(time)}, station {station}: {', '.join(texts)}"
                if len(readings) > _READINGS:
                    yield f"    -> and {len(readings) - _READINGS:,} more"


def _shown(row: Row) -> str:
    text = ", ".join(" ".join(text_of(cell)[:_WIDTH].split()) for cell in row[:_WIDTH])
    return text if len(text) <= _WIDTH else f"{text[:_WIDTH]}…"
