"""The stations, channels and units met in the files, each under a number."""

import unicodedata
from collections.abc import Sequence

from connectors.files.cells.names import word
from connectors.files.reading.header import renamed
from connectors.files.reading.layout import Expected
from connectors.files.reading.problems import Problems
from connectors.files.reading.sources import Source
from connectors.files.settings import FileSettings
from connectors.files.stations import MAX_ID_LENGTH, Place, place_of, station_id
from connectors.files.tables.table import Cell, text_of
from operators.channels import canonical_channel
from operators.errors import InputError
from operators.network import MAX_STATIONS
from operators.units import canonical_unit

NOT_WANTED = -1
MAX_KINDS = 1000


class Catalogue:
    def __init__(self, expected: Expected, settings: FileSettings, problems: Problems) -> None:
        self.expected = expected
        self.stations = {station: row for row, station in enumerate(expected.stations)}
        self.places: dict[int, set[Place]] = {}
        self.channels = _by_spelling(expected.channels)  # canonical name → the name to publish
        self.kinds: dict[tuple[str, str | None], int] = {}  # channel and unit
        self.named_by_rows = False  # some file has a column of channel names
        self._settings, self._problems = settings, problems
        self._units = {canonical_channel(channel): unit for channel, unit in settings.units.items()}
        self._alike: dict[str, int] = {}
        for station, row in self.stations.items():
            self._alike[_loosely(station)] = NOT_WANTED if _loosely(station) in self._alike else row

    def station(self, cell: Cell) -> int:
        station = station_id(cell)
        if station in self.stations:
            return self.stations[station]
        if not 0 < len(station) <= MAX_ID_LENGTH:
            return NOT_WANTED
        if self.expected.stations:
            row = self._alike.get(_loosely(station), NOT_WANTED)
            if row != NOT_WANTED:
                self._problems.note("matched to the stations file despite its spelling or leading zeros", repr(station))
            return row
        if len(self.stations) == MAX_STATIONS:
            raise InputError(f"the files name over {MAX_STATIONS:,} stations, which is the limit")
        return self.stations.setdefault(station, len(self.stations))

    def locate(self, station: int, latitude: Cell, longitude: Cell) -> None:
        try:
            place = place_of(latitude, longitude)
        except ValueError:
            return  # a station left with no place is reported once all files are read
        places = self.places.setdefault(station, set())
        self.places[station] = set(sorted(places | {place})[:2])

    def kind(self, cell: Cell, unit: Cell, source: Source) -> int:
        name = renamed(text_of(cell), self._settings)
        name = source.channels.get(word(name), name)
        key = canonical_channel(name)
        if name not in self.expected.channels and key not in self.channels:
            if self.expected.channels or not 0 < len(name) <= MAX_ID_LENGTH:
                self._problems.note("not among the channels, and left out", repr(name[:80]))
                return NOT_WANTED
            # Spellings of a pollutant become its usual name; a plain word such as "temp" stays the user's.
            self.channels[key] = name.lower() if name.isascii() and name.isalpha() and len(name) < 5 else key
        channel = name if name in self.expected.channels else self.channels[key]
        stated = text_of(unit) or self._units.get(key) or source.units.get(key)
        if len(self.kinds) == MAX_KINDS:
            raise InputError(f"the files hold over {MAX_KINDS:,} channels and units: choose some with --channels")
        return self.kinds.setdefault((channel, stated and canonical_unit(stated)), len(self.kinds))


def _by_spelling(channels: Sequence[str]) -> dict[str, str]:
    return {canonical_channel(channel): channel for channel in channels}


def _loosely(station: str) -> str:
    """As a spreadsheet, or another system's accents, may leave an id."""
    return unicodedata.normalize("NFKC", station).casefold().lstrip("0")
