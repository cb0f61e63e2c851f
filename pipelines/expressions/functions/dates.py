"""Functions of dates, times and durations."""

import polars as pl

from ...data.cells.dates import parse_dates
from ...errors import shorten, suggestion
from ..advice import wrong_type
from ..casts import converted, require_all
from ..scope import Scope
from ..times import UNITS
from ..tree import ExpressionError, Node
from ..values import MOMENTS, WORDS, Type, Value, calculated, in_units, reading, timed
from .arguments import Formula, Function, text_constant

_WAY_OUT = "ifelse or nullif"


def _seconds(time: pl.Expr) -> pl.Expr:
    return time.dt.second().cast(pl.Float64) * 1e6 + time.dt.microsecond()


# As in PostgreSQL: weeks are ISO's, and `dow` counts from Sunday as 0.
_OF_DAY: dict[str, Formula] = {
    "hour h": lambda x: x.dt.hour(),
    "minute min m": lambda x: x.dt.minute(),
    "second sec s": lambda x: x.dt.second(),
    "millisecond ms": lambda x: _seconds(x) / 1000,
    "microsecond us": _seconds,
    "nanosecond ns": lambda x: _seconds(x) * 1000,
}
_PARTS: dict[str, Formula] = _OF_DAY | {
    "millennium millennia": lambda x: x.dt.millennium(),
    "century centuries c": lambda x: x.dt.century(),
    "decade": lambda x: x.dt.year() // 10,
    "year y": lambda x: x.dt.year(),
    "isoyear": lambda x: x.dt.iso_year(),
    "quarter": lambda x: x.dt.quarter(),
    "month mon": lambda x: x.dt.month(),
    "week isoweek": lambda x: x.dt.week(),
    "day d": lambda x: x.dt.day(),
    "doy dayofyear": lambda x: x.dt.ordinal_day(),
    "dow dayofweek": lambda x: x.dt.weekday() % 7,
    "isodow": lambda x: x.dt.weekday(),
}


def _date_part(scope: Scope, node: Node, part: Value, value: Value) -> Value:
    word = text_constant(node, part, "the part, such as 'year',").lower()
    names = next((names for names in _PARTS if {word, word.removesuffix("s")} & {*names.split()}), None)
    if word == "weekday":
        raise ExpressionError("for the day of the week write 'isodow', where Monday is 1, or 'dow', where Sunday is 0.")
    if names is None and word not in ("epoch", "time"):
        hint = suggestion(word, [*(names.split()[0] for names in _PARTS), "epoch"], "parts")
        raise ExpressionError(f"'{shorten(word)}' is not a part of a date. {hint}")
    if (value := timed(value)).type is Type.DURATION:
        raise ExpressionError(f"{value.node} is a duration. Write days(...), hours(...), minutes(...) or seconds(...).")
    if value.type is Type.CLOCK and names in _OF_DAY:
        value = value.like(Type.TIME, value.series.cast(pl.Int64).cast(pl.Datetime("us")))
    time = scope.need(value, Type.TIME, node.word)
    if names is not None:
        return calculated(Type.NUMBER, _PARTS[names], time)
    if word == "time":
        return converted(scope, time, Type.CLOCK)
    stamps = (time.series if time.instants is None else time.instants).to_physical().cast(pl.Float64)
    return in_units(time.like(Type.DURATION, stamps), UNITS["second"])


def _strptime(scope: Scope, node: Node, text: Value, pattern: Value) -> Value:
    form, text = text_constant(node, pattern, "a pattern, such as '%d/%m/%Y',"), scope.need(text, Type.TEXT, node.word)
    try:
        stamps = text.series.str.to_datetime(form, time_unit="us", strict=False)
    except pl.exceptions.PolarsError:
        raise _not_a_pattern(form) from None
    plain = stamps.dt.replace_time_zone(None)
    if "%Y" in form and (plain.dt.year() < 100).any():
        raise ExpressionError(f"%Y is a year of four digits, and {text.node} has years of two. Write %y.")
    result = text.like(Type.TIME, plain, plain if stamps.dtype != plain.dtype else None)
    require_all(scope, text, result, f"does not fit the pattern {form}", _WAY_OUT)
    return result


def _date(scope: Scope, node: Node, value: Value, pattern: Value | None = None) -> Value:
    if pattern:
        value = _strptime(scope, node, value, pattern)
    elif value.type in WORDS and (inferred := _day_first(value)):
        return inferred
    elif value.type not in (*MOMENTS, *WORDS, Type.UNKNOWN):
        raise wrong_type(value, Type.DATE, node.word, scope.data)
    result = converted(scope, value.sound(), Type.DATE)
    require_all(scope, value, result, "is not a date, year first", "try_cast")
    return result


def _day_first(text: Value) -> Value | None:
    """Dates such as 31/01/2024 or 2024/01/31, when only one order of day and month fits them all."""
    found = parse_dates(text.series) if text.series.count() and not reading(text, Type.TIME) else None
    return found and text.like(Type.DATE, found[0].cast(pl.Date))


def _strftime(scope: Scope, node: Node, value: Value, pattern: Value) -> Value:
    form = text_constant(node, pattern, "a pattern, such as '%Y-%m',")
    if value.type is Type.CLOCK:
        value = value.like(Type.TIME, value.series.cast(pl.Int64).cast(pl.Datetime("us")))
    time = scope.need(value, Type.TIME, node.word)
    try:
        pl.Series([0], dtype=pl.Datetime("us")).dt.strftime(form)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise _not_a_pattern(form) from None
    return calculated(Type.TEXT, lambda x: x.dt.strftime(form), time)


def _not_a_pattern(form: str) -> ExpressionError:
    return ExpressionError(f"'{shorten(form)}' is not a pattern for dates. An example: '%d/%m/%Y %H:%M'.")


def _length_in(unit: str) -> Function:
    def function(scope: Scope, node: Node, length: Value) -> Value:
        """A number is so many days, as a derived difference of dates is."""
        return in_units(scope.need(length, Type.DURATION, node.word), UNITS[unit])

    return function


FUNCTIONS: dict[str, Function] = {
    "date": _date,
    "extract": _date_part,
    "date_part": _date_part,
    "strftime": _strftime,
    "strptime": _strptime,
    **{f"{unit}s": _length_in(unit) for unit in ("day", "hour", "minute", "second")},
}
