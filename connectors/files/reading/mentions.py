"""A first look at the ids in files of readings, to tell which column of a list of stations they go by."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from connectors.files.cells.ids import loosely, station_id
from connectors.files.reading.expected import Expected
from connectors.files.reading.header import find_header
from connectors.files.reading.roles import is_distinctive, station_column
from connectors.files.settings import FileSettings
from connectors.files.tables.formats import tables_in
from connectors.files.tables.table import Cell, Table
from operators.basics.channels import is_known_channel
from operators.basics.errors import InputError

_LOOKED_AT = 5  # files, and tables in each


def mentioned_ids(paths: Iterable[Path], settings: FileSettings) -> set[str]:
    cells: list[Cell] = [settings.station]
    for path in islice(paths, _LOOKED_AT):
        with suppress(InputError):  # reading the file will report it
            for table in islice(tables_in(path, settings, str(path)), _LOOKED_AT):
                cells += _ids_in(table, settings) if isinstance(table, Table) else ()
    return {loosely(station_id(cell)) for cell in cells if not is_known_channel(station_id(cell))} - {""}


def _ids_in(table: Table, settings: FileSettings) -> Iterator[Cell]:
    header = find_header(table, settings)
    columns = header.columns
    station = station_column(columns, Expected())
    named = columns.named("station")
    for column in range(len(columns)):  # the ids that a list suggests may be in any of these
        if column in named or is_distinctive(columns, column):
            yield from columns.filled(column)
    if isinstance(station, int):
        yield from columns.filled(station)
    elif station:
        yield from (station(*(row[at] for at in station.columns)) for row in columns.sample)
    else:
        names = [*columns.names, table.path.name.split(".")[0]]
        yield from (*names, *(re.split("[ _]", name)[0] for name in names))
        yield from (header.station, *header.above.get("station", ()))
