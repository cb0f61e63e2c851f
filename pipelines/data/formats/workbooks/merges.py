"""Merged cells hold their value in every row and column of the table that they cover."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ....errors import counted, shorten
from ...cells.column_types import PADDING
from ...cells.numbers import spells_number
from ..layout.finding import Layout
from ..raw_table import RawTable
from .grid import Grid, in_body
from .sheet import CELLS, NUMBERS, TIMES, Area, cell_name, check_size, frame_of

_PLACE = ["line", "column"]
_TEXT = pl.col("text").str.strip_chars(PADDING)
# Stored as such, or typed as text.
_IS_NUMBER = pl.col("kind").is_in(NUMBERS) | spells_number(_TEXT)
_IS_TIME = pl.col("kind").is_in(TIMES) | _TEXT.str.contains(r"^-?\d+(:\d\d){1,2}$")


class Merges:
    """The header is found before any value is spread, since a title would then be as wide as the table."""

    def __init__(self, areas: Sequence[Area], cells: pl.DataFrame, file: str) -> None:
        self._file, self._cells = file, cells.filter(pl.col("text").str.strip_chars() != "") if areas else cells.clear()
        frame = frame_of(areas, pl.Schema(dict.fromkeys(Area._fields, pl.UInt32))).unique(["top", "left"], keep="first")
        in_row = self._cells.group_by(top="line").agg(in_row=pl.len())
        self._areas = (
            frame.filter((pl.col("bottom") > pl.col("top")) | (pl.col("right") > pl.col("left")))
            .join(self._cells, left_on=["top", "left"], right_on=_PLACE)
            .join(in_row, on="top")
            .sort("top", "left")
        )
        lines, top, bottom = in_row["top"].sort().to_numpy(), self._areas["top"], self._areas["bottom"]
        one_line = np.searchsorted(lines, bottom.to_numpy(), "right") - np.searchsorted(lines, top.to_numpy()) == 1
        # What has no other cell beside it is a title or a note.
        self._areas = self._areas.with_columns(alone=(self._areas["in_row"] == 1) & pl.Series(one_line))
        self.warnings: list[str] = []

    def with_names(self, layout: Layout, grid: Grid) -> Layout:
        """In a header of several rows, a name may be merged down from above."""
        line, header = layout.header_line, list(layout.header)
        above = self._areas.filter(pl.col("top") < line, pl.col("bottom") >= line, pl.col("left") == pl.col("right"))
        for column, text in above.select("left", "text").rows():
            place = grid.columns.index(column)
            header[place] = header[place] or text.strip()
        return replace(layout, header=header)

    def copies(self, layout: Layout, names: dict[int, str], labels: Collection[str]) -> pl.DataFrame:
        """The cells that merged ones cover. `labels` are the columns whose numbers the spec has spoken for."""
        areas = self._areas.filter(pl.col("top") > layout.header_line, ~pl.col("alone"))
        if not areas.height:
            return pl.DataFrame(schema=CELLS)
        body = self._cells.filter(in_body(self._cells["line"], layout))
        copies = _covered(areas, self._cells).join(self._cells, on=_PLACE, how="anti")
        # A line with no cell of its own only makes the row above it taller, or is a gap.
        copies = copies.filter(pl.col("line").is_in(self._cells["line"].unique().implode()))
        columns = body.group_by("column").agg(numeric=_IS_NUMBER.mean() > 0.5, filled=pl.len())
        copies = copies.filter(in_body(copies["line"], layout)).join(columns, on="column", how="left")
        # A remark such as 'not measured' across columns of numbers is no value of theirs.
        is_words = (pl.col("kind") == "text") & ~_IS_NUMBER
        remark = is_words & (pl.col("column") > pl.col("left")) & pl.col("numeric").fill_null(False)
        named = [column for column, name in zip(names, layout.header, strict=False) if name]
        in_use = pl.col("filled").is_not_null() | pl.col("column").is_in(named)
        copies = copies.filter(in_use, ~remark | (not layout.header_line)).sort("top", "left", *_PLACE)
        return self._without_measurements(copies, names, labels).select(CELLS.names())

    def _without_measurements(
        self, copies: pl.DataFrame, names: dict[int, str], labels: Collection[str]
    ) -> pl.DataFrame:
        """A merged number may be a label, such as a dose, or one measurement that must not count several times."""
        doubtful = _IS_NUMBER | _IS_TIME
        for (column,), own in copies.filter(doubtful).partition_by("column", as_dict=True).items():
            if (name := names[column]) in labels:
                continue
            first = own.row(0, named=True)
            start = (
                f"{self._file}:{first['top']}: column '{name}' has numbers in merged cells, first in {_name(first)}."
            )
            if 2 * own["top"].n_unique() < (first["filled"] or 0) and (own["left"] == column).all():
                copies = copies.filter(~doubtful | (pl.col("column") != column))
                self.warnings.append(
                    f"{start} As most of the column is not merged, each was taken as one measurement and counts once, "
                    "in its first row. To repeat it in every row, give the column `number` under `types`."
                )
            else:
                self.warnings.append(
                    f"{start} Each was repeated in every cell that it covers, so one measurement would count several "
                    "times. If that is wrong, unmerge the cells. If it is right, as for a dose or an ID, give the "
                    "column `number` or `text` under `types`."
                )
        return copies

    def review(self, table: RawTable, header_line: int, names: dict[int, str]) -> None:
        """Leaves out the headings and notes that are merged across the table. `names` has the table's columns."""
        columns = np.array(list(names))
        left, right = self._areas["left"].to_numpy(), self._areas["right"].to_numpy()
        across = self._areas.filter(np.searchsorted(columns, right, "right") - np.searchsorted(columns, left) > 1)
        notes = across.filter(pl.col("top").is_in(table.lines.implode()), alone=True, kind="text")
        if notes.height:
            table.keep(~table.lines.is_in(notes["top"].implode()))
            self.warnings.append(
                f"{self._file}:{notes['top'][0]}: {counted(notes.height, 'row')} with nothing but text merged across "
                f"the table, starting '{shorten(notes['text'][0])}', left out. If such text names a group, give the "
                "groups a column of their own."
            )
        for area in across.filter(top=header_line).head(1).to_dicts():
            other = next(name for column, name in names.items() if column > area["left"])
            self.warnings.append(
                f"{self._file}:{header_line}: the name '{shorten(area['text'])}' is merged across {_name(area)} and "
                f"names only the first of those columns. The next is '{other}'. Give each a name of its own."
            )


def _covered(areas: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """A row for each place in each area, as far as the sheet is filled."""
    last_line, last_column = cells.select(pl.col(_PLACE).max()).row(0)
    bottom, right = pl.col("bottom").clip(0, last_line) + 1, pl.col("right").clip(0, last_column) + 1
    check_size(int(areas.select(((bottom - pl.col("top")).cast(pl.Float64) * (right - pl.col("left"))).sum()).item()))
    areas = areas.with_columns(line=pl.int_ranges("top", bottom, dtype=pl.UInt32)).explode("line")
    return areas.with_columns(column=pl.int_ranges("left", right, dtype=pl.UInt32)).explode("column")


def _name(area: dict[str, int]) -> str:
    return f"{cell_name(area['top'], area['left'])}:{cell_name(area['bottom'], area['right'])}"
