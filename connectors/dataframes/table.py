"""A user's data frame as labelled columns, and frames of the same form with other values."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from narwhals.dependencies import is_pandas_dataframe, is_pandas_series

from connectors.files.cells.names import word
from connectors.files.cells.numbers import is_no_data
from connectors.files.tables.table import text_of
from operators.basics.arrays import Floats, Ints
from operators.basics.errors import InputError


def is_data_frame(thing: object) -> bool:
    return is_pandas_series(thing) or isinstance(nw.from_native(thing, pass_through=True), nw.DataFrame | nw.LazyFrame)


class DataTable:
    """The levels of a pandas index count as columns, and come first."""

    def __init__(self, native: Any, name: str) -> None:
        if not is_data_frame(native):
            raise InputError(f"{name} must be a pandas or Polars data frame, not {type(native).__name__}")
        if is_pandas_series(native):
            native = native.to_frame("value" if native.name is None else native.name)
        if not is_pandas_dataframe(native) and isinstance(lazy := nw.from_native(native), nw.LazyFrame):
            native = lazy.collect().to_native()
        self.name, self.rows, self._native = name, len(native), native
        self._pandas = is_pandas_dataframe(native)
        index_names = list(native.index.names) if self._pandas else []
        self.levels = len(index_names)
        self.labels: list[Hashable] = index_names + list(native.columns if self._pandas else self._frame().columns)
        self.words = ["" if isinstance(label, tuple) else word(label) for label in self.labels]

    def arrow(self, column: int) -> pa.Array:
        """Objects that Arrow has no one type for come as text."""
        if not self._pandas:
            cells = self._frame().get_column(str(self.labels[column])).to_arrow()
        else:
            native = self._native
            series = native.index.get_level_values(column) if column < self.levels else self._column(column)
            if str(series.dtype).startswith("period"):
                series = series.array.to_timestamp()
            try:
                cells = pa.array(series, from_pandas=True)
            except (pa.ArrowException, OverflowError):
                cells = pa.array(np.asarray(series.astype(str), object), pa.string(), np.asarray(series.isna()))
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        if pa.types.is_dictionary(cells.type):
            cells = pa.array(cells.dictionary.to_pylist()).take(cells.indices)
        return cells.cast(pa.large_string()) if pa.types.is_string_view(cells.type) else cells

    def coded(self, column: int, what: str) -> tuple[list[Any], Ints]:
        """The distinct cells of a column that every row needs, and each row's position among them."""
        coded = self.complete(column, what).dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy().astype(np.intp)

    def complete(self, column: int, what: str) -> pa.Array:
        cells = self.arrow(column)
        if cells.null_count:
            row = pc.index(cells.is_null(), True).as_py()
            raise InputError(f"row {row} of {self.name} has no {what}: drop the rows that have none")
        return cells

    def numbers(self, column: int) -> Floats | None:
        """With NaN for every kind of gap. None if the column holds something else."""
        cells, types = self.arrow(column), pa.types
        if types.is_string(cells.type) or types.is_large_string(cells.type):
            return self._parsed(column, cells)
        if not any(test(cells.type) for test in (types.is_integer, types.is_floating, types.is_decimal, types.is_null)):
            return None
        return np.array(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))

    def describe(self, column: int) -> str:
        label = self.labels[column]
        return "the index" if column < self.levels and label is None else f"column {label!r}"

    def with_columns(self, new: Mapping[int, np.ndarray], without: Collection[int] = ()) -> Any:
        """The frame with these columns replaced, and those left out."""
        if not self._pandas:
            frame = self._frame()
            replaced = self.new_frame(pa.table({self.labels[at]: _array(cells) for at, cells in new.items()}))
            frame = frame.with_columns(nw.from_native(replaced, eager_only=True).iter_columns())
            return frame.drop([str(self.labels[column]) for column in without]).to_native()
        kept = [column for column in range(self.levels, len(self.labels)) if column not in without]
        cells = {column: new[column] if column in new else self._column(column).array for column in kept}
        result = type(self._native)(cells, self._native.index, copy=True)
        result.columns = self._native.columns[[column - self.levels for column in kept]]
        return result

    def with_rows(self, keys: Mapping[int, pa.Array], empty: Sequence[int]) -> DataTable:
        """A table of other rows. It has only these columns, in their old order, and `empty` ones hold nothing yet."""
        rows = len(next(iter(keys.values())))
        columns = dict(sorted((dict.fromkeys(empty, pa.nulls(rows, pa.float64())) | dict(keys)).items()))
        if not self._pandas:
            return DataTable(self.new_frame(pa.table({self.labels[at]: columns[at] for at in columns})), self.name)
        result = pa.table({str(column): cells for column, cells in columns.items()}).to_pandas()
        if levels := [column for column in columns if column < self.levels]:
            result = result.set_index(list(map(str, levels))).rename_axis([self.labels[level] for level in levels])
        result.columns = self._native.columns[[column - self.levels for column in columns if column >= self.levels]]
        return DataTable(result, self.name)

    def is_categorical(self, column: int) -> bool:
        if not self._pandas:
            return self._frame().schema[str(self.labels[column])] in (nw.Categorical, nw.Enum)
        series = self._native.index.get_level_values(column) if column < self.levels else self._column(column)
        return str(series.dtype) == "category"

    def with_labels(
        self, name: str, labels: Sequence[Any], codes: Ints, kind: pa.DataType | None, categorical: bool
    ) -> DataTable:
        """With `labels[codes]` as this column. Labels of several types are objects in pandas, and text elsewhere."""
        mixed = len(set(map(type, labels))) > 1
        if mixed and self._pandas:
            column = self._native[name].astype(object)
            column[:] = np.array(labels, object)[codes]
            return DataTable(self._native.assign(**{name: column}), self.name)
        distinct = pa.array(list(map(text_of, labels)) if mixed else labels, None if labels else kind)
        if kind is not None and pa.types.is_integer(kind) and pa.types.is_integer(distinct.type):
            with suppress(pa.ArrowInvalid):  # a station without readings may have a number that does not fit
                distinct = distinct.cast(kind)
        cells = distinct.take(codes).dictionary_encode() if categorical else distinct.take(codes)
        new = nw.from_native(self.new_frame(pa.table({name: cells})), eager_only=True)
        return DataTable(self._frame().with_columns(new[name]).to_native(), self.name)

    @property
    def native(self) -> Any:
        return self._native

    def new_frame(self, table: pa.Table) -> Any:
        """The table as a frame of the user's library."""
        if self._pandas:
            return table.to_pandas(date_as_object=False)
        return nw.from_arrow(table, backend=self._frame().implementation).to_native()

    def _frame(self) -> nw.DataFrame[Any]:
        return nw.from_native(self._native, eager_only=True)

    def _column(self, column: int) -> Any:
        return self._native.iloc[:, column - self.levels]

    def _parsed(self, column: int, cells: pa.Array) -> Floats | None:
        coded = cells.fill_null("").dictionary_encode()
        numbers, words = [], []
        for text in coded.dictionary.to_pylist():
            try:
                numbers.append(np.nan if is_no_data(text) else float(text))
            except ValueError:
                words.append(text_of(text)[:40])
        if words and not np.isnan(numbers).all():
            raise InputError(
                f"{self.describe(column)} of {self.name} holds both numbers and text, such as {words[0]!r}: "
                "make the text a number or a gap, or leave the column out with `channels`"
            )
        return None if words else np.array(numbers, float)[coded.indices.to_numpy()]


def _array(cells: np.ndarray) -> pa.Array:
    return pa.array(cells, pa.string() if cells.dtype == object else None, from_pandas=True)
