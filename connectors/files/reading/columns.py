"""A header's columns by name: as the file, a known source and the user call them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from connectors.files.cells.names import LIKELY, ROLES, renamed, spelling, split_unit, word
from connectors.files.cells.numbers import is_no_data
from connectors.files.settings import FileSettings
from connectors.files.tables.table import Cell, Row, text_of
from operators.basics.channels import canonical_channel

# A column's position, where each row says it, or the text that holds for the whole column.
Where = int | str


@dataclass(frozen=True)
class Columns:
    row: Row  # as the file has it
    user: FileSettings
    preset: FileSettings
    sample: list[Row]  # the first rows of data, as wide as the header
    wanted: Collection[str] = ()  # the channels that were asked for

    @cached_property
    def written(self) -> list[str]:
        return [text_of(cell) for cell in self.row]

    @cached_property
    def settings(self) -> FileSettings:
        """The source's description under the user's. It yields the names that the user has asked for or given away."""
        asked = {canonical_channel(channel) for channel in self.wanted}
        claimed = {canonical_channel(name) for name in self.given.values()}
        rename = {
            old: new
            for old, new in self.preset.rename.items()
            if new not in claimed and (new in asked or canonical_channel(old) not in asked or new in ROLES)
        }
        return replace(self.preset, rename=rename).overruled_by(self.user)

    @cached_property
    def given(self) -> dict[int, str]:
        """The names that the user gave, by column."""
        return self._renamed(self.user)

    @cached_property
    def names(self) -> list[str]:
        """After renaming, and without units. An ignored column has none."""
        new = self._renamed(self.settings)
        asked = {canonical_channel(channel) for channel in self.wanted}
        names = [new.get(at, split_unit(text)[0]) for at, text in enumerate(self.written)]
        for at, (text, name) in enumerate(zip(self.written, names, strict=True)):
            kept = at in self.given or canonical_channel(name) in asked
            if _is_among(text, self.user.ignore) or (_is_among(text, self.preset.ignore) and not kept):
                names[at] = ""
        return names

    @cached_property
    def words(self) -> list[str]:
        return [word(name) for name in self.names]

    def __len__(self) -> int:
        return len(self.row)

    def is_ignored(self, column: int) -> bool:
        """By an option or a known source. A column that merely has no name is judged by what it holds."""
        return not self.names[column] and bool(self.written[column] or self.settings.header)

    def at(self, name: str) -> int | None:
        """The column that an option names."""
        if name in self.written:
            return self.written.index(name)
        both = (at for names in (self.written, self.names) for at, each in enumerate(names) if _is_among(each, [name]))
        return next(both, None)

    def cells(self, column: int) -> list[Cell]:
        """The sample's cells that hold something."""
        return list(self.filled(column))

    def filled(self, column: int) -> Iterator[Cell]:
        return (row[column] for row in self.sample if not is_no_data(row[column]))

    def given_as(self, role: str) -> int | None:
        """The column that the user named for a role; of several, the one named last."""
        order = [spelling(old) for old in self.user.rename]

        def position(column: int) -> int:
            return max(order.index(each) for each in _spellings(self.written[column]) if each in order)

        return max((at for at in self.given if self.words[at] in ROLES[role]), key=position, default=None)

    def named(self, role: str, likely: bool = False) -> list[int]:
        """The columns whose names suggest a role, the best first."""
        words = [*ROLES.get(role, ()), *(LIKELY.get(role, ()) if likely else ())]
        found = [at for at, each in enumerate(self.words) if each in words]
        return sorted(found, key=lambda at: (words.index(self.words[at]), self.words[at] == word(self.written[at])))

    def shown(self, *columns: int) -> str:
        names = [repr(self.written[column][:40] or column + 1) for column in columns[:4]]
        return ", ".join(names) + (f" and {len(columns) - 4:,} more" if len(columns) > 4 else "")

    def _renamed(self, settings: FileSettings) -> dict[int, str]:
        if not settings.rename:
            return {}
        new = (renamed(text, settings.rename) or renamed(split_unit(text)[0], settings.rename) for text in self.written)
        return {at: name for at, name in enumerate(new) if name}


def _spellings(name: str) -> set[str]:
    return {spelling(name), spelling(split_unit(name)[0])}


def _is_among(name: str, names: Collection[str]) -> bool:
    return bool(names) and not _spellings(name).isdisjoint(map(spelling, names))
