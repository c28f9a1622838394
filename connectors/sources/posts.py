"""Readings by HTTP POST. A post is answered only once it is in the log."""

import asyncio
import base64
import hmac
import ipaddress
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from aiohttp import web

from connectors.clock import now_ms
from connectors.log.edges import Arrival
from connectors.secrets import read_secret
from connectors.sources.inlet import Inlet
from connectors.sources.translator import Incoming, Translation
from connectors.web.settings import HttpSettings
from operators.basics.errors import AirfillError, InputError

WAIT_SECONDS = 10.0  # for the body, and again for the log
_INLINE_BYTES = 8192  # a longer body is read on another thread
# A proxy's request, or a web page's, comes from this machine on behalf of someone else.
_RELAYED = ("Forwarded", "X-Forwarded-For", "X-Real-IP", "Via", "Origin")
_RETRY = {"Retry-After": "1"}

# By network and the last part of the route: the inlet, and the station of all its messages, if it has one.
Inlets = Mapping[str, Mapping[str, Callable[[], tuple[Inlet, str | None]]]]


class _Refusal(Exception):
    def __init__(self, status: int, cause: str, headers: Mapping[str, str] | None = None) -> None:
        self.status, self.cause, self.headers = status, cause, headers


class Posts:
    def __init__(self, settings: HttpSettings, inlets: Inlets, clock: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._inlets, self._clock = settings, inlets, clock
        token = read_secret("[http] write_token", settings.write_token_env, settings.write_token_file).strip()
        if not token and (settings.write_token_env or settings.write_token_file):
            raise InputError("[http] the write token is empty: put a long random one there")
        self._token = token.encode(errors="surrogateescape")
        self._allowance, self._counted = float(settings.max_posts_per_second), clock()

    def routes(self) -> list[web.RouteDef]:
        upload = "/sensors/airgradient:{station}/measures"  # where AirGradient's firmware posts, under its httpDomain
        paths = ["/v1/networks/{network}/readings/{format}", "/v1/networks/{network}" + upload]
        return [web.post(path, self._handle) for path in paths + [upload] * (len(self._inlets) == 1)]

    async def _handle(self, request: web.Request) -> web.Response:
        network = request.match_info.get("network") or next(iter(self._inlets))
        formats, inlet, station = self._inlets.get(network, {}), None, None
        find = formats.get(request.match_info.get("format", "airgradient"))
        with suppress(InputError):  # the network's task has the same error, and logs it
            inlet, station = find() if find else (None, None)
        try:
            self._authorize(request)
            if find and inlet is None:
                raise _Refusal(503, "the network's messages table has an error: see the worker's log")
            if inlet is None:
                kind, names = ("format", formats) if formats else ("network", self._inlets)
                raise _Refusal(404, f"there is no such {kind}: use one of {', '.join(names)}")
            self._limit_rate()
            station = station or request.match_info.get("station") or request.query.get("station")
            came, channel = now_ms(), request.query.get("channel")
            return await self._take(inlet, Incoming(await self._body(request), came, True, station, channel))
        except _Refusal as refusal:
            if inlet:
                inlet.monitor.count("refused", refusal.cause)
            return web.json_response({"error": refusal.cause}, status=refusal.status, headers=refusal.headers)

    def _authorize(self, request: web.Request) -> None:
        if self._token:
            if not hmac.compare_digest(_offered_token(request), self._token):
                cause = "give the write token, as a bearer token or as the password of HTTP Basic"
                raise _Refusal(401, cause, {"WWW-Authenticate": 'Basic realm="airfill"'})
        elif not _is_loopback(request.remote) or any(header in request.headers for header in _RELAYED):
            raise _Refusal(403, "only programs on the worker's own machine may write: set [http] write_token_file")

    def _limit_rate(self) -> None:
        rate, moment = self._settings.max_posts_per_second, self._clock()
        self._allowance, self._counted = min(self._allowance + (moment - self._counted) * rate, rate), moment
        if self._allowance < 1:
            raise _Refusal(429, f"the limit is {rate:,} posts a second ([http] max_posts_per_second)", _RETRY)
        self._allowance -= 1

    async def _body(self, request: web.Request) -> bytes:
        limit, body = self._settings.max_post_bytes, bytearray()
        too_long = _Refusal(413, f"the limit is {limit:,} bytes a post ([http] max_post_bytes)")
        if (request.content_length or 0) > limit:
            raise too_long
        try:
            async with asyncio.timeout(WAIT_SECONDS):
                while part := await request.content.readany():
                    body += part
                    if len(body) > limit:
                        raise too_long
        except TimeoutError:
            raise _Refusal(408, f"the body has not come within {WAIT_SECONDS:g} s") from None
        except (web.RequestPayloadError, ConnectionError):
            raise _Refusal(400, "the body broke off, or is not encoded as its headers say") from None
        return bytes(body)

    async def _take(self, inlet: Inlet, incoming: Incoming) -> web.Response:
        def translate() -> tuple[Translation, list[Arrival]]:
            translation = inlet.translator.translate(incoming)
            return translation, inlet.translator.arrivals(incoming, translation) if translation.readings else []

        is_short = len(incoming.body) <= _INLINE_BYTES
        translation, arrivals = translate() if is_short else await asyncio.to_thread(translate)
        answer: dict[str, Any] = {"readings": len(translation.readings)}
        if problem := translation.problem:
            answer |= {"reason": problem.reason, "error": problem.detail}
        elif not arrivals:
            answer |= {"reason": "missing_field", "error": "the network has no such channel"}
        if arrivals:
            try:
                async with asyncio.timeout(WAIT_SECONDS):
                    await asyncio.wrap_future(inlet.writer.submit(arrivals))
            except (AirfillError, TimeoutError) as error:
                inlet.monitor.failed(cause := str(error) or f"the log has not answered within {WAIT_SECONDS:g} s")
                raise _Refusal(503, f"{cause}: send it again", _RETRY) from None
            inlet.monitor.working()
        inlet.monitor.count(translation.outcome, answer.get("error", ""))
        return web.json_response(answer, status=200 if arrivals else 400)


def _offered_token(request: web.Request) -> bytes:
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode(errors="surrogateescape")
    try:
        return base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""


def _is_loopback(peer: str | None) -> bool:
    try:
        address = ipaddress.ip_address(peer or "")
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
