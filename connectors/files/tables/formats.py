"""Which format a file has, told by its content and not by its name."""

from pathlib import Path

from connectors.files.settings import FileSettings
from connectors.files.tables.binary import parquet_table, workbook_tables
from connectors.files.tables.delimited import delimited_table
from connectors.files.tables.records import json_table
from connectors.files.tables.table import Table
from connectors.files.text import detect_encoding, open_bytes, open_text

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_tables(path: Path, settings: FileSettings, name: str | None = None) -> list[Table]:
    """The file's table or, of a workbook, one per sheet."""
    name = name or str(path)
    with open_bytes(path) as file:
        mark = file.read(4)
    if mark in _WORKBOOK_MARKS:
        return workbook_tables(name, path, settings.sheet)
    if mark == b"PAR1":
        return [parquet_table(name, path)]
    encoding = detect_encoding(path, settings.encoding)
    with open_text(path, encoding) as file:
        start = "".join(file.read(4096).split())
    return [(json_table if start.startswith(("{", "[{", "[]")) else delimited_table)(name, path, encoding)]
