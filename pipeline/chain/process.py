"""An object in a child process, whose methods run in turn.

`multiprocessing` would either fork, which can deadlock a process that has threads, or import the user's script again.
"""

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

from threadpoolctl import ThreadpoolController, threadpool_limits

from operators.basics.errors import AirfillError

_START = "import sys; sys.path[:] = sys.argv[1:]; from pipeline.chain.process import serve; serve()"
# Or glibc hands each refit's matrices back to the system, and the next refit faults their pages in again.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20)}


class Child:
    """It ends with its `with` block, or when its parent dies and so closes the pipe."""

    def __init__(self, make: Callable[..., object], *arguments: Any) -> None:
        command = [sys.executable, "-c", _START, *map(str, sys.path)]
        # In a session of its own, Ctrl-C reaches only the parent, which answers it.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_KEEP_FREED_MEMORY | dict(os.environ),
            start_new_session=True,
        )
        self._caller = ThreadPoolExecutor(1)
        self._made = self._caller.submit(self._exchange, make, arguments)

    def submit(self, method: str, *arguments: Any) -> Future[Any]:
        return self._caller.submit(self._call, method, arguments)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._caller.shutdown(cancel_futures=True)
        with suppress(OSError), self._process:
            pass  # closes the pipes, and waits

    def _call(self, method: str, arguments: tuple[Any, ...]) -> Any:
        self._made.result()
        return self._exchange(method, arguments)

    def _exchange(self, *request: object) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            result = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._process.kill()
            status = self._process.wait()
            raise AirfillError(f"a process of airfill ended with status {status}. Is memory short?") from None
        if isinstance(result, Exception):
            raise result
        return result


class InProcess:
    """As `Child`, where a process would cost more to start than it saves."""

    def __init__(self, make: Callable[..., object], *arguments: Any) -> None:
        self._target, self._threads = make(*arguments), ThreadpoolController()

    def submit(self, method: str, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self._threads.limit(limits=1):
            future.set_result(getattr(self._target, method)(*arguments))
        return future

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        del self._target


def serve() -> None:
    """The first request makes the object, and each later one calls a method of it."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    target = None
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
        while True:
            request, arguments = pickle.load(sys.stdin.buffer)
            result = None
            try:
                if target is None:
                    threadpool_limits(1)  # reading the request has loaded the libraries
                    target = request(*arguments)
                else:
                    result = getattr(target, request)(*arguments)
            except Exception as error:
                error.add_note(traceback.format_exc())
                result = error
            pickle.dump(result, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
    os._exit(0)  # the parent is gone, and an answer that is still buffered must not be flushed
