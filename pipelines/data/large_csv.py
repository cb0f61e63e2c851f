"""Polars' fast path for large CSV files that turn out to be clean.

It reads only the columns that steps use, straight into their types. It gives up on anything that the general reader
would treat differently, so both give the same table.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ..errors import InputError
from .column_types import MISSING_TEXT, OWN_CATEGORIES
from .dataset import row_numbers
from .delimited import Dialect, sniff
from .layout import Row, clean, describe_layout, extract, warn_of_total
from .raw_table import RawTable
from .source import Source

LARGE = 2_000_000
_HEAD_BYTES = 500_000
_FEW_LEVELS = 32


def read_large_csv(path: Path, source: Source, file: str, wanted: Callable[[str], bool]) -> RawTable | None:
    """The table, or None when the file needs the general reader."""
    if path.stat().st_size < LARGE or source.encoding not in (None, "utf-8"):
        return None
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
        stream.seek(-_HEAD_BYTES, 2)
        last = stream.read().rstrip(b"\r\n").rpartition(b"\n")[2].decode(errors="replace")
    try:
        text = head.rpartition(b"\n")[0].decode("utf-8-sig").replace("\r\n", "\n") + "\n"
        dialect = sniff(text, source, file)
    except (UnicodeError, InputError):
        return None
    separator, layout = dialect.separator, dialect.layout
    if not layout.body or not layout.header or separator == " " or not separator.isascii():
        return None
    if any(mark in text for mark in ("\r", "\0", f'{separator} "')):
        return None
    *above, below = text.split("\n", layout.body[0].line - 1)
    with ThreadPoolExecutor(1) as pool:
        counts = pool.submit(_census, path, f'"{separator}\n', "".join(f"{line}\n" for line in above))
        body = _Body(path, dialect, counts)
        table = body.typed(source, wanted, quoted='"' in below)
        if table:
            warn_of_total(table, Row(table.lines[-1], clean(last.replace('"', "").split(separator))), file)
        table = table or body.as_text(file)
    if table:
        dialect.describe(table, "utf-8")
    return table


@dataclass(frozen=True)
class _Body:
    """The lines under the header. `counts` of their quotes, separators and line ends arrive while Polars reads."""

    path: Path
    dialect: Dialect
    counts: Future[list[int]]

    def typed(self, source: Source, wanted: Callable[[str], bool], quoted: bool) -> RawTable | None:
        """Only the wanted columns, in their own types; None unless every line is one regular row."""
        layout = self.dialect.layout
        first, names = layout.body[0].line, layout.names(0)
        if any(line >= first for line in layout.skipped) or not all(layout.header[1:]):
            return None
        # Polars does not notice a row with too many cells when it reads only some columns. The count of separators
        # does, unless quotes may hide some.
        columns = names if quoted else [name for name in names if wanted(name)] or names[:1]
        # The first try hopes for few levels and no missing-value markers: looking for those slows the scan by half.
        found = self._scan(_types(self.dialect, source, narrow=True), columns) or self._scan(
            _types(self.dialect, source, narrow=False), columns, MISSING_TEXT if source.missing is None else ()
        )
        if not found or _has_rows_to_drop(found, columns):
            return None
        (quotes, separators, newlines), height = self.counts.result(), len(found[0])
        regular = len(columns) == len(names) if quotes else separators == height * (len(names) - 1)
        if not regular or height - newlines not in (0, 1):
            return None
        table = RawTable(names, dict(zip(columns, found, strict=True)), row_numbers(height, first))
        table.warnings += layout.warnings
        describe_layout(table, layout)
        return table

    def as_text(self, file: str) -> RawTable | None:
        """Every cell as text; None if some row has too many or too few."""
        layout = self.dialect.layout
        if not (found := self._scan({}, layout.names(0))):
            return None
        grid, (quotes, separators, _) = pl.DataFrame(found), self.counts.result()
        if not quotes and separators < (grid.height - _empty_rows(grid)) * (grid.width - 1):
            return None
        # Quoted cells may span lines.
        spans = grid.select(pl.sum_horizontal(pl.all().str.count_matches("\n"))).to_series()
        lines = (row_numbers(grid.height, layout.body[0].line) + spans.cum_sum() - spans).cast(pl.UInt32)
        return extract(found, lines, layout, file)

    def _scan(self, types: dict[str, pl.DataType], columns: list[str], markers: Sequence[str] = ()) -> list[pl.Series]:
        """Nothing if Polars cannot read the file that way."""
        layout = self.dialect.layout
        places = {name: str(position) for position, name in enumerate(layout.names(0))}
        frame = pl.scan_csv(
            self.path,
            has_header=False,
            separator=self.dialect.separator,
            skip_lines=layout.body[0].line - 1,
            schema={place: types.get(name, pl.String()) for name, place in places.items()},
            null_values=list(markers) or None,
            glob=False,
        )
        try:
            return frame.select(places[name] for name in columns).collect().get_columns()
        except pl.exceptions.PolarsError:
            return []


def _census(path: Path, characters: str, above: str) -> list[int]:
    """How often each character occurs in the file, less the lines `above` the body."""
    counts = -np.array([above.count(character) for character in characters])
    block = np.empty(2**19, np.uint8)
    with path.open("rb", buffering=0) as stream:
        while size := stream.readinto(block.data):
            counts += [np.count_nonzero(block[:size] == ord(character)) for character in characters]
    return list(counts.tolist())


def _types(dialect: Dialect, source: Source, narrow: bool) -> dict[str, pl.DataType]:
    """Floats where the first rows plainly are, categories where they repeat. A wrong guess only costs a second pass."""
    types: dict[str, pl.DataType] = {}
    body = dialect.layout.body
    for position, name in enumerate(dialect.layout.names(0)):
        cells = pl.Series([row.cells[position] for row in body if position < len(row.cells)], dtype=pl.String)
        cells = cells.filter(~cells.is_in(["", *MISSING_TEXT]))
        fractions = cells.str.contains(".", literal=True).any() and not cells.cast(pl.Float64, strict=False).has_nulls()
        if cells.n_unique() <= len(cells) / 4:
            codes = pl.UInt8 if narrow and cells.n_unique() <= _FEW_LEVELS else pl.UInt32
            types[name] = pl.Categorical(pl.Categories.random(OWN_CATEGORIES, codes))
        elif fractions and dialect.points_are_decimal and not source.types:
            types[name] = pl.Float64()
    return types


def _empty_rows(grid: pl.DataFrame) -> int:
    return int(grid.select(pl.all_horizontal(pl.all().is_null()).sum()).item())


def _has_rows_to_drop(found: list[pl.Series], names: list[str]) -> bool:
    """Whether any row may be empty or a repeat of the header."""
    if all(series.has_nulls() for series in found) and _empty_rows(pl.DataFrame(found)):
        return True
    return not any(series.dtype == pl.Float64 for series in found) and names[-1] in found[-1].unique().cast(pl.String)
