"""A JSON URL, asked at an interval."""

import http.client
import logging
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from importlib.metadata import version

import msgspec

from connectors.clock import now_ms
from connectors.messages.settings import MAX_BYTES
from connectors.redirects import NoRedirects
from connectors.secrets import read_secret
from connectors.sources.inlet import Inlet, tls_context
from connectors.sources.settings import SourceSettings
from connectors.sources.translator import Incoming
from operators.basics.errors import AirfillError, InputError
from operators.basics.times import SECOND, parse_duration

_LONGEST_BACK_OFF_SECONDS = 3600.0
_LOCAL = ("127.0.0.1", "localhost", "::1")

log = logging.getLogger(__name__)


class PollFailed(AirfillError):
    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Poller:
    def __init__(self, settings: SourceSettings, inlet: Inlet, has_turn: Callable[[], bool]) -> None:
        self._settings, self._inlet, self._has_turn = settings, inlet, has_turn
        self._every, self._timeout = (parse_duration(each) / SECOND for each in (settings.every, settings.timeout))
        handlers = [NoRedirects(), urllib.request.ProxyHandler({} if settings.url.hostname in _LOCAL else None)]
        if settings.is_encrypted:
            handlers.append(urllib.request.HTTPSHandler(context=tls_context(settings)))
        self._opener = urllib.request.build_opener(*handlers)
        self._known: set[bytes] = set()  # what the last answer held
        self._headers()  # so that a bad secret is refused at the start

    def run(self, stopping: threading.Event) -> None:
        pause = self._every
        while not stopping.is_set():
            if not self._has_turn():
                self._inlet.monitor.standing_by()
                stopping.wait(0.2)
                continue
            began = time.monotonic()
            try:
                self.poll(stopping)
                pause = self._every
            except Exception as error:
                if not isinstance(error, AirfillError):
                    log.exception("source %s failed", self._settings.label)
                self._inlet.monitor.failed(f"{error}; trying again, less often")
                wanted = max(2 * pause, getattr(error, "retry_after", 0))
                pause, began = max(min(wanted, _LONGEST_BACK_OFF_SECONDS), self._every), time.monotonic()
            stopping.wait(began + pause - time.monotonic())

    def poll(self, stopping: threading.Event) -> None:
        """A feed repeats its newest readings, and only what the last answer did not hold goes to the log."""
        translator = self._inlet.translator
        incoming = Incoming(self._fetch(), now_ms(), station=self._settings.station)
        translation = translator.translate(incoming)
        problem, marks = translation.problem, list(map(msgspec.json.encode, translation.readings))
        is_unreadable = problem and not marks and problem.reason != "empty"
        translation.readings = [
            reading for reading, mark in zip(translation.readings, marks, strict=True) if mark not in self._known
        ]
        if problem:
            marks.append(msgspec.json.encode(problem))
            translation.problem = None if marks[-1] in self._known else problem
        if not self._inlet.store(translator.arrivals(incoming, translation), stopping):
            return
        self._known = set(marks)
        self._inlet.monitor.count(translation.outcome, problem.detail if problem else "")
        if problem and is_unreadable:
            raise PollFailed(f"the answer cannot be read: {problem.detail}")
        self._inlet.monitor.working()

    def _headers(self) -> dict[str, str]:
        settings = self._settings
        headers = {"Accept": "application/json", "User-Agent": f"airfill/{version('airfill')}"} | settings.headers
        headers |= {name: read_secret("headers", variable, None) for name, variable in settings.headers_env.items()}
        headers |= {name: read_secret("headers", None, file) for name, file in settings.headers_file.items()}
        for name, value in headers.items():
            if not (value and value.isascii() and value.isprintable()):
                raise InputError(f"the header {name} must be one line of ASCII text")
        return headers

    def _fetch(self) -> bytes:
        request = urllib.request.Request(self._settings.poll or "", headers=self._headers())
        deadline, body = time.monotonic() + self._timeout, bytearray()
        try:
            with self._opener.open(request, timeout=self._timeout) as answer:
                while part := answer.read1(2**16):
                    body += part
                    if len(body) > MAX_BYTES:
                        raise PollFailed(f"the answer is over {MAX_BYTES // 2**20} MiB: ask for less")
                    if time.monotonic() > deadline:
                        raise TimeoutError
                if answer.length:
                    raise PollFailed("the answer broke off")
        except urllib.error.HTTPError as error:
            with error:
                wait = error.headers.get("Retry-After", "")[:9]
            advice = ", a redirect, which is not followed: give the final URL" if 300 <= error.code < 400 else ""
            raise PollFailed(f"the server answers {error.code}{advice}", int(wait) if wait.isdecimal() else 0) from None
        except TimeoutError:
            raise PollFailed(f"there is no whole answer within {self._settings.timeout}") from None
        except OSError as error:
            raise PollFailed(f"the server cannot be reached: {getattr(error, 'reason', error)}") from None
        except http.client.HTTPException as error:
            raise PollFailed(f"the answer is not sound HTTP ({type(error).__name__})") from None
        return bytes(body)
