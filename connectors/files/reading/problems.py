"""What could not be read, and what was assumed: nothing is dropped or guessed in silence."""

from collections import Counter, defaultdict
from typing import IO

from connectors.files.output.text import csv_field
from connectors.files.tables.table import Cell, text_of

EXAMPLES = 5  # of each reason


class Problems:
    """Counts every bad row and keeps a few. With `log`, all are written there as CSV."""

    def __init__(self, log: IO[str] | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = defaultdict(list)
        self._notes: dict[str, list[str]] = defaultdict(list)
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

    def note(self, message: str, subject: str) -> None:
        if subject not in self._notes[message]:
            self._notes[message].append(subject)

    def lines(self) -> list[str]:
        lines = [f"Note on {listed(subjects)}: {message}" for message, subjects in self._notes.items()]
        for reason, count in self.counts.items():
            lines.append(f"Skipped {count:,} with {reason}:")
            lines += [f"  {example}" for example in self._examples[reason]]
        if not self._log and any(count > EXAMPLES for count in self.counts.values()):
            lines.append("Give --bad-rows FILE for the full list.")
        return lines


def listed(names: list[str]) -> str:
    return ", ".join(names[:EXAMPLES]) + (f" and {len(names) - EXAMPLES:,} more" if len(names) > EXAMPLES else "")
