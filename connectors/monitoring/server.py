"""A small read-only HTTP server on threads of its own."""

import errno
import logging
import socket
import sys
import threading
from collections.abc import Callable, Mapping
from email.message import Message
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from operators.basics.errors import AirfillError, InputError

MAX_CONNECTIONS = 128
IDLE_SECONDS = 10
TEXT = "text/plain; charset=utf-8"
# A page names its own scripts and styles in a policy of its own, which cannot forbid framing.
_SAFE_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'; base-uri 'none'; form-action 'none'; connect-src 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

log = logging.getLogger(__name__)


class Reply(NamedTuple):
    status: int
    content_type: str
    body: bytes
    gzipped: bool = False


Responder = Callable[[str, Mapping[str, str], Message], Reply]  # from the path, the query and the headers


class Server(ThreadingTCPServer):
    """Listens from the start, and answers between `start` and `stop`."""

    allow_reuse_address = sys.platform != "win32"  # where it would let two servers share a port
    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, host: str, port: int, respond: Responder) -> None:
        self.respond = respond
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._places = threading.Semaphore(MAX_CONNECTIONS)
        try:
            super().__init__((host, port), _Handler)
        except (OSError, TypeError) as error:  # the latter for a name that cannot be a host's
            raise _explain(_join(host, port), error) from None
        self.url = f"http://{_join(host, self.server_address[1])}"

    def start(self) -> None:
        threading.Thread(target=self.serve_forever, args=(0.1,), name="http", daemon=True).start()

    def stop(self) -> None:
        self.shutdown()
        self.server_close()

    def verify_request(self, *_: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError as error:
            log.debug("a client went away: %s", error)
        finally:
            self._places.release()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = IDLE_SECONDS

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        try:
            reply = self.server.respond(path, dict(parse_qsl(query)), self.headers)
        except Exception:
            log.exception("could not answer %r", path)
            reply = Reply(500, TEXT, b"internal error: see the worker's log\n")
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(reply.body)))
        if reply.gzipped:
            self.send_header("Content-Encoding", "gzip")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(reply.body)

    do_HEAD = do_GET

    def end_headers(self) -> None:
        for name, value in _SAFE_HEADERS.items():
            self.send_header(name, value)
        super().end_headers()

    def version_string(self) -> str:
        return "airfill"

    def log_message(self, *_: Any) -> None:
        """Scrapes and probes would drown the log."""


def _join(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _explain(address: str, error: Exception) -> AirfillError:
    if getattr(error, "errno", None) == errno.EADDRINUSE:
        return AirfillError(
            f"{address} is in use, perhaps by another worker: stop that program, or give [metrics] listen another port"
        )
    cause = getattr(error, "strerror", None) or error
    return InputError(f"cannot listen on {address} ({cause}): give [metrics] listen an address of this machine")
