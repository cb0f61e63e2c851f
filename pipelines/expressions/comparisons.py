"""Comparisons, ranges and lists. Two values are compared only as one type that both can be read as."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import polars as pl

from .advice import mismatch, missing_test
from .arithmetic import on_one_clock
from .doubts import check_text, warn_of_midnight, warn_of_percent
from .ordering import places, shared_levels
from .parser import meant_or
from .scope import Scope
from .tree import ExpressionError, Node, code
from .values import MOMENTS, WORDS, Type, Value, calculated, reading, timed

_TESTS: dict[str, Callable[[pl.Expr, pl.Expr], pl.Expr]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "same": pl.Expr.eq_missing,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_QUANTITIES = {Type.NUMBER, Type.TRUTH, Type.DURATION}


def chain(scope: Scope, node: Node) -> Value:
    """`a < b <= c` is a range, as in mathematics. `a < b = c` asks whether a condition equals `c`."""
    values, signs = scope.values(node), node.operators
    if _is_bare_join_of_truth(scope, node.parts[-1]):
        raise meant_or(node)
    if len(signs) == 1:
        return compared(scope, node, signs[0], *values)
    links = (f"{a.text} {sign} {b.text}" for a, sign, b in zip(node.parts, signs, node.parts[1:], strict=False))
    as_range, last = code(" AND ".join(links)), values[-1]
    is_flag = last.type is Type.NUMBER and (last.node.text in ("0", "1") or reading(last, Type.TRUTH) is not None)
    if len(signs) == 2 and signs[1] in ("=", "<>") and (last.type in (Type.TRUTH, Type.UNKNOWN) or is_flag):
        if is_flag and signs == ("=", "=") and not values[1].constant:
            bracketed = code(f"({node.parts[0].text} = {node.parts[1].text}) = {last.node.text}")
            raise ExpressionError(f"{node} can be read in two ways. Write {as_range} or {bracketed}.")
        return compared(scope, node, signs[1], compared(scope, node, signs[0], *values[:2]), last)
    if not any({*signs} <= family for family in ({"<", "<="}, {">", ">="}, {"="})):
        raise ExpressionError(f"{node} is no range, since its signs differ. Write {as_range}.")
    tests = (compared(scope, node, sign, a, b) for a, sign, b in zip(values, signs, values[1:], strict=False))
    return calculated(Type.TRUTH, lambda *each: reduce(operator.and_, each), *tests)


def _is_bare_join_of_truth(scope: Scope, node: Node) -> bool:
    """As in `site = 'north' || flagged`."""
    is_pair = node.kind == "join" and not node.bracketed and [part.kind for part in node.parts] == ["text", "column"]
    return is_pair and scope.value(node.parts[1]).type is Type.TRUTH


def between(scope: Scope, node: Node) -> Value:
    value, low, high = scope.values(node)
    sides = compared(scope, node, ">=", value, low), compared(scope, node, "<=", value, high)
    if low.constant and high.constant and low.type is high.type is Type.NUMBER and (low.series > high.series).any():
        scope.warn(f"{node} has its larger limit first, so nothing lies between them. Swap the limits.")
    return calculated(Type.TRUTH, lambda above, below: (above & below) != node.negated, *sides)


def among(scope: Scope, node: Node) -> Value:
    value, *items = scope.values(node)
    for item in items[:100]:
        warn_of_midnight(scope, value, item)
        if span := re.fullmatch(r"([0-9.]+)-([0-9.]+)", item.node.text):
            scope.warn(f"{item.node} is a subtraction. For a range, write BETWEEN {span[1]} AND {span[2]}.")
    if len({(item.type, item.series.dtype) for item in items}) == 1 and all(item.constant for item in items):
        # The usual list of constants is looked up at once, however long it is.
        listed = replace(items[0], series=pl.concat(item.series for item in items), instants=None)
        subject, choices = in_common(scope, node, value, listed, ordered=False)
        common = pl.Float64 if subject.series.dtype != choices.series.dtype else choices.series.dtype
        known = choices.series.cast(common).drop_nulls().implode()
        result = calculated(Type.TRUTH, lambda x: x.cast(common).is_in(known), subject)
        if choices.series.has_nulls():
            result = calculated(Type.TRUTH, lambda found: pl.when(found).then(True), result)
    else:
        result = compared(scope, node, "=", value, items[0])
        for item in items[1:]:
            result = calculated(Type.TRUTH, operator.or_, result, compared(scope, node, "=", value, item))
    if node.negated and any(item.node.kind == "null" for item in items):
        scope.warn(f"{node} is never true, since NULL equals nothing and differs from nothing. Take NULL out.")
    return calculated(Type.TRUTH, lambda found: found != node.negated, result)


def state(scope: Scope, node: Node) -> Value:
    """The tests that are never missing: IS NULL, IS TRUE, IS FALSE and IS DISTINCT FROM."""
    values = scope.values(node)
    if node.word == "same":
        result = compared(scope, node, "same", *values)
    elif node.word == "null":
        result = calculated(Type.TRUTH, pl.Expr.is_null, values[0])
    else:
        truth = scope.need(values[0], Type.TRUTH, f"IS {node.word.upper()}")
        result = calculated(Type.TRUTH, lambda x: x.eq_missing(node.word == "true"), truth)
    return calculated(Type.TRUTH, lambda holds: holds != node.negated, result)


def compared(scope: Scope, test: Node, sign: str, left: Value, right: Value) -> Value:
    for each, other in ((left, right), (right, left)):
        if each.node.kind == "null" and sign in ("=", "<>") and test.kind == "compare" and not other.constant:
            message = f"{test} is never true or false, since NULL equals nothing. {missing_test(test, each.node)}"
            if test.text == test.source.strip():
                raise ExpressionError(message)
            if not re.search(r"(?i)\bnull\s+is\b|coalesce", test.source):  # Not a parameter that may be empty.
                scope.warn(message)
    if sign in ("<=", ">", "=", "<>"):
        warn_of_midnight(scope, left, right)
    warn_of_percent(scope, left, right)
    ordered = sign not in ("=", "<>", "same")
    return calculated(Type.TRUTH, _TESTS[sign], *in_common(scope, test, left, right, ordered))


def in_common(scope: Scope, test: Node, left: Value, right: Value, ordered: bool) -> tuple[Value, Value]:
    """Both as one type. With `ordered`, their series sort as the values do."""
    pair = left, right
    kinds = {left.type, right.type}
    if Type.UNKNOWN in kinds:
        return _as(Type.UNKNOWN, left), _as(Type.UNKNOWN, right)
    for kind in _candidates(left, right, ordered):
        if kind is Type.LEVEL:
            levels = shared_levels(pair)
            if levels and all(reading(each, Type.TEXT) for each in pair):
                return places(left, levels), places(right, levels)
        elif (a := reading(left, kind)) and (b := reading(right, kind)):
            if kind is Type.TEXT:
                check_text(scope, test, left, right, ordered)
            elif Type.NUMBER in kinds:
                for length in (each for each in pair if each.type is Type.DURATION):
                    scope.note_days(length)
            return on_one_clock(scope, a, b) if kind is Type.TIME else (a, b)
    if not ordered and (codes := _long_codes(left, right)):
        return codes
    raise mismatch(test, left, right, scope.data)


def _as(kind: Type, value: Value) -> Value:
    """Only whether each is missing, for comparing with what is always missing."""
    return value.like(kind, value.series.is_not_null().cast(pl.Float64).replace(0, None))


def _candidates(left: Value, right: Value, ordered: bool) -> Sequence[Type]:
    """The types to try, in turn."""
    kinds = {left.type, right.type}
    if left.fault or right.fault:
        # Its cells can be matched as they are written, unless a number or a date is meant.
        other = right if left.fault else left
        as_written = not ordered and other.constant and other.type is Type.TEXT and timed(other).type not in MOMENTS
        return [Type.TEXT if as_written else Type.NUMBER]
    if kinds <= _QUANTITIES:
        return [] if not ordered and _long_codes(left, right) else [left.type if len(kinds) == 1 else Type.NUMBER]
    if kinds <= {*WORDS}:
        return [*[Type.LEVEL] * ordered, Type.TIME, Type.DURATION, Type.TEXT]
    if kinds & {*MOMENTS}:
        return [Type.TIME]
    if kinds & {Type.CLOCK, Type.DURATION}:
        return [Type.DURATION] if not kinds & {Type.NUMBER, Type.TRUTH} else []
    # Text beside a number or a truth, which may have been read from text.
    has_levels = bool(left.levels or right.levels)
    return [*[Type.TRUTH] * (Type.TRUTH in kinds), *[Type.LEVEL] * ordered, *[Type.TEXT] * (has_levels or not ordered)]


def _long_codes(left: Value, right: Value) -> tuple[Value, Value] | None:
    """IDs with more digits than a float holds are matched by their digits."""
    codes = (each.series.cast(pl.Float64) for each in (left, right) if each.column and each.type is Type.NUMBER)
    if not any((each.abs() >= 2**53).any() for each in codes):
        return None
    digits = []
    for each in (left, right):
        text = reading(each, Type.TEXT)
        if text is None and each.node.kind == "number" and len(each.series) == 1:
            text = each.like(Type.TEXT, pl.Series([each.node.word]))
        if text is None and each.type is Type.NUMBER:
            text = each.like(Type.TEXT, each.series.cast(pl.Int128, strict=False).cast(pl.String))
        if text is None:
            return None
        digits.append(text.like(Type.TEXT, text.series.str.replace(r"^0+(.)", "$1")))
    return digits[0], digits[1]
