"""Finds the table in a grid of cells: its header, and the rows around it that are not data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import polars as pl

from ....errors import InputError, counted, listing
from ...cells.column_types import ERROR_CELLS, MISSING_NUMBERS
from ...cells.missing import spelled
from ...cells.numbers import is_number
from ...source import Source
from ..raw_table import RawTable
from .header import (
    extra_header_rows,
    guess_header,
    is_marked_as_note,
    is_survey_row,
    looks_like_header,
    table_above,
    usual_filled,
)
from .review import review
from .rows import END, Layout, Row, as_series, clean, line_ranges, merged, unique_names
from .watch import Watch

__all__ = [
    "HEAD_ROWS",
    "MAX_COLUMNS",
    "Layout",
    "Row",
    "clean",
    "extract",
    "find_layout",
    "listed_lines",
    "unique_names",
]

HEAD_ROWS = 500
MAX_COLUMNS = 20_000


def listed_lines(source: Source) -> list[range]:
    return line_ranges(source.skip_rows) if isinstance(source.skip_rows, list) else []


def find_layout(
    head: Sequence[Row], source: Source, file: str, sentences: Collection[int] = (), expected: Collection[str] = ()
) -> Layout:
    """From the first rows of the grid. `sentences` are lines that are punctuated as prose is, unlike the others."""
    listed, markers = listed_lines(source), _markers(source)
    rows = [row for row in head if row.filled and not any(row.line in span for span in listed)]
    if source.header_row and all(row.line != source.header_row for row in rows):
        raise InputError(f"{file}:{source.header_row}: `header_row` names an empty line. Lines count from 1.")
    if not rows:
        raise InputError(f"{file}: the file has no data.")
    if max(len(row.cells) for row in rows) > MAX_COLUMNS:
        raise InputError(f"{file}: more than the limit of {MAX_COLUMNS:,} columns. Check `separator`, or transpose it.")
    if source.header_row is not None:
        header = next((row for row in rows if row.line == source.header_row), Row(0, ()))
    else:
        header = guess_header(rows, markers, sentences, expected)
    titles = [next(filter(None, row.cells)) for row in rows if row.line < header.line]
    layout = Layout(header.cells, header.line, rows[len(titles) + bool(header.line) :], listed, markers, titles)
    if source.header_row is None:
        full = max(2, min(header.filled, usual_filled(layout.body) or header.filled))
        layout = replace(layout, passed_over=[row for row in rows[: len(titles)] if row.filled >= full])
        layout = replace(layout, warnings=_doubts_of_header(header, rows, layout, sentences, file))
    elif source.skip_rows is not None:
        layout = replace(layout, stated=True)
    layout = _without_labels(layout, source, file)
    body = layout.body
    # R's write.table gives the row names no header cell at all.
    one_longer = header.line and all(len(row.cells) == len(header.cells) + 1 for row in body)
    if one_longer and any(row.cells[-1] for row in body) and len({row.cells[0] for row in body}) == len(body):
        return replace(layout, header=["", *header.cells])
    return layout


def _markers(source: Source) -> set[str]:
    lists = source.missing.values() if isinstance(source.missing, Mapping) else [source.missing or ()]
    return {*MISSING_NUMBERS, *ERROR_CELLS, *(marker for each in lists for marker in spelled(each))}


def _doubts_of_header(
    header: Row, rows: Sequence[Row], layout: Layout, sentences: Collection[int], file: str
) -> list[str]:
    warnings = []
    # As over a plate: an empty corner, and names of rows down the side.
    corner = not header.cells[0] and all(row.cells[0] and not is_number(row.cells[0]) for row in layout.body[:2])
    if header.numbers == header.filled and not (corner and _rise(header)):
        warnings.append(
            f"{file}:{header.line}: the column names are all numbers. If the file has no header, set `header_row: 0`."
        )
    above = [row for row in rows if row.line < header.line]
    if other := table_above(above, layout.markers):
        rest = range(max(row.line for row in above if row.filled == other.filled) + 1, END)
        warnings.append(
            f"{file}:{other.line}: another table seems to start here, and was left out. To take it, set "
            f"`header_row: {other.line}` and {layout.skipping([rest])}. "
            f"To keep to the one that was read, set `header_row: {header.line}`."
        )
    elif doubtful := [row for row in layout.passed_over if not is_marked_as_note(row, sentences)]:
        warnings.append(
            f"{file}:{header.line}: this line was taken as the header ({listing(filter(None, header.cells), 3)}), and "
            f"what stands above it was left out. If that is right, set `header_row: {header.line}`. "
            f"If the table starts at {listing(filter(None, doubtful[0].cells), 3)}, "
            f"set `header_row: {doubtful[0].line}`."
        )
    return warnings


def _rise(header: Row) -> bool:
    numbers = pl.Series(list(filter(None, header.cells))).str.replace(",", ".").cast(pl.Float64, strict=False)
    return len(numbers) > 1 and not numbers.has_nulls() and (numbers.diff() > 0).all()


def _without_labels(layout: Layout, source: Source, file: str) -> Layout:
    """Leave out the rows under the header that are not data."""
    body, line, warnings = layout.body, layout.header_line, list(layout.warnings)
    extra = extra_header_rows(body, layout.markers) if line else 0

    def like_headers(count: int) -> bool:
        return bool(body) and all(
            looks_like_header(row, body[count : count + 100], layout.markers) for row in body[:count]
        )

    if isinstance(source.skip_rows, int):
        # Other tools' option of this name counts lines above the header; taken that way it must not cost data.
        count = source.skip_rows
        above = source.header_row is None and 0 < count < line and not extra and not like_headers(count)
        extra = 0 if above else count
        if above:
            warnings.append(
                f"{file}:{line}: `skip_rows: {count}` was taken to mean what stands above this header, so every row "
                f"under it was read. To leave out {counted(count, 'row')} under it, add `header_row: {line}`. "
                "Otherwise remove `skip_rows`."
            )
    elif layout.skipped:
        extra = 0
    elif extra and not is_survey_row(body[extra - 1]):
        warnings.append(
            f"{file}:{body[0].line}: {counted(extra, 'row')} of text under the header, starting "
            f"{listing(filter(None, body[0].cells), 3)}, left out as labels or units. If data, set `skip_rows: 0`. "
            f"If these are the column names, set `header_row: {body[0].line}`."
        )
    if not extra and line and not isinstance(source.skip_rows, int) and like_headers(1):
        warnings.append(
            f"{file}:{body[0].line}: this row looks like a second header ({listing(filter(None, body[0].cells), 3)}) "
            f"but was read as data. Leave it out with {layout.skipping(line_ranges([body[0].line]))}, "
            "or keep it with `skip_rows: 0`."
        )
    if extra >= len(body) > HEAD_ROWS / 2:
        raise InputError(f"{file}: `skip_rows` as a count is for a few rows. Give a range of lines, such as [2-900].")
    skipped = merged([*layout.skipped, *line_ranges(row.line for row in body[:extra])])
    return replace(layout, body=body[extra:], skipped=skipped, warnings=warnings)


def extract(grid: Sequence[pl.Series], lines: pl.Series, layout: Layout, file: str) -> RawTable:
    """The table's own rows and columns out of the whole grid."""
    watch = Watch(layout, len(grid))
    table = RawTable(watch.names, dict(zip(watch.names, grid, strict=True)), lines)
    table.keep(as_series(~layout.leaves_out(lines.to_numpy())))
    columns = list(table.cells.values())
    watch.see(
        dict(enumerate(columns)),
        table.lines.to_numpy(),
        lambda rows: [each.gather(as_series(rows)) for each in columns],
    )
    found = review(watch, table.lines.to_numpy(), lambda place: columns[place], file)
    table.keep(as_series(found.kept))
    table.names, table.cells = found.names, {name: table.cells[name] for name in found.names}
    table.reading, table.warnings = found.reading, found.warnings
    return table
