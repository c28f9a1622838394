"""The output file: CSV, JSON Lines or Parquet by its name, gzipped if that ends in .gz, and written atomically."""

import gzip
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, cast

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from connectors.atomic import atomic_path
from connectors.files.output.form import PLAIN, Form
from connectors.files.output.tables import decoded, slots_table
from connectors.files.output.text import csv_field
from connectors.messages.encode import encode_frame
from operators.basics.errors import AirfillError, InputError
from operators.basics.times import format_time, parse_zone
from operators.data.frames import Frame
from operators.data.network import Network

TABLE_CELLS = 50_000
_FORMATS = {".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
_NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".json", ".tsv", ".zip")


def output_format(path: Path, for_tables: Sequence[str] = ()) -> str:
    """`for_tables` names the options given that frames have no use for."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _NOT_WRITTEN:
        raise InputError(f"{path}: airfill writes .csv, .jsonl and .parquet files")
    if for_tables and _FORMATS.get(suffix) == "jsonl":
        raise InputError(f"{for_tables[0]} is for .csv and .parquet: a .jsonl file holds frames, whose form is fixed")
    return _FORMATS.get(suffix, "csv")


def write_slots(path: Path, network: Network, slots: Iterable[Sequence[Frame]], form: Form = PLAIN) -> None:
    """`-` is standard output."""
    if output_format(path) != "jsonl":
        write_tables(path, _tables(network, iter(slots), form))
        return
    with _opened(path) as file:
        file.writelines(encode_frame(frame) + b"\n" for frames in slots for frame in frames)


def write_tables(path: Path, tables: Iterable[pa.Table]) -> None:
    with _opened(path) as file:
        (_write_parquet if output_format(path) == "parquet" else _write_csv)(file, tables)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        with ExitStack() as stack:
            file: IO[bytes] = sys.stdout.buffer
            if str(path) != "-":
                file = stack.enter_context(stack.enter_context(atomic_path(path)).open("wb"))
            if path.suffix.lower() == ".gz":
                file = cast(IO[bytes], stack.enter_context(gzip.GzipFile("", "wb", 4, file, mtime=0)))
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise AirfillError(f"cannot write {path}: {error.strerror or error}") from None


def _tables(network: Network, slots: Iterator[Sequence[Frame]], form: Form) -> Iterator[pa.Table]:
    cells = len(network.stations) * len(network.channels)
    while block := list(islice(slots, max(64 if form.layout == "stations" else 1, TABLE_CELLS // cells))):
        yield slots_table(network, block, form)


def _write_parquet(file: IO[bytes], tables: Iterable[pa.Table]) -> None:
    with ExitStack() as stack:
        writer = None
        for table in map(decoded, tables):
            writer = writer or stack.enter_context(pq.ParquetWriter(file, table.schema, compression="zstd"))
            writer.write_table(table)


def _write_csv(file: IO[bytes], tables: Iterable[pa.Table]) -> None:
    for number, table in enumerate(tables):
        if not number:
            file.write(csv_header(table.column_names))
        file.write(csv_rows(table))


def csv_header(names: Iterable[str]) -> bytes:
    return f"{','.join(map(csv_field, names))}\n".encode()


def csv_rows(table: pa.Table) -> bytes:
    cells = [_as_text(column.chunk(0)) for column in table.columns]
    lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
    text: bytes = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer().to_pybytes()
    return text + b"\n"


def _as_text(column: pa.Array) -> pa.Array:
    if not pa.types.is_dictionary(column.type):
        return column.cast(pa.string())  # the shortest text that reads back as the same number
    names = column.dictionary
    if pa.types.is_timestamp(names.type):
        zone = parse_zone(names.type.tz)
        texts = [format_time(time, zone) for time in names.cast(pa.int64()).to_pylist()]
    else:
        texts = [csv_field(str(name or "")) for name in names.to_pylist()]
    return pa.array(texts).take(column.indices)
