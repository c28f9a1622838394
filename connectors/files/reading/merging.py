"""Spooled values into readings: one unit for a channel, and one value for a time, station and channel."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from connectors.files.reading.spool import Values
from operators.basics.arrays import Floats, Ints, Mask
from operators.data.readings import Flag, Readings

LEFT_OUT = -1
_CONVERTED_DIGITS = 12
_TIME_BITS = 42  # milliseconds up to 2109


@dataclass(frozen=True)
class Cells:
    """A window's values, ordered by time, station and channel."""

    times: Ints
    key: Ints  # (position in `times` × stations + station) × channels + channel
    value: Floats
    flag: np.ndarray
    conflicting: Ints  # the key of each value that differs from another of equal standing
    outranked: int  # values that gave way to a preferred row's


@dataclass(frozen=True)
class Merger:
    rows: Ints  # by the catalogue's station: its place in the network
    channels: int
    columns: Ints  # by kind, as the rest: its channel's place in the network, or LEFT_OUT
    periods: Ints
    ranks: Ints
    changes: dict[int, tuple[float, float]] = field(default_factory=dict)  # scale and offset
    sentinels: dict[int, list[float]] = field(default_factory=dict)

    def cells(self, windows: Iterable[Values]) -> Iterator[Cells]:
        return (self._cells(window) for window in self._uncovered(map(self.corrected, windows)) if len(window))

    def readings(self, cells: Cells) -> Readings:
        reading, channel = np.divmod(cells.key, self.channels)
        new = np.append(True, reading[1:] != reading[:-1])
        at, shape = (np.cumsum(new) - 1, channel), (new.sum(), self.channels)
        values, flags = np.full(shape, np.nan), np.zeros(shape, np.uint8)
        values[at], flags[at] = cells.value, cells.flag
        moment, station = np.divmod(reading[new], len(self.rows))
        return Readings(cells.times[moment], station, values, flags)

    def corrected(self, window: Values) -> Values:
        """Without the kinds that are left out, with sentinels flagged, and in the channels' units."""
        if (self.columns == LEFT_OUT).any():
            window = window[self.columns[window["kind"]] != LEFT_OUT]
        elif self.changes or self.sentinels:
            window = window.copy()
        for kind, sentinels in self.sentinels.items():
            marked = (window["kind"] == kind) & (window["flag"] == Flag.NONE) & np.isin(window["value"], sentinels)
            window["flag"][marked] = Flag.SENTINEL
        for kind, (scale, offset) in self.changes.items():
            rows = window["kind"] == kind
            distinct, back = np.unique(window["value"][rows] * scale + offset, return_inverse=True)
            window["value"][rows] = np.array([float(f"{value:.{_CONVERTED_DIGITS}g}") for value in distinct])[back]
        return window

    def series(self, window: Values) -> Ints:
        return self.rows[window["station"]] * self.channels + self.columns[window["kind"]]

    def _uncovered(self, windows: Iterable[Values]) -> Iterator[Values]:
        """Without the values that a longer mean of their station and channel covers: the two are never averaged."""
        lengths = np.unique(self.periods[self.columns != LEFT_OUT])[:0:-1].tolist()
        still_open: dict[int, Values] = {}
        for window in windows:
            for length in lengths if len(window) else ():
                period = self.periods[window["kind"]]
                longer = window[(period == length) & (window["flag"] == Flag.NONE)]
                longer = np.concatenate([still_open.get(length, longer[:0]), longer])
                still_open[length] = longer[longer["time"] + length > window["time"].max(initial=0)]
                # A value of no stated period is taken to be as long as one that starts with it.
                window = window[(period >= length) | ~self._is_within(window, longer, length, period == 0)]
            yield window

    def _is_within(self, window: Values, longer: Values, length: int, unstated: Mask) -> Mask:
        both = np.concatenate([window, longer])
        _, series = np.unique(self.series(both), return_inverse=True)
        own, starts = np.split((series << _TIME_BITS) + both["time"], [len(window)])
        starts = np.sort(np.append(-(2**_TIME_BITS), starts))
        since = own - starts[np.searchsorted(starts, own, "right") - 1]
        return (since < length) & ~(unstated & (since == 0))

    def _cells(self, window: Values) -> Cells:
        times, moment = np.unique(window["time"], return_inverse=True)
        key = moment * (len(self.rows) * self.channels) + self.series(window)
        order = np.argsort(key, kind="stable")
        key, value, flag = key[order], window["value"][order], window["flag"][order]
        if (key[1:] != key[:-1]).all():
            return Cells(times, key, value, flag, key[:0], 0)
        # Rows have no order, so none is a correction: repeats count once, and differing good values are averaged.
        rank = self.ranks[window["kind"]][order]
        order = np.lexsort((value, rank, flag, key))
        key, value, flag, rank = key[order], value[order], flag[order], rank[order]
        first = np.append(True, key[1:] != key[:-1])
        group = np.cumsum(first) - 1
        as_good, preferred = flag == flag[first][group], rank == rank[first][group]
        counted = (first | np.append(True, value[1:] != value[:-1])) & as_good & preferred
        means = np.bincount(group[counted], value[counted]) / np.bincount(group[counted])
        conflicting = key[counted & ~first & (flag == Flag.NONE)]
        return Cells(times, key[first], means, flag[first], conflicting, int((as_good & ~preferred).sum()))
