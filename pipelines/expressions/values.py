"""What a node of the tree comes to: a type, and a value for each row.

Every calculation goes through `calculated`, which applies the one rule: whatever has no answer is missing at once.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import reduce
from typing import Any

import polars as pl

from ...stats.errors import require
from ..data.column import Column
from ..errors import InputError
from .times import CLOCK, DAY, ISO_TIME, ZONED, read_clocks, read_times
from .tree import Node

MAX_TEXT_BYTES = 2_000_000_000
MAX_CELL_BYTES = 1_000_000
_NOWHERE = Node("", "", 0, 0)


class Type(Enum):
    NUMBER = "a number"
    TEXT = "text"
    LEVEL = "an ordered level"
    TRUTH = "true or false"
    DATE = "a date"
    TIME = "a date with a time"
    CLOCK = "a time of day"
    DURATION = "a duration"
    # NULL, an empty column, or any column while there are no data to look at. It fits everywhere.
    UNKNOWN = "missing"


WORDS = (Type.TEXT, Type.LEVEL)
MOMENTS = (Type.DATE, Type.TIME)
# Times of day and durations are microseconds as floats, which are exact for centuries and cannot wrap round.
_DTYPES: dict[Type, Any] = {
    Type.NUMBER: pl.Int64,
    **dict.fromkeys((Type.CLOCK, Type.DURATION, Type.UNKNOWN), pl.Float64),
    **dict.fromkeys(WORDS, pl.String),
    Type.TRUTH: pl.Boolean,
    Type.DATE: pl.Date,
    Type.TIME: pl.Datetime("us"),
}


@dataclass(frozen=True)
class Value:
    """A constant has one entry in `series`; any other value has one for each row."""

    type: Type
    series: pl.Series
    constant: bool = False
    levels: Sequence[str] = ()
    # Times that came with a zone, in UTC.
    instants: pl.Series | None = None
    # For a bare column of text, which may have a second reading: `007` is text as well as 7.
    column: Column | None = None
    # For a column that was meant to hold numbers or dates. It can be matched as text, but not calculated with.
    fault: Callable[[], InputError] | None = None
    # The rows that are missing because a calculation had no answer, not because a value was missing or left out.
    undefined: pl.Series | None = None
    node: Node = _NOWHERE

    @property
    def literal(self) -> Any:
        return self.series[0] if self.constant else None

    def sound(self) -> "Value":
        if self.fault:
            raise self.fault()
        return self

    def like(self, kind: Type, series: pl.Series, instants: pl.Series | None = None) -> "Value":
        """The same node under another type."""
        return Value(kind, series, self.constant, instants=instants, undefined=self.undefined, node=self.node)

    def take(self, rows: pl.Series) -> "Value":
        """A null row gives a missing value."""
        instants, undefined = (None if each is None else each.gather(rows) for each in (self.instants, self.undefined))
        column = self.column and self.column.take(rows)
        return replace(self, series=self.series.gather(rows), instants=instants, undefined=undefined, column=column)


def constant(kind: Type, value: Any) -> Value:
    return Value(
        kind, pl.Series([value], dtype=pl.Float64 if isinstance(value, float) else _DTYPES[kind]), constant=True
    )


def calculated(kind: Type, formula: Callable[..., pl.Expr], *operands: Value) -> Value:
    """The Polars expression that `formula` builds from the operands."""
    # Constants are spelt out for each row, since Polars divides by a scalar through its reciprocal: 3 / 10 ≠ 0.3.
    height = next((len(each.series) for each in operands if not each.constant), 1)
    inputs = [spread(each, height) for each in operands]
    frame = pl.DataFrame((each.series.alias(str(place)) for place, each in enumerate(inputs)), height=height)
    result = frame.with_columns(result=formula(*(pl.col(name) for name in frame.columns)))["result"]
    series, undefined = defined(result), None
    if series.has_nulls():
        causes = [frame.select(pl.all_horizontal(pl.all().is_not_null())).to_series()]
        causes += (each.undefined for each in inputs if each.undefined is not None)
        undefined = series.is_null() & reduce(operator.or_, causes).fill_null(False)
    return Value(kind, series, all(each.constant for each in operands), undefined=undefined)


def spread(value: Value, height: int) -> Value:
    """With an entry for each row."""
    return replace(value.take(pl.zeros(height, pl.UInt32, eager=True)), constant=False) if value.constant else value


def defined(series: pl.Series) -> pl.Series:
    """Numbers as Int64 where they are whole and fit, else as Float64 without NaN."""
    series = series.alias("")
    if series.dtype.is_integer() and (narrow := series.cast(pl.Int64, strict=False)).count() == series.count():
        return narrow
    if series.dtype == pl.String:
        require_room(series.str.len_bytes())
    if not series.dtype.is_numeric():
        return series
    # Minus zero would be a level of its own.
    number = pl.first().cast(pl.Float64)
    tidy = pl.when(number == 0).then(0.0).otherwise(number.fill_nan(None))
    return series.to_frame().select(tidy.alias("")).to_series()


def require_room(lengths: pl.Series) -> None:
    lengths = lengths.cast(pl.Float64)
    require(
        lengths.sum() <= MAX_TEXT_BYTES and not (lengths > MAX_CELL_BYTES).any(),
        f"its text passes the limit of {MAX_CELL_BYTES:,} bytes in a cell or {MAX_TEXT_BYTES:,} in all.",
    )


def of_column(column: Column, levels: Sequence[str], fault: Callable[[], InputError]) -> Value:
    """Text that is all numbers, or all TRUE and FALSE, is taken as such unless text is asked for."""
    values, trouble = column.values, column.open_fault
    if column.is_text:
        text = Value(Type.LEVEL if levels else Type.TEXT, values.cast(pl.String), False, levels)
        if trouble and trouble.misread:
            return replace(text, column=column, fault=None if levels else fault)
        if column.numbers is not None and not trouble:
            return replace(text, type=Type.NUMBER, series=defined(column.numbers), column=column)
        truth = reading(text, Type.TRUTH) if values.count() else None
        return replace(truth or text, levels=levels, column=column)
    if values.dtype == pl.Null or (values.dtype.is_float() and not values.count()):
        return Value(Type.UNKNOWN, values.cast(pl.Float64))
    if values.dtype == pl.Duration:
        return Value(Type.DURATION, values.dt.total_microseconds().cast(pl.Float64))
    if values.dtype == pl.Time:
        return Value(Type.CLOCK, (values.to_physical() // 1000).cast(pl.Float64))
    if values.dtype == pl.Datetime:
        instants = None if column.instants is None else column.instants.cast(pl.Datetime("us"))
        return Value(Type.TIME, values.cast(pl.Datetime("us")), instants=instants)
    kind = Type.DATE if values.dtype == pl.Date else Type.TRUTH if values.dtype == pl.Boolean else Type.NUMBER
    return Value(kind, defined(values))


def as_column(value: Value) -> Column:
    """A duration becomes a number of days."""
    if value.type is Type.DURATION:
        return Column(in_units(value, DAY).series)
    if value.type is Type.CLOCK:
        return Column((value.series.round().cast(pl.Int64) * 1000).cast(pl.Time))
    return Column(value.series, instants=value.instants)


def in_units(length: Value, microseconds: float) -> Value:
    counted = calculated(Type.NUMBER, pl.Expr.truediv, length, constant(Type.NUMBER, microseconds))
    return length.like(Type.NUMBER, counted.series)


def reading(value: Value, kind: Type) -> Value | None:
    """The value as that type, if all of it can be read so without a guess."""
    if kind is Type.TEXT and value.column:
        return value.like(kind, value.column.values.cast(pl.String))
    if value.sound().type is kind:
        return value
    if value.type is Type.UNKNOWN:
        return value.like(kind, pl.Series(dtype=_DTYPES[kind]).clear(len(value.series)))
    if value.type in WORDS:
        return _text_as(value, kind)
    match value.type, kind:
        case Type.TRUTH, Type.NUMBER:
            return value.like(kind, value.series.cast(pl.Int64))
        case Type.NUMBER, Type.TRUTH if not value.constant and ((value.series == 0) | (value.series == 1)).all():
            return value.like(kind, value.series == 1)
        case Type.DURATION, Type.NUMBER:
            return in_units(value, DAY)
        case Type.NUMBER, Type.DURATION:
            return value.like(kind, (value.series.cast(pl.Float64) * DAY).round())
        case Type.CLOCK, Type.DURATION:
            return value.like(kind, value.series)
        case Type.DATE, Type.TIME:
            return value.like(kind, value.series.cast(pl.Datetime("us"), strict=False))
    return None


def _text_as(value: Value, kind: Type) -> Value | None:
    text, instants = value.series, None
    patterns = {Type.TRUTH: "^(?i:true|false)$", Type.CLOCK: CLOCK, Type.DURATION: CLOCK}
    if kind is Type.TEXT:
        return value.like(kind, text)
    if not text.count():
        return value.like(kind, pl.Series(dtype=_DTYPES[kind]).clear(len(text)))
    pattern = ISO_TIME if kind in MOMENTS else patterns.get(kind)
    # The first cells settle it for nearly every column.
    if pattern is None or not all(part.str.contains(pattern).all() for part in (text.head(20), text)):
        return None
    if kind is Type.TRUTH:
        return value.like(kind, text.str.to_lowercase() == "true")
    if kind in MOMENTS:
        read, instants = read_times(text)
        if instants is None and text.str.contains(ZONED).any():
            return None  # Some cells have a zone and some do not, so they cannot be put in order.
        if kind is Type.DATE:
            read = read.dt.date() if not text.str.contains(":").any() else read.clear(len(read))
    else:
        read = read_clocks(text)
    fits = read.count() == text.count() and not (kind is Type.CLOCK and (read >= DAY).any())
    return value.like(kind, read.alias(""), instants) if fits else None


def identity(value: Value) -> pl.Series:
    """What tells values apart. Long IDs can be one number as floats, and two times in different zones one clock."""
    if value.column:
        return value.column.values
    return value.series if value.instants is None else value.instants


def first_reading(value: Value, *kinds: Type) -> Value | None:
    return next(filter(None, (reading(value, kind) for kind in kinds)), None)


def timed(value: Value) -> Value:
    """Text that is all ISO dates or times, as those; anything else as it is."""
    if value.type not in WORDS or not value.sound().series.count():
        return value
    return first_reading(value, Type.DATE, Type.TIME, Type.CLOCK, Type.DURATION) or value
