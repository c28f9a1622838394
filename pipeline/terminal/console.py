"""Messages and progress, on stderr. Users' text is never read as markup."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

_console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
QUIET_SECONDS = 2.0  # a notebook shows no progress of work that is done sooner


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a station's name cannot steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def say(message: str) -> None:
    _console.print(printable(message))


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """A bar, shown on terminals and in notebooks. Yields the function that moves it on by an amount."""
    if _console.is_jupyter and total:
        yield from _notebook_line(printable(description), total)
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=_console, transient=True, redirect_stdout=False, disable=not _console.is_terminal
    ) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda amount: bar.advance(task, amount)


def _notebook_line(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """A line that overwrites itself, since rich's bar would need ipywidgets there."""
    began, done, shown = time.monotonic(), 0.0, ""

    def advance(amount: float) -> None:
        nonlocal done, shown
        done += amount
        line = f"{description}: {min(done / total, 1):.0%}"
        if line != shown and time.monotonic() - began >= QUIET_SECONDS:
            shown = line
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
