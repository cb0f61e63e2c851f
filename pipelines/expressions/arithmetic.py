"""The operators of arithmetic, on numbers, dates and durations; and the joining of text."""

import operator
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from ..data.cells.dates import without_midnight
from .advice import SLASHED_DATE, wrong_type
from .casts import as_text
from .parser import meant_or
from .scope import Scope
from .times import read_interval
from .tree import ExpressionError, Node, code
from .values import MOMENTS, WORDS, Type, Value, calculated, constant, timed

Formula = Callable[[pl.Expr, pl.Expr], pl.Expr]
_LENGTHS = (Type.DURATION, Type.CLOCK)
_FIRST, _LAST = ((day - datetime(1970, 1, 1)).total_seconds() * 1e6 for day in (datetime.min, datetime.max))


def _quotient(a: pl.Expr, b: pl.Expr) -> pl.Expr:
    return pl.when(b != 0).then(a / b)


def _whole_quotient(a: pl.Expr, b: pl.Expr) -> pl.Expr:
    """Towards zero, as in SQL."""
    return pl.when(b != 0).then(a.abs() // b.abs() * a.sign() * b.sign())


def _remainder(a: pl.Expr, b: pl.Expr) -> pl.Expr:
    """With the sign of `a`, as in SQL."""
    return pl.when(b != 0).then(a.abs() % b.abs() * a.sign())


_FORMULAS: dict[str, Formula] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "//": _whole_quotient,
    "%": _remainder,
}


def run(scope: Scope, node: Node) -> Value:
    """`a - b + c` or `a * b / c`, from the left."""
    parts, operators = list(node.parts), node.operators
    if _months(parts[0]) and operators[0] == "+":
        parts[:2] = parts[1::-1]
    result = scope.value(parts[0])
    for count, (sign, part) in enumerate(zip(operators, parts[1:], strict=True), start=1):
        if node.kind == "add" and _months(part):
            result = _months_later(scope, result, part, -1 if sign == "-" else 1)
        else:
            result = operation(scope, sign, result, scope.value(part))
        result = replace(result, node=replace(node, start=node.parts[0].start, end=node.parts[count].end))
    return result


def operation(scope: Scope, sign: str, left: Value, right: Value) -> Value:
    left, right = timed(left.sound()), timed(right.sound())
    kinds = left.type, right.type
    if sign == "+" and all(kind in WORDS for kind in kinds):
        return calculated(Type.TEXT, operator.add, left, right)
    if Type.UNKNOWN in kinds:
        for each in (left, right):
            if each.type in WORDS and sign != "+":
                raise wrong_type(each, Type.NUMBER, code(sign), scope.data)
        return calculated(Type.UNKNOWN, lambda a, b: pl.lit(None, pl.Float64), left, right)
    if sign in "+-" and any(kind in MOMENTS for kind in kinds):
        return _on_dates(scope, sign, left, right)
    if any(kind in _LENGTHS for kind in kinds):
        return _on_lengths(scope, sign, left, right)
    return on_numbers(sign, *(scope.need(each, Type.NUMBER, code(sign)) for each in (left, right)))


def on_numbers(sign: str, left: Value, right: Value) -> Value:
    """Whole numbers are calculated in 128 bits. A result past 64 becomes a float, so nothing wraps round."""
    whole = sign != "/" and left.series.dtype == right.series.dtype == pl.Int64
    wide = pl.Int128 if whole else pl.Float64
    # Polars' own remainder of floats is rounded on the way.
    formula: Callable[..., Any] = np.fmod if sign == "%" and not whole else _FORMULAS[sign]
    result = calculated(Type.NUMBER, lambda a, b: formula(a.cast(wide), b.cast(wide)), left, right)
    if sign == "//" and (result.series.cast(pl.Float64).abs() < 2**53).all():
        return replace(result, series=result.series.cast(pl.Int64))
    return result


def signed(scope: Scope, node: Node) -> Value:
    value = scope.value(node.parts[0]).sound()
    if value.type not in (Type.UNKNOWN, Type.DURATION):
        value = scope.need(value, Type.NUMBER, code(node.word))
    return replace(on_numbers(node.word, constant(Type.NUMBER, 0), value), type=value.type)


def joined(scope: Scope, node: Node) -> Value:
    values = scope.values(node)
    if all(each.type is Type.TRUTH for each in values):
        if not any(each.column for each in values):
            raise meant_or(node)
        scope.warn(f"{node} runs TRUE and FALSE together as text. For either of them, write OR.")
    return calculated(Type.TEXT, lambda *texts: pl.concat_str(texts), *(as_text(scope, each) for each in values))


def _on_lengths(scope: Scope, sign: str, left: Value, right: Value) -> Value:
    """A number beside a duration is so many days, unless it multiplies or divides it."""
    if Type.CLOCK in (left.type, right.type):
        if sign not in "+-" or not all(each.type in _LENGTHS for each in (left, right)):
            clock = left if left.type is Type.CLOCK else right
            raise ExpressionError(
                f"{clock.node} is a time of day. Add an INTERVAL to it, subtract another time, or take "
                f"hours({clock.node.text}) since midnight."
            )
        return replace(on_numbers(sign, left, right), type=Type.DURATION)
    if left.type is right.type and sign != "*":
        return replace(on_numbers(sign, left, right), type=Type.NUMBER if sign in ("/", "//") else Type.DURATION)
    if left.type is not right.type and (sign == "*" or (sign == "/" and left.type is Type.DURATION)):
        length, factor = (left, right) if left.type is Type.DURATION else (right, left)
        return replace(on_numbers(sign, length, scope.need(factor, Type.NUMBER, code(sign))), type=Type.DURATION)
    return on_numbers(sign, *(scope.need(each, Type.NUMBER, code(sign)) for each in (left, right)))


def _on_dates(scope: Scope, sign: str, left: Value, right: Value) -> Value:
    if left.type in MOMENTS and right.type in MOMENTS and sign == "-":
        later, earlier = on_one_clock(scope, left, right)
        return calculated(Type.DURATION, lambda a, b: (_stamp(a) - _stamp(b)).cast(pl.Float64), later, earlier)
    moment, length = (left, right) if left.type in MOMENTS else (right, left)
    if re.fullmatch(SLASHED_DATE, length.node.text.strip("'()")):
        raise wrong_type(length, Type.DATE, code(sign), scope.data)
    if length.type in (*MOMENTS, *WORDS) or (sign == "-" and moment is right):
        raise ExpressionError(
            f"{left.node} is {left.type.value} and {right.node} is {right.type.value}, so {code(sign)} has no "
            "meaning. Subtract two dates to get days, or take a part, as in date_part('year', day)."
        )
    if moment.type is Type.TIME and length.type not in _LENGTHS:
        raise ExpressionError(
            f"{moment.node} has a time of day, so {length.node} needs a unit. "
            f"Write {length.node.rewritten(length.node.text + ' * INTERVAL ' + repr('1 day'))}."
        )
    length = length if length.type in _LENGTHS else scope.need(length, Type.NUMBER, code(sign))
    return _shifted(moment, scope.need(length, Type.DURATION, code(sign)), -1 if sign == "-" else 1)


def _stamp(moment: pl.Expr) -> pl.Expr:
    return moment.cast(pl.Datetime("us"), strict=False).to_physical()


def _shifted(moment: Value, length: Value, direction: int) -> Value:
    """Missing outside the years 1 to 9999."""

    def later(start: pl.Expr, span: pl.Expr) -> pl.Expr:
        end = _stamp(start) + (direction * span).round().cast(pl.Int64, strict=False)
        known = (_stamp(start).cast(pl.Float64) + direction * span).is_between(_FIRST, _LAST, "left")
        return pl.when(known).then(end).cast(pl.Datetime("us"))

    result = calculated(Type.TIME, later, moment, length)
    if moment.instants is not None:
        instants = calculated(Type.TIME, later, moment.like(Type.TIME, moment.instants), length)
        return replace(result, instants=instants.series)
    if moment.type is Type.DATE and (days := without_midnight(result.series)).dtype == pl.Date:
        return result.like(Type.DATE, days)
    return result


def _months(node: Node) -> int:
    return read_interval(node.word)[0] if node.kind == "interval" else 0


def _months_later(scope: Scope, moment: Value, interval: Node, direction: int) -> Value:
    """The 31st becomes the last day of a shorter month."""
    months, rest = read_interval(interval.word)
    if (moment := timed(moment)).type is Type.UNKNOWN:
        return moment
    if moment.type not in MOMENTS:
        raise wrong_type(moment, Type.DATE, str(interval), scope.data)
    moved = calculated(moment.type, lambda start: start.dt.offset_by(f"{direction * months}mo"), moment)
    return _shifted(moved, constant(Type.DURATION, rest), direction)


def on_one_clock(scope: Scope, left: Value, right: Value) -> tuple[Value, Value]:
    """Two times: the instants if both have a zone, and otherwise what the clocks showed."""
    left, right = (scope.need(each, Type.TIME, "a comparison") for each in (left, right))
    if left.instants is not None and right.instants is not None:
        return left.like(Type.TIME, left.instants), right.like(Type.TIME, right.instants)
    for zoned, plain in ((left, right), (right, left)):
        if zoned.instants is not None and (zoned.instants - zoned.series).drop_nulls().n_unique() > 1:
            scope.warn(
                f"{zoned.node} has several time zones and {plain.node} has none, so the times were taken as the "
                "clocks showed them. To go by the instant, give both a zone, as in '2024-01-31T12:00Z'."
            )
    return left, right
