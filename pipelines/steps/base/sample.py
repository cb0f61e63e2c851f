"""The rows that a step analyses, as arrays: numbers, factors and `by` groups."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ....stats.arrays import Bools, Floats, Ints
from ....stats.errors import require
from ....stats.factors import Codes, Factor, cross, members, renumber
from ...data.column import Column
from ...data.dataset import Dataset
from ...errors import counted, listing
from .outcome import Outcome

_IN_DAYS = (
    "holds durations, which were taken in days. For another unit, derive a column with hours(), minutes() or "
    "seconds() in a transform step."
)


class Use(NamedTuple):
    """A column that an option names. `either` follows the column's type; `mention` only needs it to exist."""

    option: str
    column: str
    role: Literal["number", "category", "either", "mention"]


def use(role: Literal["number", "category", "either", "mention"], **options: str | Iterable[str] | None) -> list[Use]:
    """`use("number", response="y", covariates=["a", "b"])`"""
    named = {option: [names] if isinstance(names, str) else names or () for option, names in options.items()}
    return [Use(option, column, role) for option, names in named.items() for column in names]


def is_number(each: Use, dataset: Dataset) -> bool:
    """Numbers with a stray word among them count, so that the word is reported rather than made a level."""
    if each.role != "either":
        return each.role == "number"
    column = dataset.column(each.column)
    if column.fault and column.fault.misread:
        return column.numbers is not None or not column.category_warnings
    return column.is_quantity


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
            numeric[each.column] = dataset.numbers(each.column).to_numpy()
            notes += [_IN_DAYS] if column.is_duration else []
        elif each.role != "mention":
            codes, level_values[each.column] = column.categories()
            levels = [column.label(value) for value in level_values[each.column]]
            categorical[each.column] = Factor(each.column, codes, levels)
            notes += (*column.category_warnings, *_case_warnings(levels))
        for note in notes:
            outcome.warn(f"Column '{each.column}' {note}")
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
    outcome.warn(f"{sample.size - kept.size:,} of {counted(sample.size, 'row')} left out for missing values: {counts}.")
    return kept


def _key(column: Column, value: Any) -> Any:
    """A group's value in the tables: a number stays one, so that later steps can filter on it."""
    label = column.label(value)
    return value if column.is_number and re.fullmatch(r"[-+.e\d]+", label) else label


def _case_warnings(levels: Sequence[str]) -> Iterator[str]:
    alike = defaultdict(list)
    for level in levels:
        alike[level.casefold()].append(level)
    if twins := [level for spellings in alike.values() if len(spellings) > 1 for level in spellings]:
        yield (
            f"has levels that differ only in case ({listing(twins)}), which were kept apart. "
            "To merge them, derive a column with lower() in a transform step."
        )
