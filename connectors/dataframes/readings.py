"""A data frame's values as readings in time order."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from connectors.dataframes.layout import Layout
from operators.basics.errors import InputError
from operators.data.readings import Readings

BATCH_VALUES = 100_000
STRAY_CONFLICTS, STRAY_SHARE = 20, 0.01  # past both, the rows are not readings of one thing


class FrameReadings:
    """As in files, rows have no order: repeats count once, and a stray few that conflict are averaged."""

    def __init__(self, layout: Layout, stations: int) -> None:
        self._shape = stations, len(layout.channels)
        self._times, moment = np.unique(layout.times.moments, return_inverse=True)
        keys = [(moment * stations + each.station) * len(layout.channels) + each.channel for each in layout.series]
        key, value = np.concatenate(keys), np.concatenate([each.values for each in layout.series])
        key, value = key[~np.isnan(value)], value[~np.isnan(value)]
        if not len(key):
            raise InputError("readings holds only gaps")
        order = np.lexsort((value, key))
        key, value = key[order], value[order]
        first = np.append(True, key[1:] != key[:-1])
        counted = first | np.append(True, value[1:] != value[:-1])
        group = (np.cumsum(first) - 1)[counted]
        self._key, self._value = key[first], np.bincount(group, value[counted]) / np.bincount(group)
        self.repeats = np.bincount(key[~first] // len(layout.channels) % stations, minlength=stations)
        self.conflicts = int(counted.sum() - first.sum())
        if self.conflicts > max(STRAY_CONFLICTS, STRAY_SHARE * len(self._key)):
            used = {*layout.keys.values(), *(each.column for each in layout.series)}
            others = [repr(label) for at, label in enumerate(layout.table.labels) if at not in used and label]
            raise InputError(
                f"{self.conflicts:,} values differ from another of the same station, channel and time."
                + f" Does {' or '.join(others[:5])} tell them apart?" * bool(others)
                + " Keep one of each, or average them first"
            )

    def batches(self) -> Iterator[Readings]:
        stations, channels = self._shape
        cells = stations * channels
        cuts = np.unique(np.searchsorted(self._key, self._key[::BATCH_VALUES] // cells * cells))
        for start, end in pairwise([*cuts.tolist(), len(self._key)]):
            reading, channel = np.divmod(self._key[start:end], channels)
            reading, row = np.unique(reading, return_inverse=True)
            values = np.full((len(reading), channels), np.nan)
            values[row, channel] = self._value[start:end]
            yield Readings(
                self._times[reading // stations], reading % stations, values, np.zeros_like(values, np.uint8)
            )
