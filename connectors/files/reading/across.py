"""Stations across the columns, and the station of a file that names none."""

import re

from connectors.files.cells.ids import station_id
from connectors.files.reading.expected import Expected
from connectors.files.reading.header import Header
from connectors.files.tables.table import Table
from operators.basics.channels import is_known_channel

Pair = tuple[str, str | None]  # a station, and its channel if the column's name says that too


def stations_across(names: list[str], expected: Expected, has_sole_station: bool) -> list[Pair] | None:
    """Columns named `<station>` or `<station>_<channel>`. None if they are channels."""
    ids = [station_id(name) for name in names]
    if any(each in expected.stations for each in ids):
        return [(each, None) for each in ids]
    by_station = [split_at_station(each, expected) for each in ids]
    by_channel = [_split_at_channel(each, expected) for each in ids]
    channels = any(is_known_channel(name) or expected.has_channel(name) for name in names)
    unlisted = bool(expected.stations) and has_sole_station and not any(map(expected.has_station, ids))
    if any(by_station) or (not channels and not unlisted and _is_a_pattern(ids, by_channel)):
        return [
            listed or known or (each.rpartition("_")[0] or each, each.rpartition("_")[2])
            for each, listed, known in zip(ids, by_station, by_channel, strict=True)
        ]
    if channels or unlisted or (len(names) == 1 and not expected.has_station(names[0])):
        return None
    return None if any(by_channel) else [(each, None) for each in ids]


def split_at_station(name: str, expected: Expected) -> Pair | None:
    if is_known_channel(name) or not expected.stations:
        return None
    cuts = list(re.finditer(r"_| ?[-:/.] ?| ", name[:300]))
    for cut in reversed(cuts):
        left, right = name[: cut.start()], name[cut.end() :]
        if left in expected.stations if cut[0] == "_" else left in expected.stations and _is_channel(right, expected):
            return left, right
    for cut in cuts:
        left, right = name[: cut.start()], name[cut.end() :]
        if expected.has_station(left) and _is_channel(right.partition(" ")[0], expected):
            return left, right
        # pm25_1 may as well be the first of a device's two sensors.
        if right in expected.stations and _is_channel(left, expected) and len(right) > 1:
            return right, left
    return None


def sole_station(table: Table, header: Header, expected: Expected) -> str | None:
    stem = table.path.name.split(".")[0]
    if header.columns.settings.station is not None:
        return header.columns.settings.station
    if header.source.station_in_name and (match := re.match(header.source.station_in_name, stem)):
        return match[1]
    for candidate in (header.station, stem, re.split(r"[ _-]", stem)[0]):
        if candidate in expected.stations:
            return candidate
    return next(iter(expected.stations)) if len(expected.stations) == 1 else header.station


def _is_a_pattern(ids: list[str], splits: list[Pair | None]) -> bool:
    """One name such as sample_rh is not: all must begin with the prefixes of those that end in a channel."""
    prefixes = tuple({f"{split[0]}_" for split in splits if split})
    return bool(prefixes) and sum(each.startswith(prefixes) for each in ids) > 0.75 * len(ids)


def _split_at_channel(name: str, expected: Expected) -> Pair | None:
    pairs = ((name[: cut.start()], name[cut.end() :]) for cut in re.finditer("_", name[:300]))
    return None if is_known_channel(name) else next((pair for pair in pairs if _is_channel(pair[1], expected)), None)


def _is_channel(name: str, expected: Expected) -> bool:
    return is_known_channel(name) or name in expected.channels
