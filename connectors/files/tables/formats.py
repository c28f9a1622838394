"""Which format a file has, told by its content and not by its name."""

import re
from collections.abc import Iterator
from pathlib import Path

from connectors.files.settings import FileSettings
from connectors.files.tables.binary import parquet_table, workbook_tables
from connectors.files.tables.bundles import Allowance, is_archive, members
from connectors.files.tables.delimited import delimited_table
from connectors.files.tables.records import json_table
from connectors.files.tables.table import READABLE, NotRead, Table
from connectors.files.text import detect_encoding, open_bytes, open_text

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TO_CSV = "save it as CSV or Parquet"
_GRID_TO_CSV = "save its stations' series as CSV, as xarray's to_dataframe().to_csv() does"
# How a file begins, what that makes it, and the way on.
_NOT_READ = (
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _GRID_TO_CSV),
    (rb"\x89HDF\r\n", "a NetCDF-4 or HDF5 file", _GRID_TO_CSV),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _GRID_TO_CSV),
    (rb"GRIB...[\x00-\x02]", "a GRIB file", _GRID_TO_CSV),
    (rb"BUFR...[\x00-\x04]", "a BUFR file", _TO_CSV),
    (rb"SQLite format 3", "an SQLite database", _TO_CSV),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", _TO_CSV),
    (rb"RD[XA][23]\n|X\n\x00\x00\x00", "an R data file", _TO_CSV),
    (rb"MATLAB \d", "a MATLAB file", _TO_CSV),
    (rb"\x93NUMPY", "a NumPy array", _TO_CSV),
    (rb"\x80[\x02-\x05]", "a Python pickle", _TO_CSV),
    (rb"\x00\x00\x27\x0a", "a shapefile", _TO_CSV),
    (rb'"TOB[123]"', "a Campbell Scientific binary table", "convert it to TOA5"),
    (rb"%PDF-", "a PDF document", "fetch the data as CSV"),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)", "a web page", "fetch the data as CSV"),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "an XML document", _TO_CSV),
    (rb"\w+(,\w+=[^ ,]+)* \w+=[^ ]+ \d{10,19}\r?\n", "InfluxDB line protocol", "export it with `influx query --raw`"),
    (rb"7z\xbc\xaf", "a 7-Zip archive", "unpack it"),
    (rb"Rar!\x1a", "a RAR archive", "unpack it"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "unpack it"),
)


def tables_in(
    path: Path, settings: FileSettings, name: str, allowance: Allowance | None = None
) -> Iterator[Table | NotRead]:
    """The tables of a file or of an archive's members, each readable until the next is asked for."""
    if is_archive(path):
        allowance = allowance or Allowance(name)
        for member, copy in members(path, name, allowance):
            yield from tables_in(copy, settings, f"{name}/{member}", allowance)
        return
    try:
        tables = open_tables(path, settings, name)
    except NotRead as refusal:
        yield refusal
    else:
        yield from tables


def open_tables(path: Path, settings: FileSettings, name: str | None = None) -> list[Table]:
    """The file's table or, of a workbook, one per sheet."""
    name = name or str(path)
    with open_bytes(path) as file:
        opening = file.read(1024)
    for pattern, what, advice in _NOT_READ:
        if re.match(pattern, opening, re.DOTALL):
            raise NotRead(f"{name} is {what}, which is not read: {advice}. {READABLE}")
    mark = opening[:4]
    if mark in _WORKBOOK_MARKS:
        return workbook_tables(name, path, settings.sheet)
    if mark == b"PAR1":
        return [parquet_table(name, path)]
    encoding = detect_encoding(path, settings.encoding)
    with open_text(path, encoding) as file:
        start = "".join(file.read(4096).split())
    return [(json_table if start.startswith(("{", "[{", "[]")) else delimited_table)(name, path, encoding)]
