"""What an expression is calculated over: the rows, their groups, and the warnings that arise."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from ...stats.factors import Codes, cross
from ..data.dataset import Dataset, UnknownColumnError
from ..errors import counted
from .advice import unknown_column, wrong_type
from .times import CLOCK
from .tree import Node
from .values import Type, Value, of_column, reading, spread

Rule = Callable[["Scope", Node], Value]


@dataclass(frozen=True)
class Scope:
    """`rules` has the rule for each kind of node. Without `data` there are no rows, and only `types` are known."""

    rules: Mapping[str, Rule]
    data: Dataset | None = None
    types: Mapping[str, Type] = field(default_factory=dict)
    # The data before any filter, whose levels a condition may rightly name.
    unfiltered: Dataset | None = None
    # Whether a level that no row has may well be named on purpose, as in a check that it never occurs.
    expects_absence: bool = False
    # What parts the rows into the groups that aggregates and ranks are taken within.
    keys: Sequence[pl.Series] = ()
    # By column: an order of its levels that holds within this step.
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return self.data.height if self.data else 0

    def value(self, node: Node) -> Value:
        return replace(self.rules[node.kind](self, node), node=node)

    def values(self, node: Node) -> list[Value]:
        return [self.value(part) for part in node.parts]

    def column(self, node: Node) -> Value:
        data = self.data
        if data is None:
            unknown = Value(Type.UNKNOWN, pl.Series(dtype=pl.Float64))
            return reading(unknown, self.types.get(node.word, Type.UNKNOWN)) or unknown
        try:
            column, name = data.column(node.word), data.resolve(node.word)
        except UnknownColumnError as error:
            raise unknown_column(node, data, error) from None
        for warning in column.warnings:
            self.warn(f"Column '{node.word}' {warning}")
        levels = self.orders.get(name) or (column.levels if column.is_ordered else ())
        return of_column(column, levels, lambda: data.fault(node.word))

    def unanswered(self, value: Value) -> pl.Series | None:
        """The rows, if there are any, in which a calculation had all its values and still no answer."""
        if self.data is None or value.undefined is None or not value.undefined.any():
            return None
        rows = spread(value, self.height).undefined
        assert rows is not None
        for name in value.node.columns:
            rows = rows & self.data.column(name).values.is_not_null()
        return rows.fill_null(False) if rows.any() else None

    def need(self, value: Value, kind: Type, user: str) -> Value:
        """The value as the type that `user`, a function or an operator, takes."""
        if (found := reading(value, kind)) is None:
            raise wrong_type(value, kind, user, self.data)
        if value.type is Type.DURATION and kind is Type.NUMBER:
            self.note_days(value)
        return found

    def note_days(self, length: Value) -> None:
        """A difference of dates is expected in days, but a stored duration is often hours or minutes to its owner."""
        columns = [self.data.column(name).values for name in length.node.columns] if self.data else []
        if any(each.dtype == pl.Duration or re.match(CLOCK, str(each.drop_nulls().first())) for each in columns):
            self.warn(f"{length.node} is a duration, which counts in days. Write days(...) or hours(...) around it.")

    def warn(self, message: str) -> None:
        if self.data:
            self.warnings[re.sub(r"^[a-z]", lambda first: first[0].upper(), message)] = None

    def where(self, rows: pl.Series) -> str:
        """How many rows are marked, and the place of the first."""
        assert self.data is not None
        return f"{counted(int(rows.sum()), 'row')} (first at {self.data.place(rows.arg_true()[0])})"

    @cached_property
    def groups(self) -> Codes:
        """Each row's group. Rows with a missing key form one of their own."""
        if not self.keys or not self.height:
            return np.zeros(self.height, np.int8)
        return cross([key.rank("dense").fill_null(0).cast(pl.Int64).to_numpy() for key in self.keys])[0]
