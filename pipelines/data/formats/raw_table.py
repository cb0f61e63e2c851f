"""What every reader hands over: a file's columns before they are typed."""

from collections.abc import Collection
from dataclasses import dataclass, field

import polars as pl

from ..column import Fault
from ..dataset import row_numbers


@dataclass
class RawTable:
    """A file's columns before they are typed. A reader may leave out of `cells` the columns that no step uses."""

    names: list[str]
    cells: dict[str, pl.Series]
    lines: pl.Series
    reading: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    likely_decimal: str | None = None
    # Whether 1.234 is taken at face value in a column without commas, as it is wherever numbers are stored as such.
    points_are_decimal: bool = True
    # Whether the format stores types, so that a column of text is text even if it spells numbers.
    stores_types: bool = False
    # For a column of text in which some cells were stored as numbers: those numbers, and null in the other rows.
    stored_numbers: dict[str, pl.Series] = field(default_factory=dict)
    value_labels: dict[str, dict[float | str, str]] = field(default_factory=dict)
    # What SPSS calls each variable: nominal, ordinal or scale.
    measures: dict[str, str] = field(default_factory=dict)
    # The column by which the file says that its rows are weighted.
    weight: str | None = None
    # The levels of the columns that the file marks as ordered; empty where it does not give them.
    orders: dict[str, list[str]] = field(default_factory=dict)
    # Enumerations whose levels are only listed, not ranked.
    unordered: Collection[str] = ()
    # Times in a format that does not tell times of day from durations.
    maybe_durations: Collection[str] = ()
    # Columns of text that only the reader can tell are at fault. Their sound cells are in `stored_numbers`.
    faults: dict[str, Fault] = field(default_factory=dict)
    # For the steps that use a column.
    column_warnings: dict[str, list[str]] = field(default_factory=dict)
    # Each row's file, if there are several.
    files: pl.Series | None = None

    @classmethod
    def of_frame(cls, frame: pl.DataFrame, form: str) -> "RawTable":
        """From a format that stores types."""
        cells = {series.name: series for series in frame}
        return cls(frame.columns, cells, row_numbers(frame.height), {"format": form}, stores_types=True)

    def keep(self, rows: pl.Series) -> None:
        if not rows.all():
            self.cells = {name: series.filter(rows) for name, series in self.cells.items()}
            self.stored_numbers = {name: series.filter(rows) for name, series in self.stored_numbers.items()}
            self.lines = self.lines.filter(rows)
