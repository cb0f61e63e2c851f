"""A sheet's cells as columns of text, without the empty space between them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...source import Source
from ..layout.finding import HEAD_ROWS, Layout, Row, clean
from .sheet import CELLS, check_size


class Grid:
    def __init__(self, cells: pl.DataFrame, columns: Sequence[int] = ()) -> None:
        self._by_column = {key[0]: each for key, each in cells.partition_by("column", as_dict=True).items()}
        filled = sorted(self._by_column)
        # The sheet's columns. One empty column stands for any number of them side by side.
        self.columns = list(columns) or sorted({*filled, *(column + 1 for column in filled[:-1])})
        self.lines = cells["line"].unique().sort().alias("")
        check_size(len(self.lines) * len(filled))
        self.text = [self.at(column, self.lines, ["text"]).to_series().alias("") for column in self.columns]

    def at(self, column: int, lines: pl.Series, what: Sequence[str] = ("kind", "text", "number")) -> pl.DataFrame:
        """A row for each of these rising lines, null where the column has no cell."""
        cells = self._by_column.get(column, pl.DataFrame(schema=CELLS))
        if cells["line"].equals(lines):
            return cells.select(what)
        places = np.full(len(lines), -1)
        own = cells["line"].is_in(lines.implode()).arg_true()
        places[np.searchsorted(lines.to_numpy(), cells["line"].gather(own).to_numpy())] = own.to_numpy()
        return cells.select(pl.col(what).gather(pl.Series(places).replace(-1, None)))

    def head(self, source: Source) -> list[Row]:
        count = HEAD_ROWS + int((self.lines < (source.header_row or 0)).sum())
        rows = zip(*(column.head(count) for column in self.text), strict=True)
        return [Row(line, clean(cells)) for line, cells in zip(self.lines, rows, strict=False)]


def in_body(lines: pl.Series, layout: Layout) -> pl.Series:
    """Which lines, in any order, are under the header and not skipped."""
    distinct = lines.unique().sort()
    return lines.is_in(distinct.filter(~layout.leaves_out(distinct.to_numpy())).implode())
