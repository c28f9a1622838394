"""What one task reports while this worker runs it."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from prometheus_client.core import Metric

from connectors.monitoring.instruments import Instruments
from connectors.monitoring.live import LiveView
from connectors.monitoring.presence import station_states
from connectors.monitoring.stations import StationSeries
from connectors.monitoring.totals import NO_REASON, Totals
from operators.basics.arrays import Ints, Mask
from operators.basics.times import SECOND
from operators.data.frames import Frame
from operators.data.health import Health
from operators.data.network import Network


class _Gauges(Instruments):
    """Those left uncalled here have no honest value yet, and appear with their first."""

    def __init__(self, network: str, shard: int) -> None:
        super().__init__(network=network, shard=str(shard))
        gauge = self.gauge
        self.interval = gauge("slot_interval_seconds", "The length of a slot.")()
        self.wait = gauge("slot_wait_seconds", "How long past its end a slot's readings are usually all in.")()
        self.max_wait = gauge("slot_max_wait_seconds", "The most that a slot waits once half have reported in it.")()
        self.deadline = gauge("slot_deadline_timestamp_seconds", "The earliest deadline of an open slot, or NaN.")()
        self.lag = gauge("consumer_lag_messages", "Messages in the readings topic that are still to be read.")()
        self.open_slots = gauge("open_slots", "Slots that have readings and are not yet published.")()
        self.watermark = gauge("watermark_timestamp_seconds", "How far event time has come.")
        self.last_frame = gauge("last_frame_timestamp_seconds", "The end of the newest published slot, in event time.")
        self.last_publish = gauge(
            "last_publish_timestamp_seconds", "When a slot was last published, or else when the task started."
        )()
        self.last_reading = gauge(
            "last_reading_timestamp_seconds", "When a new reading last came, or else when the task started."
        )()
        self.stations = gauge("stations", "Stations that are reporting, late, silent or never yet heard.", "state")
        self.relearning = gauge("relearning_tiles", "Tiles whose model began again in the last 48 slots.")()
        self.restore_seconds = gauge("restore_duration_seconds", "How long the last restore took.")()
        self.checkpoint_size = gauge("checkpoint_size_bytes", "The size of the last checkpoint written.", "kind")
        self.error = gauge("audit_error", "Recent mean absolute error of leave-one-out estimates.", "channel")
        self.coverage = gauge("audit_coverage_ratio", "Recent share of readings inside their interval.", "channel")
        self.level = gauge("audit_coverage_target_ratio", "The share of readings that intervals should hold.")()
        self.skill = gauge("audit_skill_ratio", "1 - the error over that of repeating the last reading.", "channel")
        self.audited = gauge("audit_slots", "Slots behind the audit, with older ones counting less.", "channel")


class TaskMonitor:
    """Called by the task's own thread, and collected by any."""

    def __init__(
        self, network: Network, shard: int, level: float, totals: Totals, max_stations: int, live: LiveView | None
    ) -> None:
        self.is_open = True
        self._network, self._totals, self._live = network, totals, live
        self._stations = StationSeries(network, shard, max_stations) if max_stations else None
        self._tiles: set[int] = set()
        self._relearning: dict[int, bool] = {}  # by tile
        self._late: set[str] = set()
        self._published_until: int | None = None
        self._drifts: int | None = None
        self._gauges = gauges = _Gauges(network.name, shard)
        gauges.interval.set(network.interval / SECOND)
        gauges.level.set(level)
        gauges.last_publish.set_to_current_time()
        gauges.last_reading.set_to_current_time()

    def messages(self, outcome: str, reason: str, count: int) -> None:
        self._totals.messages(outcome, reason or NO_REASON).inc(count)

    def readings(self, lateness: Ints) -> None:
        """For each new reading, the milliseconds from its slot's end to its coming, whatever else its message held."""
        self._totals.lateness.observe(np.maximum(lateness, 0) / SECOND)
        if len(lateness):
            self._gauges.last_reading.set_to_current_time()

    def follow(self, network: Network) -> None:
        """Stations have been added, moved or removed."""
        self._network = network
        if self._stations:
            self._stations.follow(network)

    def unknown_channels(self, count: int) -> None:
        self._totals.unknown_channels.inc(count)

    def stale(self, count: int) -> None:
        self._totals.stale.inc(count)

    def lag(self, messages: int) -> None:
        self._gauges.lag.set(messages)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self._totals.stage_seconds(name).inc(time.perf_counter() - began)

    def published(self, frames: Sequence[Frame], delay_seconds: float | None) -> None:
        for frame in frames:
            self._totals.count_frame(frame)
            self._tiles.add(frame.tile)
            if not (frame.revision or frame.places):
                self._relearning[frame.tile] = frame.relearning_since is not None
        self._gauges.relearning.set(sum(self._relearning.values()))
        if ends := [frame.end for frame in frames if not frame.revision]:
            self._published_until = max(ends)
            self._gauges.last_frame().set(self._published_until / SECOND)
            self._gauges.last_publish.set_to_current_time()
        if delay_seconds is not None:
            self._totals.delay.observe(np.array([delay_seconds]))
        if self._stations:
            self._stations.keep(frames)
        if self._live and self._network.name not in self._live.fed_from_history:
            self._live.publish(self._network, frames)

    def health(self, health: Health) -> None:
        gauges = self._gauges
        gauges.open_slots.set(health.open_slots)
        if health.watermark is not None:
            gauges.watermark().set(health.watermark / SECOND)
        for channel, audit in health.audit.items():
            gauges.error(channel).set(audit.error)
            gauges.coverage(channel).set(audit.coverage)
            gauges.skill(channel).set(audit.skill)
            gauges.audited(channel).set(audit.slots)
        gauges.wait.set(max(health.wait or 0, 0) / SECOND)
        gauges.max_wait.set(health.max_wait / SECOND)
        gauges.deadline.set(np.nan if health.deadline is None else health.deadline / SECOND)
        self._show_states(station_states(health, self._network.grid, self._published_until))
        # The model's own count goes back to its first day, through every restore.
        if self._drifts is not None:
            self._totals.drifts.inc(max(health.drifts - self._drifts, 0))
        self._drifts = health.drifts
        if self._stations:
            self._stations.report(health)

    def committed(self, ok: bool) -> None:
        self._totals.commits("ok" if ok else "failed").inc()

    def restored(self, seconds: float) -> None:
        self._totals.restores.inc()
        self._gauges.restore_seconds.set(seconds)

    def checkpoint(self, kind: str, size_bytes: int) -> None:
        self._totals.checkpoint_bytes(kind).inc(size_bytes)
        self._gauges.checkpoint_size(kind).set(size_bytes)

    def close(self) -> None:
        """Take the task's series off /metrics, and its stations off the live page."""
        self.is_open = False
        self._mark_late(set())
        if self._live and self._network.name not in self._live.fed_from_history:
            self._live.drop(self._network.name, self._tiles)
        self._tiles = set()

    def collect(self) -> Iterator[Metric]:
        yield from self._totals.collect()
        yield from self._gauges.collect()
        if self._stations:
            yield from self._stations.collect()

    def _show_states(self, states: dict[str, Mask]) -> None:
        for state, stations in states.items():
            self._gauges.stations(state).set(stations.sum())
        self._mark_late({self._network.stations[row] for row in np.flatnonzero(states["late"]).tolist()})

    def _mark_late(self, late: set[str]) -> None:
        if self._live and late != self._late:
            self._live.mark_late(self._network.name, {station: station in late for station in late ^ self._late})
        self._late = late
