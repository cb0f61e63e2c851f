"""The columns of one data set added to the matching rows of another."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...stats.errors import AnalysisError, require
from ..errors import loosely
from .column import find_level
from .dataset import Dataset
from .reshaping import require_room


@dataclass(frozen=True)
class Joined:
    data: Dataset
    # The new columns, by their names in the other data set.
    added: Mapping[str, str]
    # Rows of the left data without a match, and rows of the right that nothing matched.
    unmatched: pl.Series
    unused: int


def join(left: Dataset, right: Dataset, on: Mapping[str, str], keep_unmatched: bool, multiply: bool) -> Joined:
    """In the order of the left rows. A missing key matches nothing."""
    pairs = [_comparable(left, mine, right, theirs) for mine, theirs in on.items()]
    keys = [f"key{place}" for place in range(len(pairs))]
    ours, theirs = (
        pl.DataFrame({key: pair[side] for key, pair in zip(keys, pairs, strict=True)}).with_row_index(name)
        for side, name in enumerate(("left", "right"))
    )
    counts = theirs.group_by(keys).agg(pl.len().cast(pl.Int64))
    matches = ours.join(counts, on=keys, how="left", maintain_order="left")["len"].fill_null(0)
    if left.height and not matches.sum():
        raise AnalysisError(_no_match(left, right, on))
    if not multiply and (matches > 1).any():
        row = (matches > 1).arg_true()[0]
        first, second = theirs.join(ours[row], on=keys, how="semi")["right"].sort().head(2)
        raise AnalysisError(
            f"'{right.name}' has {matches[row]:,} rows for {key_text(left, [*on], row)} (as at {right.place(first)} "
            f"and {right.place(second)}), so the join would repeat rows. Add a column to `on` that tells them apart, "
            "remove or `summarise` the repeats, or if that is meant, add `multiply_rows: true`."
        )
    added = _new_names(left, right, {*map(right.resolve, on.values())})
    require_room(int(matches.clip(1).sum()), [*left.columns.values(), *map(right.column, added)])
    rows = ours.join(theirs, on=keys, how="left" if keep_unmatched else "inner").sort("left", "right")
    columns = {new: right.placed(right.column(old)).take(rows["right"]) for old, new in added.items()}
    unused = right.height - rows["right"].drop_nulls().n_unique()
    return Joined(left.take(rows["left"]).with_columns(columns), added, (matches == 0).arg_true(), unused)


def key_text(data: Dataset, names: list[str], row: int) -> str:
    cells = ((name, data.column(name), data.column(name).values[row]) for name in names)
    return ", ".join(f"{name} = {'missing' if cell is None else repr(each.label(cell))}" for name, each, cell in cells)


def near_miss(left: Dataset, right: Dataset, on: Mapping[str, str], rows: pl.Series) -> str:
    """Advice for a key that would match but for its case, spacing or leading zeros."""
    for mine, theirs in on.items():
        known = right.column(theirs).as_text().drop_nulls().unique().sort().head(10_000).to_list()
        for key in left.column(mine).as_text().gather(rows).drop_nulls().unique(maintain_order=True).head(5):
            if (alike := find_level(key, known)) not in (None, key) and left.column(mine).is_text:
                return f" '{right.name}' has '{alike}', not '{key}': text must match exactly, so derive one spelling."
    return ""


def _comparable(left: Dataset, mine: str, right: Dataset, theirs: str) -> tuple[pl.Series, pl.Series]:
    """Text is matched as text. Against a number it is matched by its value, so that `007` finds 7."""
    a, b = left.column(mine), right.column(theirs)
    if a.instants is not None and b.instants is not None:
        return a.instants, b.instants
    if a.kind == b.kind == "date":
        return a.values.cast(pl.Datetime("us")), b.values.cast(pl.Datetime("us"))
    if not (a.is_number or b.is_number):
        return a.as_text(), b.as_text()
    return _as_number(left, mine), _as_number(right, theirs)


def _as_number(data: Dataset, name: str) -> pl.Series:
    """As text that is the same for the same value, since long IDs can be one float."""
    column = data.column(name)
    text = column.as_text()
    digits = text.str.extract(r"^0*([0-9]+)$")
    numbers = column.values if column.is_number else column.numbers if column.numbers is not None else text
    value = numbers.cast(pl.Float64, strict=False)
    whole = value.set(value % 1 != 0, None).cast(pl.Int64, strict=False).cast(pl.String)
    exact = digits if column.values.dtype.is_integer() or column.is_text else whole
    if column.is_text and column.numbers is not None:
        # A label that happens to be digits stands for its code.
        exact = exact.set(digits.cast(pl.Float64).ne_missing(value), None)
    return exact.fill_null(whole).fill_null(value.cast(pl.String)).fill_null(text)


def _no_match(left: Dataset, right: Dataset, on: Mapping[str, str]) -> str:
    require(right.height, f"'{right.name}' has no rows to join. Check its filter.")
    advice = near_miss(left, right, on, pl.Series(np.arange(min(left.height, 100))))
    return (
        f"no row finds a match in '{right.name}': the first has {key_text(left, [*on], 0)}, and the first there has "
        f"{key_text(right, [*on.values()], 0)}.{advice or ' Check `on`, or derive a key that is written the same way.'}"
    )


def _new_names(left: Dataset, right: Dataset, keys: set[str]) -> dict[str, str]:
    """A name that is taken gets the other data set's name after it."""
    taken, names = {*map(loosely, left.names)}, {}
    every = taken | {*map(loosely, right.names)}
    for name in (name for name in right.names if name not in keys):
        new = name
        while loosely(new) in (taken if new == name else every):
            new += "_" + right.name.replace(".", "_")
        names[name] = new
    return names
