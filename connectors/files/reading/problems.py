"""What could not be read, and what was assumed: nothing is dropped or guessed in silence."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import IO

from connectors.files.cells.names import spelling, split_unit
from connectors.files.output.text import csv_field
from connectors.files.tables.table import Cell, text_of

EXAMPLES = 5  # of each reason
_MAX_SUBJECTS = 1_000_000


class Problems:
    """Counts every bad row and keeps a few. With `log`, all are written there as CSV."""

    def __init__(self, log: IO[str] | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = defaultdict(list)
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        self._passed_over: list[str] = []
        self.names: set[str] = set()  # the spellings of the columns and channels met
        self.codes: set[str] = set()  # and the flags, in lower case
        self.sole_stations: set[str] = set()  # the stations that a whole column or table was given to
        self.left_out: Counter[tuple[str, str]] = Counter()  # values, by reason and station; "" where that is unknown
        self._log = log
        if log:
            log.write("file,line,reason,found\n")

    def bad(self, reason: str, name: str, line: int, found: Cell) -> None:
        self.counts[reason] += 1
        text = text_of(found)[:80]
        if self.counts[reason] <= EXAMPLES:
            self._examples[reason].append(f"{name}, line {line}: {text!r}")
        if self._log:
            self._log.write(f"{csv_field(name)},{line},{csv_field(reason)},{csv_field(text)}\n")

    def leave_out(self, reason: str, station: str, count: int = 1) -> None:
        if count:
            self.left_out[reason, station[:200] if len(self.left_out) < _MAX_SUBJECTS else ""] += count

    def note(self, message: str, subject: str) -> None:
        if len(self._notes[message]) < _MAX_SUBJECTS:
            self._notes[message][subject] = None

    def pass_over(self, why: str) -> None:
        """Of a file or sheet, among others, that gave no readings."""
        self._passed_over.append(why)

    def meet(self, names: Iterable[str]) -> None:
        if len(self.names) < _MAX_SUBJECTS:
            self.names.update(spelling(each) for name in names for each in (name, split_unit(name)[0]))

    def lines(self) -> list[str]:
        lines = [f"Note on {listed([*subjects])}: {message}" for message, subjects in self._notes.items()]
        lines += [f"No readings from one file: {why}" for why in self._passed_over[:EXAMPLES]]
        if len(self._passed_over) > EXAMPLES:
            lines.append(f"No readings from {len(self._passed_over) - EXAMPLES:,} more files.")
        for reason, count in self.counts.items():
            lines.append(f"Skipped {count:,} with {reason}:")
            lines += [f"  {example}" for example in self._examples[reason]]
        if not self._log and any(count > EXAMPLES for count in self.counts.values()):
            lines.append("Give --bad-rows FILE for the full list.")
        return lines


def listed(names: list[str]) -> str:
    return ", ".join(names[:EXAMPLES]) + (f" and {len(names) - EXAMPLES:,} more" if len(names) > EXAMPLES else "")
