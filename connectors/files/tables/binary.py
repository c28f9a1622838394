"""Workbooks and Parquet files, whose cells come typed."""

import io
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from connectors.files.tables.table import CHUNK_CELLS, Row, Table, in_chunks
from connectors.files.text import open_bytes
from operators.basics.errors import InputError

MAX_WORKBOOK_BYTES = 2**30  # unpacked; a sheet is read whole


def workbook_tables(name: str, path: Path, sheet: str | None) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    with open_bytes(path) as file:
        content = io.BytesIO(file.read(MAX_WORKBOOK_BYTES + 1))
    try:
        if _unpacked_size(content) > MAX_WORKBOOK_BYTES:
            raise InputError(f"{name} unpacks to over {MAX_WORKBOOK_BYTES // 2**30} GiB, the limit: save it as CSV")
        content.seek(0)
        workbook = CalamineWorkbook.from_filelike(content)
        if sheet is not None and sheet not in workbook.sheet_names:
            raise InputError(f"{name} has no sheet {sheet!r}: its sheets are {', '.join(workbook.sheet_names)}")
        sheets = {each: workbook.get_sheet_by_name(each) for each in ([sheet] if sheet else workbook.sheet_names)}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is not a readable workbook or zip archive ({error}): fetch it again") from None

    def chunks(label: str, cells: Any) -> Any:
        return in_chunks(label, enumerate(cells.to_python(skip_empty_area=False), 1))

    labels = {each: name if len(sheets) == 1 else f"{name}, sheet {each}" for each in sheets}
    return [Table(labels[each], path, partial(chunks, labels[each], cells)) for each, cells in sheets.items()]


def parquet_table(name: str, path: Path) -> Table:
    return Table(name, path, lambda: in_chunks(name, _parquet_rows(name, path)))


def _unpacked_size(content: io.BytesIO) -> int:
    if not zipfile.is_zipfile(content):
        return content.getbuffer().nbytes
    return sum(member.file_size for member in zipfile.ZipFile(content).infolist())


def _parquet_rows(name: str, path: Path) -> Iterator[tuple[int, Row]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def cells(column: Any) -> list[Any]:
        if pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
        elif pa.types.is_float32(column.type):
            column = column.cast(pa.string())  # so that 0.1 stays 0.1
        values: list[Any] = column.to_pylist()
        return values

    try:
        with open_bytes(path) as source, pq.ParquetFile(source) as file:
            names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            yield 0, names
            line = 1
            for batch in file.iter_batches(max(1, CHUNK_CELLS // max(1, len(names))), columns=names):
                yield from enumerate(zip(*map(cells, batch.columns), strict=True), line)
                line += batch.num_rows
    except (pa.ArrowException, OverflowError) as error:
        raise InputError(f"{name} is not a readable Parquet file ({error})") from None
