"""The HTTP API's server: aiohttp, on a thread of its own."""

import asyncio
import errno
import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import msgspec
from aiohttp import web

from connectors.web.settings import HttpSettings
from operators.basics.errors import AirfillError, InputError

STOP_SECONDS = 2.0
IDLE_SECONDS = 75.0
BACKLOG = 1024

log = logging.getLogger(__name__)


def refusal(kind: type[web.HTTPError], cause: str, retry_seconds: int | None = None) -> web.HTTPError:
    headers = {"Retry-After": str(retry_seconds)} if retry_seconds else None
    return kind(text=msgspec.json.encode({"error": cause}).decode(), content_type="application/json", headers=headers)


@contextmanager
def serve(settings: HttpSettings, routes: Iterable[web.RouteDef]) -> Iterator[str]:
    """Answers while it is entered. Gives its URL."""

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-cache", "Server": "airfill"})
        origin, allowed = request.headers.get("Origin"), settings.cors_origins
        if allowed and request.method in ("GET", "HEAD"):  # no page may write, whatever its origin
            response.headers["Vary"] = "Origin"
            if origin and ("*" in allowed or origin in allowed):
                response.headers["Access-Control-Allow-Origin"] = "*" if "*" in allowed else origin

    application = web.Application()
    application.add_routes(routes)
    application.on_response_prepare.append(add_headers)
    loop = asyncio.new_event_loop()
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=STOP_SECONDS, keepalive_timeout=IDLE_SECONDS)
    thread = threading.Thread(target=loop.run_forever, name="api server", daemon=True)
    thread.start()
    try:
        url = asyncio.run_coroutine_threadsafe(_listen(runner, settings), loop).result()
        log.info("serving the HTTP API on %s/v1/networks", url)
        yield url
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _listen(runner: web.AppRunner, settings: HttpSettings) -> str:
    host, port = settings.address()
    await runner.setup()
    try:
        await web.TCPSite(runner, host, port, backlog=BACKLOG).start()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise AirfillError(
                f"{settings.listen} is in use: stop that program, or give [http] listen another port"
            ) from None
        raise InputError(
            f"cannot listen on {settings.listen} ({error.strerror}): give [http] listen an address of this machine"
        ) from None
    return f"http://{settings.listen.rpartition(':')[0]}:{runner.addresses[0][1]}"
