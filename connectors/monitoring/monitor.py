"""The worker's HTTP face: /metrics, /healthz, /readyz and the live page."""

import gzip
import logging
import platform
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from email.message import Message
from importlib.metadata import version
from typing import Literal, Self, get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder, gzip_accepted

from connectors.monitoring.instruments import PREFIX, merged
from connectors.monitoring.live import LiveView
from connectors.monitoring.server import TEXT, Reply, Server
from connectors.monitoring.settings import MetricsSettings
from connectors.monitoring.sources import SourceMonitor
from connectors.monitoring.task import TaskMonitor
from connectors.monitoring.totals import Totals
from operators.data.network import Network

Phase = Literal["connecting", "restoring", "working", "standby"]
# Longer than any one wait for a broker, as a restart does not mend an outage.
STUCK_SECONDS = 120.0

log = logging.getLogger(__name__)


@dataclass
class _Place:
    """A configured task, whether or not this worker runs it."""

    totals: Totals | None = None
    monitor: TaskMonitor | None = None
    failed: bool = False


class Monitor:
    """Serves while it is entered. Any thread may call it."""

    def __init__(self, settings: MetricsSettings, clock: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._clock = settings, clock
        self.live = LiveView() if settings.live_page else None
        self._phase: Phase = "connecting"
        self._failure: str | None = None
        self._beaten = clock()
        self._places: dict[tuple[str, int], _Place] = {}
        self._sources: dict[tuple[str, str], SourceMonitor] = {}
        self._lock = threading.Lock()
        self._build = version("airfill"), platform.python_version()
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def __enter__(self) -> Self:
        self._server = Server(*self._settings.address(), self._respond)
        self._server.start()
        self.url = self._server.url
        log.info("serving %s/metrics, /healthz and /readyz on %s", "the live page, " if self.live else "", self.url)
        return self

    def __exit__(self, *_: object) -> None:
        self._server.stop()

    def beat(self) -> None:
        """The main loop is alive."""
        self._beaten = self._clock()

    def set_phase(self, phase: Phase) -> None:
        self._phase = phase

    def fail(self, reason: str) -> None:
        """Fail both probes from now on."""
        self._failure = reason

    def expect_task(self, network_name: str, shard: int) -> None:
        """Export the task as not owned here, so that Prometheus can tell when no worker owns it."""
        self._place(network_name, shard)

    def task_failed(self, network_name: str, shard: int) -> None:
        """The task cannot run until a person acts. The mark stays until it starts again, or `task_released`."""
        self._place(network_name, shard).failed = True

    def task_released(self, network_name: str, shard: int) -> None:
        """The task is no longer this worker's, and neither is its failure."""
        self._place(network_name, shard).failed = False

    def task(self, network: Network, shard: int, level: float = 0.9) -> TaskMonitor:
        """Export a task until the result is closed. `level` is the coverage that its intervals aim at."""
        place, limit = self._place(network.name, shard), self._settings.max_stations * self._settings.per_station
        if shard == 0 and 0 < limit < len(network.stations):
            log.warning(
                "%s: per-station metrics cover the first %d of %d stations; [metrics] max_stations sets how many",
                *(network.name, limit, len(network.stations)),
            )
        place.totals = place.totals or Totals(network.name, shard, network.channels)
        place.monitor, place.failed = TaskMonitor(network, shard, level, place.totals, limit, self.live), False
        return place.monitor

    def runs(self, network_name: str, shard: int) -> bool:
        place = self._places.get((network_name, shard))
        return bool(place and place.monitor and place.monitor.is_open)

    def source(self, network_name: str, source: str) -> SourceMonitor:
        """Export a source from now on."""
        with self._lock:
            return self._sources.setdefault((network_name, source), SourceMonitor(network_name, source))

    def collect(self) -> list[Metric]:
        return merged(self._families())

    def _place(self, network_name: str, shard: int) -> _Place:
        with self._lock:
            return self._places.setdefault((network_name, shard), _Place())

    def _families(self) -> Iterator[Metric]:
        build = _gauge("build_info", "Always 1; the labels give the versions.", "version", "python")
        build.add_metric(self._build, 1)
        phases = _gauge("worker_phase", "1 for the phase that the worker is in.", "phase")
        for phase in get_args(Phase):
            phases.add_metric([phase], phase == self._phase)
        owned = _gauge("task_owned", "1 if this worker is running the task.", "network", "shard")
        failed = _gauge("task_failed", "1 if the task has an error that needs a person.", "network", "shard")
        with self._lock:
            places = list(self._places.items())
            sources = list(self._sources.values())
        for source in sources:
            yield from source.instruments.collect()
        for (network, shard), place in places:
            running = place.monitor if place.monitor and place.monitor.is_open else None
            owned.add_metric([network, str(shard)], running is not None)
            failed.add_metric([network, str(shard)], place.failed)
            if running:
                yield from running.collect()
        yield from (build, phases, owned, failed)

    def _respond(self, path: str, query: Mapping[str, str], headers: Message) -> Reply:
        if path == "/metrics":
            return self._scrape(headers)
        if path in ("/healthz", "/readyz"):
            good, words = self._probe(path)
            return Reply(200 if good else 503, TEXT, f"{words}\n".encode())
        if self.live and (page := self.live.respond(path, query)):
            return Reply(*page)
        return Reply(404, TEXT, b"not found: try /metrics, /healthz or /readyz\n")

    def _scrape(self, headers: Message) -> Reply:
        encode, content_type = choose_encoder(headers.get("Accept", ""))
        body = encode(self._registry)
        if gzip_accepted(headers.get("Accept-Encoding", "")):
            return Reply(200, content_type, gzip.compress(body, compresslevel=1), gzipped=True)
        return Reply(200, content_type, body)

    def _probe(self, path: str) -> tuple[bool, str]:
        if self._failure:
            return False, f"failed: {self._failure}"
        if (still := self._clock() - self._beaten) > STUCK_SECONDS:
            return False, f"stuck: the main loop has not turned for {still:.0f} s"
        return (True, "ok") if path == "/healthz" else (self._phase in ("working", "standby"), self._phase)


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"{PREFIX}_{name}", meaning, labels=labels)
