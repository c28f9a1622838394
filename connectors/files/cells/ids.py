"""Stations' ids: as one cell holds them, or made of several."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

from connectors.files.settings import ID_PART
from connectors.files.tables.table import Cell, text_of
from operators.basics.errors import InputError

MAX_ID_LENGTH = 200
FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def station_id(cell: Cell) -> str:
    """The id, without the apostrophe that keeps a spreadsheet from reading it as a formula."""
    text = text_of(cell)
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_MARKS) else text


def loosely(station: str) -> str:
    """As a spreadsheet, a data frame's 101.0, or another system's accents may leave an id."""
    return unicodedata.normalize("NFKC", re.sub(r"^(\d+)\.0$", r"\1", station)).casefold().lstrip("0")


@dataclass(frozen=True)
class CompoundId:
    """
    >>> CompoundId("{state:2}-{site}", (0, 1))("6", "north")
    '06-north'
    """

    template: str
    columns: tuple[int, ...]
    _made: dict[str, list[str]] = field(default_factory=dict, compare=False)

    def __call__(self, *cells: Cell) -> str:
        texts = [station_id(cell) for cell in cells]
        if not all(texts):
            return ""
        parts = iter(texts)
        made = ID_PART.sub(lambda part: next(parts).zfill(int(part[2] or 0)), self.template)
        earlier = self._made.setdefault(made, texts)
        if list(map(loosely, earlier)) != list(map(loosely, texts)):
            apart = "-".join(part[0] for part in ID_PART.finditer(self.template))
            raise InputError(f"{earlier} and {texts} both make the id {made!r}: give --station-id '{apart}'")
        return made


def compound_id(template: str | None, column_of: Callable[[str], int | None]) -> CompoundId | None:
    """None unless the table has all the columns that the template names."""
    columns = [column_of(part[1]) for part in ID_PART.finditer(template or "")]
    found = tuple(column for column in columns if column is not None)
    return CompoundId(template, found) if template and len(found) == len(columns) else None
