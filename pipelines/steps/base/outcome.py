"""What a step fills in as it works, and how that becomes its result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from ....stats.arrays import Bools, Floats
from ....stats.distributions.tails import Test
from ....stats.effects.verdicts import Band
from ....stats.errors import AnalysisError
from ....stats.factors import Codes
from ....stats.models.stacked import Tests
from ...data.dataset import Dataset
from ...errors import listing
from ...figure import Figure
from .name_clashes import names_that_stay

# Steps draw figures for this many `by` groups at most.
GROUPS_DRAWN = 6
MAX_TABLE_CELLS = 100_000_000
# Named once, as every cell of every group is tested against them.
_SEQUENCES, _OF_NUMPY = (list, tuple, pl.Series), (np.ndarray, np.generic)


@dataclass(frozen=True)
class _Rows:
    columns: Mapping[str, Any]
    height: int
    groups: Codes | int


@dataclass(frozen=True)
class LeadAxis:
    """The scale of the leading estimate, for the figure across `by` groups."""

    label: str
    null: float | None = None
    band: Band | None = None


@dataclass
class Outcome:
    """In tables, None means that a value does not apply; NaN or infinity, that it is undefined or unbounded."""

    by: list[str] = field(default_factory=list)
    groups: list[list[Any]] = field(default_factory=lambda: [[]])
    figures: list[Figure] = field(default_factory=list)
    models: dict[int, dict[str, Any]] = field(default_factory=dict)
    # Without one, the step's `lead` and `lead_band` give it.
    lead_axis: LeadAxis | None = None
    # A transform's rows.
    rows: Dataset | None = None
    # Why a check failed.
    failure: str | None = None
    # The warnings that are about values which the report does not lead with.
    asides: set[str] = field(default_factory=set)
    # Those that only say what was left out.
    notes: set[str] = field(default_factory=set)
    _tables: dict[str, list[_Rows]] = field(default_factory=dict)
    _warnings: dict[str, list[int]] = field(default_factory=dict)
    _left_out: dict[int, str] = field(default_factory=dict)
    _explained: bool = False

    def add(self, table: str, columns: Mapping[str, Any], groups: Codes | int = 0) -> None:
        """Append rows. A column is a list, an array, or one value for every row; `groups` says whose they are."""
        given: list[Any] = [*columns.values(), groups]
        lengths = {len(values) for values in given if _is_many(values)}
        assert len(lengths) <= 1, f"the columns of '{table}' differ in length"
        self._tables.setdefault(table, []).append(_Rows(columns, lengths.pop() if lengths else 1, groups))

    def add_test(self, name: str, test: Test, **more: Any) -> None:
        """A row of `tests`."""
        self.add("tests", {"name": name, **columns_of(test), "method": test.method, **more})

    def warn(self, message: str, groups: Iterable[int] | None = None) -> None:
        """Warn of the whole step, or of some groups (of none, if there are none)."""
        numbers = [] if groups is None else [int(group) for group in groups]
        if numbers or groups is None:
            self._warnings.setdefault(message, []).extend(numbers)

    def undefined(self, message: str, groups: Iterable[int] | None = None) -> None:
        """Say why some values are undefined or unbounded."""
        self.warn(message, groups)
        self._explained |= message in self._warnings

    def aside(self, message: str, groups: Iterable[int] | None = None) -> None:
        """Explain a value that the report does not lead with. It stays off the terminal and the top of the page."""
        self.undefined(message, groups)
        self.asides.add(message)

    def note(self, message: str) -> None:
        """Count what was left out. A report shows it as a note, not as a warning."""
        self.warn(message)
        self.notes.add(message)

    def leave_out(self, group: int, reason: str) -> None:
        self._left_out[group] = reason

    def absorb(self, part: "Outcome", group: int) -> None:
        """Take in what was found for one group alone."""
        for table, pieces in part._tables.items():
            self._tables.setdefault(table, []).extend(replace(piece, groups=group) for piece in pieces)
        for message in part._warnings:
            self.warn(message, [group])
        self.figures += (figure.model_copy(update={"group": group}) for figure in part.figures)
        if part.models:
            self.models[group] = part.models[0]
        self._explained |= part._explained
        self.asides |= part.asides
        self.notes |= part.notes

    def absorb_stack(self, part: "Outcome", groups: Codes) -> None:
        """Take in what was found for some groups together. The part numbers them from zero."""
        for table, pieces in part._tables.items():
            self._tables.setdefault(table, []).extend(replace(piece, groups=groups[piece.groups]) for piece in pieces)
        for message, own in part._warnings.items():
            self.warn(message, groups[own] if own else groups)
        owned = ((figure, int(groups[figure.group or 0])) for figure in part.figures)
        self.figures += (figure.model_copy(update={"group": group}) for figure, group in owned if group < GROUPS_DRAWN)
        self._explained |= part._explained
        self.asides |= part.asides

    def group_name(self, group: int) -> str:
        return ", ".join(f"{name} = {value}" for name, value in zip(self.by, self.groups[group], strict=True))

    def finish(self, kind: str, order: Sequence[str]) -> tuple[dict[str, pl.DataFrame], list[str], list[str]]:
        """The tables in `order` with nulls for what is not finite, the warnings, and the names of the `by` columns.

        Those come first in every table. Where a result has yet to give way to one, it is there as `by_NAME`.
        """
        reasons: dict[str, list[int]] = {}
        for group, reason in sorted(self._left_out.items()):
            reasons.setdefault(reason, []).append(group)
        if len(self._left_out) == len(self.groups):
            group, reason = min(self._left_out.items())
            raise AnalysisError(
                f"no group could be analysed. {self.group_name(group)}: {reason}" if self.by else reason
            )
        own = {table: {name for piece in pieces for name in piece.columns} for table, pieces in self._tables.items()}
        taken = names_that_stay(kind, own)
        by = [f"by_{name}" if name in taken else name for name in self.by]
        for name in taken.intersection(self.by):
            self.warn(f"The tables have a column '{name}' of their own, so the groups are under 'by_{name}'.")
        keys = pl.DataFrame(dict(zip(by, zip(*self.groups, strict=True), strict=True)), strict=False)
        unknown: dict[str, None] = {}
        tables = {
            table: self._table(self._tables[table], self._clear_of(table, own[table], keys), unknown)
            for table in order
            if table in self._tables
        }
        assert tables.keys() == self._tables.keys(), "a table is missing from the step's `tables`"
        if unknown and not self._explained:
            self.warn(f"These data leave {listing(unknown)} undefined or unbounded in places, shown as empty.")
        warnings = [f"Not analysed: {self._names(groups)}: {reason}" for reason, groups in reasons.items()]
        for message, groups in self._warnings.items():
            some = self.by and 0 < len(set(groups)) < len(self.groups)
            warnings.append(f"{message} Applies to {self._names(groups)}." if some else message)
        return tables, warnings, by

    def _clear_of(self, table: str, columns: set[str], keys: pl.DataFrame) -> pl.DataFrame:
        clashing = [name for name in keys.columns if name in columns]
        for name in clashing:
            self.note(f"In the table '{table}', '{name}' holds the groups, so the result is under 'result_{name}'.")
        return keys.rename({name: f"by_{name}" for name in clashing}) if clashing else keys

    def _names(self, groups: Iterable[int]) -> str:
        return "; ".join(map(self.group_name, sorted(set(groups))))

    def _table(self, pieces: list[_Rows], keys: pl.DataFrame, unknown: dict[str, None]) -> pl.DataFrame:
        names = _column_order(pieces)
        if len(names) * sum(piece.height for piece in pieces) > MAX_TABLE_CELLS:
            raise AnalysisError(f"a table would pass the limit of {MAX_TABLE_CELLS:,} cells. Ask for fewer groups.")
        columns = {}
        for name in names:
            series = _series([(piece.columns.get(name), piece.height) for piece in pieces])
            if series.dtype.is_float() and (wrong := ~series.is_finite().fill_null(True)).any():
                unknown[name], series = None, series.set(wrong, None)
            columns[name] = series
        frame = pl.DataFrame(columns)
        if not self.by:
            return frame
        groups = np.concatenate([np.full(piece.height, piece.groups) for piece in pieces])
        rows = np.argsort(groups, kind="stable")
        return keys[groups[rows]].hstack(frame[rows])


def _is_many(values: Any) -> bool:
    return isinstance(values, _SEQUENCES) or (isinstance(values, np.ndarray) and values.ndim > 0)


def _column_order(pieces: list[_Rows]) -> list[str]:
    """All the pieces' columns, each new one placed after the column that precedes it in its own piece."""
    order: list[str] = []
    for names in dict.fromkeys(tuple(piece.columns) for piece in pieces):
        place = len(order)
        for name in names:
            if name not in order:
                order.insert(place, name)
            place = order.index(name) + 1
    return order


def _series(parts: list[tuple[Any, int]]) -> pl.Series:
    if all(isinstance(values, np.ndarray) and values.ndim and values.dtype.kind in "fib" for values, _ in parts):
        return pl.Series(np.concatenate([values for values, _ in parts]))
    cells: list[Any] = []
    for values, height in parts:
        plain: Any = values.tolist() if isinstance(values, _OF_NUMPY) else values
        # Not `+=`, which a Series would take for arithmetic.
        cells.extend(plain if isinstance(plain, _SEQUENCES) else [plain] * height)
    series = pl.Series(cells, strict=False)
    return series.cast(pl.Float64) if series.dtype == pl.Null else series


def columns_of(test: Test | Tests) -> dict[str, Any]:
    """One number of degrees of freedom is `df`; two are `df1` and `df2`."""
    df = {"df": test.df1} if test.df2 is None else {"df1": test.df1, "df2": test.df2}
    return {"statistic": test.statistic, **df, "p_value": test.p_value}


def applicable(values: Floats, applies: Bools) -> list[float | None]:
    """A column that is empty, without a warning, where it does not apply."""
    return [value if used else None for value, used in zip(values.tolist(), applies, strict=True)]
