"""What to make of a table's odd rows: empty rows, repeated headers, footnotes, second tables."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..errors import InputError, counted, listing, shorten
from .column_types import PADDING
from .numbers import is_number
from .rows import END, Layout, Lines, Mask, is_prose, line_ranges, written
from .second_tables import Grid, Start, further_tables, message
from .summary_rows import warn_of_summaries
from .summary_words import LABEL
from .unnamed_summaries import warn_of_unnamed_summaries
from .watch import Watch

MOST_FOOTNOTES = 20
# What database clients print under a result.
_ROW_COUNT = r"\(\d+ rows?( affected)?\)$|\d+ rows? (in set|selected)\b"
_MARKED_NOTE = re.compile(rf"#|(source|notes?):|{_ROW_COUNT}", re.IGNORECASE)


@dataclass(frozen=True)
class Review:
    kept: Mask
    names: list[str]
    reading: dict[str, str]
    warnings: list[str]
    second_table: int  # the line at which one starts, or END


def review(
    watch: Watch,
    lines: Lines,
    column: Callable[[int], pl.Series],
    file: str,
    too_long: Mapping[int, int] | None = None,
    continued: Collection[int] = (),
) -> Review:
    """`too_long` has the cells of rows that were cut to fit. `continued` are lines on which no row starts."""
    layout, noted = watch.layout, watch.noted()
    kept = np.ones(len(lines), bool)
    places = [place for place in range(len(watch.names)) if place not in watch.blank]
    names, too_long = [watch.names[place] for place in places], too_long or {}
    grid = Grid(watch, lines, kept, column)
    if noted is None:
        second_table, warnings = _second_table(further_tables(None, grid, continued), too_long, watch, file)
        warnings = [*layout.warnings, *warnings, *warn_of_unnamed_summaries(grid, (), file)]
        return Review(kept, names, _describe(layout), warnings, second_table)
    kept[np.searchsorted(lines, noted.filter(filled=0)["line"].to_numpy())] = False
    odd = _in_context(noted.filter(pl.col("filled") > 0), lines if kept.all() else lines[kept], layout, continued)
    odd = odd.with_columns(row=np.searchsorted(lines, odd["line"].to_numpy()))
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
    return Review(kept, names, reading, [*layout.warnings, *pooled, *doubts, *warnings], second_table)


def _second_table(starts: list[Start], too_long: Mapping[int, int], watch: Watch, file: str) -> tuple[int, list[str]]:
    """The line at which one starts, and the warning. Rows that are too long are refused."""
    if starts and starts[0].line == min(too_long, default=0):
        raise InputError(message(starts, watch, "It is wider than the first.", file))
    _refuse_long_rows(too_long, watch, file)
    if not starts:
        return END, []
    return starts[0].top, [message(starts, watch, "Its rows were read as part of the first.", file)]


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
    return odd.with_columns(place=place, rows_below=len(lines) - 1 - place, parted=parted, gap=gap)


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
