"""The stations, channels and units met in the files, each under a number."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from connectors.files.cells.ids import MAX_ID_LENGTH, loosely, station_id
from connectors.files.cells.names import renamed, split_unit
from connectors.files.cells.places import Place, place_of
from connectors.files.cells.spans import is_running, stated_period
from connectors.files.reading.expected import Expected
from connectors.files.reading.problems import Problems
from connectors.files.settings import FileSettings
from connectors.files.tables.table import Cell, text_of
from operators.basics.channels import canonical_channel
from operators.basics.errors import InputError
from operators.basics.times import HOUR
from operators.basics.units import canonical_unit
from operators.data.network import MAX_STATIONS

NOT_WANTED = -1
MAX_KINDS = 10_000
_MAX_STRANGERS = 20


class Kind(NamedTuple):
    channel: str
    unit: str | None
    period: int  # that its values are means over; 0 if the file does not say
    rank: tuple[str, ...]  # its cells in the columns that `prefer` names


class Catalogue:
    def __init__(self, expected: Expected, problems: Problems) -> None:
        self.expected, self._problems = expected, problems
        self.stations = {station: row for row, station in enumerate(expected.stations)}
        self._listed = tuple(expected.stations)
        self.strangers: list[str] = []  # the first ids that the stations file lacks
        self.places: dict[int, set[Place]] = {}
        self.channels = {canonical_channel(channel): channel for channel in expected.channels}  # → the name to publish
        self.kinds: dict[Kind, int] = {}
        self.named_by_rows = False  # some file has a column of channel names
        self._alike: dict[str, int] = {}
        for station, row in self.stations.items():
            self._alike[loosely(station)] = NOT_WANTED if loosely(station) in self._alike else row
        self._midnights: dict[Hashable, dict[bool | None, str]] = {}

    def station(self, cell: Cell) -> int:
        station = station_id(cell)
        if station in self.stations:
            return self.stations[station]
        if not 0 < len(station) <= MAX_ID_LENGTH:
            return NOT_WANTED
        if self.expected.stations:
            row = self._alike.get(loosely(station), NOT_WANTED)
            if row != NOT_WANTED:
                self._problems.note("matched to the stations file despite its spelling or leading zeros", repr(station))
            elif len(self.strangers) < _MAX_STRANGERS and station not in self.strangers:
                self.strangers.append(station)
            return row
        if len(self.stations) == MAX_STATIONS:
            raise InputError(f"the files name over {MAX_STATIONS:,} stations, which is the limit")
        return self.stations.setdefault(station, len(self.stations))

    def listed_as(self, cell: Cell) -> str:
        """The id in the stations file's spelling, if it is there."""
        station = station_id(cell)
        row = NOT_WANTED if station in self.stations else self._alike.get(loosely(station), NOT_WANTED)
        return station if row == NOT_WANTED else self._listed[row]

    def locate(self, station: int, latitude: Cell, longitude: Cell) -> None:
        try:
            place = place_of(latitude, longitude)
        except ValueError:
            return  # a station left with no place is reported once all files are read
        places = self.places.setdefault(station, set())
        self.places[station] = set(sorted(places | {place})[:2])

    def kind(self, cell: Cell, unit: Cell, period: Cell, rank: Sequence[Cell], settings: FileSettings) -> int:
        written = text_of(cell)
        self._problems.meet([written])
        bare, own_unit = (written, None) if self.expected.has_channel(written) else split_unit(written)
        name = renamed(written, settings.rename) or renamed(bare, settings.rename) or bare
        length = stated_period(period)
        if is_running(period):  # such means overlap, so they are a quantity of their own
            name, length = f"{canonical_channel(name)}_{length // HOUR}h", 0
        channel = self._channel(name)
        if channel is None:
            return NOT_WANTED
        key = canonical_channel(name)
        given = (unit for each, unit in reversed(settings.units.items()) if canonical_channel(each) == key)
        stated = text_of(unit) or own_unit or next(given, None)
        kind = Kind(channel, stated and canonical_unit(stated), length, tuple(map(text_of, rank)))
        if len(self.kinds) == MAX_KINDS and kind not in self.kinds:
            raise InputError(f"the files hold over {MAX_KINDS:,} channels and units: choose some with --channels")
        return self.kinds.setdefault(kind, len(self.kinds))

    def ends_at_24(self, layout: Hashable) -> bool:
        return True in self._midnights.get(layout, ())

    def witness(self, layout: Hashable, midnight_is_24: bool | None, name: str) -> None:
        """Files of one layout must be read alike, though some hold no midnight to tell by."""
        if midnight_is_24 is None and self.ends_at_24(layout):
            return
        shown = self._midnights.setdefault(layout, {})
        shown.setdefault(midnight_is_24, name)
        if True in shown and None in shown:
            raise InputError(
                f"{shown[True]} has the hour 24:00, so its times end their period, but {shown[None]} does not show "
                "that: give --stamps end, or --stamps start"
            )

    def _channel(self, name: str) -> str | None:
        if name in self.expected.channels:
            return name
        key = canonical_channel(name)
        if key not in self.channels:
            if self.expected.channels or not 0 < len(name) <= MAX_ID_LENGTH:
                self._problems.note("not among the channels, and left out", repr(name[:80]))
                return None
            # Spellings of a pollutant become its usual name; a plain word such as "temp" stays the user's.
            self.channels[key] = name.lower() if name.isascii() and name.isalpha() and len(name) < 5 else key
        return self.channels[key]
