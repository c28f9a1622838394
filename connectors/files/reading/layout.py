"""Which column holds what: a row per reading, a row per station and time, or stations across the columns."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from connectors.files.cells.names import ROLES, find, has_role, word
from connectors.files.cells.numbers import is_no_data, is_number
from connectors.files.cells.stamps import is_stamp
from connectors.files.reading.header import Header, NoHeader
from connectors.files.settings import FileSettings
from connectors.files.stations import station_id
from connectors.files.tables.table import Table
from operators.channels import canonical_channel, is_known_channel
from operators.errors import InputError

# A column's position, where each row says it, or the text that holds for the whole column.
Where = int | str
_COMPANIONS = {"flag": ("flag", "qc", "status", "valid"), "unit": ("unit", "units")}


@dataclass(frozen=True)
class Series:
    """One column of values."""

    column: int
    station: Where
    channel: Where
    unit: Where | None = None
    flag: int | None = None
    place: tuple[Where, Where] | None = None


@dataclass(frozen=True)
class Layout:
    time: int
    clock: int | None  # where the time of day has a column of its own
    ends: bool  # the only time column is named as the end of a period
    series: list[Series]
    unused: list[str]  # columns of text, which are not channels


@dataclass(frozen=True)
class Expected:
    """What the stations file and the config already say, which helps to tell stations from channels."""

    stations: Collection[str] = ()
    channels: Sequence[str] = ()


def find_layout(table: Table, header: Header, settings: FileSettings, expected: Expected) -> Layout:
    roles = {role: _role(role, header) for role in ROLES}
    time, clock = _time_columns(table, header, roles)
    if roles["value"] is None:  # then a "parameter" is just another column
        roles["channel"] = None
    taken = {time, clock, *roles.values()} - {roles["value"]}
    columns, unused = _value_columns(header, roles, taken)
    if not columns:
        raise NoHeader(f"{table.name}, line {header.line}: no column holds numbers. Is this the header?")
    named = _identities(table, header, columns, roles, settings, expected)
    spelled = Counter((station, canonical_channel(str(channel))) for station, channel in named)
    (station, channel), count = spelled.most_common(1)[0]
    if count > 1:
        name = channel if isinstance(station, int) else f"{station} {channel}"
        raise InputError(f"{table.name}, line {header.line}: two columns are named {name[:80]!r}. Rename or remove one")
    series = [_completed(Series(column, *pair), header, roles) for column, pair in zip(columns, named, strict=True)]
    return Layout(time, clock, roles["time"] is None and time == roles["end"], series, unused)


def _role(role: str, header: Header) -> int | None:
    chosen = header.source.roles.get(role)
    return header.words.index(chosen) if chosen in header.words else find(role, header.words)


def _time_columns(table: Table, header: Header, roles: dict[str, int | None]) -> tuple[int, int | None]:
    time = roles["time"] if roles["time"] is not None else roles["end"]
    if time is None:
        dated = (
            column for column in range(len(header.words)) if any(is_stamp(row[column]) for row in header.sample[:5])
        )
        time = next(dated, None)
    if time is None:
        raise NoHeader(f"{table.name} has no time column: name it with --rename 'ITS NAME=time'")
    day = next((header.words.index(each) for each in ("dateutc", "date", "datum") if each in header.words), None)
    clock = roles["clock"]
    if day is None or clock is None or time not in (day, clock):
        return time, None
    cells = [row[clock] for row in header.sample[:5]]
    whole = any(is_stamp(cell) and getattr(cell, "year", 2000) > 1904 for cell in cells)
    return (clock, None) if whole else (day, clock)


def _value_columns(header: Header, roles: dict[str, int | None], taken: set[int | None]) -> tuple[list[int], list[str]]:
    if roles["value"] is not None and roles["channel"] is not None:
        return [roles["value"]], []
    columns, unused = [], []
    for column, name in enumerate(header.words):
        known = has_role(name) and column != roles["value"]
        if not name or column in taken or known or name in header.source.ignored or _is_companion(name, header):
            continue
        cells = [row[column] for row in header.sample if not is_no_data(row[column])]
        if not cells or is_known_channel(name) or any(map(is_number, cells)):
            columns.append(column)
        else:
            unused.append(header.names[column])
    return columns, unused


def _is_companion(name: str, header: Header) -> bool:
    suffixes = (suffix for suffixes in _COMPANIONS.values() for suffix in suffixes)
    return any(name.endswith(suffix) and name.removesuffix(suffix) in header.words for suffix in suffixes)


def _identities(
    table: Table,
    header: Header,
    columns: list[int],
    roles: dict[str, int | None],
    settings: FileSettings,
    expected: Expected,
) -> list[tuple[Where, Where]]:
    """The station and the channel of each column of values."""
    only = expected.channels[0] if len(expected.channels) == 1 else "value"
    names = [only if column == roles["value"] else header.names[column] for column in columns]
    channels: list[Where] = [*names] if roles["channel"] is None else [roles["channel"]]
    if roles["station"] is not None:
        return [(roles["station"], channel) for channel in channels]
    if "station" in header.above:
        if "channel" in header.source.labels:
            channels = [header.above["channel"][column] for column in columns]
        return [(header.above["station"][column], channel) for column, channel in zip(columns, channels, strict=True)]
    if settings.station is None and roles["value"] is None and (across := _across(names, only, expected)):
        return across
    return [(_sole_station(table, header, settings, expected), channel) for channel in channels]


def _across(names: list[str], only: str, expected: Expected) -> list[tuple[Where, Where]] | None:
    """Stations across the columns, as `<station>` or `<station>_<channel>`. None if the columns are channels."""
    ids = [station_id(name) for name in names]
    if any(each in expected.stations for each in ids):
        return [(each, only) for each in ids]
    splits = [_split(each, expected) for each in ids]
    if any(splits):
        return [
            split or (each.rpartition("_")[0] or each, each.rpartition("_")[2])
            for each, split in zip(ids, splits, strict=True)
        ]
    wanted = {word(channel) for channel in expected.channels}
    if len(names) == 1 or any(is_known_channel(name) or word(name) in wanted for name in names):
        return None
    return [(each, only) for each in ids]


def _split(name: str, expected: Expected) -> tuple[str, str] | None:
    pairs = [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer("_", name)]
    by_station = (pair for pair in reversed(pairs) if pair[0] in expected.stations)
    by_channel = (pair for pair in pairs if is_known_channel(pair[1]) or pair[1] in expected.channels)
    return None if is_known_channel(name) else next(by_station, None) or next(by_channel, None)


def _sole_station(table: Table, header: Header, settings: FileSettings, expected: Expected) -> str:
    stem = table.path.name.split(".")[0]
    if settings.station is not None:
        return settings.station
    if header.source.station_in_name and (match := re.match(header.source.station_in_name, stem)):
        return match[1]
    for candidate in (stem, re.split(r"[ _-]", stem)[0]):
        if candidate in expected.stations:
            return candidate
    if len(expected.stations) == 1:
        return next(iter(expected.stations))
    raise InputError(
        f"{table.name} has no station column. Name one with --rename 'ITS NAME=station' or, "
        "if the file is all one station's, give --station ID or name the file after the station"
    )


def _completed(series: Series, header: Header, roles: dict[str, int | None]) -> Series:
    """With its unit, flag and place, from columns beside it, columns for all, or the rows above."""
    name, words, above = header.words[series.column], header.words, header.above

    def companion(role: str) -> int | None:
        own = next((words.index(name + each) for each in _COMPANIONS[role] if name + each in words), None)
        if own is not None or sum(each in ROLES[role] for each in words) < 2 or roles["channel"] is not None:
            return roles[role] if own is None else own
        return next(
            (at for at in (series.column + 1, series.column + 2) if at < len(words) and words[at] in ROLES[role]), None
        )

    def stated(role: str) -> Where | None:
        return roles[role] if roles[role] is not None or role not in above else above[role][series.column]

    unit: Where | None = header.units[series.column] or companion("unit")
    latitude, longitude = stated("latitude"), stated("longitude")
    place = None if latitude is None or longitude is None else (latitude, longitude)
    if unit is None and "unit" in above:
        unit = above["unit"][series.column]
    return replace(series, unit=unit, flag=companion("flag"), place=place)
