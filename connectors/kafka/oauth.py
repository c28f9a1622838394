"""Tokens for SASL OAUTHBEARER: from a file, or by OAuth 2.0's client credentials grant (RFC 6749, section 4.4)."""

import base64
import http.client
import logging
import re
import ssl
import threading
import urllib.error
import urllib.request
from concurrent.futures import Future
from functools import cache
from pathlib import Path
from time import monotonic
from typing import Annotated
from urllib.parse import quote_plus, urlencode

import msgspec
from kafka import errors
from kafka.net.sasl.oauth import AbstractTokenProvider

from connectors.kafka.errors import BadSecret, LoginRefused
from connectors.kafka.secrets import read_secret, sasl_password
from connectors.kafka.settings import KafkaSettings, SaslSettings
from connectors.log.errors import Unavailable
from connectors.redirects import NoRedirects
from operators.basics.errors import AirfillError

# Of a token's life. A connection logs in again after 85% of what is left of it, and must then get a new one.
_RENEW_AT = 0.75
_TIMEOUT_SECONDS = 5  # of each step of a request
_REQUEST_SECONDS = 15
_LOGIN_WAIT_SECONDS = 0.25  # a quarter of the shortest session_timeout
_RETRY_SECONDS = 5
_MAX_ANSWER_BYTES = 2**20
_TOKEN = re.compile(r"[A-Za-z0-9._~+/-]+=*")  # RFC 6750
_ERROR_CODE = re.compile(rb"invalid_(request|client|grant|scope)|unauthorized_client|unsupported_grant_type")

log = logging.getLogger(__name__)


class _Grant(msgspec.Struct):
    access_token: str
    expires_in: Annotated[float, msgspec.Meta(gt=0)] = 60.0


class Tokens(AbstractTokenProvider):
    """The last token serves while a new one cannot be had, until it expires or a broker refuses it."""

    def __init__(self, sasl: SaslSettings, ca_file: Path | None) -> None:
        self._sasl, self._ca_file = sasl, ca_file
        self._lock = threading.Lock()  # never held during a request
        self._renewal: Future[None] | None = None
        self._asked = 0.0
        self._file_is_bad = False
        self.discard()

    def token(self) -> str:
        """The client calls this at every login on its I/O thread, which sends no heartbeat in the meantime."""
        try:
            return self.current(_LOGIN_WAIT_SECONDS)
        except AirfillError as error:
            raise errors.KafkaConnectionError(str(error)) from None

    def extensions(self) -> dict[str, str]:
        return self._sasl.extensions

    def current(self, patience: float = _REQUEST_SECONDS) -> str:
        """Waits for a renewal until that is `patience` seconds old. The renewal goes on after that."""
        if self._sasl.token_file:
            return self._read(self._sasl.token_file)
        with self._lock:
            if monotonic() < self._renew_at:
                return self._token
            if not self._renewal or self._renewal.done() or monotonic() > self._asked + _REQUEST_SECONDS:
                self._renewal, self._asked = Future(), monotonic()
                threading.Thread(target=self._renew, args=(self._renewal,), name="token", daemon=True).start()
            renewal, wait = self._renewal, self._asked + patience - monotonic()
        try:
            renewal.result(max(wait, 0))
        except TimeoutError:
            if monotonic() >= self._expires_at:
                raise Unavailable("the token server has not answered in time") from None
        return self._token

    def discard(self) -> None:
        with self._lock:
            self._token, self._renew_at, self._expires_at = "", 0.0, 0.0

    def _read(self, file: Path) -> str:
        try:
            if not _TOKEN.fullmatch(token := read_secret("[kafka.sasl] token", None, file).strip()):
                raise BadSecret(f"[kafka.sasl] token_file: {file} must hold a bearer token and nothing else")
        except BadSecret as error:
            if not (token := self._token):
                raise
            if not self._file_is_bad:
                log.warning("%s. The last token serves until it is refused", error)
            self._file_is_bad = True
        else:
            self._token, self._file_is_bad = token, False
        return token

    def _renew(self, renewal: Future[None]) -> None:
        asked = monotonic()
        try:
            grant = _request_token(self._sasl, self._ca_file)
        except Exception as error:  # whoever waits for the renewal raises it
            if monotonic() >= self._expires_at:
                renewal.set_exception(error)
                return
            log.warning("%s. The last token serves until it expires", error)
            with self._lock:
                self._renew_at = min(monotonic() + _RETRY_SECONDS, self._expires_at)
        else:
            with self._lock:
                self._token = grant.access_token
                self._renew_at, self._expires_at = asked + _RENEW_AT * grant.expires_in, asked + grant.expires_in
        renewal.set_result(None)


@cache
def tokens_for(settings: KafkaSettings) -> Tokens:
    """All clients of a process share one token."""
    assert settings.sasl
    return Tokens(settings.sasl, settings.tls.ca_file if settings.tls else None)


def _request_token(sasl: SaslSettings, ca_file: Path | None) -> _Grant:
    """No error quotes the answer, which may hold a token or echo the secret."""
    assert sasl.token_url
    credentials = sasl.username, sasl_password(sasl)
    login = base64.b64encode(
        ":".join(map(quote_plus, credentials) if sasl.urlencode else credentials).encode()
    ).decode()
    fields = {"grant_type": "client_credentials", "scope": sasl.scope, "audience": sasl.audience}
    form = {name: value for name, value in fields.items() if value}
    headers = {"Authorization": f"Basic {login}", "Accept": "application/json"}
    request = urllib.request.Request(sasl.token_url, urlencode(form).encode(), headers)
    server = f"the token server at {request.host}"
    trust = ssl.create_default_context()
    try:
        if ca_file:
            trust.load_verify_locations(ca_file)
    except OSError as error:
        raise BadSecret(f"[kafka.tls] ca_file: cannot read PEM certificates from {ca_file}: {error}") from None
    opener = urllib.request.build_opener(NoRedirects, urllib.request.HTTPSHandler(context=trust))
    try:
        try:
            response = opener.open(request, timeout=_TIMEOUT_SECONDS)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            return _read_grant(server, response.status, response.read(_MAX_ANSWER_BYTES))
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise LoginRefused(
                f"the certificate of {server} cannot be verified ({cause.verify_message}): see [kafka.tls] ca_file"
            ) from None
        raise Unavailable(f"cannot reach {server} ({cause if isinstance(cause, OSError) else 'not HTTP'})") from None


def _read_grant(server: str, status: int, answer: bytes) -> _Grant:
    if status in (408, 429) or status >= 500:
        raise Unavailable(f"{server} answers with status {status}")
    if status in (400, 401, 403):
        code = f", {found[0].decode()}" if (found := _ERROR_CODE.search(answer)) else ""
        raise LoginRefused(
            f"{server} refused the client ({status}{code}): "
            "check [kafka.sasl] username, password, scope, audience and urlencode"
        )
    try:
        grant = msgspec.json.decode(answer, type=_Grant, strict=False)  # some servers send the seconds as text
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        grant = None
    if status != 200 or not grant or not _TOKEN.fullmatch(grant.access_token):
        raise LoginRefused(f"{server} answers with status {status} and no token: check [kafka.sasl] token_url")
    return grant
