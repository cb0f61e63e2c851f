"""The `transform` step."""

from dataclasses import replace
from typing import ClassVar, Self

import polars as pl
from pydantic import Field, model_validator

from ...data.column import Column
from ...data.dataset import Dataset, UnknownColumnError
from ...data.reshaping import to_long, to_wide
from ...errors import counted, loosely, refuse_if
from ...expressions import Calculator, Condition, Expression, columns_in
from ...spec.options import Distinct, Many, Options, Text
from ..base.outcome import Outcome
from ..base.sample import Use, use
from ..base.step import Context
from .shared.calculating import CalculatingStep, Faults, Written, written


class ToLong(Options):
    """Stack columns."""

    columns: Distinct[Text] = Field(min_length=1)
    names_to: Text = "name"
    values_to: Text = "value"


class ToWide(Options):
    """Spread one column's values over a column for each level of another."""

    id: Distinct[Text] = Field(default=[])
    names_from: Text
    values_from: Text


class TransformStep(CalculatingStep):
    """Filter rows, derive columns, and reshape. Other steps use the result by naming this step as their `data`.

    The order is `filter`, `derive`, reshaping, `levels`; a filter that names a new column waits for it. With `by`,
    aggregates and ranks are taken within groups.
    """

    tables: ClassVar[dict[str, str]] = {
        "rows": "The numbers of rows before and after.",
        "columns": "The resulting columns, with their types and missing values.",
    }
    makes_rows: ClassVar[bool] = True

    filter: Many[Condition] = Field(default=[])
    """Keep the rows for which all of these are true."""
    derive: dict[str, Expression] = Field(default={})
    """New or replaced columns. Each may use those before it."""
    to_long: ToLong | None = None
    """Stack `columns` into a column of names and a column of values."""
    to_wide: ToWide | None = None
    """Make a column for each level of `names_from`. `id` defaults to all other columns."""
    levels: dict[str, Distinct[Text]] = Field(default={})
    """By column: the order of its levels."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        refuse_if(self.to_long and self.to_wide, "to_wide", "reshape one way in a step. Use a second transform.")
        if self.to_long:
            refuse_if(self.to_long.names_to == self.to_long.values_to, "to_long", "the two new names must differ.")
        return self

    def uses(self) -> list[Use]:
        """The columns that reshaping and `levels` need of the data rather than of `derive`."""
        wide = [*self.to_wide.id, self.to_wide.names_from, self.to_wide.values_from] if self.to_wide else None
        named = use(
            "mention",
            to_long=self.to_long.columns if self.to_long else None,
            to_wide=wide,
            levels=None if self.to_long or self.to_wide else self.levels,
        )
        return [each for each in named if loosely(each.column) not in map(loosely, self.derive)]

    def expressions(self) -> list[Written]:
        every = [*written("filter", self.filter), *written("derive", self.derive)]
        return [each for each in every if not {*map(loosely, columns_in(each.text))} & {*map(loosely, self.derive)}]

    def run(self, context: Context) -> Outcome:
        assert context.data is not None
        outcome = Outcome()
        data = self._calculated(context.data, outcome)
        if self.to_long:
            data = to_long(data, self.to_long.columns, self.to_long.names_to, self.to_long.values_to)
        if self.to_wide:
            data = to_wide(data, self.to_wide.id, self.to_wide.names_from, self.to_wide.values_from)
        for name, order in self.levels.items():
            data = data.with_columns({data.resolve(name): data.column(name).with_levels(order, name)})
        if not data.height:
            outcome.warn("No row is left. Check the filter; text is compared with its exact case.")
        columns = [data.columns[name] for name in data.names]
        outcome.add("rows", {"before": context.data.height, "after": data.height})
        kinds, missing = [each.kind for each in columns], [each.values.null_count() for each in columns]
        outcome.add("columns", {"name": list(data.names), "type": kinds, "missing": missing})
        outcome.rows = replace(data, reading={}, warnings=())
        return outcome

    def _calculated(self, data: Dataset, outcome: Outcome) -> Dataset:
        """After `filter` and `derive`."""
        calculator, faults, filters = Calculator(data, self.by), Faults(), written("filter", self.filter)
        self._order(calculator, data)
        waiting = [each for each in filters if not all(_has(data, name) for name in columns_in(each.text))]
        for each in (*(each for each in filters if each not in waiting), *written("derive", self.derive), *waiting):
            if each.option == "filter":
                with faults.of(each):
                    data = _kept(data, calculator.condition(each.text, data), each.text, outcome)
                continue
            # A column that cannot be made is left empty, which fits wherever later expressions use it.
            name, column = str(each.entry), Column(pl.Series(dtype=pl.Float64).clear(data.height))
            with faults.of(each):
                column = calculator.column(each.text, data, name)
                _warn_of_infinity(name, column, data, outcome)
            data = data.with_columns({name: column})
            self._order(calculator, data)
        faults.raise_any()
        for warning in calculator.warnings:
            outcome.warn(warning)
        return data

    def _order(self, calculator: Calculator, data: Dataset) -> None:
        """`levels` is set last, but the step's own expressions go by it already."""
        for name, levels in self.levels.items():
            if _has(data, name):
                calculator.ordering(name, levels, data)


def _kept(data: Dataset, keep: pl.Series, text: str, outcome: Outcome) -> Dataset:
    if keep.has_nulls():
        outcome.warn(f"{counted(keep.null_count(), 'row')} left out because `{text}` is undefined there.")
    return data.take(keep.fill_null(False).arg_true())


def _warn_of_infinity(name: str, column: Column, data: Dataset, outcome: Outcome) -> None:
    if column.values.dtype.is_float() and (infinite := column.values.is_infinite()).any():
        outcome.warn(
            f"'{name}' is infinite in {counted(int(infinite.sum()), 'row')} (first at "
            f"{data.place(infinite.arg_true()[0])}), as the logarithm of zero is. No step will analyse that."
        )


def _has(data: Dataset, name: str) -> bool:
    try:
        return bool(data.resolve(name))
    except UnknownColumnError:
        return False
