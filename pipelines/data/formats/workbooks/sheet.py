"""What the reader of each format hands over: a sheet's filled cells, so that empty space costs nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import polars as pl

MAX_SHEET_CELLS = 50_000_000
# A `time` is a time of day. Truth values are the text true and false, as they are in a text file.
KINDS = pl.Enum(["text", "number", "percentage", "date", "time", "duration", "error", "uncalculated"])
NUMBERS = ["number", "percentage"]
TIMES = ["time", "duration"]
# Lines count from 1 and columns from 0. Dates and times have their `number` in days.
CELLS = pl.Schema(
    {"line": pl.UInt32(), "column": pl.UInt32(), "kind": KINDS, "text": pl.String(), "number": pl.Float64()}
)


class TooManyCellsError(Exception):
    """With their number."""


class Area(NamedTuple):
    """The last line and the last column belong to it."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass(frozen=True)
class Sheet:
    cells: pl.DataFrame
    merged: Sequence[Area] = ()
    hidden: Sequence[range] = ()
    from_1904: bool = False
    values_only: bool = False


class Book(Protocol):
    # Every tab in order, and whether it is visible.
    tabs: dict[str, bool]

    def sheet(self, name: str) -> Sheet: ...

    def glance(self, name: str) -> pl.DataFrame:
        """Enough of a sheet's cells to tell whether it holds a table."""


def holds_table(cells: pl.DataFrame) -> bool:
    """Rather than a cover note."""
    lines = cells["line"]
    return lines.is_duplicated().any() and bool(lines.to_numpy().max() - lines.to_numpy().min() >= 2)


def check_size(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise TooManyCellsError(cells)


def frame_of(rows: Sequence[tuple[object, ...]], schema: pl.Schema) -> pl.DataFrame:
    columns = zip(*rows, strict=True) if rows else [()] * len(schema)
    return pl.DataFrame([pl.Series(name, each, schema[name]) for name, each in zip(schema, columns, strict=True)])


def without_placeholders(cells: pl.DataFrame) -> pl.DataFrame:
    """A program that cannot calculate stores 0 or nothing for each `formula`. Any other result clears its column."""
    blank = (pl.col("number").fill_null(0) == 0) & (pl.col("text").fill_null("") == "")
    uncalculated = pl.col("formula") & (blank | ~pl.col("formula")).all().over("column")
    return cells.with_columns(kind=pl.when(uncalculated).then(pl.lit("uncalculated", KINDS)).otherwise("kind"))


def cell_name(line: int, column: int) -> str:
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(ord("A") + column % 26) + letters
    return f"{letters}{line}"
