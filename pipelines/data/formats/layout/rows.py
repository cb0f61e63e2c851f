"""Rows of cells, and where a table lies among them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...cells.column_types import PADDING
from ...cells.numbers import is_number

Lines = NDArray[np.uint32]
Mask = NDArray[np.bool_]
# The stop of a range of lines that runs to the end of the file.
END = 2**32
# Three words or more, or the marks of a comment.
PROSE = r"\S\s+\S+\s+\S|:(\s|$)|^\s*#"


class Row(NamedTuple):
    """Cells without their padding; an empty cell is ''."""

    line: int
    cells: Sequence[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))


@dataclass(frozen=True)
class Layout:
    header: Sequence[str]
    header_line: int  # 0 when there is none
    body: Sequence[Row]  # the first rows of data
    skipped: Sequence[range]
    markers: Collection[str]  # what may stand for a missing value
    titles: Collection[str] = ()  # the first cells of the rows above the header
    warnings: Sequence[str] = ()
    passed_over: Sequence[Row] = ()  # rows above a guessed header that are as full as those of the table
    stated: bool = False  # whether the spec gives both the header's line and the lines to leave out

    def names(self, width: int) -> list[str]:
        return unique_names([*self.header, *[""] * (width - len(self.header))])

    @cached_property
    def _bounds(self) -> NDArray[np.int64]:
        spans = merged([range(self.header_line + 1), *self.skipped])
        return np.array([bound for span in spans for bound in (span.start, span.stop)])

    def leaves_out(self, lines: Lines) -> Mask:
        """Which of these rising lines are skipped, or not under the header."""
        if len(lines):
            first, last = np.searchsorted(self._bounds, lines[[0, -1]], side="right")
            if first == last:
                return np.full(len(lines), first % 2 == 1)
        return (np.searchsorted(self._bounds, lines, side="right") % 2).astype(bool)

    def skipping(self, more: Iterable[range]) -> str:
        """The option that leaves out more lines. A list replaces what was guessed, so it repeats that."""
        return f"`skip_rows: [{written([*self.skipped, *more])}]`"


def line_ranges(listed: Iterable[int | str]) -> list[range]:
    """From lines and ranges as `skip_rows` writes them."""
    ends = (str(lines).split("-") for lines in listed)
    return merged(range(int(each[0]), END if each[-1] == "end" else int(each[-1]) + 1) for each in ends)


def merged(spans: Iterable[range]) -> list[range]:
    found: list[range] = []
    for span in sorted(filter(None, spans), key=lambda span: span.start):
        if found and span.start <= found[-1].stop:
            found[-1] = range(found[-1].start, max(span.stop, found[-1].stop))
        else:
            found.append(span)
    return found


def written(spans: Iterable[range]) -> str:
    parts: list[object] = []
    for span in merged(spans):
        parts += [f"{span.start}-{'end' if span.stop >= END else span[-1]}"] if len(span) > 3 else span
    return ", ".join(map(str, parts))


def number_columns(rows: Sequence[Row], markers: Collection[str]) -> list[int]:
    """The columns in which most cells with a value are numbers."""
    values = Counter(place for row in rows for place, cell in enumerate(row.cells) if cell and cell not in markers)
    numbers = Counter(
        place for row in rows for place, cell in enumerate(row.cells) if cell not in markers and is_number(cell)
    )
    return sorted(place for place, count in numbers.items() if count > values[place] / 2)


def is_prose(cell: str) -> bool:
    return bool(re.search(PROSE, cell))


def among(some: Lines, lines: Lines) -> Lines:
    """Those that are among the rising `lines`."""
    return some[np.searchsorted(lines, some, side="right") > np.searchsorted(lines, some)]


def as_series(values: NDArray[Any]) -> pl.Series:
    """Polars loads numpy.ma to take an array, which costs more than reading a small file does."""
    if len(values) > 20_000:
        return pl.Series(values)
    return pl.Series(values.tolist(), dtype={"bool": pl.Boolean, "uint32": pl.UInt32}.get(values.dtype.name, pl.Int64))


def plain_number(cell: str) -> float:
    """With either decimal mark; NaN for anything else."""
    return float(cell.replace(",", ".")) if re.fullmatch(r"-?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?", cell) else np.nan


def shape(cell: str) -> str:
    """What cells of one kind share: s1 and s20 have one shape, Kim and Alan another."""
    kinds = "".join("9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in cell)
    return re.sub(r"(.)\1+", r"\1", kinds)


def clean(cells: Sequence[str | None]) -> list[str]:
    return [(cell or "").strip(PADDING) for cell in cells]


def unique_names(header: Sequence[str]) -> list[str]:
    """Blank names become column_N. A repeated name is numbered every time, so that none is picked by accident."""
    names = [" ".join(name.split()) if "\n" in name else name or f"column_{i + 1}" for i, name in enumerate(header)]
    counts, taken, seen = Counter(names), set(names), Counter[str]()
    for position, name in enumerate(names):
        if counts[name] > 1:
            while (numbered := f"{name}_{seen[name] + 1}") in taken:
                seen[name] += 1
            names[position] = numbered
            taken.add(numbered)
    return names
