"""Starts and stops the sources. Their libraries are loaded only if the config has a use for them."""

from __future__ import annotations

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from connectors.messages.settings import MAX_BYTES
from connectors.monitoring.monitor import Monitor
from connectors.sources.formats import FORMATS, format_for
from connectors.sources.inlet import Inlet
from connectors.sources.settings import SourceSettings
from connectors.sources.translator import Translator
from connectors.sources.writer import Writer
from operators.basics.errors import InputError
from operators.basics.times import parse_duration
from operators.data.network import Network
from pipeline.config.schema import Config, NetworkConfig
from pipeline.wiring import open_appender

if TYPE_CHECKING:
    from aiohttp.web import RouteDef

_STOP_SECONDS = 2.0

Run = Callable[[threading.Event], None]


@contextmanager
def open_sources(config: Config, monitor: Monitor) -> Iterator[list[RouteDef]]:
    """Runs the subscriptions and polls, and yields the routes that take posts. It waits for no broker."""
    with ExitStack() as held:
        runs: dict[str, Run] = {}
        posts = {}
        for network in (each for each in config.networks.values() if each.sources or config.http):
            writer = held.enter_context(Writer(network.name, partial(open_appender, config, network)))
            posted = {name: SourceSettings(post=name, format=name) for name in FORMATS}  # type: ignore[arg-type]
            for source in network.sources:
                try:
                    inlet = _inlet(network, source, writer, monitor)
                    if not source.post:
                        runs[f"source {network.name} {source.label}"] = _run(config, network, source, inlet, monitor)
                    elif config.http:
                        posted[source.post] = source
                    else:
                        raise InputError("post needs an [http] table")
                except InputError as error:
                    raise InputError(f"network {network.name}, source {source.label}: {error}") from None
            # A format gets its metrics with its first post.
            posts[network.name] = {
                name: cache(partial(_posted, network, source, writer, monitor)) for name, source in posted.items()
            }
        routes = []
        if config.http:
            from connectors.sources.posts import Posts

            routes = Posts(config.http, posts).routes()
        held.enter_context(_threads(runs))
        yield routes


def _inlet(network: NetworkConfig, source: SourceSettings, writer: Writer, monitor: Monitor) -> Inlet:
    described = format_for(source.format, source.messages, network.messages)
    if not source.mqtt:  # polls and posts have their own limits
        described = replace(described, mapping=replace(described.mapping, max_bytes=MAX_BYTES))
    interval = parse_duration(network.interval)
    channels = Network(network.name, (), np.zeros((0, 2)), network.channels, interval, network.units)
    translator = Translator(source.label, channels, described, locates=network.max_new_stations is not None)
    return Inlet(translator, writer, monitor.source(network.name, source.label))


def _posted(
    network: NetworkConfig, source: SourceSettings, writer: Writer, monitor: Monitor
) -> tuple[Inlet, str | None]:
    return _inlet(network, source, writer, monitor), source.station


def _run(config: Config, network: NetworkConfig, source: SourceSettings, inlet: Inlet, monitor: Monitor) -> Run:
    def has_turn() -> bool:
        """Of several workers, the one that runs the network's first shard takes its messages."""
        return config.store is not None or monitor.runs(network.name, 0)

    if source.poll:
        from connectors.sources.poll import Poller

        return Poller(source, inlet, has_turn).run
    from connectors.sources.mqtt import Subscriber

    return Subscriber(
        source, inlet, _client_id(config, network, source), parse_duration(network.interval), has_turn
    ).run


def _client_id(config: Config, network: NetworkConfig, source: SourceSettings) -> str:
    """The same for all workers of one log and over restarts, in the 23 letters and digits that every broker takes."""
    log = config.store.path.resolve() if config.store else config.kafka.group
    return "airfill" + hashlib.sha256(f"{log}\n{network.name}\n{source.topic}".encode()).hexdigest()[:16]


@contextmanager
def _threads(runs: dict[str, Run]) -> Iterator[None]:
    stopping = threading.Event()
    threads = [threading.Thread(target=run, args=(stopping,), name=name, daemon=True) for name, run in runs.items()]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))
