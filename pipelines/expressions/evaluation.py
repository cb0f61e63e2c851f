"""From an expression's text to a column: the rule for each kind of node, and the ways in."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, TypeAlias

import numpy as np
import polars as pl
from pydantic import AfterValidator

from ...stats.errors import AnalysisError
from ..data.column import Column, find_level
from ..data.dataset import Dataset
from ..errors import counted
from ..spec.options import Text
from . import arithmetic, comparisons, logic
from .advice import names_column
from .casts import cast
from .functions import aggregates, call, ranks, text
from .parser import parse
from .scope import Rule, Scope
from .times import read_interval
from .tree import ExpressionError, Node
from .values import Type, Value, as_column, constant, spread, timed


def _number(scope: Scope, node: Node) -> Value:
    whole = node.word.isdigit() and len(node.word) < 20 and int(node.word) < 2**63
    return constant(Type.NUMBER, int(node.word) if whole else float(node.word))


def _date(scope: Scope, node: Node) -> Value:
    """A date without its quotes, which is never a subtraction."""
    if (date := timed(constant(Type.TEXT, node.word))).type is Type.TEXT:
        raise ExpressionError(f"{node} is not a date in the calendar.")
    return date


def _interval(scope: Scope, node: Node) -> Value:
    months, microseconds = read_interval(node.word)
    if months:
        raise ExpressionError(
            f"months and years differ in length, so {node} can only be added to a date or taken from one. "
            "For a length of time, write days, as in (seen - born) / 365.25."
        )
    return constant(Type.DURATION, microseconds)


def _test(rule: Rule) -> Rule:
    """A test that is the same for all rows may have a column's name in the wrong quotes."""

    def watched(scope: Scope, node: Node) -> Value:
        result = rule(scope, node)
        quoted = (scope.value(each) for each in node.walk() if result.constant and each.kind == "text")
        if advice := next(filter(None, (names_column(each, scope.data) for each in quoted)), None):
            scope.warn(f"{node} names no column, so it is the same for every row. {advice}")
        return result

    return watched


RULES: dict[str, Rule] = {
    "number": _number,
    "text": lambda scope, node: constant(Type.TEXT, node.word),
    "date": _date,
    "interval": _interval,
    "truth": lambda scope, node: constant(Type.TRUTH, node.word == "true"),
    "null": lambda scope, node: constant(Type.UNKNOWN, None),
    "column": Scope.column,
    "sign": arithmetic.signed,
    **dict.fromkeys(("add", "multiply"), arithmetic.run),
    "join": arithmetic.joined,
    "compare": _test(comparisons.chain),
    "between": _test(comparisons.between),
    "in": _test(comparisons.among),
    "is": _test(comparisons.state),
    "like": _test(text.like),
    "not": logic.negation,
    **dict.fromkeys(("and", "or"), logic.connected),
    "case": logic.case,
    **dict.fromkeys(("cast", "try_cast"), cast),
    "call": call,
}


def columns_in(expression: str) -> list[str]:
    return parse(expression).columns


def check_types(expression: str, numbers: Sequence[str] = (), is_condition: bool = False) -> str:
    """Raise the faults that show without any data, given only that some columns hold `numbers`."""
    scope = Scope(RULES, types=dict.fromkeys(numbers, Type.NUMBER))
    value = _value(scope, parse(expression))
    if is_condition:
        scope.need(value, Type.TRUTH, "a condition")
    return expression


def check_summary(expression: str) -> None:
    """Ranks and windows give each row a value, so a summary can have them only inside an aggregate."""
    pending = [parse(expression)]
    while pending:
        node = pending.pop()
        if node.window or (node.kind == "call" and node.word in ranks.FUNCTIONS):
            raise ExpressionError(f"{node} works on rows, not on summaries. Derive it in a second transform step.")
        if node.kind != "call" or node.word not in aggregates.FUNCTIONS:
            pending += node.children


Expression: TypeAlias = Annotated[Text, AfterValidator(lambda text: check_types(text))]
Condition: TypeAlias = Annotated[Text, AfterValidator(lambda text: check_types(text, is_condition=True))]


@dataclass(frozen=True)
class Calculator:
    """Calculates the expressions of one step, and gathers their warnings.

    Aggregates and ranks are taken `within` groups. An ExpressionError is a fault in the spec, an InputError one in a
    cell of the data, and an AnalysisError means that these rows do not allow the calculation.
    """

    unfiltered: Dataset
    within: Sequence[str] = ()
    orders: dict[str, Sequence[str]] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)

    def ordering(self, name: str, levels: Sequence[str], data: Dataset) -> None:
        """From here on, compare and rank a column of text by these levels, if they are its own."""
        column = data.column(name)
        present = column.values.unique().drop_nulls().cast(pl.String).head(10_000).to_list() if column.is_text else []
        found = [find_level(level, present) for level in levels]
        if any(found):
            spelt = (own or level for own, level in zip(found, levels, strict=True))
            self.orders[data.resolve(name)] = list(dict.fromkeys(spelt))

    def column(self, expression: str, data: Dataset, name: str = "") -> Column:
        """One value for each row, null where undefined. It is to be the column `name`."""
        node, scope = parse(expression), self._scope(data, False)
        value = _value(scope, node)
        self.orders[name] = value.levels
        if node.kind == "column":
            return data.column(node.word)
        if value.type is Type.DURATION:
            scope.note_days(value)
        if name and (lost := scope.unanswered(value)) is not None:
            scope.warn(
                f"'{name}' is missing in {counted(int(lost.sum()), 'row')} that had the values it needs (first at "
                f"{data.place(lost.arg_true()[0])}), as after a division by zero or the root of a negative number."
            )
        return as_column(spread(value.sound(), data.height))

    def condition(self, expression: str, data: Dataset, expects_absence: bool = False) -> pl.Series:
        """True, false or (where undefined) null for each row."""
        node, scope = parse(expression), self._scope(data, expects_absence)
        before = len(self.warnings)
        truth = scope.need(_value(scope, node), Type.TRUTH, "a condition")
        if truth.constant and len(self.warnings) == before and any(each.kind == "text" for each in node.walk()):
            scope.warn(f"{node} names no column, so it is the same for every row. Single quotes make text.")
        return spread(truth, data.height).series

    def _scope(self, data: Dataset, expects_absence: bool) -> Scope:
        keys = [data.column(name).values for name in self.within]
        return Scope(RULES, data, {}, self.unfiltered, expects_absence, keys, self.orders, self.warnings)


def _value(scope: Scope, node: Node) -> Value:
    try:
        with np.errstate(all="ignore"):
            return scope.value(node)
    except AnalysisError as error:
        raise AnalysisError(f"{node} cannot be calculated: {error}") from None
