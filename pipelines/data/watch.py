"""Watches a table's rows go by, and takes note of the few that may not be data.

Only some columns are watched. The first rows choose them, so nothing found depends on the columns that steps use.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .column_types import PADDING
from .rows import PROSE, Layout, Lines, Mask, Row, is_prose, number_columns
from .summary_words import LABEL

# A number or a date, however it is written.
_VALUE = r"^\s*[-+−–<>]?[.,]?[0-9][-+−0-9.,:/eE%'’\s]*$"
_LABEL_COLUMNS = 4
# Rows of one label past this many tell nothing new.
MOST_NOTED = 200
WholeRows = Callable[[NDArray[np.intp]], Sequence[pl.Series]]


class Watch:
    def __init__(self, layout: Layout, width: int) -> None:
        self.layout, self.names = layout, layout.names(width)
        self.header = [*layout.header, *[""] * width][:width]
        self.first_rows = _first_stretch(layout.body)
        filled = Counter(place for row in self.first_rows for place, cell in enumerate(row.cells[:width]) if cell)
        self.numeric = [place for place in number_columns(self.first_rows, layout.markers) if place < width]
        # The fullest column of numbers: a row with a number there is no header, title or empty row.
        self.measure = max(self.numeric, key=lambda place: (filled[place], place), default=None)
        used = [place for place in range(width) if filled[place] or self.header[place]]
        texts = [place for place in used if place not in self.numeric]
        named = [place for place in used if self.header[place]]
        self.label_columns = sorted({*used[:1], *named[:1], *texts[:_LABEL_COLUMNS]})
        self.first = used[0] if used else 0
        self.terse = len(used) > 1 and not any(is_prose(row.cell(self.first)) for row in self.first_rows)
        # Unnamed columns in which nothing has been seen yet.
        self.blank = {place for place in range(width) if not self.header[place]}
        self.places = {*self.label_columns, *(self.blank - set(filled))}
        self.places |= set() if self.measure is None else {self.measure}
        self.blank -= set(filled)
        self._labels_seen = Counter[str]()
        self._noted: list[pl.DataFrame] = []

    def see(self, columns: Mapping[int, pl.Series], lines: Lines, whole_rows: WholeRows) -> None:
        """`columns` has the watched ones as text, levels or numbers. `whole_rows` gives every cell as text."""
        self.blank -= {place for place in self.blank if _where(columns[place], _is_filled).any()}
        if self.measure is None:
            filled = sum(_where(columns[place], _is_filled).astype(np.uint8) for place in self.label_columns)
            odd = np.zeros(len(lines), bool) | (filled < min(2, len(self.label_columns)))
        else:
            odd = ~_where(columns[self.measure], self._is_value)
        for place in self.label_columns:
            odd |= self._stands_out(columns[place], place)
        if odd.any():
            rows = np.flatnonzero(odd)
            self._noted.append(facts := self._facts(whole_rows(rows), lines[rows]))
            self._labels_seen.update(dict(facts["label"].drop_nulls().value_counts().rows()))

    @cached_property
    def noted(self) -> pl.DataFrame:
        """The facts of each odd row, once all rows have been seen."""
        noted = self._noted or [self._facts([pl.Series(dtype=pl.String)] * len(self.names), np.empty(0, np.uint32))]
        # How many more rows of a common label were noted depends on where the blocks ended.
        surplus = pl.col("label").is_not_null() & (pl.int_range(pl.len()).over("label") >= MOST_NOTED)
        note = pl.col("text").str.contains(PROSE) & (pl.col("start") == self.first) & self.terse
        ordinary = (pl.col("filled") > 1) & ((pl.col("values") > 0) | (self.measure is None)) & ~pl.col("named") & ~note
        return pl.concat(noted).filter(~(surplus & ordinary))

    def _is_value(self, text: pl.Series) -> pl.Series:
        values = text.str.contains(_VALUE)
        return values if values.all() else values | text.is_in(list(self.layout.markers))

    def _stands_out(self, column: pl.Series, place: int) -> Mask:
        """Where a cell repeats the column's name, labels a summary, or starts a note."""
        if column.dtype.is_float():
            name = pl.Series([self.header[place]]).cast(pl.Float64, strict=False)[0]
            return np.zeros(len(column), bool) if name is None else (column == name).fill_null(False).to_numpy()
        words = "|".join([LABEL, *filter(None, [pl.escape_regex(self.header[place][:200])])])
        pattern = f"^[{PADDING}]*({words})[{PADDING}]*$" if len(self.header[place]) <= 200 else "."
        pattern += f"|{PROSE}" if self.terse and place == self.first else ""
        # A label that keeps coming is judged on its first rows.
        common = [
            label for label, count in self._labels_seen.items() if count >= MOST_NOTED and label != self.header[place]
        ]
        common = [label for label in common if not is_prose(label)]
        return _where(column, lambda text: text.str.contains(pattern) & ~text.is_in(common))

    def _facts(self, columns: Sequence[pl.Series], lines: Lines) -> pl.DataFrame:
        height, rows = len(lines), np.arange(len(lines))
        cells = pl.concat([column.alias("") for column in columns]).str.strip_chars(PADDING).fill_null("")

        def grid(found: pl.Series) -> Mask:
            return found.to_numpy().reshape(len(columns), height)

        def column(place: int) -> pl.Series:
            return cells.slice(place * height, height)

        filled, marked = grid(cells != ""), grid(cells.is_in(list(self.layout.markers)))
        values = grid(cells.str.contains(_VALUE))
        as_header = grid(
            cells == pl.Series(self.header, dtype=pl.String).gather(np.arange(len(columns)).repeat(height))
        )
        labelled = np.array(
            [column(place).str.contains(f"^({LABEL})$").to_numpy() for place in self.label_columns or [0]]
        )
        label_place = np.array(self.label_columns or [0])[labelled.argmax(axis=0)]
        start = filled.argmax(axis=0)
        return pl.DataFrame(
            {
                "line": lines,
                "filled": filled.sum(axis=0),
                "values": (values | marked).sum(axis=0),
                "words_over_numbers": (filled & ~values & ~marked)[self.numeric].sum(axis=0),
                "repeated": as_header.all(axis=0) & filled.any(axis=0),
                "named": (as_header & filled & ~values)[self.label_columns].any(axis=0),
                "start": start,
                "text": cells.gather(start * height + rows),
                "label": cells.gather(label_place * height + rows).set(pl.Series(labelled.sum(axis=0) == 0), None),
                "label_place": label_place,
                "measure": column(self.measure or 0),
            }
        )


def _first_stretch(body: Sequence[Row]) -> Sequence[Row]:
    """The first rows, down to a gap, below which another table may follow."""
    gaps = (
        place for place, (row, following) in enumerate(itertools.pairwise(body), 1) if following.line > row.line + 1
    )
    return body[: min(next((place for place in gaps if place > 1), 100), 100)]


def _is_filled(text: pl.Series) -> pl.Series:
    return text.str.strip_chars(PADDING) != ""


def _where(column: pl.Series, test: Callable[[pl.Series], pl.Series]) -> Mask:
    """A test of text, made once for each level. Every number passes."""
    if column.dtype.is_float():
        return column.is_not_null().to_numpy()
    if not isinstance(column.dtype, pl.Enum):
        return test(column).fill_null(False).to_numpy()
    passing = test(column.dtype.categories)
    if not passing.any():
        return np.zeros(len(column), bool)
    return passing.gather(column.to_physical()).fill_null(False).to_numpy()
