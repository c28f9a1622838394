"""JSON and JSON Lines. Nested fields become columns with dotted names, and a list of objects becomes rows."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from connectors.files.tables.delimited import MAX_LINE, bounded_lines
from connectors.files.tables.table import MAX_COLUMNS, Row, Table, in_chunks
from connectors.files.text import open_text, read_text
from operators.basics.errors import InputError

MAX_DEPTH = 16
Record = dict[str, Any]
# A line number and its record or, if it cannot be read, its text.
Records = Callable[[], Iterator[tuple[int, Record | str]]]


def json_table(name: str, path: Path, encoding: str) -> Table:
    if _is_json_lines(name, path, encoding):
        return _table(name, path, lambda: _line_records(name, path, encoding))
    try:
        items = _items(_parse(read_text(path, encoding)))
        records = [(number, record) for number, item in enumerate(items, 1) for record in _flattened(item)]
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno} is not valid JSON: {error.msg}") from None
    except (RecursionError, TypeError) as error:
        raise InputError(f"{name} must hold a list of objects nested at most {MAX_DEPTH} deep ({error})") from None
    return _table(name, path, lambda: iter(records))


def _parse(text: str) -> Any:
    # Whole numbers stay text, as ids must; the cell readers make numbers of them where they are values.
    return json.loads(text, parse_int=str, parse_constant=str)


def _is_json_lines(name: str, path: Path, encoding: str) -> bool:
    if {".jsonl", ".ndjson"} & {suffix.lower() for suffix in path.suffixes}:
        return True
    with open_text(path, encoding) as file:
        lines = (line.strip() for line in iter(lambda: file.readline(MAX_LINE), "") if line.strip())
        return next(lines, "").endswith("}") and next(lines, "").startswith("{")


def _line_records(name: str, path: Path, encoding: str) -> Iterator[tuple[int, Record | str]]:
    with open_text(path, encoding) as file:
        for number, line in enumerate(bounded_lines(name, file), 1):
            try:
                records = _flattened(_parse(line)) if line.strip() else []
            except (ValueError, RecursionError, TypeError):
                yield number, line.strip()
            else:
                yield from ((number, record) for record in records)


def _items(document: Any) -> list[Any]:
    """The list that a document is, or that it wraps as APIs do."""
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        raise TypeError("found a single value")
    if isinstance(document.get("fields"), list) and isinstance(document.get("data"), list):
        return [dict(zip(map(str, document["fields"]), row, strict=False)) for row in document["data"]]
    wrapped = (
        document[key] for key in ("results", "data", "readings", "stations") if isinstance(document.get(key), list)
    )
    return [document] if "time" in document else next(wrapped, [document])


def _flattened(item: Any) -> list[Record]:
    if not isinstance(item, dict):
        raise TypeError("found an item that is no object")
    record: Record = {}
    lists: list[list[Record]] = []
    _collect(item, "", record, lists)
    return [record | part for part in lists[0]] if lists else [record]


def _collect(item: Record, prefix: str, record: Record, lists: list[list[Record]] | None) -> None:
    if prefix.count(".") > MAX_DEPTH:
        raise RecursionError("nested too deep")
    for key, value in item.items():
        if isinstance(value, dict):
            _collect(value, "" if prefix + key == "values" else f"{prefix}{key}.", record, lists)
        elif not isinstance(value, list):
            record[prefix + key] = value
        elif lists is not None and value and all(isinstance(each, dict) and "value" in each for each in value):
            lists.append([{} for _ in value])
            for each, part in zip(value, lists[-1], strict=True):
                _collect({name: field for name, field in each.items() if name != "id"}, "", part, None)


def _table(name: str, path: Path, records: Records) -> Table:
    columns: dict[str, None] = {}
    for _, record in records():
        columns.update(dict.fromkeys(record) if isinstance(record, dict) else {})
        if len(columns) > MAX_COLUMNS:
            raise InputError(f"{name} has over {MAX_COLUMNS:,} different fields, which is the limit")

    def rows() -> Iterator[tuple[int, Row]]:
        yield 0, list(columns)
        for number, record in records():
            yield number, [record] if isinstance(record, str) else [record.get(column) for column in columns]

    return Table(name, path, lambda: in_chunks(name, rows()))
