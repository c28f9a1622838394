"""A run of a table's rows, by column."""

from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from connectors.files.reading.columns import Where
from connectors.files.tables.table import Cell, Row
from operators.basics.arrays import Mask


class Block:
    def __init__(self, lines: Sequence[int], rows: list[Row]) -> None:
        self.lines, self.rows = lines, rows
        # The two at the end are `COMPOUND_ID` and `SPAN`.
        self.columns: list[Sequence[Cell]] = [*_transposed(rows), (), ()]
        self._results: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, kept: Mask) -> "Block":
        if kept.all():
            return self
        rows = np.flatnonzero(kept).tolist()
        block = Block([self.lines[row] for row in rows], [self.rows[row] for row in rows])
        block.columns[-2:] = [[each[row] for row in rows] if each else () for each in self.columns[-2:]]
        return block

    def cells(self, where: Where) -> Sequence[Cell]:
        return self.columns[where] if isinstance(where, int) else [where] * len(self)

    def mapped(self, function: Callable[..., int], *wheres: Where) -> Any:
        """The function of each row's cells, worked out once for each distinct combination."""
        if (function, wheres) not in self._results:
            self._results[function, wheres] = self._mapped(function, wheres)
        return self._results[function, wheres]

    def _mapped(self, function: Callable[..., int], wheres: tuple[Where, ...]) -> Any:
        varying = [where for where in wheres if isinstance(where, int)]
        if not varying:
            return np.full(len(self), function(*wheres))
        single = len(varying) == 1
        keys = self.columns[varying[0]] if single else list(zip(*map(self.cells, varying), strict=True))
        if len(wheres) == 1:
            results = {key: function(key) for key in dict.fromkeys(keys)}
        else:
            results = {key: function(*_filled_in(wheres, [key] if single else key)) for key in dict.fromkeys(keys)}
        return np.fromiter(map(results.__getitem__, keys), np.int64, len(keys))


def _transposed(rows: list[Row]) -> list[list[Cell]]:
    """Faster than zip(*rows), whose iterator for each row keeps the garbage collector busy."""
    cells, width = list(chain.from_iterable(rows)), len(rows[0]) if rows else 0
    return [cells[column::width] for column in range(width)]


def _filled_in(wheres: tuple[Where, ...], cells: Sequence[Cell]) -> list[Cell]:
    remaining = iter(cells)
    return [next(remaining) if isinstance(where, int) else where for where in wheres]
