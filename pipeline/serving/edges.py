"""Starts and stops everything that runs beside a worker's tasks: sources, the history and the HTTP API."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from connectors.monitoring.monitor import Monitor
from connectors.web.history import History
from connectors.web.routes import ReadApi, Served
from connectors.web.server import serve
from connectors.web.sheets import Sheet
from operators.basics.errors import InputError
from operators.kinds.helpers import published_network
from pipeline.config.schema import Config, NetworkConfig
from pipeline.serving.follower import Follower
from pipeline.serving.page_feed import PageFeed
from pipeline.sources import open_sources

STOP_SECONDS = 3.0

log = logging.getLogger(__name__)


@contextmanager
def open_edges(config: Config, monitor: Monitor) -> Iterator[None]:
    with ExitStack() as stack:
        routes = stack.enter_context(open_sources(config, monitor))
        if config.http or config.store:
            history = stack.enter_context(closing(History(_history_path(config, stack))))
            served = {}
            for name, network in config.networks.items():
                try:
                    served[name] = _follow(config, network, history, monitor, stack)
                except InputError as error:
                    log.error("%s is left out of the HTTP API until the worker is started again: %s", name, error)
            if config.http:
                api = stack.enter_context(closing(ReadApi(history, served)))
                stack.enter_context(serve(config.http, [*api.routes(), *routes]))
        yield


def _history_path(config: Config, stack: ExitStack) -> Path:
    if config.http and config.http.history:
        return config.http.history
    if config.store:
        return Path(f"{config.store.path}-history")
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="airfill-")), "history")


def _follow(config: Config, network: NetworkConfig, history: History, monitor: Monitor, stack: ExitStack) -> Served:
    served = Served(published_network(network.load_network(), network.settings()))
    page = monitor.live and PageFeed(monitor.live, history, served.network)
    behind = {"frames", "places"} if network.places else {"frames"}
    if monitor.live:
        monitor.live.fed_from_history.add(network.name)

    def on_read(role: str, sheets: Sequence[Sheet]) -> None:
        if page and role == "frames":
            if role not in behind:
                page.add(sheets)
            elif not sheets:
                page.begin()
        if not sheets:
            behind.discard(role)
            served.ready = not behind

    for role in ("frames", "places")[: len(behind)]:
        follower = Follower(config, network, role, history, partial(on_read, role))  # type: ignore[arg-type]
        follower.start()
        stack.callback(follower.join, STOP_SECONDS)
        stack.callback(follower.stopping.set)
    return served
