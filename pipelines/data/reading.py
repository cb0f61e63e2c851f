"""The one way in for data: picks the reader by the file's content, then types the columns."""

import tempfile
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError, OptionError, loosely
from .column_options import typed_dataset
from .dataset import Dataset
from .formats.archives import check_workbook, unpack_gzip
from .formats.frames import read_frame
from .formats.other_formats import HEAD_BYTES, refuse_other_formats
from .formats.parquet import read_parquet
from .formats.raw_table import RawTable
from .formats.records import from_columns, read_json
from .formats.statistical_packages import READERS, read_statistical
from .formats.text.delimited import read_delimited
from .formats.text.encoding import decode
from .source import Source


def read_source(name: str, source: Source, folder: Path, used: Collection[str] | None = None) -> Dataset:
    """Read the columns that are `used`, or all of them."""
    by_column = source.missing if isinstance(source.missing, Mapping) else ()
    expected = [*(used or ()), *source.types, *source.levels, *by_column]
    loose = {loosely(column) for column in expected}

    def wanted(column: str) -> bool:
        return used is None or loosely(column) in loose

    file = source.shown_path if source.columns is None else None

    def read(wanted: Callable[[str], bool]) -> RawTable:
        if source.columns is not None:
            return from_columns(source.columns)
        path = source.locate(folder)
        try:
            return _read_file(path, path.name.lower(), source, source.shown_path, wanted, expected)
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror or error}.") from None

    @cache
    def read_all() -> Mapping[str, pl.Series]:
        try:
            whole = typed_dataset(name, read(lambda _: True), source, file, lambda _: True)
        except (InputError, OptionError):
            return {}
        return {column: each.values for column, each in whole.columns.items()}

    if not len((table := read(wanted)).lines):
        raise InputError(f"{file}: the file has no rows of data.")
    return typed_dataset(name, table, source, file, wanted, read_all)


def from_frame(name: str, frame: Any, source: Source) -> Dataset:
    """A caller's Polars or pandas frame, or mapping of columns."""
    return typed_dataset(name, read_frame(name, frame), source, None, lambda _: True)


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
