"""The table in a sheet, and warnings of what its values do not show."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from ....errors import InputError, counted, listing, loosely
from ...cells.column_types import ERROR_CELLS
from ...source import Source
from ..layout.finding import Layout, extract, find_layout, unique_names
from ..layout.rows import END, merged
from ..raw_table import RawTable
from .cell_formats import with_text
from .grid import Grid, in_body
from .merges import Merges
from .sheet import Sheet, cell_name
from .stored_types import keep_types

# A row this far below the one before is more likely a slip of the keyboard than data.
_FAR = 1000
_CALCULATE = "Open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it."


def table_of(sheet: Sheet, source: Source, file: str, expected: Collection[str]) -> RawTable:
    cells = with_text(sheet.cells, sheet.from_1904)
    # Errors take no part in finding the table: a formula dragged past its end adds no rows.
    is_void = pl.col("kind").is_in(["error", "uncalculated"])
    voids = cells.filter(is_void).sort("line", "column")
    cells = cells.with_columns(text=pl.when(~is_void).then("text"), number=pl.when(~is_void).then("number"))
    uncalculated = voids.filter(kind="uncalculated")
    if uncalculated.height and not cells["text"].count():
        raise InputError(f"{file}: the sheet holds only formulas that were never calculated. {_CALCULATE}")
    grid, merges = Grid(cells), Merges(sheet.merged, cells, file)
    layout = merges.with_names(find_layout(grid.head(source), source, file, expected=expected), grid)
    names = _names(layout, grid)
    stated = {loosely(name) for name in (*source.types, *source.levels)}
    copies = merges.copies(layout, names, [name for name in names.values() if loosely(name) in stated])
    if copies.height:
        grid = Grid(pl.concat([cells, copies]), grid.columns)
    table = extract(grid.text, grid.lines, layout, file)
    found = zip(names.items(), layout.names(len(names)), strict=True)
    names = {column: name for (column, name), as_extracted in found if as_extracted in table.cells}
    merges.review(table, layout.header_line, names)
    table.names, table.cells = list(names.values()), {}
    table.warnings += merges.warnings

    voids = voids.filter(pl.col("column").is_in(list(names)), in_body(voids["line"], layout))
    # As in a text file, #N/A is an ordinary missing value.
    errors = voids.filter(pl.col("text") != "#N/A", kind="error")
    in_column = pl.col("text").is_in(ERROR_CELLS) & pl.col("line").is_in(table.lines.implode())
    columns = {name: grid.at(column, table.lines) for column, name in names.items()}
    for (column,), own in errors.filter(in_column).partition_by("column", as_dict=True).items():
        text = columns[names[column]]["text"].clone().scatter(table.lines.search_sorted(own["line"]), own["text"])
        columns[names[column]] = columns[names[column]].with_columns(text=text)
    keep_types(table, columns, source, sheet.from_1904, file)
    table.warnings += _of_voids(errors.filter(~in_column), voids.filter(kind="uncalculated"), names, file)
    if uncalculated.height and not len(table.lines):
        raise InputError(f"{file}: the sheet's formulas were never calculated, so it has no data. {_CALCULATE}")
    table.warnings += _of_far_rows(table.lines, layout, file)
    if hidden := _count_within(table.lines, sheet.hidden):
        table.reading["hidden rows"] = f"{hidden:,}, read like the others"
    return table


def _names(layout: Layout, grid: Grid) -> dict[int, str]:
    """By the sheet's column. One without a name is numbered from the first that is in use."""
    first = grid.columns[0]
    header = dict(zip(grid.columns, layout.header, strict=False))
    names = unique_names([header.get(column, "") for column in range(first, grid.columns[-1] + 1)])
    return {column: names[column - first] for column in grid.columns}


def _of_voids(errors: pl.DataFrame, uncalculated: pl.DataFrame, names: dict[int, str], file: str) -> list[str]:
    def where(cells: pl.DataFrame) -> str:
        columns = [names[column] for column in cells["column"].unique().sort()]
        return f"in {listing(columns)}, from {cell_name(cells['line'][0], cells['column'][0])} on"

    warnings = []
    if errors.height:
        warnings.append(
            f"{file}:{errors['line'][0]}: spreadsheet errors ({listing(errors['text'].unique().sort())}) "
            f"{where(errors)}, were read as missing."
        )
    if uncalculated.height:
        warnings.append(
            f"{file}:{uncalculated['line'][0]}: the program that wrote this file left "
            f"{counted(uncalculated.height, 'formula')} uncalculated, {where(uncalculated)}. "
            f"Such cells were read as missing. {_CALCULATE}"
        )
    return warnings


def _of_far_rows(lines: pl.Series, layout: Layout, file: str) -> list[str]:
    last = lines.tail(10).to_numpy()
    return [
        f"{file}:{last[place + 1]}: this row stands {last[place + 1] - last[place]:,} rows below the one before, and "
        f"was read as data. If it is a stray, delete it or set {layout.skipping([range(last[place + 1], END)])}."
        for place in np.flatnonzero((np.diff(last) > _FAR) & ~layout.leaves_out(last[1:] - 1))[:1]
    ]


def _count_within(lines: pl.Series, spans: Sequence[range]) -> int:
    bounds = [bound for span in merged(spans) for bound in (span.start, span.stop)]
    return int((np.searchsorted(bounds, lines.to_numpy(), side="right") % 2).sum())
