"""JSON records, JSON Lines, and columns written in the spec."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from ...errors import InputError
from ...spec.options import as_written
from ..dataset import row_numbers
from .layout.finding import MAX_COLUMNS, clean, unique_names
from .raw_table import RawTable

_AS_RECORDS = 'Write a table as a list of records: in pandas, with to_json(orient="records").'


def from_columns(columns: Mapping[str, Sequence[Any]]) -> RawTable:
    """Text is typed by the same rules as a CSV's. Numbers keep their value, and for use as levels their spelling."""
    names = unique_names(clean(list(columns)))
    cells = [pl.Series([_text(value) for value in values], dtype=pl.String) for values in columns.values()]
    lines = row_numbers(len(cells[0]) if cells else 0)
    stored = {
        name: _numbers_among(values, text) for name, values, text in zip(names, columns.values(), cells, strict=True)
    }
    return RawTable(names, dict(zip(names, cells, strict=True)), lines, stored_numbers=stored)


def _numbers_among(values: Sequence[Any], text: pl.Series) -> pl.Series:
    others = [isinstance(value, bool) or not isinstance(value, int | float) for value in values]
    return text.cast(pl.Float64, strict=False).set(pl.Series(others, dtype=pl.Boolean), None)


def read_json(text: str, file: str) -> RawTable:
    """A list of records (alone, or as the one list in an object), a record on each line, or an object of columns."""
    documents = list(_documents(text, file))
    whole = documents[0][1] if len(documents) == 1 else None
    warnings = []
    if isinstance(whole, dict) and _is_grid(whole):
        keys = list(next(iter(whole.values())))
        if all(map(str.isdecimal, keys)):
            by_row = {name: [cells[key] for key in keys] for name, cells in whole.items()}
            return _described(from_columns(by_row), "JSON columns")
        if all(map(str.isdecimal, whole)):
            whole = list(whole.values())
        else:
            warnings.append(f"{file}: this object of objects was read as one row. {_AS_RECORDS}")
    elif isinstance(whole, dict) and set(whole) == {"columns", "index", "data"} and _are_rows(whole["data"]):
        raise InputError(f"{file}: the names and the rows are in separate lists. {_AS_RECORDS}")
    elif isinstance(whole, dict):
        lists = [value for value in whole.values() if isinstance(value, list)]
        tables = [value for value in lists if value and isinstance(value[0], dict)]
        if len(tables) == 1:
            whole = tables[0]
        elif lists and not tables and len(lists) == len(whole) and len(set(map(len, lists))) == 1:
            return _described(from_columns(whole), "JSON columns")
    numbered = list(enumerate(whole, start=1)) if isinstance(whole, list) else documents
    columns: dict[str, list[Any]] = {}
    for row, (number, record) in enumerate(numbered):
        if not isinstance(record, dict):
            raise InputError(f'{file}: record {number} is not an object. Write each as {{"column": value, ...}}.')
        for name, value in _flattened(record, ""):
            values = columns.setdefault(name, [])
            values[row:] = [*[None] * (row - len(values)), value]
        if len(columns) > MAX_COLUMNS:
            raise InputError(f"{file}: the records have more than the limit of {MAX_COLUMNS:,} different keys.")
    table = from_columns({name: values + [None] * (len(numbered) - len(values)) for name, values in columns.items()})
    table.warnings += warnings
    if columns:
        table.lines = pl.Series([number for number, _ in numbered], dtype=pl.UInt32)
    return _described(table, "JSON records" if isinstance(whole, list) else "JSON Lines")


def _is_grid(whole: dict[str, Any]) -> bool:
    """Objects that all have the same keys, as pandas writes a frame."""
    keys = {frozenset(each if isinstance(each, dict) else ()) for each in whole.values()}
    return len(keys) == 1 and bool(keys.pop())


def _are_rows(data: Any) -> bool:
    return isinstance(data, list) and all(isinstance(row, list) for row in data)


def _described(table: RawTable, form: str) -> RawTable:
    table.reading["format"] = form
    return table


def _documents(text: str, file: str) -> Iterator[tuple[int, Any]]:
    """Each top-level value, with the line that it starts on."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    position, line = 0, 1
    try:
        while (start := json.decoder.WHITESPACE.match(text, position).end()) < len(text):  # type: ignore[attr-defined]
            line += text.count("\n", position, start)
            value, position = decoder.raw_decode(text, start)
            yield line, value
            line += text.count("\n", start, position)
    except json.JSONDecodeError as error:
        raise InputError(f"{file}:{error.lineno}: not valid JSON: {error.msg.lower()}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}:{line}: cannot be read as records: {error}.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key '{next(key for key in record if keys.count(key) > 1)}' is repeated in one object")
    return record


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 8:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield _encodable(prefix + key), value


def _text(value: Any) -> str | None:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, float):
        return str(as_written(value)).lower().replace(".inf", "inf")
    return json.dumps(value) if isinstance(value, list | dict) else _encodable(str(as_written(value)))


def _encodable(text: str) -> str:
    """JSON can spell half of a surrogate pair, which is not text."""
    return text if text.isascii() else text.encode(errors="replace").decode()
