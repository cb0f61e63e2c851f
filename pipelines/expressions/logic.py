"""AND, OR and NOT, with SQL's three values; and the choices between values: CASE and its functions."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import polars as pl

from .advice import MISSING_WORDS
from .casts import as_text
from .comparisons import compared
from .ordering import places, shared_levels
from .parser import parse
from .scope import Scope
from .tree import ExpressionError, Node
from .values import MOMENTS, WORDS, Type, Value, calculated, constant, reading, timed

_NOTHING = constant(Type.UNKNOWN, None)


def connected(scope: Scope, node: Node) -> Value:
    values = scope.values(node)
    if meant := _meant_list(node, values):
        raise ExpressionError(f"each side of {node.kind.upper()} must be a whole condition. Write {meant}.")
    truths = [scope.need(each, Type.TRUTH, node.kind.upper()) for each in values]
    connect = operator.and_ if node.kind == "and" else operator.or_
    result = reduce(lambda left, right: calculated(Type.TRUTH, connect, left, right), truths)
    # Columns of 0 and 1 give another.
    return scope.need(result, Type.NUMBER, "") if all(each.type is Type.NUMBER for each in values) else result


def _meant_list(node: Node, values: Sequence[Value]) -> str | None:
    """For `year = 2007 OR 2008`."""
    bare = [each.constant and each.type is not Type.UNKNOWN and not reading(each, Type.TRUTH) for each in values]
    if all(bare):
        # As in `site = ('north' OR 'east')`.
        tests = (each for each in parse(node.source).walk() if each.kind == "compare" and each.parts[-1] is node)
        test = next(tests, None)
        return _as_list(test, node.parts, test) if test else None
    if not bare[-1]:
        return None
    place = max(position for position, is_bare in enumerate(bare) if not is_bare)
    test = node.parts[place]
    if test.kind != "compare" or test.bracketed:
        return None
    return _as_list(test, (test.parts[1], *node.parts[place + 1 :]), replace(test, end=node.parts[-1].end))


def _as_list(test: Node, items: Sequence[Node], replaced: Node) -> str | None:
    if test.operators not in (("=",), ("<>",)):
        return None
    listed = ", ".join(item.text for item in items)
    return replaced.rewritten(f"{test.parts[0].text} {'NOT ' * ('<>' in test.operators)}IN ({listed})")


def negation(scope: Scope, node: Node) -> Value:
    value = scope.value(node.parts[0])
    if value.type is Type.NUMBER and not value.constant:
        return calculated(Type.TRUTH, lambda x: x == 0, value)
    return calculated(Type.TRUTH, operator.invert, scope.need(value, Type.TRUTH, "NOT"))


def case(scope: Scope, node: Node) -> Value:
    values = scope.values(node)
    subject = values.pop(0) if node.word else None
    otherwise = values.pop() if len(values) % 2 else _NOTHING
    tests = [
        compared(scope, node, "=", subject, each) if subject else scope.need(each, Type.TRUTH, "WHEN")
        for each in values[::2]
    ]
    advice = "give the last case a WHEN of its own, in place of ELSE"
    return chosen(scope, node, tests, [*values[1::2], otherwise], advice)


def if_(scope: Scope, node: Node, test: Value, yes: Value, no: Value) -> Value:
    return chosen(scope, node, [scope.need(test, Type.TRUTH, "if")], [yes, no], "use ifelse")


def ifelse(scope: Scope, node: Node, test: Value, yes: Value, no: Value) -> Value:
    """As in R, a missing condition gives a missing value."""
    holds = scope.need(test, Type.TRUTH, "ifelse")
    return chosen(scope, node, [holds, calculated(Type.TRUTH, operator.invert, holds)], [yes, no, _NOTHING])


def coalesce(scope: Scope, node: Node, first: Value, *others: Value) -> Value:
    choices = alike(scope, node, [first, *others])
    present = [calculated(Type.TRUTH, pl.Expr.is_not_null, each) for each in choices[:-1]]
    return chosen(scope, node, present, choices)


def ifnull(scope: Scope, node: Node, value: Value, fallback: Value) -> Value:
    return coalesce(scope, node, value, fallback)


def nullif(scope: Scope, node: Node, value: Value, marker: Value) -> Value:
    same = compared(replace(scope, expects_absence=True), node, "=", value, marker)
    if marker.type in WORDS and (text := reading(value, Type.TEXT)):
        value = replace(text, levels=value.levels)
    return chosen(scope, node, [same], [_NOTHING, value])


def greatest(scope: Scope, node: Node, first: Value, *others: Value) -> Value:
    """Also `least`. Missing values are passed over."""
    values = [first, *others]
    for other in others:
        compared(replace(scope, warnings={}), node, "<", first, other)
    best, *rest = alike(scope, node, values)
    for rival in rest:
        ahead = compared(scope, node, ">" if node.word == "greatest" else "<", rival, best)
        wins = calculated(Type.TRUTH, lambda better, old: better | old.is_null(), ahead, best)
        best = replace(chosen(scope, node, [wins], [rival, best]), node=node)
    return best


def chosen(scope: Scope, node: Node, tests: Sequence[Value], choices: Sequence[Value], advice: str = "") -> Value:
    """The choice beside the first test that holds, or else the last. `advice` is for a missing test that ends there."""
    choices = alike(scope, node, choices)

    def pick(*columns: pl.Expr) -> pl.Expr:
        picks = (pl.when(test.fill_null(False)).then(place) for place, test in enumerate(columns))
        return pl.coalesce(*picks, len(columns))

    which = calculated(Type.NUMBER, pick, *tests) if tests else constant(Type.NUMBER, 0)

    def gathered(values: Sequence[Value]) -> Value:
        def formula(place: pl.Expr, *columns: pl.Expr) -> pl.Expr:
            return pl.coalesce(pl.when(place == number).then(column) for number, column in enumerate(columns))

        return calculated(choices[0].type, formula, which, *values)

    result = replace(gathered(choices), undefined=None)
    if any(each.undefined is not None for each in choices):
        lost = (
            constant(Type.TRUTH, False) if each.undefined is None else each.like(Type.TRUTH, each.undefined)
            for each in choices
        )
        result = replace(result, undefined=gathered(list(lost)).series)
    if advice and not result.constant:
        unknown = calculated(Type.TRUTH, lambda *each: pl.any_horizontal(test.is_null() for test in each), *tests)
        caught = calculated(Type.TRUTH, lambda u, w, r: u & (w == len(tests)) & r.is_not_null(), unknown, which, result)
        if caught.series.any():
            scope.warn(
                f"{node} gives {choices[-1].node} in {scope.where(caught.series)} whose condition is missing. "
                f"To leave such rows missing, {advice}."
            )
    if all(each.instants is not None or not each.series.count() for each in choices) and result.type is Type.TIME:
        instants = [each.like(Type.TIME, each.series if each.instants is None else each.instants) for each in choices]
        result = replace(result, instants=gathered(instants).series)
    return replace(result, levels=choices[0].levels)


def alike(scope: Scope, node: Node, values: Sequence[Value]) -> list[Value]:
    """All as one type. Beside text that has no other reading, anything is written out as text."""
    known = [each for each in values if each.type is not Type.UNKNOWN]
    kinds = {each.type for each in known}
    if kinds & {*MOMENTS, Type.CLOCK, Type.DURATION}:
        kinds = {timed(each).type for each in known}
    if kinds & {*WORDS}:
        if all(each.fault or each.type not in WORDS for each in known):
            next(each for each in known if each.fault).sound()
        gaps = (each for each in known if each.node.kind == "text" and each.node.word.lower() in MISSING_WORDS[:3])
        if (gap := next(gaps, None)) and any(each.type is Type.NUMBER and not each.column for each in known):
            scope.warn(f"{gap.node} is text, so it turns the numbers into text. Write {gap.node.rewritten('NULL')}.")
        levels = _levels_of(known)
        kind = Type.LEVEL if levels else Type.TEXT
        return [replace(as_text(scope, each), type=kind, levels=levels) for each in values]
    for kind in (Type.UNKNOWN, Type.TRUTH, Type.DATE, Type.CLOCK):
        if kinds <= {kind}:
            break
    else:
        lengths = kinds <= {Type.DURATION, Type.CLOCK}
        kind = Type.TIME if kinds & {*MOMENTS} else Type.DURATION if lengths else Type.NUMBER
    for each in known:
        if reading(each, kind) is None:
            other = next(other for other in known if other.type is not each.type)
            raise ExpressionError(
                f"{node} must give one type, but {other.node} is {other.type.value} and {each.node} is "
                f"{each.type.value}. Use NULL for a missing value, and quotes for a date."
            )
    return [scope.need(each, kind, str(node)) for each in values]


def _levels_of(values: Sequence[Value]) -> Sequence[str]:
    """The order that a choice between levels keeps, if every choice has a place in it."""
    try:
        levels = shared_levels(values)
        for each in values if levels else ():
            if reading(each, Type.TEXT) is None:
                return ()
            places(each, levels)
    except ExpressionError:
        return ()
    return levels
