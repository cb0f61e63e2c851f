"""The `transform` step."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Self

import polars as pl
from pydantic import Field, model_validator

from ...data.column import Column
from ...data.dataset import Dataset
from ...data.reshaping import to_long, to_wide
from ...errors import InputError, OptionError, StepFaults, counted, loosely, refuse_if, suggestion
from ...expressions import Calculator, Condition, Expression, columns_in
from ...spec.options import Distinct, Many, Options, Text
from ..base.outcome import Outcome
from ..base.sample import Use, use
from ..base.step import Context
from .shared.calculating import CalculatingStep, Faults, Written, written
from .shared.joins import Join
from .shared.summaries import Summarise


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
    """Filter, join, derive, summarise and reshape. Other steps use the result by naming this step as their `data`.

    The order is `filter`, `join`, `derive`, `summarise`, reshaping, `levels`. A filter or join that names a derived or
    joined column waits for it. With `by`, aggregates and ranks are taken within groups.
    """

    tables: ClassVar[dict[str, str]] = {
        "rows": "The numbers of rows before and after.",
        "columns": "The resulting columns, with their types and missing values.",
        "join": "With `join`: the rows that found a match and those that did not, and the other data's unused rows.",
    }
    makes_rows: ClassVar[bool] = True

    filter: Many[Condition] = Field(default=[])
    """Keep the rows for which all of these are true."""
    join: Join | None = None
    """Add the columns of `data` to the rows that agree with it `on` some columns: a list, or a mapping from the names
    here to the names there. Rows without a match are kept and counted; `how: inner` drops them. A row with several
    matches is an error, unless `multiply_rows: true`."""
    derive: dict[str, Expression] = Field(default={})
    """New or replaced columns. Each may use those before it."""
    summarise: Summarise | None = None
    """One row for each group `by` some columns. `columns` maps names to expressions, such as `mean(rt)`, of the group's
    rows. Columns that were joined on the same keys are kept."""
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

    def references(self) -> dict[str, str]:
        return super().references() | ({"join": self.join.data} if self.join else {})

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        """After a join or a summary the columns are others, and are checked as the step runs."""
        return iter(()) if self.join or self.summarise else super().faults(dataset)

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
        data = self._calculated(context.data, context.joined, outcome)
        if faults := list(super().faults(data) if self.join or self.summarise else ()):
            raise StepFaults(faults)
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

    def _calculated(self, data: Dataset, other: Dataset | None, outcome: Outcome) -> Dataset:
        """After `filter`, `join`, `derive` and `summarise`."""
        for name in self.by:
            if not data.has(name) and not (other and other.has(name)):
                hint = suggestion(name, data.names, "columns")
                raise StepFaults([OptionError("by", f"no column '{name}' in '{data.name}'. {hint}")])
        self._refuse_early_summaries(data, other)
        calculator, faults, joined = Calculator(data, self.by), Faults(), list[str]()
        self._order(calculator, data)
        for each in self._in_order(data):
            if isinstance(each, Join):
                assert other is not None
                faults.raise_any()
                found = each.apply(data, other, outcome)
                data, joined = found.data, list(found.added.values())
                calculator = replace(calculator, unfiltered=data)
                self._order(calculator, data)
                continue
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
        if self.summarise:
            data = self.summarise.apply(data, calculator, self._carried(joined), outcome)
        for warning in calculator.warnings:
            outcome.warn(warning)
        return data

    def _refuse_early_summaries(self, data: Dataset, other: Dataset | None) -> None:
        known = {*map(loosely, [*data.names, *(other.names if other else ()), *self.derive])}
        summaries = {*map(loosely, self.summarise.columns if self.summarise else ())} - known
        for each in (*written("filter", self.filter), *written("derive", self.derive)):
            if early := [name for name in columns_in(each.text) if loosely(name) in summaries]:
                cause = f"'{early[0]}' is made by `summarise`, which comes after `{each.option}`."
                raise StepFaults([OptionError(each.option, f"{cause} Move this to a second transform.", each.entry)])

    def _in_order(self, data: Dataset) -> list[Written | Join]:
        """Each filter as early as its columns allow, and the join as early as its keys do."""
        filters, derived = written("filter", self.filter), written("derive", self.derive)

        def needs(expression: Written) -> list[str]:
            return [name for name in [*columns_in(expression.text), *self.by] if not data.has(name)]

        waiting = [each for each in filters if needs(each)]
        ready = [each for each in filters if each not in waiting]
        if not self.join:
            return [*ready, *derived, *waiting]
        keys, new = {*map(loosely, self.join.keys)}, {*map(loosely, self.derive)}
        before = max((place + 1 for place, name in enumerate(self.derive) if loosely(name) in keys), default=0)
        last = [each for each in waiting if new & {*map(loosely, needs(each))}]
        on_joined = [each for each in waiting if each not in last]
        return [*ready, *derived[:before], self.join, *on_joined, *derived[before:], *last]

    def _carried(self, joined: list[str]) -> list[str]:
        """A summary by the keys of a join has one value of each joined column in a group."""
        if not self.join or not self.summarise or self.join.multiply_rows:
            return []
        is_by_keys = {*map(loosely, self.join.keys)} <= {*map(loosely, [*self.by, *self.summarise.by])}
        return [name for name in joined if is_by_keys and name not in self.derive]

    def _order(self, calculator: Calculator, data: Dataset) -> None:
        """`levels` is set last, but the step's own expressions go by it already."""
        for name, levels in self.levels.items():
            if data.has(name):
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
