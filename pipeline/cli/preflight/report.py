"""The lines of `airfill check`. It goes on after a problem, so that one run shows them all."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from operators.basics.errors import AirfillError, InputError
from pipeline.terminal.console import printable


def line(verdict: str, text: str) -> None:
    print(printable(f"{verdict:<5} {text}"), flush=True)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        line("note", record.getMessage())


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """What a worker would log."""
    logging.root.addHandler(notes := _Notes(logging.WARNING))
    try:
        yield
    finally:
        logging.root.removeHandler(notes)


class Problems:
    def __init__(self) -> None:
        self._found: list[AirfillError] = []

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except AirfillError as error:
            self._found.append(error)
            line("FAIL", str(error))

    def raise_if_any(self) -> None:
        if self._found:
            kind = InputError if any(isinstance(each, InputError) for each in self._found) else AirfillError
            raise kind(f"{len(self._found)} to mend, of which the first: {self._found[0]}")
