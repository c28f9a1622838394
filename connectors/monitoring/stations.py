"""Series for single stations, built at each scrape from the newest frames, so that the stream pays nothing."""

from collections.abc import Iterator, Sequence

import numpy as np
from prometheus_client.core import GaugeMetricFamily, Metric

from connectors.monitoring.instruments import PREFIX
from operators.basics.times import SECOND
from operators.data.frames import Frame, Status
from operators.data.health import Health
from operators.data.network import Network

_STATUS_CODES = ", ".join(f"{status.value} {status.name.lower()}" for status in Status)


class StationSeries:
    def __init__(self, network: Network, shard: int, limit: int) -> None:
        self._network, self._limit = network, limit
        self._task = network.name, str(shard)
        self._reported: tuple[Network, Health] | None = None  # together, as a scrape can come between the two
        self._newest: dict[int, Frame] = {}  # by tile

    def follow(self, network: Network) -> None:
        self._network = network

    def report(self, health: Health) -> None:
        self._reported = self._network, health

    def keep(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if frame.tile not in self._newest or frame.start >= self._newest[frame.tile].start:
                self._newest[frame.tile] = frame

    def collect(self) -> Iterator[Metric]:
        if self._reported:
            yield from self._stations(*self._reported)
        yield from self._cells(sorted(self._newest.values(), key=lambda frame: -frame.start))

    def _stations(self, network: Network, health: Health) -> list[GaugeMetricFamily]:
        latitude = _family("latitude_degrees", "The station's latitude.")
        longitude = _family("longitude_degrees", "The station's longitude.")
        seen = _family("last_seen_timestamp_seconds", "The start of the station's last slot with a reading.")
        lateness = _family("lateness_seconds", "How long after a slot's end the station has usually delivered.")
        for row in np.flatnonzero(health.owned[: self._limit]):
            labels = *self._task, network.stations[row]
            latitude.add_metric(labels, network.coordinates[row, 0])
            longitude.add_metric(labels, network.coordinates[row, 1])
            if health.last_seen[row] >= 0:
                seen.add_metric(labels, health.last_seen[row] / SECOND)
            if not np.isnan(health.lateness[row]):
                lateness.add_metric(labels, health.lateness[row] / SECOND)
        return [latitude, longitude, seen, lateness]

    def _cells(self, frames: list[Frame]) -> list[GaugeMetricFamily]:
        families = [
            _family("value", "The newest slot's value, measured or estimated: see its status.", "channel"),
            _family("status", f"The newest slot's status: {_STATUS_CODES}.", "channel"),
            _family("lower", "The lower end of the interval, while the value is an estimate.", "channel"),
            _family("upper", "The upper end of the interval, while the value is an estimate.", "channel"),
        ]
        exported = set(self._network.stations[: self._limit])
        for frame in frames:
            shown = np.array([station in exported for station in frame.stations])
            exported -= set(frame.stations)  # one that has moved is also in its old tile's last frame
            for family, matrix in zip(families, (frame.value, frame.status, frame.lower, frame.upper), strict=True):
                for row, column in np.argwhere(shown[:, None] & ~np.isnan(matrix)).tolist():
                    labels = *self._task, frame.stations[row], frame.channels[column]
                    family.add_metric(labels, float(matrix[row, column]))
        return families


def _family(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"{PREFIX}_station_{name}", meaning, labels=("network", "shard", "station", *labels))
