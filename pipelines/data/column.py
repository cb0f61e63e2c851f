"""A typed column, and the two ways a step can take it: as numbers or as categories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import polars as pl

from ...stats.arrays import blocks
from ...stats.errors import AnalysisError
from ...stats.factors import Codes
from ..errors import listing, loosely, suggestion
from .origin import Origin


@dataclass(frozen=True)
class Fault:
    """Why a column of text has no numbers. It is an error only when a step asks for them."""

    # Where the column has cells that are not numbers; None when the fault is in all of it.
    rows: pl.Series | None
    # With {value} for the first such cell, and {missing}, {text} or {date} for a line of the spec that settles it.
    message: str
    # The column was meant to hold numbers or dates, so nothing may quietly take it as text.
    misread: bool = False
    # Measurements, some of them beyond a limit. However many those are, they are not the categories of a predictor.
    censored: bool = False
    may_be_measured: bool = False


@dataclass(frozen=True)
class Column:
    """`values` is unnamed, because Polars reads names such as `*` and `^x$` as patterns."""

    values: pl.Series
    # The numbers behind text that has both readings, such as `007` or a labelled code.
    numbers: pl.Series | None = None
    fault: Fault | None = None
    levels: Sequence[str] = ()
    # How the file wrote a number, where that is not its shortest form or is a value label.
    spelling: Mapping[float, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    category_warnings: Sequence[str] = ()
    # Times that came with a zone, in UTC. `values` then has what the clock showed.
    instants: pl.Series | None = None
    # Those times with their zones, as levels: the same clock in two zones is not one level.
    zoned: pl.Series | None = None
    # Text that holds the digits of stored numbers, because doubles would blur them.
    stored_as_numbers: bool = False
    # Whether `levels` only lists the levels, and says nothing of more and less.
    unordered: bool = False
    # The order that the file gives the levels. It is only advised, and is empty if it could not be read.
    stored_order: Sequence[str] | None = None
    # What the file suggests that the column is, against its type.
    may_be: Literal["scale", "categories", "duration"] | None = None
    # SPSS calls it nominal, and the spec does not say otherwise.
    nominal: bool = False
    origin: Origin = field(default_factory=Origin)
    # Each cell's file and line, where those are not its row's and a message may need them.
    places: pl.Series | None = None

    @property
    def is_text(self) -> bool:
        return self.values.dtype in (pl.String, pl.Enum)

    @property
    def is_number(self) -> bool:
        return self.values.dtype.is_numeric()

    @property
    def is_duration(self) -> bool:
        return self.values.dtype == pl.Duration

    @property
    def is_quantity(self) -> bool:
        """Whether a step that can take numbers or categories takes it as numbers."""
        return self.is_number or self.is_duration or self.stored_as_numbers

    @property
    def is_ordered(self) -> bool:
        return bool(self.levels) and not self.unordered

    @property
    def kind(self) -> str:
        if len(self.values) and not self.values.count():
            return "no values"
        if self.values.dtype in (pl.Duration, pl.Time):
            return "duration" if self.is_duration else "time of day"
        if self.values.dtype.is_temporal():
            return "date"
        return "number" if self.is_quantity else "text" if self.is_text else "true or false"

    def as_text(self) -> pl.Series:
        """Polars' own cast refuses durations, and drops the fractions of a second from times of day."""
        if self.values.dtype not in (pl.Duration, pl.Time):
            return self.values.cast(pl.String)
        distinct = self.values.unique().drop_nulls()
        labels = pl.Series([self.label(value) for value in distinct], dtype=pl.String)
        return self.values.to_physical().replace_strict(distinct.to_physical(), labels, default=None).cast(pl.String)

    def take(self, rows: pl.Series) -> "Column":
        fault = self.fault
        if fault and fault.rows is not None:
            fault = replace(fault, rows=_gather(fault.rows, rows))
        numbers, instants, zoned, places = (
            None if each is None else _gather(each, rows)
            for each in (self.numbers, self.instants, self.zoned, self.places)
        )
        values = _gather(self.values, rows)
        return replace(self, values=values, numbers=numbers, fault=fault, instants=instants, zoned=zoned, places=places)

    @property
    def open_fault(self) -> Fault | None:
        """The fault, unless the rows that caused it have been filtered out."""
        fault = self.fault
        return None if fault and self.numbers is not None and fault.rows is not None and not fault.rows.any() else fault

    def label(self, value: Any) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        if not isinstance(value, int | float):
            return str(value)
        return self.spelling.get(value) or (str(int(value)) if abs(value) < 1e18 and value % 1 == 0 else repr(value))

    def categories(self) -> tuple[Codes, list[Any]]:
        """Each row's code (-1 when missing), and the value of each level, in order."""
        if self.zoned is not None and self.instants is not None:
            return Column(self.zoned, self.instants.to_physical(), levels=self.levels).categories()
        values = self.values
        if self.is_text:
            distinct = _distinct(values).cast(pl.String).sort()
            if self.numbers is not None and not self.open_fault:
                pairs = pl.DataFrame({"text": values.cast(pl.String), "number": self.numbers}).drop_nulls("text")
                distinct = pairs.unique("text").sort("number", "text")["text"]
            ranks = (
                values if values.dtype == pl.Enum(distinct) else values.cast(pl.Enum(distinct), strict=False)
            ).to_physical()
            codes: Codes = ranks.fill_null(0).to_numpy().astype(np.int8 if len(distinct) < 128 else np.int32)
            if values.has_nulls():
                codes[values.is_null().to_numpy()] = -1
        else:
            distinct = _distinct(values).sort()
            codes = _positions(values.to_physical(), distinct.to_physical())
        levels = distinct.to_list()
        if not self.levels:
            return codes, levels
        position = {level: place for place, level in enumerate(self.levels)}
        order = sorted(range(len(levels)), key=lambda code: position.get(self.label(levels[code]), len(position)))
        return np.append(np.argsort(order), -1).astype(np.int32)[codes], [levels[code] for code in order]

    def with_levels(self, written: Sequence[str], name: str) -> "Column":
        """The column with an order for its levels, which must all be listed."""
        present = [self.label(value) for value in self.categories()[1]]
        levels = [find_level(level, present) or level for level in written]
        if unlisted := sorted(set(present) - set(levels)):
            raise AnalysisError(f"'{name}' also has {listing(unlisted)}. List every level, or add it to `missing`.")
        return replace(self, levels=list(dict.fromkeys(levels)), unordered=False, nominal=False)


def _gather(values: pl.Series, rows: pl.Series) -> pl.Series:
    """Chunk by chunk, so that narrow row numbers are never widened all at once."""
    return pl.concat([values.gather(chunk) for chunk in rows.get_chunks()], rechunk=False)


def _distinct(values: pl.Series) -> pl.Series:
    """The first rows usually show that every level of an enumeration occurs."""
    if isinstance(values.dtype, pl.Enum):
        seen = values.head(10_000).unique().drop_nulls()
        if len(seen) == len(values.dtype.categories):
            return seen
    return values.unique().drop_nulls()


def _positions(values: pl.Series, distinct: pl.Series) -> Codes:
    """Each value's place among the sorted distinct ones; -1 for a missing value."""
    codes: Codes = np.full(len(values), -1, dtype=np.int8 if len(distinct) < 128 else np.int32)
    if len(distinct):
        known, filled = distinct.to_numpy(), values.fill_null(distinct[0]).to_numpy()
        lookup = None
        if values.dtype.is_integer() and distinct[-1] - distinct[0] < len(values):
            lookup = np.searchsorted(known, known[0] + np.arange(distinct[-1] - distinct[0] + 1)).astype(codes.dtype)
        for rows in blocks(len(values)):
            codes[rows] = np.searchsorted(known, filled[rows]) if lookup is None else lookup[filled[rows] - known[0]]
        if values.has_nulls():
            codes[values.is_null().to_numpy()] = -1
    return codes


def find_level(written: str, levels: Sequence[str]) -> str | None:
    """The level that the spec means: the same text, else the only one with the same value or the same letters."""
    if written in levels:
        return written
    alike = [level for level in levels if _meaning(level) == _meaning(written)]
    return alike[0] if len(alike) == 1 else None


def level_position(written: str, levels: Sequence[str], column: str) -> int:
    if (level := find_level(written, levels)) is None:
        raise AnalysisError(f"'{column}' has no level '{written}'. {suggestion(written, levels, 'levels')}")
    return list(levels).index(level)


def _meaning(level: str) -> float | str:
    try:
        if level.lstrip("-").isdecimal():
            return int(level)  # Long IDs can be one float.
        return float(level) if "_" not in level and level.lower() != "nan" else loosely(level)
    except ValueError:
        return loosely(level)
