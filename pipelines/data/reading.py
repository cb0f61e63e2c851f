"""The one way in for data: picks the reader by the file's content, then types the columns."""

import tempfile
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError, OptionError, loosely, refuse_if
from .column_options import typed_dataset
from .dataset import Dataset
from .formats.archives import check_workbook, unpack_gzip
from .formats.frames import read_frame
from .formats.other_formats import HEAD_BYTES, refuse_other_formats
from .formats.parquet import read_parquet
from .formats.raw_table import RawTable
from .formats.records import from_columns, read_json
from .formats.statistical_packages import READERS, read_statistical
from .formats.text.batches import read_batches
from .formats.text.delimited import read_delimited
from .formats.text.encoding import decode
from .paths import files_at
from .source import Source
from .stacking import file_labels, stacked


def read_source(
    name: str,
    source: Source,
    folder: Path,
    used: Collection[str] | None = None,
    files: Mapping[str, Path] | None = None,
) -> Dataset:
    """Read the columns that are `used`, or all of them. `files` are the source's, if they have been found already."""
    files = files or files_at(source.paths, folder)
    by_column = source.missing if isinstance(source.missing, Mapping) else ()
    expected = [*(used or ()), *source.types, *source.levels, *by_column]
    loose = {loosely(column) for column in expected}

    def wanted(column: str) -> bool:
        return used is None or loosely(column) in loose

    file = None if source.columns is not None else next(iter(files)) if len(files) == 1 else source.shown_path

    def read(wanted: Callable[[str], bool]) -> RawTable:
        if source.columns is not None:
            return from_columns(source.columns)
        return _read_files(files, source, wanted, expected)

    @cache
    def read_all() -> Mapping[str, pl.Series]:
        try:
            whole = typed_dataset(name, read(lambda _: True), source, file, lambda _: True)
        except (InputError, OptionError):
            return {}
        return {column: each.values for column, each in whole.columns.items()}

    return typed_dataset(name, read(wanted), source, file, wanted, read_all)


def from_frame(name: str, frame: Any, source: Source) -> Dataset:
    """A caller's Polars or pandas frame, or mapping of columns."""
    return typed_dataset(name, read_frame(name, frame), source, None, lambda _: True)


def _read_files(
    files: Mapping[str, Path], source: Source, wanted: Callable[[str], bool], expected: Collection[str]
) -> RawTable:
    own = loosely(source.file_column or "")
    expected = [name for name in expected if loosely(name) != own]
    tables = dict(read_batches(files, source, wanted, expected))
    for file, path in files.items():
        try:
            if file not in tables:
                tables[file] = _read_file(path, path.name.lower(), source, file, wanted, expected)
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror or error}.") from None
        except OptionError as error:
            raise error if len(files) == 1 else OptionError(error.option, f"{file}: {error}") from None
        if not len(tables[file].lines):
            raise InputError(f"{file}: the file has no rows of data.")
    table = stacked({file: tables[file] for file in files}, source) if len(files) > 1 else tables[file]
    if source.file_column:
        message = f"the data already have a column '{source.file_column}'. Choose another name."
        refuse_if(own in map(loosely, table.names), "file_column", message)
        rows = np.repeat(np.arange(len(files)), [len(tables[file].lines) for file in files])
        table.cells[source.file_column] = pl.Series(file_labels(list(files))).gather(rows)
        table.names = [source.file_column, *table.names]
    return table


def _read_file(
    path: Path, name: str, source: Source, file: str, wanted: Callable[[str], bool], expected: Collection[str]
) -> RawTable:
    with path.open("rb") as stream:
        magic = stream.read(HEAD_BYTES)
    suffix = Path(name).suffix
    if magic.startswith(b"\x1f\x8b") and not name.startswith("unpacked "):
        with tempfile.TemporaryDirectory() as folder:
            unpack_gzip(path, unpacked := Path(folder, "data"), file)
            table = _read_file(unpacked, f"unpacked {name.removesuffix('.gz')}", source, file, wanted, expected)
        table.reading["format"] += ", gzipped"
        return table
    refuse_other_formats(magic, suffix, file)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from .formats.workbooks import read_workbook

        if magic.startswith(b"PK"):
            check_workbook(path, file)
        return read_workbook(path.read_bytes(), source, file, expected)
    if suffix in (".parquet", ".pq") or magic.startswith(b"PAR1\x15"):
        return read_parquet(path, file, wanted)
    if suffix in READERS:
        return read_statistical(path, suffix, source, file)
    if suffix in (".json", ".jsonl", ".ndjson"):
        decoded = decode(path.read_bytes(), file, source.encoding, expected)
        table = read_json(decoded.text, file)
        return replace(table, warnings=[*decoded.warnings(file), *table.warnings])
    return read_delimited(path, source, file, wanted, expected)
