"""The places file, which is laid out like a stations file."""

from pathlib import Path

from connectors.files.settings import FileSettings
from connectors.files.stations import read_stations
from operators.data.places import Places


def read_places(path: Path | None, settings: FileSettings | None = None) -> Places | None:
    return Places(*read_stations(path, settings=settings)) if path else None
