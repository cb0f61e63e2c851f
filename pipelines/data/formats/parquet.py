"""Parquet files. Polars reads the values but drops the order of an ordered categorical, which is looked up here."""

import base64
import contextlib
import json
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from ...errors import InputError
from .raw_table import RawTable
from .thrift import Long, encoded, read_struct

_UNREADABLE = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
_MALFORMED = (*_UNREADABLE, LookupError, ValueError, TypeError, OverflowError, RecursionError, struct.error)


def read_parquet(path: Path, file: str, wanted: Callable[[str], bool]) -> RawTable:
    try:
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        names = scan.collect_schema().names()
        frame = scan.select(pl.nth([i for i, name in enumerate(names) if wanted(name)] or [0])).collect()
    except _UNREADABLE as error:
        reason = str(error).partition("\n")[0].replace(str(path), file)
        raise InputError(f"{file}: cannot be read as Parquet ({reason}). Write the file again.") from None
    text = [name for name, dtype in frame.schema.items() if dtype in (pl.Categorical, pl.String)]
    return replace(RawTable.of_frame(frame, "Parquet"), names=names, orders=_orders(path, text) if text else {})


def _orders(path: Path, names: list[str]) -> dict[str, list[str]]:
    """The levels of those columns that are marked as ordered; none where the file does not give them."""
    orders: dict[str, list[str]] = {}
    with contextlib.suppress(*_MALFORMED), path.open("rb") as stream:
        stream.seek(-8, 2)
        stream.seek(-8 - int.from_bytes(stream.read(4), "little"), 2)
        footer = stream.read()
        notes = pl.read_parquet_metadata(b"PAR1" + footer)
        ordered = {*_ordered_for_arrow(notes.get("ARROW:schema")), *_ordered_for_pandas(notes.get("pandas"))}
        orders = {name: [] for name in names if name in ordered}
        stream.seek(-len(footer), 2)
        # The numbers are those of the fields in parquet.thrift: row_groups, columns, meta_data, path_in_schema.
        for chunk in read_struct(stream)[4][0][1] if orders else ():
            about = chunk[3]
            if (name := b".".join(about[3]).decode()) in orders:
                stream.seek(about.get(11) or about[9])  # dictionary_page_offset, data_page_offset
                page = read_struct(stream)
                orders[name] = _dictionary(page, stream.read(page[3]), codec=about[4]) if 7 in page else []
    return orders


def _dictionary(page: dict[int, Any], packed: bytes, codec: int) -> list[str]:
    """A dictionary page is laid out like a page of plain values, so Polars can unpack it as a file of its own."""
    count, text, plain, run_lengths = Long(page[7][1]), 6, 0, 3
    body = (
        encoded({1: 0, 2: page[2], 3: page[3], 5: {1: int(count), 2: plain, 3: run_lengths, 4: run_lengths}}) + packed
    )
    size, start = Long(len(body)), Long(4)
    column = {1: text, 2: [plain], 3: [b"level"], 4: codec, 5: count, 6: size, 7: size, 9: start}
    schema = [{4: b"levels", 5: 1}, {1: text, 3: 0, 4: b"level", 6: 0}]
    footer = encoded({1: 1, 2: schema, 3: count, 4: [{1: [{2: start, 3: column}], 2: size, 3: count}]})
    return pl.read_parquet(b"PAR1" + body + footer + struct.pack("<I", len(footer)) + b"PAR1")["level"].to_list()


def _ordered_for_pandas(note: str | None) -> list[str]:
    columns = json.loads(note)["columns"] if note else []
    return [each["name"] for each in columns if "ordered" in (each["metadata"] or {}) and each["metadata"]["ordered"]]


def _ordered_for_arrow(note: str | None) -> Iterator[str]:
    """Follows Message.header, Schema.fields, Field.dictionary and DictionaryEncoding.isOrdered in a flat buffer."""
    if not note:
        return
    buffer = base64.b64decode(note).removeprefix(b"\xff\xff\xff\xff")[4:]

    def number(form: str, at: int) -> int:
        return int(struct.unpack_from(f"<{form}", buffer, at)[0])

    def target(at: int) -> int:
        return at + number("I", at)

    def field(table: int, position: int) -> int:
        """Where the field is, or 0 if the table leaves it out."""
        slots, slot = table - number("i", table), 4 + 2 * position
        offset = number("H", slots + slot) if slot < number("H", slots) else 0
        return offset and table + offset

    columns = target(field(target(field(target(0), 2)), 1))
    for position in range(number("I", columns)):
        column = target(columns + 4 + 4 * position)
        if (dictionary := field(column, 4)) and (ordered := field(target(dictionary), 2)) and buffer[ordered]:
            name = target(field(column, 0))
            yield buffer[name + 4 : name + 4 + number("I", name)].decode()
