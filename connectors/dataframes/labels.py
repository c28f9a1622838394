"""The user's own labels of stations and channels, for results. Inside airfill, every id is text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.dataframes.layout import Layout
from connectors.dataframes.stations import Stations, labels_in, rows_of
from connectors.dataframes.table import DataTable


@dataclass(frozen=True)
class Labels:
    layout: Layout
    by_role: Mapping[str, Mapping[str, Any]]  # for "station" and "channel", each id's label

    @classmethod
    def of(cls, layout: Layout, ids: Sequence[str], stations: Stations | None, places: Stations | None) -> Self:
        """A station has the readings' label, or else that of the list."""
        given = layout.labels("station")
        rows = rows_of(given, ids)
        read = {ids[row]: label for row, label in zip(rows, given, strict=True) if row is not None}
        listed = {station: station for station in ids} | labels_in(stations)
        if read and all(isinstance(label, int) for label in read.values()):
            listed |= {station: int(station) for station in ids if station.isdecimal() and len(station) < 19}
        elif read and all(isinstance(label, str) for label in read.values()):
            listed = {}
        channels = {str(label): label for label in layout.labels("channel")}
        return cls(layout, {"station": listed | labels_in(places) | read, "channel": channels})

    def frame(self, table: pa.Table) -> Any:
        """The table in the user's library, with their labels in the columns `station` and `channel`."""
        result, given = DataTable(self.layout.table.new_frame(table), "the result"), self.layout.table
        for role, labels in self.by_role.items():
            like = self.layout.keys.get(role)
            categorical = like is not None and given.is_categorical(like)
            if categorical or any(label != name for name, label in labels.items()):
                names = pc.unique(table[role])
                codes = np.asarray(pc.index_in(table[role], names))
                own = [labels.get(name, name) for name in names.to_pylist()]
                result = result.with_labels(
                    role, own, codes, None if like is None else given.arrow(like).type, categorical
                )
        return result.native
