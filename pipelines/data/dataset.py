"""Named columns that remember which line of which file each row came from."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from ..errors import InputError, listing, loosely, shorten, suggestion
from .cells.dates import in_days
from .column import Column
from .row_labels import RowLabels

_LONGEST_MARKER = 200
# Larger data sets are not searched for subjects and times, since that would read every column.
_MOST_CELLS_SEARCHED = 1_000_000


class UnknownColumnError(LookupError):
    """No column has the name, or several could."""


@dataclass(frozen=True)
class Dataset:
    """A data set, a transform's rows or a result table."""

    name: str
    # Only the columns that some step uses need be here; `names` lists all.
    columns: Mapping[str, Column]
    names: Sequence[str]
    lines: pl.Series
    file: str | None = None
    # How the file was read, for the report.
    reading: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    # The column by which the file says that its rows are weighted.
    weight: str | None = None
    # Reads all the columns, if only some are here.
    read_all: Callable[[], Mapping[str, Column]] | None = field(default=None, repr=False, compare=False)
    # Each row's file, if there are several. `file` is then the pattern.
    files: pl.Series | None = None

    @classmethod
    def of(cls, name: str, frame: pl.DataFrame) -> "Dataset":
        """From a frame whose types are already right."""
        columns = {series.name: Column(series.alias("")) for series in frame}
        return cls(name, columns, frame.columns, row_numbers(frame.height))

    @property
    def height(self) -> int:
        return len(self.lines)

    @cached_property
    def row_labels(self) -> RowLabels:
        """From all the columns, so that it does not depend on which of them the spec's steps use."""
        if self.height * len(self.names) > _MOST_CELLS_SEARCHED:
            return RowLabels({}, {})
        return RowLabels.among(self.read_all() if self.read_all else self.columns)

    @cached_property
    def _loose_names(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in self.names:
            found.setdefault(loosely(name), []).append(name)
        return found

    def resolve(self, name: str) -> str:
        """The column that the spec means: the same name, or the only one that differs in case, spacing or form."""
        if name in self.columns:
            return name
        alike = self._loose_names.get(loosely(name), [])
        if len(alike) == 1:
            return alike[0]
        repeats = [each for number in (1, 2) for each in self._loose_names.get(loosely(f"{name}_{number}"), [])]
        if alike or len(repeats) > 1:
            raise UnknownColumnError(f"'{name}' in '{self.name}' could mean {listing(alike or repeats)}. Name one.")
        hint = suggestion(name, self.names, "columns")
        if "header" in self.reading and not hint.startswith("Did"):
            hint += " If those are not the file's column names, set `header_row`, `separator` or `encoding`."
        raise UnknownColumnError(f"no column '{name}' in '{self.name}'. {hint}")

    def has(self, name: str) -> bool:
        return name in self.columns or len(self._loose_names.get(loosely(name), ())) == 1

    def column(self, name: str) -> Column:
        return self.columns[self.resolve(name)]

    def place(self, row: int | None, column: Column | None = None) -> str:
        if row is None:
            return self.file or self.name
        if column and column.places is not None and column.places[row]:
            return str(column.places[row])
        file = self.file if self.files is None else self.files[row]
        return f"{file}:{self.lines[row]}" if file else f"{self.name}, row {self.lines[row]}"

    def placed(self, column: Column) -> Column:
        """For a column that moves to other rows: if it has a faulty cell, it remembers where that was."""
        has_infinity = column.values.dtype.is_float() and column.values.is_infinite().any()
        if column.places is not None or not (column.fault or has_infinity):
            return column
        start = f"{self.file}:" if self.file else f"{self.name}, row "
        starts = start if self.files is None else self.files.cast(pl.String) + ":"
        return replace(column, places=starts + self.lines.cast(pl.String))

    def fault(self, name: str) -> InputError:
        """The error that names the first cell which keeps a column from being numbers."""
        column = self.column(name)
        fault = column.open_fault
        suspects = column.values.is_not_null() if fault is None or fault.rows is None else fault.rows
        row = suspects.arg_true()[0] if suspects.any() else None
        message = fault.message if fault else f"should hold numbers but holds {column.kind}, such as '{{value}}'."
        value, origin = "" if row is None else str(column.values[row]), column.origin
        parts = {
            "value": shorten(value),
            "missing": origin.missing_line(value) if len(value) <= _LONGEST_MARKER else "it to `missing`",
            "text": origin.types_line("text"),
            "date": origin.types_line("date"),
        }
        message = re.sub(r"\{(\w+)\}", lambda found: parts.get(found[1], found[0]), message)
        return InputError(f"{self.place(row, column)}: column '{self.resolve(name)}' {message}")

    def numbers(self, name: str) -> pl.Series:
        """A column as finite floats, with nulls where it is missing. Durations are in days."""
        if name not in self._checked_numbers:
            self._checked_numbers[name] = self._numbers(name)
        return self._checked_numbers[name]

    @cached_property
    def _checked_numbers(self) -> dict[str, pl.Series]:
        return {}

    def _numbers(self, name: str) -> pl.Series:
        column = self.column(name)
        if not self.has_numbers(name):
            raise self.fault(name)
        if column.is_duration:
            numbers = in_days(column.values)
        else:
            numbers = column.values.cast(pl.Float64, strict=False) if column.numbers is None else column.numbers
        if (infinite := numbers.is_infinite()).any():
            row = infinite.arg_true()[0]
            advice = f", or if the file means missing, add {column.origin.missing_line(str(numbers[row]))}"
            raise InputError(
                f"{self.place(row, column)}: column '{self.resolve(name)}' has the infinite value {numbers[row]}, "
                f"which cannot be analysed. Filter the row out{advice if column.origin.name else ''}."
            )
        return numbers

    def has_numbers(self, name: str) -> bool:
        column = self.column(name)
        if column.is_quantity or column.values.dtype == pl.Boolean or not column.values.count():
            return True
        return column.numbers is not None and not column.open_fault

    def ranked(self, name: str) -> pl.Series:
        """Floats in the column's order: its numbers if it has any, and otherwise the places of its levels."""
        column = self.column(name)
        if self.has_numbers(name):
            return self.numbers(name)
        if column.is_ordered:
            return pl.Series(column.categories()[0]).replace(-1, None).cast(pl.Float64)
        advice = "list its levels from lowest to highest under `levels`, on the data set or in a transform step"
        if column.stored_order:
            advice = f"add {column.origin.levels_line(column.stored_order)} to the data set"
        if not column.is_text or ((fault := column.open_fault) and (fault.misread or fault.censored)):
            raise InputError(f"{self.fault(name)} To rank it as ordered categories, {advice}.")
        row = column.values.is_not_null().arg_true()[0]
        raise InputError(
            f"{self.place(row, column)}: column '{self.resolve(name)}' holds text such as "
            f"'{shorten(column.values[row])}', which has no order. To rank it, {advice}."
        )

    def take(self, rows: pl.Series) -> "Dataset":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        files = None if self.files is None else self.files.gather(rows)
        return replace(self, columns=columns, lines=self.lines.gather(rows), files=files)

    def detached(self) -> "Dataset":
        """Without its ways back to the file, so that it can be pickled."""
        columns = {
            name: replace(each, origin=replace(each.origin, all_values=dict)) for name, each in self.columns.items()
        }
        vars(copy := replace(self, columns=columns, read_all=None))["row_labels"] = self.row_labels
        return copy

    def with_columns(self, added: Mapping[str, Column]) -> "Dataset":
        return replace(self, columns={**self.columns, **added}, names=list(dict.fromkeys([*self.names, *added])))


def row_numbers(height: int, first: int = 1) -> pl.Series:
    return pl.int_range(first, first + height, dtype=pl.UInt32, eager=True).alias("")
