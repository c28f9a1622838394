"""One slot's values in a data frame, put in a network's order by their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from connectors.dataframes.stations import rows_of
from connectors.dataframes.table import DataTable
from connectors.dataframes.times import is_time
from connectors.files.cells.names import find, has_role
from connectors.files.reading.problems import listed
from operators.basics.arrays import Floats
from operators.basics.errors import InputError
from operators.data.network import Network


def slot_matrix(native: Any, network: Network) -> Floats:
    """Stations name the rows or the columns, and channels the other. Only an axis with no labels goes by position."""
    table = DataTable(native, "values")
    keys = {role: at for role in ("station", "channel") if (at := find(role, table.words)) is not None}
    if not keys and table.levels == 2:
        keys = {"station": 0, "channel": 1}
    columns = [
        column
        for column in range(table.levels, len(table.labels))
        if table.labels[column] in (*network.channels, *network.stations, "value")
        or not (column in keys.values() or has_role(table.words[column]) or is_time(table.arrow(column).type))
    ]
    labels = [table.labels[column] for column in columns]
    values = np.array([_numbers(table, column) for column in columns]).reshape(len(columns), table.rows).T
    named = {role: table.complete(column, role).to_pylist() for role, column in keys.items()}
    index = table.arrow(0).to_pylist() if table.levels else list(range(table.rows))
    if "station" not in keys and _are_stations(labels, index, network):
        station = _positions(labels, network.stations, "station")[None, :]
        channel = _channels(named.get("channel", index), network)[:, None]
    else:
        station = _positions(named.get("station", index), network.stations, "station", "station" not in keys)[:, None]
        channel = _channels(named["channel"], network)[:, None] if "channel" in keys else _channels(labels, network)
    cells = np.broadcast_to(station * len(network.channels) + channel, values.shape)
    if len(np.unique(cells)) < cells.size:
        raise InputError("values holds a station's channel twice: give one value for each")
    matrix = np.full(network.shape, np.nan)
    matrix.flat[cells.ravel()] = values.ravel()
    return matrix


def _numbers(table: DataTable, column: int) -> Floats:
    numbers = table.numbers(column)
    if numbers is None:
        raise InputError(f'values must be numbers, and {table.describe(column)} is not. Name ids "station"')
    return numbers


def _are_stations(labels: list[Any], index: list[Any], network: Network) -> bool:
    """Whether the columns name stations, and the rows do not."""
    by_column, by_row = (None not in rows_of(each, network.stations) for each in (labels, index))
    return by_column and not (by_row and len(index) > 1) and not set(labels) & set(network.channels)


def _channels(labels: list[Any], network: Network) -> np.ndarray:
    # A lone series is named after anything: a row's time, say.
    if len(labels) == len(network.channels) == 1 and (labels[0] == "value" or not isinstance(labels[0], str)):
        return np.zeros(1, int)
    return _positions(labels, network.channels, "channel", may_count=True)


def _positions(labels: list[Any], names: Sequence[str], kind: str, may_count: bool = False) -> np.ndarray:
    rows = rows_of(labels, names)
    if None not in rows:
        return np.array(rows, int)
    if may_count and labels == list(range(len(names))):
        return np.array(labels)
    unknown = [repr(label) for label, row in zip(labels, rows, strict=True) if row is None]
    raise InputError(f"values names the unknown {kind} {listed(unknown)}: the {kind}s are {listed(list(names))}")
