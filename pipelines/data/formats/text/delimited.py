"""CSV and its relatives, in any of the forms that people save them, and of any size."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from ....errors import InputError, counted, loosely
from ...cells.column_types import MISSING_NUMBERS
from ...cells.missing import Markers, spelled
from ...cells.numbers import decimal_evidence
from ...source import Source
from ..layout.finding import HEAD_ROWS, find_layout, listed_lines
from ..layout.review import review
from ..layout.rows import Layout, Lines, Row, among, as_series, clean
from ..layout.watch import Watch
from ..raw_table import RawTable
from . import encoding, large_csv
from .large_csv import Store, store_for
from .separators import RULE, aligned, guess_separator
from .stretches import Record, Splitter, Stretch, records

T = TypeVar("T")
_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
_FENCE = rb"(?m)^```\w*\r*$"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)


def read_delimited(
    path: Path, source: Source, file: str, wanted: Callable[[str], bool], expected: Collection[str]
) -> RawTable:
    """The `wanted` columns. The `expected` names help to tell code pages apart, and a header from a note."""
    text = _Text(path, source, file, expected)
    layout = text.layout
    columns = itertools.zip_longest(*(row.cells for row in layout.body), fillvalue="")
    evidence = decimal_evidence([cell for cell in cells if cell and cell not in MISSING_NUMBERS] for cells in columns)
    # With nothing to go by, 1.234 is an ordinary number, except in the kind of file that uses decimal commas.
    points = (source.decimal or evidence or (None if text.separator == ";" else ".")) == "."

    def new_store(name: str, first: pl.Series) -> Store:
        if path.stat().st_size < large_csv.LARGE:
            return Store()
        return store_for(first, _markers(source, name, layout.header) if points else None)

    table = _read_body(text, wanted, new_store)
    separator = _NAMES.get(text.separator, text.separator)
    table.reading = {
        "format": "delimited text",
        "encoding": text.encoding.name,
        "separator": separator,
        **table.reading,
    }
    table.likely_decimal, table.points_are_decimal = evidence, points
    table.warnings += text.encoding.warnings(file)
    return table


def _markers(source: Source, name: str, header: Collection[str]) -> list[str] | None:
    """What is certain to mean missing in a column of numbers; None if the spec gives the column a type."""
    if loosely(name) in map(loosely, source.types):
        return None
    if not isinstance(source.missing, Mapping):
        return Markers.of(None if source.missing is None else spelled(source.missing), name).with_defaults(
            MISSING_NUMBERS
        )
    keys = [key for key in source.missing if key == name or (key not in header and loosely(key) == loosely(name))]
    own = {name: spelled(source.missing[keys[-1]])} if keys else None
    return Markers.of(own, name).with_defaults(MISSING_NUMBERS)


class _Text:
    """A file's lines, and what the first of them say about the whole."""

    def __init__(self, path: Path, source: Source, file: str, expected: Collection[str]) -> None:
        self.path, self.file, self.separator = path, file, ","
        head = next(encoding.byte_blocks(path, 100_000), b"")
        blocks = partial(encoding.byte_blocks, path, min(encoding.BLOCK, 1 << 18))
        self.encoding = encoding.find_encoding(head, blocks, file, source.encoding, expected)
        start = head.decode(self.encoding.codec, "ignore")[:5000]
        if len(re.findall(r"[\x00-\x08\x0e-\x19]", start)) > len(start) / 50 + 1:
            raise InputError(
                f"{file}: this is not a text file or a format that statspec reads. Save it as CSV or xlsx."
            )
        self._declared, self._fenced = None, bool(re.match(_FENCE, start.lstrip("\ufeff").encode(errors="replace")))
        top = list(itertools.islice(self._lines(), HEAD_ROWS))
        self._declared = _DECLARATION.fullmatch(top[0]) if top else None
        sample = [line for line in "\n".join(top)[:2_000_000].split("\n") if line.strip()]
        self.separator = source.separator or (self._declared[1] if self._declared else guess_separator(sample))
        self._aligned = aligned([*self._lines(), ""]) if self.separator == " " else None
        self.layout = self._find_layout(source, expected)

    def _find_layout(self, source: Source, expected: Collection[str]) -> Layout:
        first = source.header_row or 1
        head = list(itertools.islice(self._records(first, listed_lines(source)), HEAD_ROWS + bool(source.header_row)))
        spaced = {line for line, record in head if re.fullmatch(r'[^,"]+(, [^,"]+)+', record.text[0])}
        sentences = spaced if self.separator == "," and len(spaced) < len(head) / 2 else ()
        rows = [Row(line, clean(record.cells)) for line, record in head]
        layout = find_layout(rows, source, self.file, sentences, expected)
        if not layout.body and not layout.header:
            raise InputError(f"{self.file}: the file has no data.")
        return layout

    def _blocks(self, size: int, first: int) -> Iterator[bytes]:
        """From line `first` on. A `sep=` line, ruled lines and Markdown's fences count as empty."""
        blocks = encoding.whole_lines(encoding.byte_blocks(self.path, size), self.encoding)
        for number, block in enumerate(blocks):
            if self._declared and not number:
                block = block[block.index(b"\n") :]
            if first > 1:
                *above, block = block.split(b"\n", first - 1)
                first -= len(above)
            if self.separator in " |" and (b"---" in block or b"===" in block):
                block = re.sub(f"(?m)^{RULE.pattern}$".encode(), b"", block)
            if self._fenced:
                block = re.sub(_FENCE, b"", block)
            if block:
                yield block

    def _lines(self, first: int = 1) -> Iterator[str]:
        for block in self._blocks(min(encoding.BLOCK, 1 << 16), first):
            yield from block[:-1].decode().split("\n")

    def _records(self, first: int, skipped: Iterable[range]) -> Iterator[tuple[int, Record]]:
        if self._aligned is None:
            return records(self._lines(first), first, self.separator, list(skipped), self.file)
        rows = enumerate(self._aligned[first - 1 :], first)
        return ((line, Record(cells, [""])) for line, cells in rows if not any(line in span for span in skipped))

    def stretches(self, splitter: Splitter) -> Iterator[Stretch]:
        first = self.layout.header_line or 1
        if self.separator == " " or not self.separator.isascii() or self.separator == "\0":
            return splitter.row_by_row(self._records(first, self.layout.skipped))
        return splitter.in_blocks(self._blocks(encoding.BLOCK, first), first)


def _read_body(text: _Text, wanted: Callable[[str], bool], new_store: Callable[[str, pl.Series], Store]) -> RawTable:
    layout, file = text.layout, text.file
    width = len(layout.header) or max(len(row.cells) for row in layout.body)
    watch, splitter = Watch(layout, width), Splitter(layout, text.separator, width, file)
    used = [place for place, name in enumerate(watch.names) if wanted(name)]
    places = sorted({*used, *watch.places}) or [0]
    stores: dict[int, Store] = {}
    line_chunks = []

    def split(stretch: Stretch) -> tuple[Stretch, dict[int, pl.Series]]:
        return stretch, stretch.columns(places, {place for place, store in stores.items() if store.plain})

    def read_again(again: list[int]) -> dict[int, pl.Series]:
        chunks = [each.columns(again) for each in text.stretches(Splitter(layout, text.separator, width, file))]
        return {place: pl.concat([chunk[place] for chunk in chunks]) for place in again}

    @cache
    def column(place: int) -> pl.Series:
        return stores[place].so_far() if place in stores else read_again([place])[place]

    for stretch, columns in _ahead(map(split, text.stretches(splitter))):
        stores = stores or {place: new_store(watch.names[place], columns[place]) for place in used}
        compact = {place: store.add(columns[place]) for place, store in stores.items()}
        watch.see(columns | compact, stretch.lines, partial(_whole_rows, stretch, columns))
        line_chunks.append(stretch.lines)
    lines = np.concatenate([np.empty(0, np.uint32), *line_chunks])
    line_chunks.clear()
    lone = np.concatenate([lines[:0], *splitter.lone])
    found = review(watch, lines, column, file, splitter.too_long, splitter.continued, lone)
    column.cache_clear()
    if not found.kept.any():
        raise InputError(f"{file}: the file has column names but no rows.")
    cells = {place: stores.pop(place).finish(found.kept) for place in used if place not in watch.blank}
    if again := [place for place, series in cells.items() if series is None]:
        cells |= {place: series.filter(found.kept) for place, series in read_again(again).items()}
    named = {watch.names[place]: series for place, series in cells.items() if series is not None}
    lines = lines if found.kept.all() else lines[found.kept]
    warnings = [*found.warnings, *_misfits(splitter, lines)]
    return RawTable(found.names, named, as_series(lines), found.reading, warnings)


def _whole_rows(stretch: Stretch, known: dict[int, pl.Series], rows: np.ndarray) -> list[pl.Series]:
    others = [place for place in range(stretch.width) if place not in known or known[place].dtype != pl.String]
    columns = known | (stretch.columns(others) if others else {})
    return [columns[place].gather(as_series(rows)) for place in range(stretch.width)]


def _misfits(splitter: Splitter, lines: Lines) -> Iterator[str]:
    short = among(np.concatenate([lines[:0], *splitter.short]), lines)
    if len(short):
        yield (
            f"{splitter.file}:{short[0]}: fewer cells than the header has ({counted(len(short), 'such row')} in all). "
            "The cells at the end were taken as missing; check that none is missing from the middle."
        )
    if splitter.run_together:
        yield (
            f"{splitter.file}:{splitter.run_together[0]}: a quoted cell runs on over lines that look like rows, and "
            'they were read as one. If the quote is a stray, remove it, or write the cell as """".'
        )


def _ahead(items: Iterator[T]) -> Iterator[T]:
    """Makes each item while the one before is in use."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item
