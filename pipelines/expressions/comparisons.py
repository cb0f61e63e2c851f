"""Comparisons, ranges and lists. Two values are compared only as one type that both can be read as."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import polars as pl

from ...stats.errors import AnalysisError
from ..data.dataset import UnknownColumnError
from ..errors import shorten, suggestion
from .advice import MISSING_WORDS, mismatch, missing_test
from .arithmetic import on_one_clock
from .ordering import places, shared_levels, warn_of_alphabet
from .parser import meant_or
from .scope import Scope
from .times import ISO_TIME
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
# A year, a month or an hour, which ISO times can be held to letter by letter.
_ISO_START = r"[0-9]{4}(-[0-9]{2}(-[0-9]{2}T[0-9]{2})?)?"
_QUANTITIES = {Type.NUMBER, Type.TRUTH, Type.DURATION}


def chain(scope: Scope, node: Node) -> Value:
    """`a < b <= c` is a range, as in mathematics. `a < b = c` asks whether a condition equals `c`."""
    values, signs = scope.values(node), node.operators
    if _is_bare_join_of_truth(scope, node.parts[-1]):
        raise meant_or(node)
    if len(signs) == 1:
        return compared(scope, node, signs[0], *values)
    last = values[-1]
    is_flag = last.node.text in ("0", "1") and signs[0] != "="
    if len(signs) == 2 and signs[1] in ("=", "<>") and (last.type in (Type.TRUTH, Type.UNKNOWN) or is_flag):
        return compared(scope, node, signs[1], compared(scope, node, signs[0], *values[:2]), last)
    if not any({*signs} <= family for family in ({"<", "<="}, {">", ">="}, {"="})):
        links = (f"{a.text} {sign} {b.text}" for a, sign, b in zip(node.parts, signs, node.parts[1:], strict=False))
        raise ExpressionError(f"{node} is no range, since its signs differ. Write {code(' AND '.join(links))}.")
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
        _warn_of_midnight(scope, left, right)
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
                _check_text(scope, test, left, right, ordered)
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


def _check_text(scope: Scope, test: Node, left: Value, right: Value, ordered: bool) -> None:
    for text, other in ((left, right), (right, left)):
        if text.constant:
            continue
        if not ordered:
            if other.constant:
                _warn_of_absent_levels(scope, test, text, other.series.drop_nulls().to_list())
        elif other.series.count() and timed(other).type in MOMENTS and text.series.str.contains(ISO_TIME).any():
            strays = (timed(text).type not in MOMENTS) & ~text.series.str.contains(ISO_TIME).fill_null(True)
            cell = f"'{shorten(text.series.filter(strays)[0])}' in {scope.where(strays)}" if strays.any() else "one"
            raise AnalysisError(f"{text.node} holds times, but {cell} is none. Correct it, or add it to `missing`.")
        elif other.literal and (times := timed(text)).type not in WORDS and not re.fullmatch(_ISO_START, other.literal):
            raise mismatch(test, times, other, scope.data)
        else:
            warn_of_alphabet(scope, text, other)


def _warn_of_absent_levels(scope: Scope, test: Node, subject: Value, named: list[str]) -> None:
    text = reading(subject, Type.TEXT)
    assert text is not None
    present = [text.series.unique().drop_nulls(), pl.Series(list(subject.levels), dtype=pl.String)]
    if scope.unfiltered and subject.node.kind == "column":
        try:
            before = scope.unfiltered.column(subject.node.word)
            present += [before.values.unique().drop_nulls().cast(pl.String)] if before.is_text else []
        except UnknownColumnError:
            pass
    levels = pl.concat(each.alias("") for each in present).unique().sort()
    wanted = pl.Series(named, dtype=pl.String)
    others = levels.filter(~levels.is_in(wanted.implode())).head(20_000).to_list()
    for level in wanted.filter(~wanted.is_in(levels.implode())).head(3) if len(levels) else ():
        hint = suggestion(level, others, "others" if len(others) < len(levels) else "levels")
        literal = next((part for part in test.parts if part.kind == "text" and part.word == level), None)
        if literal and test.kind == "compare" and level.lower() in MISSING_WORDS and text.series.has_nulls():
            scope.warn(f"{subject.node} is never '{level}'. {missing_test(test, literal)}")
        elif hint.startswith("Did") or not (scope.expects_absence or level == ""):
            message = f"{subject.node} is never '{shorten(level)}', which {test} names."
            scope.warn(f"{message} {hint}" if others else message)


def _warn_of_midnight(scope: Scope, times: Value, bound: Value) -> None:
    """`t <= '2024-01-31'` leaves out all of that day but its first instant."""
    if not bound.constant or times.constant or times.fault or (bound := timed(bound)).type is not Type.DATE:
        return
    if (times := timed(times)).type is Type.TIME:
        that_day = (times.series.dt.date() == bound.literal) & (times.series != times.series.dt.truncate("1d"))
        if that_day.any():
            scope.warn(
                f"{bound.node} is midnight at the start of that day, and {times.node} is later that day in "
                f"{scope.where(that_day)}. For whole days, write date({times.node.text})."
            )
