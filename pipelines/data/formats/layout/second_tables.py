"""Where another table starts under the first."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ....errors import listing
from ...cells.column_types import PADDING
from ...cells.numbers import is_number
from .header import STANDS_FOR_A_VALUE
from .rows import END, Lines, Mask, Row, plain_number
from .watch import Watch

_PAGE_MARK = r"(?i)\b(page|seite|continued)\b|^\W*\d*\W*$"
_YEARS = range(1800, 2200)


class Start(NamedTuple):
    top: int  # the line of its title, or else of its header
    line: int  # that of its header, or else of its first row
    title: str | None = None
    has_header: bool = True


class Grid(NamedTuple):
    """The rows under the first header."""

    watch: Watch
    lines: Lines
    kept: Mask
    column: Callable[[int], pl.Series]

    def below(self, line: int) -> int | None:
        """The place of the next row that is not empty."""
        start = int(np.searchsorted(self.lines, np.uint32(line), side="right"))
        return start + int(self.kept[start:].argmax()) if self.kept[start:].any() else None

    def starts_over(self, line: int) -> bool:
        """Whether, under this line, the first column begins again."""
        rows = [int(self.kept.argmax()), self.below(line) or 0]
        cells = self.column(self.watch.first).gather(rows).cast(pl.String).str.strip_chars(PADDING)
        numbers = cells.str.replace(",", ".").cast(pl.Float64, strict=False)
        if numbers.has_nulls():
            return bool(cells[0] == cells[1])
        return not (numbers[0] < numbers[1] and numbers[0] % 1 == numbers[1] % 1 == 0)

    def occurs_once(self, label: str) -> bool:
        return (self.column(self.watch.first).cast(pl.String).str.strip_chars(PADDING) == label).sum() == 1


def further_tables(odd: pl.DataFrame | None, grid: Grid, continued: Collection[int]) -> list[Start]:
    if len(grid.watch.names) < 2:
        return []
    starts: list[Start] = []
    judged: set[int] = set()
    titles: dict[int, str] = {}
    if odd is not None and odd.height:
        starts += _among_odd_rows(odd, grid)
        judged = {*odd.filter(pl.col("repeated") | (pl.col("filled") == 1))["line"], *(each.line for each in starts)}
        titles = dict(odd.filter(filled=1, values=0).select("line", "text").rows())
    for line in sorted({*_among_samples(grid, titles, continued)} - judged):
        starts.append(Start(line - (line - 1 in titles), line, titles.get(line - 1)))
    # A title and the header under it are one start.
    return list({start.top: start for start in sorted(starts, key=lambda each: (each.top, each.has_header))}.values())


def message(starts: Sequence[Start], watch: Watch, fate: str, file: str) -> str:
    layout, start, later = watch.layout, starts[0], [range(each.top, END) for each in starts[1:2]]
    second = f"`header_row: {start.line}`" + (f" and {layout.skipping(later)}" if later else "")
    if not start.has_header:
        second = layout.skipping([range(layout.header_line + 1, start.line), *later])
    return (
        f"{file}:{start.line}: a second table{f' ({listing([start.title])})' if start.title else ''} seems to start "
        f"here{', and more follow' if later else ''}. {fate} "
        f"To take the first table, set {layout.skipping([range(start.top, END)])}. To take the second, set {second}."
    )


def _among_odd_rows(odd: pl.DataFrame, grid: Grid) -> Iterator[Start]:
    watch = grid.watch
    line, place, lone = pl.col("line"), pl.col("place"), (pl.col("filled") == 1) & (pl.col("values") == 0)
    follows, precedes = place.shift() == place - 1, place.shift(-1) == place + 1
    odd = odd.with_columns(
        # The lone cells of text just above a row are its title, if a gap sets them off or the row is a header.
        stretch=(~(follows & lone.shift()).fill_null(False)).cum_sum(),
        over_values=(~precedes | (pl.col("values").shift(-1) > 0)).fill_null(True),
        lone=lone,
    ).with_columns(
        top=line.first().over("stretch"),
        title=pl.when(pl.len().over("stretch") > 1).then(pl.col("text").first().over("stretch")),
        apart=pl.col("gap").any().over("stretch"),
        opens=place.first().over("stretch") == 0,
    )
    parted, words = pl.col("apart") | pl.col("title").is_not_null(), pl.col("words_over_numbers")
    wordy = (pl.col("values") == 0) & pl.col("over_values") & (words > 0)
    named = pl.col("named") & ((pl.col("values") == 0) | (pl.col("text") == watch.header[watch.first]))
    heading = (parted & (wordy | named | pl.col("repeated"))) | (wordy & (words > 1) & pl.col("gap"))
    heading |= wordy & pl.col("named") & (pl.col("gap") | ~pl.col("repeated"))
    titled = pl.col("lone") & pl.col("apart") & ~precedes.fill_null(False) & (pl.col("rows_below") > 1)
    found = odd.filter((heading & (pl.col("filled") > 1)) | titled, pl.col("rows_below") > 0, ~pl.col("opens"))
    for row in found.head(100).to_dicts():
        if row["lone"]:
            below = int(grid.lines[grid.below(row["line"]) or 0])
            if _is_page_mark(row["text"], watch):
                continue
            # A name that the first column has elsewhere is a case whose values are missing.
            if grid.starts_over(row["line"]) and grid.occurs_once(row["text"]):
                yield Start(row["top"], below, row["title"] or row["text"], has_header=False)
            elif watch.measure is None:
                yield Start(row["top"], below, row["text"])
        elif not (row["named"] or row["values"] or row["title"]) and STANDS_FOR_A_VALUE.fullmatch(row["measure"]):
            continue
        elif not row["repeated"] or not _is_page_break(row["title"], row["line"], grid):
            yield Start(row["top"], row["line"], row["title"])


def _is_page_mark(title: str, watch: Watch) -> bool:
    return pl.Series([title]).str.contains(_PAGE_MARK).any() or title in watch.layout.titles


def _is_page_break(title: str | None, line: int, grid: Grid) -> bool:
    """Whether the table goes on under a repeat of its header, rather than starting over."""
    return _is_page_mark(title, grid.watch) if title else not grid.starts_over(line)


def _among_samples(grid: Grid, titles: Collection[int], continued: Collection[int]) -> Iterator[int]:
    """The lines of headers that would pass for data: numbers over numbers, or words over words."""
    watch = grid.watch
    for row in watch.samples.marked.get("numbered", []):
        if _has_same_numbers(row, watch) and grid.below(row.line) is not None:
            yield row.line
    above = list(watch.first_rows)
    for rows in watch.samples.openings:
        before = np.array([rows[0].line - 1], np.uint32)
        if watch.layout.leaves_out(before)[0] or before[0] in continued:
            continue
        first, *below = [row for row in rows if row.line not in titles] or rows
        if watch.measure is None:
            if _heads_other_words(first, below, [row for row in above if row.line < first.line]):
                yield first.line
            above += rows
        elif grid.below(first.line) is not None and _heads_other_numbers(first, grid):
            yield first.line


def _has_same_numbers(row: Row, watch: Watch) -> bool:
    return all(row.cell(place) == watch.header[place] for place in watch.numbered)


def _heads_other_numbers(row: Row, grid: Grid) -> bool:
    """Whether a row after a gap is numbered as the header is, or counts off the columns."""
    watch = grid.watch
    same, label = _has_same_numbers(row, watch), row.cell(watch.first)
    if not watch.numbered:
        counts = [row.cell(place) for place in watch.numeric] == [str(n + 1) for n in range(len(watch.numeric))]
        return counts and grid.starts_over(row.line) and (not label or grid.occurs_once(label))
    if same and len(watch.numbered) > 1 and not watch.names_like_data:
        return True
    own, names = ([plain_number(each[place]) for place in watch.numbered] for each in (row.cells, watch.header))
    steps = {b - a for numbers in (own, names) for a, b in itertools.pairwise(numbers)}
    if any(map(math.isnan, own)) or not (same or len(steps) == 1):
        return False
    if not watch.names_like_data and all(number in _YEARS for number in (*own, *names)):
        return True
    if not label:
        return not watch.header[watch.first]
    return not is_number(label) and grid.starts_over(row.line) and grid.occurs_once(label)


def _heads_other_words(row: Row, below: Sequence[Row], above: Sequence[Row]) -> bool:
    """Whether nothing above a gap comes again below it, although the values of some column repeat."""
    places = [place for place, cell in enumerate(row.cells) if cell]
    if len(places) < 2 or len(below) < 2 or len(above) < 2 or row.numbers:
        return False
    repeats = False
    for place in places:
        upper, lower = ([cell for each in rows if (cell := each.cell(place))] for rows in (above, below))
        if row.cells[place] in (*upper, *lower) or set(upper) & set(lower):
            return False
        repeats |= any(len(set(cells)) < len(cells) for cells in (upper, lower))
        repeats |= bool(lower) and all(map(is_number, lower))
    return repeats
