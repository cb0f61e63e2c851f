"""The rows that a step analyses, as arrays: numbers, factors and `by` groups."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import polars as pl

from ....stats.arrays import Bools, Floats, Ints
from ....stats.errors import require
from ....stats.factors import Codes, Factor, cross, members, renumber
from ...data.column import Column
from ...data.dataset import Dataset
from ...errors import counted
from . import column_warnings as doubts
from .outcome import Outcome

Role: TypeAlias = Literal["number", "ranked", "category", "either", "predictor", "mention"]


class Use(NamedTuple):
    """A column that an option names, in one of these roles besides `number` and `category`.

    - `ranked`: only the order of the values counts, so levels with an order will do. They come as numbers.
    - `either`: numbers or categories, by the column's type.
    - `predictor`: the same, where the choice makes another model. The step must have the option `factors`.
    - `mention`: the column need only exist.
    """

    option: str
    column: str
    role: Role


def use(role: Role, **options: str | Iterable[str] | None) -> list[Use]:
    """`use("number", response="y", covariates=["a", "b"])`"""
    named = {option: [names] if isinstance(names, str) else names or () for option, names in options.items()}
    return [Use(option, column, role) for option, names in named.items() for column in names]


def is_number(each: Use, dataset: Dataset) -> bool:
    """Numbers with a stray word among them count, so that the word is reported rather than made a level."""
    if each.role not in ("either", "predictor"):
        return each.role in ("number", "ranked")
    column = dataset.column(each.column)
    if column.is_ordered and column.open_fault:
        return False
    if column.fault and column.fault.misread:
        return column.numbers is not None or not column.category_warnings
    if column.fault and column.fault.censored and not column.levels:
        return each.role == "predictor"
    return column.is_quantity


def numbers_for(each: Use, dataset: Dataset) -> pl.Series:
    return dataset.ranked(each.column) if each.role == "ranked" else dataset.numbers(each.column)


@dataclass(frozen=True)
class Sample:
    """Columns go by the names that the spec gave them. Where missing values are kept they are NaN, or the code -1."""

    dataset: Dataset
    size: int
    numeric: Mapping[str, Floats]
    categorical: Mapping[str, Factor]
    # Each row's `by` group, None without `by`; and its position in the data set, None while no row is left out.
    group: Codes | None = None
    rows: Ints | None = field(default=None, repr=False)

    def numbers(self, name: str) -> Floats:
        return self.numeric[name]

    def matrix(self, names: Sequence[str]) -> Floats:
        return np.column_stack([self.numeric[name] for name in names])

    def factor(self, name: str) -> Factor:
        """With only the levels that occur."""
        return self.categorical[name].compact()

    def levels(self, name: str) -> Sequence[str]:
        """What the codes of a factor or of ranked levels stand for; nothing for numbers."""
        if name in self.categorical:
            return self.categorical[name].levels
        column = self.dataset.column(name)
        return [] if self.dataset.has_numbers(name) else [column.label(value) for value in column.categories()[1]]

    def place(self, row: int) -> str:
        return self.dataset.place(int(row if self.rows is None else self.rows[row]))

    def take(self, rows: Ints) -> "Sample":
        return Sample(
            self.dataset,
            len(rows),
            {name: values[rows] for name, values in self.numeric.items()},
            {name: replace(factor, codes=factor.codes[rows]) for name, factor in self.categorical.items()},
            None if self.group is None else self.group[rows],
            rows if self.rows is None else self.rows[rows],
        )

    def missing(self, name: str) -> Bools:
        return np.isnan(self.numeric[name]) if name in self.numeric else self.categorical[name].codes < 0

    def split(self, groups: int) -> Iterator["Sample"]:
        return iter([self]) if self.group is None else map(self.take, members(self.group, groups))

    def of_group(self, group: int) -> "Sample":
        return self if self.group is None else self.take(np.flatnonzero(self.group == group))


def draw_sample(dataset: Dataset, uses: Sequence[Use], by: Sequence[str], complete: bool, outcome: Outcome) -> Sample:
    """Take the columns, form the groups, and if `complete` leave out rows with gaps. `outcome` is told of each."""
    require(dataset.height, f"'{dataset.name}' has no rows. Check the filter that made it.")
    numeric, categorical, level_values = {}, {}, {}
    for each in (*uses, *use("category", by=by)):
        column = dataset.column(each.column)
        notes = list(column.warnings)
        if is_number(each, dataset):
            numeric[each.column] = (numbers := numbers_for(each, dataset)).to_numpy()
            notes += doubts.as_ranks(column, numbers) if each.role == "ranked" else doubts.as_numbers(column)
        elif each.role != "mention":
            codes, level_values[each.column] = column.categories()
            levels = [column.label(value) for value in level_values[each.column]]
            categorical[each.column] = Factor(each.column, codes, levels)
            notes += doubts.as_categories(column, levels)
        if each.role == "predictor":
            factors = [
                other.column for other in uses if other.role == "category" and other.option in ("factors", each.option)
            ]
            notes += doubts.as_predictor(column, [*factors, each.column])
        elif each.option == "covariates":
            notes += doubts.as_covariate(column)
        for note in notes:
            outcome.warn(f"Column '{each.column}' {note}")
    if dataset.weight and uses and not any(each.option == "count" for each in uses):
        outcome.warn(doubts.unused_weight(dataset.weight))
    sample = Sample(dataset, dataset.height, numeric, categorical)
    kept = _without_gaps(sample, [*numeric, *categorical] if complete else by, outcome)
    if not by:
        return kept

    def group_keys(cells: Ints) -> list[list[Any]]:
        keys = [[_key(dataset.column(name), value) for value in level_values[name]] for name in by]
        return [[values[code] for values, code in zip(keys, cell, strict=True)] for cell in cells.tolist()]

    group, cells = cross([kept.categorical[name].codes for name in by])
    outcome.by, outcome.groups = list(by), group_keys(cells)
    if kept.size < sample.size:
        named = np.all([categorical[name].codes >= 0 for name in by], axis=0)
        every = group_keys(cross([categorical[name].codes[named] for name in by])[1])
        lost = Outcome(list(by), sorted({*map(tuple, every)} - {*map(tuple, outcome.groups)}))  # type: ignore[arg-type]
        if lost.groups:
            names = "; ".join(map(lost.group_name, range(len(lost.groups))))
            outcome.warn(f"Not analysed: {names}: no row has all the values that the step uses.")
    return replace(kept, group=renumber(group, len(cells))[0])


def _without_gaps(sample: Sample, names: Sequence[str], outcome: Outcome) -> Sample:
    columns = {name: sample.dataset.column(name) for name in names}
    # Text can hold markers that count as missing only among numbers.
    suspects = [name for name, each in columns.items() if each.values.has_nulls() or each.numbers is not None]
    gaps = {name: missing for name in suspects if (missing := sample.missing(name)).any()}
    if not gaps:
        return sample
    kept = sample.take(np.flatnonzero(~np.any(list(gaps.values()), axis=0)))
    counts = ", ".join(f"{int(missing.sum()):,} in '{name}'" for name, missing in gaps.items())
    require(kept.size, f"no row has all the values that the step uses. Missing: {counts}.")
    # When so many are gone that the rest may not stand for them, a note is too quiet.
    say = outcome.note if kept.size >= 0.75 * sample.size else outcome.warn
    say(f"{sample.size - kept.size:,} of {counted(sample.size, 'row')} left out for missing values: {counts}.")
    return kept


def _key(column: Column, value: Any) -> Any:
    """A group's value in the tables: a number stays one, so that later steps can filter on it."""
    label = column.label(value)
    return value if column.is_number and re.fullmatch(r"[-+.e\d]+", label) else label
