"""Periods in which the user does not trust a sensor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from operators.basics.arrays import Ints
from operators.basics.channels import canonical_channel
from operators.data.network import Network
from operators.data.readings import Flag, Readings


@dataclass(frozen=True)
class Exclusion:
    station: str
    channel: str | None  # None for all of the station's
    start: int
    end: int  # the first moment after it


class Excluder:
    """Flags the readings that lie in the periods. `kept` holds, by station, the one that it is merged into."""

    def __init__(self, periods: Sequence[Exclusion], network: Network, kept: Ints) -> None:
        self._periods, self._kept = periods, kept
        self._rows = [network.index.get(each.station, -1) for each in periods]
        self._columns = [_columns(each.channel, network.channels) for each in periods]
        self._starts = np.array([each.start for each in periods], np.int64)
        self._ends = np.array([each.end for each in periods], np.int64)
        self._used = np.zeros(len(periods), bool)

    def flagged(self, readings: Readings) -> Readings:
        if not (len(readings) and self._periods):
            return readings
        flags, time, station = readings.flags.copy(), readings.time, readings.station
        kept = self._kept[station]
        for at in np.flatnonzero((self._starts <= time.max()) & (self._ends > time.min())):
            own = (station == self._rows[at]) | (kept == self._rows[at])
            cells = np.ix_(
                np.flatnonzero(own & (self._starts[at] <= time) & (time < self._ends[at])), self._columns[at]
            )
            present = ~np.isnan(readings.values[cells])
            flags[cells] = np.where(present & (flags[cells] == Flag.NONE), Flag.EXCLUDED, flags[cells])
            self._used[at] |= present.any()
        return replace(readings, flags=flags)

    def unused(self) -> list[Exclusion]:
        """The periods that have held no reading so far."""
        return [each for each, used in zip(self._periods, self._used, strict=True) if not used]


def _columns(channel: str | None, channels: Sequence[str]) -> Ints:
    if channel in channels:
        return np.array([channels.index(channel)])
    return np.flatnonzero(
        [channel is None or canonical_channel(channel) == canonical_channel(name) for name in channels]
    )
