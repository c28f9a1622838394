"""Quantities that take turns in one column of values, at times that differ a little and so never conflict."""

from itertools import pairwise

import numpy as np

from connectors.files.reading.block import Block
from connectors.files.reading.columns import Columns
from connectors.files.reading.layout import Layout
from connectors.files.tables.table import Cell, text_of
from operators.basics.arrays import Ints
from operators.basics.errors import InputError

_MAX_ROWS = 100_000
_LEAST_TURNS = 3


class Interleaving:
    """Follows the first station's rows, where nothing says what the values are."""

    def __init__(self, columns: Columns, layout: Layout) -> None:
        self._columns, self._layout = columns, layout
        labels = [at for at, holds in layout.unused.items() if holds in ("text", "codes")]
        self._labels: dict[int, list[tuple[int, Cell]]] = {at: [] for at in labels if layout.nameless}
        self._station: int | None = None

    def add(self, block: Block, time: Ints, station: Ints) -> None:
        if self._labels and self._station is None and station.max() >= 0:
            self._station = int(station[station >= 0][0])
        for column, labels in self._labels.items():
            rows = np.flatnonzero(station == self._station)[: _MAX_ROWS - len(labels)].tolist()
            labels += [(int(time[row]), text_of(block.columns[column][row])) for row in rows]

    def check(self, name: str) -> None:
        for column, labels in self._labels.items():
            steps = [(before, after) for before, after in pairwise(sorted(labels)) if before[0] != after[0]]
            turns = sum(before[1] != after[1] for before, after in steps)
            few, conflicting = (
                len({label for _, label in labels}) <= len(labels) / 2,
                len(steps) < 0.9 * (len(labels) - 1),
            )
            if few and not conflicting and turns >= max(_LEAST_TURNS, len(steps) / 2):
                written = self._columns.written[column][:80]
                raise InputError(
                    f"{name}: {written!r} changes from one reading to the next, so the values may be of several things "
                    f"({self._layout.description}). Give --rename '{written}=channel' if it names quantities, "
                    f"--only '{written}={labels[0][1][:80]}' to read one, or else --ignore '{written}'"
                )
