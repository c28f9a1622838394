"""A network's readings resampled, channel by channel and tile by tile."""

from collections.abc import Callable

import numpy as np

from operators.basics.arrays import Floats, Ints
from operators.basics.errors import InputError
from operators.data.estimates import rounded
from operators.data.graph import fourier_basis, station_weights
from operators.data.readings import Flag
from operators.quality.ranges import screen_readings
from operators.spectral.resampling import Series, resample
from operators.tiles.layout import first_layout, with_halos
from pipeline.files.source import Source

MAX_VALUES = 30_000_000  # in and out
TILE_STATIONS = 12  # a window's cost is the cube of its stations


def resample_network(source: Source, times: Ints, level: float, advance: Callable[[float], None]) -> Floats:
    """(3, time, station, channel). `advance` is told each share of the work as it is done."""
    network = source.network
    if source.collection.spool.size > MAX_VALUES:
        raise InputError(f"resample reads up to {MAX_VALUES:,} values: give fewer files or --channels")
    batches = [screen_readings(batch, network, source.settings.quality) for batch in source.batches()]
    time, station = (np.concatenate([getattr(batch, name) for batch in batches]) for name in ("time", "station"))
    values = np.concatenate([np.where(batch.flags == Flag.NONE, batch.values, np.nan) for batch in batches])
    result = np.full((3, len(times), *network.shape), np.nan)
    for channel, column in enumerate(values.T):
        measuring = np.unique(station[~np.isnan(column)])
        if not len(measuring):
            continue
        part = network.subset(measuring)
        layout = first_layout(part, TILE_STATIONS)
        for own, rows in zip(layout, with_halos(layout, part, TILE_STATIONS), strict=True):
            _, basis = fourier_basis(
                station_weights(part.subset(rows), source.settings.graph), source.settings.graph.shift
            )
            position = np.full(len(network.stations), -1)
            position[measuring[rows]] = np.arange(len(rows))
            kept = (position[station] >= 0) & ~np.isnan(column)
            bounds = resample(
                Series(time[kept], position[station[kept]], column[kept]), basis, network.interval, times, level
            )
            result[..., channel][:, :, measuring[rows[: len(own)]]] = bounds[:, :, : len(own)]
            advance(1 / len(layout) / len(network.channels))
    return rounded(result)
