"""What the stations file and the config already say, which helps to tell stations from channels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from connectors.files.cells.ids import loosely, station_id
from connectors.files.tables.table import Cell
from operators.basics.channels import canonical_channel


@dataclass(frozen=True)
class Expected:
    stations: Collection[str] = ()
    channels: Sequence[str] = ()
    faulty: Mapping[str, str] = field(default_factory=dict)  # those stations whose rows are bad, and how

    def has_station(self, cell: Cell) -> bool:
        station = station_id(cell)
        return bool(station) and loosely(station) in self._loose_stations

    def has_channel(self, name: str) -> bool:
        return bool(self.channels) and canonical_channel(name) in self._canonical_channels

    @cached_property
    def _loose_stations(self) -> set[str]:
        return set(map(loosely, self.stations))

    @cached_property
    def _canonical_channels(self) -> set[str]:
        return set(map(canonical_channel, self.channels))
