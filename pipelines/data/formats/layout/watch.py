"""Watches a table's rows go by, and takes note of the few that may not be data.

Only some columns are watched. The first rows choose them, so nothing found depends on the columns that steps use.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from ...cells.column_types import PADDING
from ...cells.numbers import is_number
from .rows import PROSE, Layout, Lines, Mask, Row, as_series, is_prose, number_columns, plain_number
from .samples import Samples, WholeRows
from .summary_words import LABEL, VAGUE_LABEL

# A number or a date, however it is written.
_VALUE = r"^\s*[-+−–<>]?[.,]?[0-9][-+−0-9.,:/eE%'’\s]*$"
_LABEL_COLUMNS = 4
_LONGEST_LABEL = 35
# Rows of one label past this many tell nothing new.
MOST_NOTED = 200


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
        # The columns in which a cell that spells the column's name marks a header.
        data = [row for row in self.first_rows if row.numbers or self.measure is None]
        data = [row for row in data if list(row.cells[:width]) != self.header]
        named = [place for place in named if place in self.label_columns]
        self._telling = [place for place in named if all(row.cell(place) != self.header[place] for row in data)]
        self._telling = self._telling or named[:1]
        self.first = used[0] if used else 0
        self.terse = len(used) > 1 and not any(is_prose(row.cell(self.first)) for row in self.first_rows)
        # Unnamed columns in which nothing has been seen yet.
        self.blank = {place for place in range(width) if not self.header[place]}
        self.places = {*self.label_columns, *(self.blank - set(filled))}
        # A narrower table further down has its names over the first column of numbers.
        self._number_columns = set() if self.measure is None else {self.measure, self.numeric[0]}
        self.places |= self._number_columns
        self.blank -= set(filled)
        self._labels_seen = Counter[str]()
        self._passing: dict[object, Mask] = {}
        self._noted: list[pl.DataFrame] = []
        self.first_is_filled = filled[self.first] > 0.6 * len(self.first_rows)
        # Columns of numbers whose names are numbers too, as years or the columns of a plate are.
        self.numbered = [place for place in self.numeric if is_number(self.header[place])]
        self.names_like_data = self._names_like_data()
        self.samples = Samples(after_gaps=len(used) > 1 and (len(self.numeric) not in (1, 2) or bool(self.numbered)))

    def _names_like_data(self) -> bool:
        """Whether a row of data could well hold the numbers that name the columns."""
        names = [self.header[place] for place in self.numbered]
        rows = ([row.cell(place) for place in self.numbered] for row in self.first_rows)
        numbers = np.array([plain_number(cell) for cells in rows if cells != names for cell in cells])
        numbers = numbers[~np.isnan(numbers)]
        if not len(numbers) or np.count_nonzero(numbers % 1) > len(numbers) / 2:
            return False
        reach = 2 * np.ptp(numbers) + 1
        return all(numbers.min() - reach <= plain_number(name) <= numbers.max() + reach for name in names)

    def see(self, columns: Mapping[int, pl.Series], lines: Lines, whole_rows: WholeRows) -> None:
        """`columns` has the watched ones as text, levels or numbers. `whole_rows` gives every cell as text."""
        self.blank -= {place for place in self.blank if self._where(columns[place], place, _is_filled).any()}
        odd = self._lacks_values(columns, len(lines))
        for place in self.label_columns:
            odd |= self._stands_out(columns[place], place)
        filled = np.ones(len(lines), bool)
        if odd.any():
            rows = np.flatnonzero(odd)
            self._noted.append(facts := self._facts(whole_rows(rows), lines[rows]))
            self._labels_seen.update(dict(facts["label"].drop_nulls().value_counts().rows()))
            filled[rows] = facts["filled"].to_numpy() > 0
        self.samples.see(lines, filled, self._marked(columns), whole_rows)

    def _marked(self, columns: Mapping[int, pl.Series]) -> dict[str, Mask]:
        """Rows with numbers that may yet be summaries, or headers."""
        if self.measure is None:
            return {}
        marked = {}
        if self.first_is_filled:
            marked["vague"] = ~self._where(columns[self.first], self.first, self._is_telling)
        if len(self.numbered) > 1 and self.measure in self.numbered and not self.names_like_data:
            text, name = columns[self.measure], plain_number(self.header[self.measure])
            if text.dtype.is_float():
                marked["numbered"] = (text == name).fill_null(False).to_numpy()
            else:
                marked["numbered"] = self._where(text, self.measure, self._equals_name)
        return marked

    def _is_telling(self, text: pl.Series, _: int) -> pl.Series:
        """A marker counts as an empty cell, since a large file's numbers keep it as one."""
        vague = "|".join([VAGUE_LABEL, *map(pl.escape_regex, sorted(self.layout.markers))])
        return ~text.str.contains(f"^[{PADDING}]*(?:{vague})?[{PADDING}]*$")

    def _equals_name(self, text: pl.Series, place: int) -> pl.Series:
        numbers = text.str.strip_chars(PADDING).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        return (numbers == plain_number(self.header[place])).fill_null(False)

    def _lacks_values(self, columns: Mapping[int, pl.Series], height: int) -> Mask:
        """Rows with a word in place of a number, or with no number and hardly anything else."""

        def filled(place: int) -> Mask:
            return self._where(columns[place], place, _is_filled)

        def lacking(place: int) -> Mask:
            return ~self._where(columns[place], place, self._is_value)

        rows = np.ones(height, bool) if self.measure is None else lacking(self.measure)
        if rows.any():
            labels = sum((filled(place) for place in self.label_columns), np.zeros(height, np.uint8))
            odd = labels < (min(2, len(self.label_columns)) if self.measure is None else 2)
            for place in self._number_columns:
                odd |= filled(place) & lacking(place)
            rows &= odd
        return rows

    def noted(self) -> pl.DataFrame | None:
        """The facts of each odd row, if there is any."""
        if not self._noted:
            return None
        # How many more rows of a common label were noted depends on where the blocks ended.
        surplus = pl.col("label").is_not_null() & (pl.int_range(pl.len()).over("label") >= MOST_NOTED)
        note = pl.col("text").str.contains(PROSE) & (pl.col("start") == self.first) & self.terse
        ordinary = (pl.col("filled") > 1) & ((pl.col("values") > 0) | (self.measure is None)) & ~pl.col("named") & ~note
        return pl.concat(self._noted).filter(~(surplus & ordinary))

    def _where(self, column: pl.Series, place: int, test: Callable[[pl.Series, int], pl.Series]) -> Mask:
        """A test of text, made only once for each level. Every number passes."""
        if column.dtype.is_float():
            return column.is_not_null().to_numpy()
        if not isinstance(column.dtype, pl.Enum):
            return test(column, place).fill_null(False).to_numpy()
        passing = self._passing.get((place, test), np.empty(0, bool))
        if len(new := column.dtype.categories[len(passing) :]):
            passing = self._passing[place, test] = np.append(passing, test(new, place).to_numpy())
        if not passing.any():
            return np.zeros(len(column), bool)
        # The first level is the empty cell.
        return np.asarray(passing[column.to_physical().fill_null(0).to_numpy()])

    def _is_value(self, text: pl.Series, _: int) -> pl.Series:
        values = text.str.contains(_VALUE)
        return values if values.all() else values | text.is_in(list(self.layout.markers))

    def _stands_out(self, column: pl.Series, place: int) -> Mask:
        """Where a cell repeats the column's name, labels a summary, or starts a note."""
        if column.dtype.is_float():
            name = pl.Series([self.header[place]]).cast(pl.Float64, strict=False)[0]
            return (
                np.zeros(len(column), bool)
                if name is None or place not in self._telling
                else (column == name).fill_null(False).to_numpy()
            )
        found = self._where(column, place, self._is_label).copy()
        common = [label for label, count in self._labels_seen.items() if count >= MOST_NOTED and not is_prose(label)]
        # A label that keeps coming is judged on its first rows.
        if found.any() and (common := [label for label in common if label != self.header[place]]):
            rows = np.flatnonzero(found)
            found[rows[column.gather(rows).cast(pl.String).is_in(common).to_numpy()]] = False
        return found

    def _is_label(self, text: pl.Series, place: int) -> pl.Series:
        cells = text.str.strip_chars(PADDING)
        found = cells.str.contains(f"^{LABEL}$" + (f"|{PROSE}" if self.terse and place == self.first else ""))
        return found | (cells == self.header[place]) if place in self._telling else found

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
            cells == pl.Series(self.header, dtype=pl.String).gather(as_series(np.arange(len(columns)).repeat(height)))
        )
        labelled = np.array(
            [column(place).str.contains(f"^{LABEL}$").to_numpy() for place in self.label_columns or [0]]
        )
        labelled &= grid(cells.str.len_chars() <= _LONGEST_LABEL)[self.label_columns or [0]]
        label_place = np.array(self.label_columns or [0])[labelled.argmax(axis=0)]
        start = filled.argmax(axis=0)
        facts: dict[str, Any] = {
            "line": lines,
            "filled": filled.sum(axis=0),
            "values": (values | marked).sum(axis=0),
            "words_over_numbers": (filled & ~values & ~marked)[self.numeric].sum(axis=0),
            "repeated": as_header.all(axis=0) & filled.any(axis=0),
            "named": (as_header & filled & ~values)[self._telling].any(axis=0),
            "start": start,
            "text": cells.gather(as_series(start * height + rows)),
            "label": cells.gather(as_series(label_place * height + rows)).set(
                as_series(labelled.sum(axis=0) == 0), None
            ),
            "label_place": label_place,
            "measure": column(self.measure or 0),
        }
        return pl.DataFrame(
            {name: as_series(each) if isinstance(each, np.ndarray) else each for name, each in facts.items()}
        )


def _first_stretch(body: Sequence[Row]) -> Sequence[Row]:
    """The first rows, down to a gap, below which another table may follow."""
    gaps = (
        place for place, (row, following) in enumerate(itertools.pairwise(body), 1) if following.line > row.line + 1
    )
    return body[: min(next((place for place in gaps if place > 1), 100), 100)]


def _is_filled(text: pl.Series, _: int) -> pl.Series:
    return text.str.strip_chars(PADDING) != ""
