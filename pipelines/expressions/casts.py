"""`cast`, `try_cast` and `::`."""

import re
from dataclasses import replace

import polars as pl

from ...stats.errors import AnalysisError
from ..errors import shorten, suggestion
from .scope import Scope
from .times import DAY, read_clocks, read_times
from .tree import ExpressionError, Node
from .values import MOMENTS, WORDS, Type, Value, as_column, calculated, defined, reading

_WHOLE = r"u?(int(eger|[0-9]+)?|(tiny|small|medium|big|huge)int)"
_TYPES = {
    **dict.fromkeys(("double", "float", "float4", "float8", "float32", "float64", "real"), Type.NUMBER),
    **dict.fromkeys(("number", "numeric", "decimal", "dec", "bignumeric", "bigdecimal", "integer"), Type.NUMBER),
    **dict.fromkeys(("text", "string", "varchar", "char", "character", "clob", "uuid"), Type.TEXT),
    **dict.fromkeys(("boolean", "bool"), Type.TRUTH),
    **dict.fromkeys(("timestamp", "datetime"), Type.TIME),
    "date": Type.DATE,
    "time": Type.CLOCK,
    "interval": Type.DURATION,
}


def cast(scope: Scope, node: Node) -> Value:
    whole = bool(re.fullmatch(_WHOLE, node.word))
    if not whole and node.word not in _TYPES:
        choices = ["integer", "double", "text", "boolean", "date", "timestamp", "time"]
        raise ExpressionError(f"'{shorten(node.word)}' is not a type. {suggestion(node.word, choices, 'types')}")
    value = scope.value(node.parts[0])
    result = converted(scope, value, Type.NUMBER if whole else _TYPES[node.word], whole)
    if node.kind == "cast":
        require_all(scope, value, result, f"is not {'a whole number' if whole else result.type.value}", "try_cast")
    return result


def require_all(scope: Scope, source: Value, result: Value, fault: str, way_out: str) -> None:
    """Refuse text that a conversion has lost."""
    text = reading(source, Type.TEXT)
    if text is None or result.series.null_count() == text.series.null_count():
        return
    if not (lost := result.series.is_null() & (text.series.str.to_lowercase() != "nan").fill_null(False)).any():
        return
    cell = shorten(text.series.filter(lost)[0])
    if source.constant:
        example = " Write it year first, as in '2024-01-31 08:30'." * (result.type in MOMENTS)
        raise ExpressionError(f"'{cell}' {fault}.{example}")
    raise AnalysisError(f"'{cell}' {fault}, in {scope.where(lost)}. Correct it, or use {way_out} to make it missing.")


def converted(scope: Scope, value: Value, kind: Type, whole: bool = False) -> Value:
    """Missing where a value cannot be converted."""
    if kind is Type.TEXT:
        return as_text(scope, value)
    if value.type is Type.UNKNOWN:
        return scope.need(value, kind, "cast")
    if text := reading(value, Type.TEXT):
        read = _parsed(value, text, kind, whole)
        # Value labels are words, but they have their codes.
        if read.series.count() or value.type in WORDS or not text.series.count():
            return read
    match value.type, kind:
        case Type.DATE | Type.TIME, Type.NUMBER:
            return value.like(kind, defined(value.series.to_physical()))
        case _, Type.NUMBER:
            number = scope.need(value, kind, "cast")
            return calculated(kind, _truncated if whole else lambda x: x.cast(pl.Float64), number)
        case Type.NUMBER, Type.TRUTH:
            return calculated(kind, lambda x: x != 0, value)
        case Type.NUMBER, Type.DATE | Type.TIME:
            # Days, or microseconds, since 1970.
            stamp = value.series.cast(pl.Float64) * (DAY if kind is Type.DATE else 1)
            stamp = stamp.set(~stamp.is_between(-6.2e16, 2.5e17).fill_null(False), None).cast(pl.Int64)
            return converted(scope, value.like(Type.TIME, stamp.cast(pl.Datetime("us"))), kind)
        case Type.TIME, Type.DATE:
            return calculated(kind, lambda x: x.dt.date(), value)
        case Type.TIME, Type.CLOCK:
            return calculated(kind, lambda x: (x - x.dt.truncate("1d")).dt.total_microseconds().cast(float), value)
    return scope.need(value, kind, "cast")


def _truncated(number: pl.Expr) -> pl.Expr:
    return number.cast(pl.Int64, strict=False)


def _parsed(value: Value, text: Value, kind: Type, whole: bool) -> Value:
    cells = text.series.str.strip_chars()
    if kind is Type.NUMBER:
        column = value.column
        if column and column.fault and column.numbers is not None and not whole:
            return text.like(kind, defined(column.numbers))  # As the file wrote them, with its decimal mark.
        return text.like(kind, defined(cells.cast(pl.Int128 if whole else pl.Float64, strict=False)))
    if kind is Type.TRUTH:
        words = {"true": True, "false": False, "1": True, "0": False}
        return text.like(kind, cells.str.to_lowercase().replace_strict(words, default=None, return_dtype=pl.Boolean))
    clock, instants = read_times(cells)
    if kind in MOMENTS:
        return text.like(kind, clock.dt.date()) if kind is Type.DATE else text.like(kind, clock, instants)
    length = read_clocks(cells)
    if kind is Type.CLOCK:
        of_day = (clock - clock.dt.truncate("1d")).dt.total_microseconds().cast(pl.Float64)
        length = length.set((length >= DAY).fill_null(False), None).fill_null(of_day)
    return text.like(kind, defined(length))


def as_text(scope: Scope, value: Value) -> Value:
    """Any value can be written out. A duration is its number of days."""
    if text := reading(value, Type.TEXT):
        return replace(text, levels=())
    if value.type is Type.DURATION:
        scope.note_days(value)
    return value.like(Type.TEXT, as_column(value).values.cast(pl.String))
