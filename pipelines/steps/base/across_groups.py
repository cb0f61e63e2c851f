"""`adjust_by`: each test's p-values adjusted across the `by` groups."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from ....stats.arrays import Ints
from ....stats.effects.many_tests import Adjustment, adjusted
from ....stats.factors import cross, members
from ...results import ADJUSTED

# What tells a table's tests apart. Where these do not, the first row of a group goes with the first of the others.
_LABELS = ("term", "name", "quantity", "factor", "at", "first", "second", "level", "category", "group", "stratum")
_TOLD = 6


def with_adjustment(table: pl.DataFrame, by: Sequence[str], method: Adjustment) -> pl.DataFrame:
    p_values = table["p_value"].cast(pl.Float64).to_numpy()
    found = np.empty_like(p_values)
    for rows in _families(table, by):
        found[rows] = adjusted(p_values[rows], method)
    return table.clone().insert_column(table.columns.index("p_value") + 1, pl.Series(ADJUSTED, found).fill_nan(None))


def tallies(
    tables: Mapping[str, pl.DataFrame], lead: str | None, by_columns: int, alpha: float
) -> list[dict[str, Any]]:
    """For the leading tests: in how many groups each is significant, before the adjustment and after."""
    name = next(name for name in (lead or "", "tests", *tables) if name in tables and ADJUSTED in tables[name].columns)
    table = tables[name].filter(tables[name]["p_value"].is_not_null())
    by = table.columns[:by_columns]
    if "recommended" in table.columns and table["recommended"].any():
        table = table.filter(table["recommended"]).drop("name")
    found = []
    for rows in _families(table, by)[:_TOLD] if table.height else ():
        labels = [table[column][int(rows[0])] for column in _labels(table, by)]
        before, after = (int((table[column].gather(rows) < alpha).sum()) for column in ("p_value", ADJUSTED))
        found.append(
            {"labels": [each for each in labels if each], "tests": len(rows), "before": before, "after": after}
        )
    return found


def _labels(table: pl.DataFrame, by: Sequence[str]) -> list[str]:
    return [name for name in table.columns if name in _LABELS and name not in by and table[name].dtype == pl.String]


def _families(table: pl.DataFrame, by: Sequence[str]) -> list[Ints]:
    """The rows of each test, in the order in which the tests first appear."""

    def codes(names: Sequence[str]) -> Ints:
        ranks = [table[name].rank("dense").fill_null(0).cast(pl.Int64).to_numpy() for name in names]
        return cross(ranks)[0].astype(np.int64) if ranks else np.zeros(table.height, np.int64)

    label, group = codes(_labels(table, by)), codes(by)
    if "degree" in table.columns[len(by) :] and "chosen" in table.columns:
        # The degrees of a polynomial that are tried start lower in a group with few values.
        label = codes(["degree"])
    if "recommended" in table.columns:
        # A test that leads in some groups, and is not even made in others, is of one family with those that lead there.
        leads = table["recommended"].fill_null(False).to_numpy()
        if (np.bincount(label)[label[leads]] <= group.max()).any():
            label[leads] = label.max() + 1
    frame = pl.DataFrame({"label": label, "group": group})
    place = frame.select(pl.int_range(pl.len()).over("label", "group")).to_series().to_numpy()
    family, keys = cross([label, place])
    return sorted(members(family, len(keys)), key=lambda rows: rows[0])
