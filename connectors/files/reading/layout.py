"""Which column holds what: a row per reading, a row per station and time, or stations across the columns."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from connectors.files.cells.ids import CompoundId
from connectors.files.cells.names import tokens
from connectors.files.cells.numbers import is_no_data
from connectors.files.reading import roles
from connectors.files.reading.across import sole_station, split_at_station, stations_across
from connectors.files.reading.columns import Columns, Where
from connectors.files.reading.companions import Companions, is_unit_of_another
from connectors.files.reading.expected import Expected
from connectors.files.reading.flags import flags_by_column, has_short_codes, is_flag_column
from connectors.files.reading.header import Header, NoHeader
from connectors.files.reading.time_choice import choose_time
from connectors.files.reading.time_columns import TimeColumns
from connectors.files.tables.table import Table
from operators.basics.channels import canonical_channel, is_known_channel
from operators.basics.errors import InputError

Shape = Literal["long", "channels", "stations"]  # rows name the channels, or columns do, or columns name stations
# The reader adds these two columns to the table's own.
COMPOUND_ID, SPAN = -2, -1


@dataclass(frozen=True)
class Series:
    """One column of values."""

    column: int
    station: Where
    channel: Where
    unit: Where | None
    period: Where
    flags: list[int]
    place: tuple[Where, Where] | None


@dataclass(frozen=True)
class Layout:
    time: TimeColumns
    compound_id: CompoundId | None
    key: list[int]  # the columns that tell one series of rows from another
    series: list[Series]
    unused: dict[int, str]  # columns, and what they hold instead of values
    nameless: bool  # there is one column of values, and nothing says of what
    description: str

    @property
    def joins_columns(self) -> bool:
        """Whether several columns give one channel."""
        channels = {canonical_channel(str(each.channel)) for each in self.series}
        return self.shape == "channels" and len(channels) < len(self.series)

    @property
    def shape(self) -> Shape:
        if len({each.station for each in self.series}) > 1:
            return "stations"
        return "long" if isinstance(self.series[0].channel, int) else "channels"


def find_layout(table: Table, header: Header, expected: Expected) -> Layout:
    columns = header.columns
    station = roles.station_column(columns, expected)
    ids = list(station.columns) if isinstance(station, CompoundId) else [] if station is None else [station]
    channel = roles.channel_column(columns, ids)
    time = choose_time(table.name, columns, [*ids, *([] if channel is None else [channel])])
    period = roles.period_column(columns)
    taken = {*ids, *time.columns, time.end, channel, period}
    chosen = {"time": time.columns, "station": ids}
    flags, values, unused = _sorted_out(columns, taken, expected, station is None)
    if header.by_hour:
        values = [columns.written.index("value")]
    value, channel = _long_columns(table.name, columns, channel, values, station is None, _describe(columns, chosen))
    if value is not None and channel is not None:
        values = [value]  # so the other columns need no note, unless they may be flags
        unused = {at: holds for at, holds in unused.items() if holds == "text" and has_short_codes(columns, at)}
    elif value is not None:
        values = sorted({*values, value})
    chosen |= {"channel": [] if channel is None else [channel], "values": values}
    if not values:
        raise NoHeader(
            f"{table.name}, line {header.top}: no column holds numbers ({_describe(columns, chosen)}). "
            "If one does, name it with --channels"
        )
    by_row = COMPOUND_ID if isinstance(station, CompoundId) else station
    named = _identities(table, header, values, by_row, channel, value, expected)
    if named is None:
        raise InputError(
            f"{table.name} has no station column ({_describe(columns, chosen)}). Name one with --rename "
            "'ITS NAME=station' or, if the file is all one station's, give --station ID or name the file after it"
        )
    _refuse_twins(table.name, header, values, named)
    flagged = flags_by_column(columns, flags, values)
    used = sorted({flag for each in flagged.values() for flag in each})
    unused |= dict.fromkeys((flag for flag in flags if flag not in used), "flags")
    stated = columns.settings.period or (period if time.end is None else SPAN)
    chosen |= {"flags": used, "period": [at for at in (period if time.end is None else time.end,) if at is not None]}
    beside = Companions(header, channel is not None)
    series = [
        Series(at, *pair, beside.unit(at), beside.period(at, stated), flagged[at], beside.place(at))
        for at, pair in zip(values, named, strict=True)
    ]
    compound = station if isinstance(station, CompoundId) else None
    nameless = channel is None and len(values) == 1 and values[0] == roles.value_column(columns, beside_channels=True)
    return Layout(time, compound, [*ids, *chosen["channel"]], series, unused, nameless, _describe(columns, chosen))


def _describe(columns: Columns, chosen: dict[str, list[int]]) -> str:
    return "; ".join(f"{role} from {columns.shown(*positions)}" for role, positions in chosen.items() if positions)


def _sorted_out(
    columns: Columns, taken: Collection[int | None], expected: Expected, may_be_stations: bool
) -> tuple[list[int], list[int], dict[int, str]]:
    """The other columns: those of flags, those of values, and what the rest hold."""
    flags, values, unused = [], [], {}
    for column, (name, word) in enumerate(zip(columns.names, columns.words, strict=True)):
        if column in taken:
            continue
        if column and not columns.written[column] and not columns.user.header and columns.cells(column):
            unused[column] = "no name"
        if not word or is_unit_of_another(word, columns):
            continue
        if (expected.has_channel(name) and word != "no") or (may_be_stations and name in expected.stations):
            values.append(column)
        elif is_flag_column(columns, column):
            flags.append(column)
        elif (may_be_stations and split_at_station(name, expected) and roles.holds_numbers(columns, column)) or (
            reason := roles.why_no_channel(columns, column)
        ) is None:
            values.append(column)
        elif reason:
            unused[column] = reason
    return flags, values, unused


def _long_columns(
    name: str, columns: Columns, channel: int | None, values: list[int], may_be_stations: bool, chosen: str
) -> tuple[int | None, int | None]:
    """The one column of values, if there is one, and the column of channels if it speaks of the values."""
    wide = any(is_known_channel(columns.names[at]) for at in values)
    value = roles.value_column(columns, channel is not None and not wide)
    if channel is None or (value is not None and (not wide or channel in columns.named("channel"))):
        return value, channel
    if wide or any("aqi" in tokens(columns.names[at]) for at in values[:1] if len(values) == 1):
        return value, None  # then a "pollutant" is just another column
    if len(values) == 1 and not may_be_stations:
        return values[0], channel
    if may_be_stations:
        return None, channel
    if len(values) > 1 and len(set(columns.cells(channel))) > 1:
        raise InputError(
            f"{name}: {columns.shown(channel)} names the channels ({chosen}), but any of {columns.shown(*values)} may "
            f"hold their values. Say which, as in --rename '{columns.written[values[0]][:80]}=value'"
        )
    return None, None


def _identities(
    table: Table,
    header: Header,
    values: list[int],
    station: int | None,
    channel: int | None,
    value: int | None,
    expected: Expected,
) -> list[tuple[Where, Where]] | None:
    """The station and the channel of each column of values."""
    columns, above = header.columns, header.above
    unnamed = expected.channels[0] if len(expected.channels) == 1 else "value"
    names = [unnamed if at == value else columns.names[at] for at in values]
    channels: list[Where] = [*names] if channel is None else [channel] * len(values)
    if "channel" in above and channel is None and not any(is_known_channel(columns.names[at]) for at in values):
        titled = [above["channel"][at] for at in values]
        if "channel" in header.source.labels or (
            all(map(is_known_channel, titled)) and (station is None or values == [value])
        ):
            channels = [*titled]
    if station is not None:
        return [(station, each) for each in channels]
    if "station" in above and (columns.user.station is None or len({above["station"][at] for at in values}) > 1):
        return [(above["station"][at], each) for at, each in zip(values, channels, strict=True)]
    sole = sole_station(table, header, expected)
    may_lie_across = columns.settings.station is None and header.station is None and value is None
    if may_lie_across and (across := stations_across(names, expected, sole is not None)):
        return [
            (own, said or (unnamed if each == name else each))
            for (own, said), each, name in zip(across, channels, names, strict=True)
        ]
    return None if sole is None else [(sole, each) for each in channels]


def _are_joined(columns: Columns, twins: list[int]) -> bool:
    """Whether the user gave them one name, and they take turns. Any later overlap is a conflict like others."""
    overlap = any(sum(not is_no_data(row[at]) for at in twins) > 1 for row in columns.sample)
    return sum(at not in columns.given for at in twins) <= 1 and not overlap


def _refuse_twins(name: str, header: Header, values: list[int], named: list[tuple[Where, Where]]) -> None:
    keys = [(station, canonical_channel(each) if isinstance(each, str) else each) for station, each in named]
    alike: dict[tuple[Where, Where], list[int]] = {}
    for at, key in zip(values, keys, strict=True):
        alike.setdefault(key, []).append(at)
    columns = header.columns
    clash = next((key for key, twins in alike.items() if len(twins) > 1 and not _are_joined(columns, twins)), None)
    if clash is None:
        return
    (station, channel), twins = clash, alike[clash]
    first, last = columns.written[twins[0]][:80], columns.written[twins[-1]][:80]
    if isinstance(channel, int) and first != last:
        raise InputError(
            f"{name}: {columns.shown(channel)} names the channels, but any of {columns.shown(*twins)} may hold their "
            f"values. Say which, as in --rename '{first}=value'"
        )
    both = channel if isinstance(station, int) else f"{station} {channel}"
    advice = "Rename or remove one in the file" if first == last else f"Leave one out, as in --ignore '{last}'"
    raise InputError(
        f"{name}, line {header.top}: two columns are named {str(both)[:80]!r} ({columns.shown(*twins)}). {advice}"
    )
