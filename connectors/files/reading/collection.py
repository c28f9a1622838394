"""Many files as one network's readings, in time order."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from connectors.files.reading.catalogue import Catalogue
from connectors.files.reading.header import NoHeader
from connectors.files.reading.layout import Expected
from connectors.files.reading.problems import Problems, listed
from connectors.files.reading.reader import TableReader
from connectors.files.reading.spool import Spool, Values
from connectors.files.settings import FileSettings
from connectors.files.stations import STATION_COLUMNS, Place, columns_in, station_id
from connectors.files.tables.formats import open_tables
from connectors.files.tables.table import Table
from operators.arrays import Floats
from operators.errors import InputError
from operators.readings import Readings
from operators.units import canonical_unit, conversion

_SUFFIXES = {".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".xlsx", ".xls", ".ods", ".parquet", ".gz"}
_CONVERTED_DIGITS = 12


def files_in(paths: Sequence[Path]) -> list[tuple[Path, bool]]:
    """Each file, and whether it was only found in a folder."""
    found = []
    for path in paths:
        inside = [each for each in sorted(path.rglob("*")) if each.suffix.lower() in _SUFFIXES and each.is_file()]
        inside = [
            each for each in inside if not any(part.startswith((".", "~$")) for part in each.relative_to(path).parts)
        ]
        if path.is_dir() and not inside:
            raise InputError(f"{path} holds no files of readings ({', '.join(sorted(_SUFFIXES))})")
        found += [(each, True) for each in inside] if path.is_dir() else [(path, False)]
    return found


class Collection:
    """Call `add` for each file and then `finish`; after that `batches` can be read any number of times."""

    def __init__(self, spool: Spool, settings: FileSettings, expected: Expected, problems: Problems) -> None:
        self.spool, self._settings, self._problems = spool, settings, problems
        self._catalogue = Catalogue(expected, settings, problems)
        self._listed_places: list[Sequence[object]] = []
        self._kind_counts: Counter[int] = Counter()
        self.sources: set[str] = set()
        self.conflicts = 0  # in the last pass: values that differ from another for the same time, station and channel

    def add(self, path: Path, name: str, in_folder: bool) -> None:
        tables = open_tables(path, self._settings, name)
        for table in tables:
            try:
                reader = TableReader(table, self._settings, self._catalogue, self._problems)
            except NoHeader:
                if not in_folder and len(tables) == 1:
                    raise
                self._use_as_station_list(table)
                continue
            self.sources.add(reader.header.source.name)
            for values in reader.values():
                self.spool.add(values)
                self._kind_counts.update(dict(enumerate(np.bincount(values["kind"]).tolist())))

    def finish(self, units: Mapping[str, str]) -> None:
        """Settle the order of the stations and the unit of each channel: as `units` says, else the commonest."""
        catalogue = self._catalogue
        self.stations = tuple(catalogue.expected.stations or sorted(catalogue.stations, key=_natural))
        self.channels = tuple(catalogue.expected.channels or self._channels_in_order())
        rows = {station: row for row, station in enumerate(self.stations)}
        self._rows = np.array([rows[station] for station in catalogue.stations])
        self.units = {channel: canonical_unit(unit) for channel, unit in units.items()}
        for (channel, unit), _ in sorted(
            catalogue.kinds.items(), key=lambda kind: (-self._kind_counts[kind[1]], str(kind[0]))
        ):
            if unit:
                self.units.setdefault(channel, unit)
        self._settle_places()
        self._columns = np.array([self.channels.index(channel) for channel, _ in catalogue.kinds])
        self._changes = [self._change(channel, unit) for channel, unit in catalogue.kinds]

    def unplaced(self) -> list[str]:
        return [station for station, row in self._catalogue.stations.items() if row not in self._catalogue.places]

    def place(self, station: str) -> Place | None:
        return min(self._catalogue.places.get(self._catalogue.stations[station], ()), default=None)

    def coordinates(self) -> Floats:
        """The stations' places as the files give them."""
        if unplaced := self.unplaced():
            raise InputError(
                f"the files give no coordinates for station {listed(list(map(repr, unplaced)))}. Give --stations FILE "
                "with the columns station,latitude,longitude; `airfill init` writes one to complete"
            )
        return np.array([self.place(station) for station in self.stations])

    def batches(self) -> Iterator[Readings]:
        self.conflicts = 0
        return (self._readings(window) for window in self.spool.windows())

    def _settle_places(self) -> None:
        catalogue = self._catalogue
        for cell, latitude, longitude in self._listed_places:
            if station_id(cell) in catalogue.stations:
                catalogue.locate(catalogue.stations[station_id(cell)], latitude, longitude)
        for station, row in () if catalogue.expected.stations else catalogue.stations.items():
            if len(catalogue.places.get(row, ())) > 1:
                self._problems.note("has several places; the southernmost is used. --stations can say", repr(station))

    def _channels_in_order(self) -> list[str]:
        """As the columns have them or, where rows name the channels, in an order that the rows' own does not sway."""
        channels = list(dict.fromkeys(channel for channel, _ in self._catalogue.kinds))
        return sorted(channels, key=_natural) if self._catalogue.named_by_rows else channels

    def _use_as_station_list(self, table: Table) -> None:
        rows = columns_in(table, STATION_COLUMNS, {})
        self._listed_places += [cells for _, cells in rows or ()]
        self._problems.note("holds no readings" if rows is None else "read as a list of stations", table.name)

    def _change(self, channel: str, unit: str | None) -> tuple[float, float]:
        change = conversion(unit, self.units[channel]) if unit else (1.0, 0.0)
        if change is None:
            raise InputError(
                f"{channel} comes in {unit} and in {self.units[channel]}, which have no certain conversion: "
                "convert one, or fill them apart"
            )
        if change != (1, 0):
            self._problems.note(f"converted from {unit} to {self.units[channel]}", channel)
        return change

    def _converted(self, window: Values) -> Floats:
        values: Floats = window["value"].copy()
        for kind, (scale, offset) in enumerate(self._changes):
            if (scale, offset) != (1, 0):
                rows = window["kind"] == kind
                distinct, back = np.unique(values[rows] * scale + offset, return_inverse=True)
                values[rows] = np.array([float(f"{value:.{_CONVERTED_DIGITS}g}") for value in distinct])[back]
        return values

    def _readings(self, window: Values) -> Readings:
        stations, channels = len(self.stations), len(self.channels)
        times, moment = np.unique(window["time"], return_inverse=True)
        key = (moment * stations + self._rows[window["station"]]) * channels + self._columns[window["kind"]]
        order = np.argsort(key, kind="stable")
        key, value, flag = key[order], self._converted(window)[order], window["flag"][order]
        if (key[1:] == key[:-1]).any():
            key, value, flag = self._one_per_key(key, value, flag)
        reading, channel = np.divmod(key, channels)
        new = np.append(True, reading[1:] != reading[:-1])
        at = np.cumsum(new) - 1, channel
        values, flags = np.full((new.sum(), channels), np.nan), np.zeros((new.sum(), channels), np.uint8)
        values[at], flags[at] = value, flag
        return Readings(times[reading[new] // stations], reading[new] % stations, values, flags)

    def _one_per_key(self, key: np.ndarray, value: np.ndarray, flag: np.ndarray) -> tuple[np.ndarray, ...]:
        """Rows have no order, so none is a correction: repeats count once, and differing good values are averaged."""
        order = np.lexsort((value, flag, key))
        key, value, flag = key[order], value[order], flag[order]
        first = np.append(True, key[1:] != key[:-1])
        group = np.cumsum(first) - 1
        counted = (first | np.append(True, value[1:] != value[:-1])) & (flag == flag[first][group])
        self.conflicts += int(counted.sum() - first.sum())
        return key[first], np.bincount(group[counted], value[counted]) / np.bincount(group[counted]), flag[first]


def _natural(name: str) -> list[object]:
    return [[(len(part), part) if part.isdigit() else (0, part) for part in re.split(r"(\d+)", name)], name]
