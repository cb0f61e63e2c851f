"""What to make of a table's odd rows: empty rows, repeated headers, footnotes, second tables."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ....errors import InputError, counted, listing, shorten
from ...cells.column_types import PADDING
from ...cells.numbers import is_number
from .rows import END, Layout, Lines, Mask, among, as_series, is_prose, line_ranges, written
from .second_tables import Grid, Start, further_tables, message
from .summary_rows import warn_of_summaries
from .summary_words import LABEL
from .unnamed_summaries import warn_of_unnamed_summaries
from .watch import Watch

MOST_FOOTNOTES = 20
_MOST_LISTED = 40
# What database clients print under a result.
_ROW_COUNT = r"\(\d+ rows?( affected)?\)$|\d+ rows? (in set|selected)\b"
_MARKED_NOTE = re.compile(rf"#|(source|notes?):|{_ROW_COUNT}", re.IGNORECASE)


@dataclass(frozen=True)
class Review:
    kept: Mask
    names: list[str]
    reading: dict[str, str]
    warnings: list[str]


def review(
    watch: Watch,
    lines: Lines,
    column: Callable[[int], pl.Series],
    file: str,
    too_long: Mapping[int, int] | None = None,
    continued: Collection[int] = (),
    lone: Lines | None = None,
) -> Review:
    """`too_long` has the cells of rows that were cut to fit. `continued` are lines on which no row starts.

    `lone` are the lines without a separator.
    """
    layout, noted = watch.layout, watch.noted()
    kept = np.ones(len(lines), bool)
    places = [place for place in range(len(watch.names)) if place not in watch.blank]
    names, too_long = [watch.names[place] for place in places], too_long or {}
    grid, lone = Grid(watch, lines, kept, column), lines[:0] if lone is None else lone
    if noted is None:
        second_table, warnings = _second_table(further_tables(None, grid, continued), too_long, watch, file)
        warnings = [*layout.warnings, *warnings, *warn_of_unnamed_summaries(grid, (), file)]
        warnings += _lone_cells(lone, grid, second_table, file)
        return Review(kept, names, _describe(layout), warnings)
    kept[np.searchsorted(lines, noted.filter(filled=0)["line"].to_numpy())] = False
    odd = _in_context(noted.filter(pl.col("filled") > 0), lines if kept.all() else lines[kept], layout, continued)
    odd = odd.with_columns(row=as_series(np.searchsorted(lines, odd["line"].to_numpy())))
    notes, warnings = _footnotes(odd, watch, places, file)
    odd = odd.filter(~pl.col("line").is_in(notes["line"].to_list()))
    odd, doubts = _rows_like_the_header(odd, watch, column, file)
    long = {line: cells for line, cells in too_long.items() if line not in notes["line"]}
    second_table, pooled = _second_table(further_tables(odd, grid, continued), long, watch, file)
    repeated = odd.filter("repeated")
    kept[pl.concat([notes["row"], repeated["row"]]).to_numpy()] = False
    reading = _describe(layout)
    if repeated.height:
        reading["repeated headers"] = f"{counted(repeated.height, 'line')} left out"
    labelled = odd.filter(pl.col("label").is_not_null(), ~pl.col("repeated"))
    if labelled.height:
        numbers = None if watch.measure is None else column(watch.measure)
        warnings += warn_of_summaries(labelled, numbers, kept, watch, file)
    warnings += warn_of_unnamed_summaries(grid, set(labelled["line"]), file)
    # A row that kept another separator stays in one cell, even once a spreadsheet has padded it.
    unsplit = pl.any_horizontal(
        pl.col("text").str.count_matches(mark, literal=True) == len(places) - 1 for mark in ";\t|"
    )
    padded = odd.filter(unsplit, filled=1, start=watch.first)["line"].to_numpy() if len(places) > 1 else lone[:0]
    warnings += _lone_cells(np.concatenate([lone, padded]), grid, second_table, file)
    return Review(kept, names, reading, [*layout.warnings, *pooled, *doubts, *warnings])


def _second_table(starts: list[Start], too_long: Mapping[int, int], watch: Watch, file: str) -> tuple[int, list[str]]:
    """The line at which one starts, and the warning. Rows that are too long are refused."""
    if starts and starts[0].line == min(too_long, default=0):
        raise InputError(message(starts, watch, "It is wider than the first.", file))
    _refuse_long_rows(too_long, watch, file)
    if not starts:
        return END, []
    return starts[0].top, [message(starts, watch, "Its rows were read as part of the first.", file)]


def _lone_cells(lone: Lines, grid: Grid, second_table: int, file: str) -> list[str]:
    lone = among(lone, grid.lines)
    found = sorted(set(lone[grid.kept[np.searchsorted(grid.lines, lone)]].tolist()))
    # The titles of further tables have a warning of their own.
    if not found or found[0] >= second_table:
        return []
    which = "them" if len(found) <= _MOST_LISTED else f"the first {_MOST_LISTED}"
    return [
        f"{file}:{found[0]}: only one cell, where the header has {len(grid.watch.names)} "
        f"({counted(len(found), 'such row')} in all). The others were taken as missing; check the separators. "
        f"If such rows are not data, leave {which} out with "
        f"{grid.watch.layout.skipping(line_ranges(found[:_MOST_LISTED]))}."
    ]


def _refuse_long_rows(too_long: Mapping[int, int], watch: Watch, file: str) -> None:
    if line := min(too_long, default=0):
        raise InputError(
            f"{file}:{line}: this row has {too_long[line]} cells but the header has {len(watch.names)}. "
            "Put quotes around a cell that contains the separator, set `separator` or `header_row`, "
            f"or set {watch.layout.skipping(line_ranges([line]))}."
        )


def _describe(layout: Layout) -> dict[str, str]:
    reading = {"header": f"line {layout.header_line}" if layout.header_line else "none"}
    if layout.passed_over:
        first = layout.passed_over[0]
        reading["left out above it"] = f"line {first.line} ({listing(filter(None, first.cells), 3)})"
        reading["left out above it"] += f" and {more} more" if (more := len(layout.titles) - 1) else ""
    if layout.skipped:
        reading["lines left out"] = written(layout.skipped)
    if repeats := [name for name, count in Counter(filter(None, layout.header)).items() if count > 1]:
        reading["repeated names"] = f"{listing(repeats)}, numbered _1, _2, …"
    return reading


def _in_context(odd: pl.DataFrame, lines: Lines, layout: Layout, continued: Collection[int]) -> pl.DataFrame:
    """Adds each odd row's place among the `lines` that are not empty, and whether an empty line stands above it."""
    own = odd["line"].to_numpy()
    place = np.searchsorted(lines, own)
    parted = (place > 0) & (lines[place - 1] + 1 < own)
    # NumPy's own isin would load numpy.ma, which takes longer than reading a small file.
    gap = parted & ~layout.leaves_out(own - 1) & ~(odd["line"] - 1).is_in(list(continued)).to_numpy()
    return odd.with_columns(
        place=as_series(place),
        rows_below=as_series(len(lines) - 1 - place),
        parted=as_series(parted),
        gap=as_series(gap),
    )


def _footnotes(odd: pl.DataFrame, watch: Watch, places: list[int], file: str) -> tuple[pl.DataFrame, list[str]]:
    """Lines of prose that a gap, or a mark such as 'Source:', parts from the end of a table of several columns."""
    tail = odd.tail(MOST_FOOTNOTES + 1).reverse().to_dicts() if len(places) > 1 else []
    count, doubts, all_marked = 0, [], True
    for rows_below, row in enumerate(tail[:MOST_FOOTNOTES]):
        text, marked = row["text"], bool(_MARKED_NOTE.match(row["text"]))
        if row["rows_below"] != rows_below or row["start"] != places[0] or not row["place"] or row["repeated"]:
            break
        if row["filled"] == 1:
            # A short name alone in its row is more likely a case whose values are missing.
            if not (marked or len(text.split()) > 2 or re.search(r"(?i)[:#]|^[*†]|^(notes?|legend|key)$", text)):
                break
        elif not (watch.terse and is_prose(text)) or re.fullmatch(LABEL, text):
            break
        elif not (marked and text[0] != "#") and (row["values"] or not row["words_over_numbers"]):
            doubts += [row] if row["gap"] else []
            break
        all_marked &= marked
        count = rows_below + 1 if row["parted"] or all_marked else count
    warnings = [
        f"{file}:{row['line']}: this looks like a note ('{shorten(row['text'])}') but was read as data. "
        f"If it is one, set {watch.layout.skipping([range(row['line'], END)])}."
        for row in doubts
    ]
    if count:
        first = tail[count - 1]
        warnings.append(f"{file}:{first['line']}: left out as a footnote: '{shorten(first['text'])}'.")
    return odd.tail(count), warnings


def _rows_like_the_header(
    odd: pl.DataFrame, watch: Watch, column: Callable[[int], pl.Series], file: str
) -> tuple[pl.DataFrame, list[str]]:
    """Where the names are also values, as in a table of rankings, a row that spells them may be data."""
    layout, alike = watch.layout, pl.col("repeated") & (pl.col("words_over_numbers") == 0)
    lines = odd.filter(alike)["line"]
    if not len(lines):
        return odd, []
    words = {place: name for place in watch.label_columns if not is_number(name := watch.header[place])}
    names = [name for name in watch.header if name and not is_number(name)]
    cells = (column(place).cast(pl.String).str.strip_chars(PADDING) for place, name in words.items() if name)
    # A plate's header has an empty corner, which no row of data has.
    numbered = not names and bool(watch.header[watch.first])
    as_values = numbered or any(each.is_in(names).sum() > len(lines) for each in cells)
    if layout.stated and (as_values or not layout.skipped):
        return odd.with_columns(repeated=pl.col("repeated") & ~alike, named=pl.col("named") & ~alike), []
    if not as_values:
        return odd, []
    skipping = layout.skipping([]) if layout.skipped else "`skip_rows: 0`"
    return odd, [
        f"{file}:{lines[0]}: a row that spells the column names was left out as a repeated header "
        f"({counted(len(lines), 'such row')} in all), but the names could also be values. "
        f"If such rows are data, set `header_row: {layout.header_line}` and {skipping}."
    ]
