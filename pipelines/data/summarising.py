"""Rows reduced to one for each group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...stats.arrays import Ints
from ...stats.factors import Codes, cross
from .column import Column
from .dataset import Dataset, row_numbers


@dataclass(frozen=True)
class Groups:
    """In the order of their levels. Rows with a missing key form a group of their own, which comes last."""

    data: Dataset
    by: Sequence[str]
    of_row: Codes
    first_rows: Ints

    @classmethod
    def of(cls, data: Dataset, by: Sequence[str]) -> "Groups":
        names = list(dict.fromkeys(map(data.resolve, by)))
        keys = [data.column(name).categories() for name in names]
        codes = [np.where(each < 0, len(levels), each.astype(np.int64)) for each, levels in keys]
        group = cross(codes)[0] if codes and data.height else np.zeros(data.height, np.int8)
        return cls(data, names, group, np.unique(group, return_index=True)[1])

    def name(self, group: int) -> str:
        row = int(self.first_rows[group])
        values = ((name, self.data.column(name)) for name in self.by)
        parts = (f"{name} = {'missing' if (v := each.values[row]) is None else each.label(v)}" for name, each in values)
        return ", ".join(parts) or "all rows"

    def first_mixed(self, column: Column) -> int | None:
        """The first group in which the column has several values."""
        differs = column.values.ne_missing(column.values.gather(self.first_rows[self.of_row]))
        return int(self.of_row[differs.to_numpy()].min()) if differs.any() else None

    def summary(self, columns: Mapping[str, Column]) -> Dataset:
        """The keys, and columns that have one value in each group."""
        rows = pl.Series(self.first_rows)
        every = {**{name: self.data.column(name) for name in self.by}, **columns}
        taken = {name: self.data.placed(column).take(rows) for name, column in every.items()}
        return Dataset(self.data.name, taken, list(taken), row_numbers(len(rows)))
