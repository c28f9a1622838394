"""Numbers as people write them: decimal commas, grouped thousands, and the many words for "no data"."""

import math
import re
from collections.abc import Callable, Iterable

from connectors.files.settings import DecimalMark
from connectors.files.tables.table import Cell

_NO_DATA_WORDS = r"- -- --- – — ? . * \n na n/a n.a. #n/a #na <na> nan -nan null (null) none nil nd n/d n.d. nodata"
NO_DATA = frozenset(["", "no data", "not available", "missing", "undefined", *_NO_DATA_WORDS.split()])
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")
_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
# Digits can match in one way only, or a long run of them before a letter takes minutes to refuse.
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?|\d*\.\d+(e[+-]?\d+)?)"),
    "comma": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+(,\d*)?|\d*,\d+(e[+-]?\d+)?)"),
}


class Ambiguous(Exception):
    """The file does not say how to read a cell. The message names the cell and the option."""

    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"{text!r} {problem}")
        self.text = text


class NumberReader:
    """Reads one file's numbers. `cells` lists them, and is called only if one can be read in two ways."""

    def __init__(self, decimal: DecimalMark | None, cells: Callable[[], Iterable[Cell]]) -> None:
        self._marks = None if decimal is None else {decimal}
        self._cells = cells

    def __call__(self, cell: Cell) -> float:
        """The number, or NaN for "no data". Raises ValueError for anything else."""
        if cell is None:
            return math.nan
        if isinstance(cell, str):
            number = self._from_text(_tidied(cell))
        elif isinstance(cell, bool) or not hasattr(cell, "__float__"):
            raise ValueError
        else:
            number = float(cell)
        if math.isinf(number):
            raise ValueError
        return number

    def _from_text(self, text: str) -> float:
        either = _EITHER.fullmatch(text)
        if not either and _PLAIN.fullmatch(text):
            return float(text)
        if text in NO_DATA:
            return math.nan
        mark = self._settled(text) if either else _only_mark(text)
        if mark is None:
            raise ValueError
        return float(text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", "."))

    def _settled(self, text: str) -> DecimalMark:
        if self._marks is None:
            self._marks = self._marks_in_use()
        if len(self._marks) == 1:
            return next(iter(self._marks))
        if "." in text:
            return "point"
        raise Ambiguous(text, "may have decimals or thousands: give --decimal comma or --decimal point")

    def _marks_in_use(self) -> set[DecimalMark]:
        """By the first hundred cells that can be read in one way only; a stray one does not count."""
        marks = []
        for cell in self._cells():
            if isinstance(cell, str) and not _EITHER.fullmatch(text := _tidied(cell)) and (mark := _only_mark(text)):
                marks.append(mark)
                if len(marks) == 100:
                    break
        return {mark for mark in marks if marks.count(mark) > len(marks) / 10}


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return hasattr(cell, "__float__") and not isinstance(cell, bool)
    text = _tidied(cell)
    return bool(_PLAIN.fullmatch(text) or _only_mark(text))


def is_no_data(cell: Cell) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and _tidied(cell) in NO_DATA)


def _tidied(cell: str) -> str:
    text = cell.strip().lower().translate(_WIDE_DIGITS)
    return text if text.isdigit() else _SPACES.sub("", text.replace("−", "-").removeprefix("'"))


def _only_mark(text: str) -> DecimalMark | None:
    return next((mark for mark, pattern in _WRITTEN.items() if len(text) < 400 and pattern.fullmatch(text)), None)
