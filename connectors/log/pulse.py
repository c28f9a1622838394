"""A sign of life from inside a long read or write, so that a watchdog can tell slow from stuck."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[], None]] = ContextVar("listener", default=lambda: None)  # each thread has its own


def pulse() -> None:
    listener.get()()
