"""One network's way into the log. Whatever waits while an append is under way goes in the next one together."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, suppress
from typing import Self

from connectors.log.edges import Appender, Arrival
from operators.basics.errors import AirfillError

MAX_WAITING_BYTES = 32 * 2**20
_OVERHEAD_BYTES = 2048  # of a request that waits
_RETRY_SECONDS = 1.0
_STOP_SECONDS = 3.0

log = logging.getLogger(__name__)


class Writer:
    """It waits for the log on a thread of its own."""

    def __init__(self, name: str, open_appender: Callable[[], AbstractContextManager[Appender]]) -> None:
        self._name, self._open = name, open_appender
        self._waiting: list[tuple[Sequence[Arrival], Future[None]]] = []
        self._size = 0
        self._changed, self._stopping = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"writer of {name}", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._stopping.set()
            self._changed.notify()
        self._thread.join(_STOP_SECONDS)

    def submit(self, arrivals: Sequence[Arrival]) -> Future[None]:
        """Done once they are in the log, or failed with an `AirfillError`. It never blocks."""
        done: Future[None] = Future()
        with self._changed:
            if self._stopping.is_set():
                done.set_exception(AirfillError("the worker is stopping"))
            elif self._size > MAX_WAITING_BYTES:
                done.set_exception(AirfillError("too much is waiting for the log"))
            else:
                self._waiting.append((arrivals, done))
                self._size += _OVERHEAD_BYTES + sum(len(arrival.value) for arrival in arrivals)
                self._changed.notify()
        return done

    def _run(self) -> None:
        with self._open() as appender:
            with suppress(Exception):  # connects ahead of the first reading, which will report any failure
                appender.append([])
            self._write(appender)

    def _write(self, appender: Appender) -> None:
        failure = None
        while group := self._next_group():
            group = [(arrivals, done) for arrivals, done in group if done.set_running_or_notify_cancel()]
            try:
                if together := [arrival for arrivals, _ in group for arrival in arrivals]:
                    appender.append(together)
            except Exception as error:
                if str(error) != failure:
                    unexpected = not isinstance(error, AirfillError)
                    log.error("%s: cannot add readings to the log: %s", self._name, error, exc_info=unexpected)
                failure = str(error)
                for _, done in group:
                    done.set_exception(AirfillError("the log cannot be written"))
                self._stopping.wait(_RETRY_SECONDS)
            else:
                failure = None
                for _, done in group:
                    done.set_result(None)

    def _next_group(self) -> list[tuple[Sequence[Arrival], Future[None]]]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._stopping.is_set())
            group, self._waiting, self._size = self._waiting, [], 0
        return group
