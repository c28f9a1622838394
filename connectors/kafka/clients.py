"""kafka-python's clients with safe defaults, and a first contact that says why a broker cannot be used."""

import atexit
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors
from kafka.net.compat import KafkaNetClient

from connectors.kafka.errors import LoginRefused, explained
from connectors.kafka.oauth import tokens_for
from connectors.kafka.records import FetchedRecords
from connectors.kafka.security import security_options
from connectors.kafka.settings import KafkaSettings
from connectors.log.errors import Refused, Unavailable

CLIENT_ID = "airfill"
TIMEOUT_SECONDS = 30
_CONTACT_MS = 10_000

log = logging.getLogger(__name__)


class _NetClient(KafkaNetClient):
    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        # The clients take this option and drop it. A stock broker then creates any topic that they ask about.
        self.cluster.config["allow_auto_create_topics"] = False
        self.closing = False
        self.throttled_until = self.throttled_seconds = 0.0  # by a quota, while there was something to send

    def connection_delay(self, node_id: Any) -> Any:
        """The producer waits this many milliseconds for a connection, and would spin while a quota holds it back."""
        return self._pause(node_id) or super().connection_delay(node_id)

    def _pause(self, node_id: Any) -> float:
        """The next milliseconds to sit out for a quota. It keeps count of them."""
        now, pause = time.monotonic(), self.throttle_delay(node_id)
        if pause and (until := now + pause / 1000) > self.throttled_until:
            self.throttled_seconds += until - max(self.throttled_until, now)
            self.throttled_until = until
        return min(pause, 50)

    def await_ready(self, node_id: Any, timeout_ms: Any = _CONTACT_MS) -> Any:
        """The producer expects False for a coordinator that is down. On an error it forgets the request in hand."""
        while (pause := self._pause(node_id)) and not self.closing:
            self.poll(timeout_ms=pause)
        try:
            return super().await_ready(node_id, timeout_ms)
        except errors.KafkaConnectionError:
            time.sleep(0.1)  # the producer would ask again at once
            return False


def reach(settings: KafkaSettings) -> None:
    """Log in to a bootstrap server and to a broker that it names, or raise the reason. The clients only time out."""
    client: Any = _NetClient(**_options(settings))
    _keep_last_words(client._manager)
    with closing(client):
        _greet_any(settings, client._manager, client.cluster.bootstrap_brokers())
        if not client.cluster.brokers():
            raise Unavailable(f"Kafka at {','.join(settings.servers())} is still starting")
        try:
            _greet_any(settings, client._manager, client.cluster.brokers())
        except Unavailable:
            named = ",".join(f"{broker.host}:{broker.port}" for broker in client.cluster.brokers())
            raise Unavailable(
                f"Kafka answers at {','.join(settings.servers())}, but sends clients on to {named}, "
                "which cannot be reached: check the broker's advertised.listeners"
            ) from None


def _greet_any(settings: KafkaSettings, manager: Any, servers: Iterable[Any]) -> None:
    async def greet(node: str) -> None:
        await manager.get_connection(node, timeout_ms=_CONTACT_MS, refresh_metadata_on_err=False)
        await manager.cluster.refresh_metadata(node)

    async def greet_in_time(node: str) -> None:
        await manager.wait_for(manager.call_soon(greet, node), _CONTACT_MS)

    failures = []
    for server in servers:
        try:
            return manager.run(greet_in_time, server.node_id)
        except (errors.KafkaError, OSError) as error:
            failures.append(_diagnose(settings, f"{server.host}:{server.port}", error))
    raise next((failure for failure in failures if isinstance(failure, Refused)), failures[0])


@contextmanager
def open_admin(settings: KafkaSettings) -> Iterator[Any]:
    with closing(_build(KafkaAdminClient, settings)) as admin:
        yield admin


@contextmanager
def open_consumer(settings: KafkaSettings, **options: Any) -> Iterator[Any]:
    """A consumer of committed `Record`s that never moves, resets or commits an offset on its own."""
    defaults = {
        "isolation_level": "read_committed",
        "enable_auto_commit": False,
        "auto_offset_reset": "none",
        "fetch_max_wait_ms": 100,
        "fetch_max_bytes": 16 * 2**20,
        "metrics_enabled": False,
    }
    consumer = _build(KafkaConsumer, settings, **defaults | options)
    consumer._fetcher.PartitionRecords = FetchedRecords
    try:
        yield consumer
    finally:
        with suppress(errors.KafkaError):
            consumer.close(autocommit=False, timeout_ms=2000)


@contextmanager
def open_producer(settings: KafkaSettings, **options: Any) -> Iterator[Any]:
    """A producer that drops what is unsent when it closes: flush it, and check every future, first."""
    defaults = {
        "max_request_size": 64 * 2**20,
        "max_block_ms": TIMEOUT_SECONDS * 1000,
        "retry_backoff_ms": 10,
        "metrics_enabled": False,
    }
    producer = _build(KafkaProducer, settings, **defaults | options)
    atexit.unregister(producer._cleanup)
    try:
        yield producer
    finally:
        # `close` alone raises, and leaves its thread running, when a send is stuck.
        producer._sender._client.closing = True
        producer._sender.force_close()
        with suppress(errors.KafkaError):
            producer.close(timeout=1)
        producer._closed = True


def _options(settings: KafkaSettings) -> dict[str, Any]:
    # Below WARNING the client logs whole requests, passwords included. Above, it repeats what we report once.
    logging.getLogger("kafka").setLevel(logging.WARNING if log.isEnabledFor(logging.DEBUG) else logging.CRITICAL)
    return {
        "bootstrap_servers": settings.servers(),
        "client_id": CLIENT_ID,
        "bootstrap_timeout_ms": _CONTACT_MS,
        "reconnect_backoff_max_ms": 1000,
        "metadata_max_age_ms": 5000,
        **security_options(settings),
    }


def _build(kind: Callable[..., Any], settings: KafkaSettings, **options: Any) -> Any:
    """A client whose constructor fails leaves a thread and sockets behind, so keep hold of them."""
    networks = []

    def connect(**config: Any) -> KafkaNetClient:
        networks.append(_NetClient(**config))
        return networks[-1]

    try:
        with explained(f"connect to Kafka at {','.join(settings.servers())}"):
            return kind(**_options(settings) | options, kafka_client=connect)
    except BaseException:
        for network in networks:
            network.close()
        raise


def _keep_last_words(manager: Any) -> None:
    """A broker hangs up right after refusing a login, and the client drops bytes that arrive together with the end."""
    build_transport = manager._build_transport

    async def build(*arguments: Any, **options: Any) -> Any:
        transport = await build_transport(*arguments, **options)
        receive = transport._sock_recv

        def data_first() -> tuple[bytes, Exception | None]:
            data, error = receive()
            return data, None if data else error

        transport._sock_recv = data_first
        return transport

    manager._build_transport = build


def _diagnose(settings: KafkaSettings, server: str, error: Exception) -> Refused | Unavailable:
    text, sasl = str(error), settings.sasl
    if sasl and isinstance(error, errors.SaslAuthenticationFailedError):
        if sasl.mechanism == "OAUTHBEARER":
            tokens_for(settings).discard()
            return LoginRefused(
                f"{server} refused the token: check its expiry, and that its issuer, audience and scope, "
                "and [kafka.sasl] extensions, are those that the broker expects"
            )
        return LoginRefused(f"{server} refused user {sasl.username!r}: wrong password or user name; see [kafka.sasl]")
    if sasl and isinstance(error, errors.UnsupportedSaslMechanismError | errors.IllegalSaslStateError):
        return LoginRefused(f"{server} does not offer SASL {sasl.mechanism}: check the port and [kafka.sasl] mechanism")
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return LoginRefused(
            f"the certificate of {server} cannot be verified ({text}): "
            "set [kafka.tls] ca_file, and use a host name that the certificate lists"
        )
    if "ALERT" in text and "CERTIFICATE" in text:
        return LoginRefused(
            f"{server} wants a client certificate that it trusts: check [kafka.tls] cert_file and key_file"
        )
    return Unavailable(
        f"cannot reach Kafka at {server} ({text}): check that it runs, "
        "and that [kafka] bootstrap_servers, tls and sasl match its listener"
        + (", which may want a cert_file" if settings.tls and not settings.tls.cert_file else "")
    )
