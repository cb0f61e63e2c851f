"""The one way in for data: picks the reader by the file's content, then types the columns."""

import tempfile
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from ...stats.errors import AnalysisError
from ..errors import InputError, OptionError, loosely, refuse_if
from .archives import check_workbook, unpack_gzip
from .column import Column
from .column_types import Rules, typed
from .dataset import Dataset, UnknownColumnError
from .delimited import read_delimited
from .encoding import decode
from .raw_table import RawTable
from .records import from_columns, read_json
from .source import Source
from .statistical_packages import READERS, read_statistical

# Each option, and the entry in `reading` of the formats that use it.
_LAYOUT_OPTIONS = {"sheet": "sheet", "separator": "separator", "header_row": "header", "skip_rows": "header"}


def read_source(name: str, source: Source, folder: Path, used: Collection[str] | None = None) -> Dataset:
    """Read the columns that are `used`, or all of them."""
    expected = [*(used or ()), *source.types, *source.levels]
    loose = {loosely(column) for column in expected}

    def wanted(column: str) -> bool:
        return used is None or loosely(column) in loose

    if source.columns is not None:
        return _dataset(name, from_columns(source.columns), source, None, wanted)
    path, file = source.locate(folder), source.shown_path
    try:
        table = _read_file(path, path.name.lower(), source, file, wanted, expected)
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror or error}.") from None
    if not len(table.lines):
        raise InputError(f"{file}: the file has no rows of data.")
    return _dataset(name, table, source, file, wanted)


def from_frame(name: str, frame: Any, source: Source) -> Dataset:
    """A caller's Polars or pandas frame, or mapping of columns."""
    try:
        frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
        columns = list(frame) if isinstance(frame, pl.DataFrame) else [_series(k, v) for k, v in frame.items()]
        frame = pl.DataFrame(columns)
    except (TypeError, ValueError, AttributeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"data '{name}': give a Polars or pandas frame, or a mapping of columns ({error}).") from None
    return _dataset(name, RawTable.of_frame(frame, "frame"), source, None, lambda _: True)


def _series(name: Any, values: Any) -> pl.Series:
    if not hasattr(values, "isna"):
        return pl.Series(str(name), values, strict=False)
    # pandas, without relying on pyarrow being there.
    cells = [None if missing else cell for cell, missing in zip(values.astype(object), values.isna(), strict=True)]
    if hasattr(values, "cat"):
        text = pl.Series(str(name), [None if cell is None else str(cell) for cell in cells], dtype=pl.String)
        return text.cast(pl.Enum([str(level) for level in values.cat.categories]))
    return pl.Series(str(name), cells, strict=False)


def _read_file(
    path: Path, name: str, source: Source, file: str, wanted: Callable[[str], bool], expected: Collection[str]
) -> RawTable:
    with path.open("rb") as stream:
        magic = stream.read(8)
    suffix = Path(name).suffix
    if magic.startswith(b"\x1f\x8b") and not name.startswith("unpacked "):
        with tempfile.TemporaryDirectory() as folder:
            unpack_gzip(path, unpacked := Path(folder, "data"), file)
            table = _read_file(unpacked, f"unpacked {name.removesuffix('.gz')}", source, file, wanted, expected)
        table.reading["format"] += ", gzipped"
        return table
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from .workbooks import read_workbook

        if magic.startswith(b"PK"):
            check_workbook(path, file)
        return read_workbook(path.read_bytes(), source, file)
    if suffix in (".parquet", ".pq") or magic.startswith(b"PAR1\x15"):
        return _read_parquet(path, file, wanted)
    if suffix in READERS:
        return read_statistical(path, suffix, source, file)
    if suffix in (".json", ".jsonl", ".ndjson"):
        decoded = decode(path.read_bytes(), file, source.encoding, expected)
        return replace(read_json(decoded.text, file), warnings=decoded.warnings(file))
    return read_delimited(path, source, file, wanted, expected)


def _read_parquet(path: Path, file: str, wanted: Callable[[str], bool]) -> RawTable:
    try:
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        names = scan.collect_schema().names()
        frame = scan.select(pl.nth([i for i, name in enumerate(names) if wanted(name)] or [0])).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).partition("\n")[0].replace(str(path), file)
        raise InputError(f"{file}: cannot be read as Parquet ({reason}). Write the file again.") from None
    return replace(RawTable.of_frame(frame, "Parquet"), names=names)


def _dataset(name: str, table: RawTable, source: Source, file: str | None, wanted: Callable[[str], bool]) -> Dataset:
    for option, known_as in _LAYOUT_OPTIONS.items():
        unused = known_as not in table.reading and table.reading.get("format") != "frame"
        refuse_if(unused and getattr(source, option) is not None, option, "this data has no such thing. Remove it.")
    untyped = {column: Column(series) for column, series in table.cells.items() if wanted(column)}
    dataset = Dataset(name, untyped, table.names, table.lines, file, table.reading, table.warnings)
    kinds, orders = (_by_column(dataset, option, getattr(source, option)) for option in ("types", "levels"))
    missing = None if source.missing is None else [marker or "null" for marker in source.missing if marker != ""]
    rules = Rules(missing, None, source.decimal, table.likely_decimal, table.points_are_decimal, table.stores_types)
    columns = {}
    for column in untyped:
        own = (
            replace(rules, likely_decimal=None, points_are_decimal=False) if column in table.doubtful_points else rules
        )
        columns[column] = typed(
            table.cells[column], replace(own, kind=kinds.get(column)), table.stored_numbers.get(column)
        )
        if column in table.value_labels and column not in kinds:
            columns[column] = _labelled(columns[column], table.value_labels[column])
        try:
            if column in orders:
                columns[column] = columns[column].with_levels(orders[column], column)
        except AnalysisError as error:
            raise OptionError("levels", str(error)) from None
    dataset = replace(dataset, columns=columns)
    for column in kinds:
        if columns[column].fault:
            raise dataset.fault(column)
    return dataset


def _by_column(dataset: Dataset, option: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {dataset.resolve(column): setting for column, setting in settings.items()}
    except UnknownColumnError as error:
        raise OptionError(option, str(error)) from None


def _labelled(column: Column, labels: Mapping[float | str, str]) -> Column:
    """Value labels become the levels, in the order of their codes. The codes stay available as numbers."""
    codes = column.categories()[1]
    if len(codes) > len(labels) + 1000:
        return column  # A measurement with a few labelled codes.
    names = [labels.get(code, labels.get(column.label(code), column.label(code))) for code in codes]
    # Two codes with one label are still two levels.
    names = [f"{name} ({code})" if names.count(name) > 1 else name for name, code in zip(names, codes, strict=True)]
    if column.is_number and not all(code in labels for code in codes):
        return replace(column, spelling=dict(zip(codes, names, strict=True)), notes=["some values labelled"])
    text = column.values.replace_strict(codes, names, return_dtype=pl.String)
    numbers = column.values.cast(pl.Float64) if column.is_number else None
    return Column(text, numbers, levels=names, notes=["value labels as levels"])
