"""As much of a network's readings as a trial can hold in memory: usually all of them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from operators.basics.arrays import Floats, Ints
from operators.basics.times import format_time
from operators.data.graph import unit_vectors
from operators.data.network import Network
from operators.data.readings import Flag, Readings
from pipeline.chain.chain import Chain
from pipeline.chain.offline import ReadingSource, observations

# A model needs about this long to show what it can do, so stations are given up before these slots are.
ENOUGH_SLOTS = 1000


@dataclass(frozen=True)
class Sample:
    network: Network
    times: Ints  # the starts of consecutive slots
    values: Floats  # (slots, stations, channels), NaN where there is no valid reading
    partial: bool = False

    def describe(self) -> str:
        stations = len(self.network.stations)
        span = f"{len(self.times):,} slots from {format_time(self.times[0])}"
        return f"{stations:,} {'neighbouring ' * self.partial}station{'s' * (stations > 1)} over {span}"


def take_sample(source: ReadingSource, max_values: int, max_slots: int | None = None) -> Sample:
    """The latest slots of the stations in the middle of the network, within `max_values` in all."""
    whole, channels = source.network, len(source.network.channels)
    span = whole.grid.slot(source.last) - whole.grid.slot(source.first) + 1
    rows = _central_rows(source, max(2, max_values // (channels * min(span, ENOUGH_SLOTS))))
    network = whole.subset(rows)
    slots = min(max(2, max_values // (channels * len(rows))), max_slots or span)
    chain = Chain(network, replace(source.settings, horizon=0), late_readings=False)
    latest = deque(observations(chain, _readings_of(source.batches(), rows, len(whole.stations))), slots)
    times = network.grid.starts(np.array([observation.slot for observation in latest]))
    values = np.array([np.where(each.flags == Flag.NONE, each.values, np.nan) for each in latest])
    kept = _fullest_stretch(network.grid.slots(times), values)
    partial = len(rows) < len(whole.stations) or len(kept) < span
    return Sample(network, times[kept], values[kept], partial)


def _central_rows(source: ReadingSource, count: int) -> Ints:
    stations = len(source.network.stations)
    if count >= stations:
        return np.arange(stations)
    reporting = np.zeros(stations, bool)
    for batch in source.batches():
        reporting[batch.station] = True
    rows = np.flatnonzero(reporting)
    points = unit_vectors(source.network.coordinates[rows])
    middle = points[np.argmax(points @ points.mean(axis=0))]
    return np.sort(rows[np.argsort(-(points @ middle), kind="stable")[:count]])


def _readings_of(batches: Iterable[Readings], rows: Ints, stations: int) -> Iterator[Readings]:
    position = np.full(stations, -1)
    position[rows] = np.arange(len(rows))
    for batch in batches:
        kept = batch[position[batch.station] >= 0]
        yield replace(kept, station=position[kept.station])


def _fullest_stretch(slots: Ints, values: Floats) -> Ints:
    """The chain jumps over gaps of many months, as between a stray date and the rest. A trial stays on one side."""
    stretches = np.split(np.arange(len(slots)), np.flatnonzero(np.diff(slots) > 1) + 1)
    counts = (~np.isnan(values)).sum(axis=(1, 2))
    return max(stretches, key=lambda stretch: counts[stretch].sum())
