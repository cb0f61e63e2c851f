"""Wide data to long, and back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ...stats.errors import AnalysisError, require
from ...stats.factors import cross
from ..errors import listing
from .column import Column
from .dataset import Dataset
from .memory import spare_bytes

MAX_RESHAPED_CELLS = 250_000_000
MAX_WIDE_COLUMNS = 5_000


def to_long(data: Dataset, columns: Sequence[str], names_to: str, values_to: str) -> Dataset:
    """A row for each row and stacked column, in the order of the rows."""
    stacked = [data.resolve(name) for name in columns]
    kept = [name for name in data.names if name not in stacked]
    clashes = [name for name in (names_to, values_to) if name in kept]
    require(not clashes, f"there is already a column {listing(clashes)}. Choose another `names_to` or `values_to`.")
    parts = [data.column(name) for name in stacked]
    # The values are held twice. The names and the row numbers take the rest.
    row_bytes = sum(_cell_bytes(data.columns[name]) for name in kept) + 2 * max(map(_cell_bytes, parts)) + 36
    _require_size(data.height * len(stacked), len(kept) + 2, row_bytes)
    kinds = {part.kind for part in parts if part.values.count()}
    require(
        not kinds >= {"number", "duration"}, "durations and plain numbers cannot be stacked. Derive one unit first."
    )
    if kinds in ({"duration"}, {"time of day"}):
        dtype = next(part.values.dtype for part in parts if part.values.count())
        values = pl.concat([part.values.cast(dtype) for part in parts])
    elif "number" in kinds:
        values = pl.concat([data.numbers(name) for name in stacked])
    else:
        values = pl.concat([part.as_text() for part in parts])
    row, which = np.divmod(np.arange(data.height * len(stacked), dtype=np.uint32), len(stacked))
    long = replace(data, columns={name: data.columns[name] for name in kept}, names=kept).take(pl.Series(row))
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    return long.with_columns(
        {
            names_to: Column(pl.Series(stacked).gather(which), levels=stacked),
            values_to: Column(values.gather(which * data.height + row), warnings=warnings),
        }
    )


def to_wide(data: Dataset, identifiers: Sequence[str], names_from: str, values_from: str) -> Dataset:
    """A row for each combination of `identifiers` (by default all other columns), in order of first appearance."""
    spread = data.resolve(names_from), data.resolve(values_from)
    kept = [data.resolve(name) for name in identifiers] or [name for name in data.names if name not in spread]
    require(kept, "no column is left to say which rows belong together. Add one, and name it under `id`.")
    require(data.height, f"'{data.name}' has no rows. Check the filter.")
    codes, levels = data.column(names_from).categories()
    if (codes < 0).any():
        raise AnalysisError(f"{data.place(int(codes.argmin()))}: '{names_from}' is missing. Filter such rows out.")
    names = [data.column(names_from).label(level) for level in levels]
    require(len(names) <= MAX_WIDE_COLUMNS, f"'{names_from}' has over the limit of {MAX_WIDE_COLUMNS:,} levels.")
    require(not {*names} & {*kept}, f"{listing(sorted({*names} & {*kept}))} would name two columns. Recode the level.")
    subject, _ = cross([data.column(name).categories()[0] + 1 for name in kept])
    firsts = np.unique(subject, return_index=True)[1]
    values = data.column(values_from)
    row_bytes = sum(_cell_bytes(data.columns[name]) for name in kept) + len(names) * _cell_bytes(values)
    _require_size(len(firsts), len(kept) + len(names), row_bytes)
    cell = pl.Series(subject.astype(np.int64) * len(names) + codes)
    if (hidden := ~cell.is_last_distinct().to_numpy()).any():
        raise AnalysisError(
            f"{data.place(int(hidden.argmax()))}: another row has the same {listing([*kept, names_from])}, so one "
            "value would be lost. Add a column to `id` that tells them apart."
        )
    wide = replace(data, columns={name: data.columns[name] for name in kept}, names=kept).take(
        pl.Series(np.sort(firsts))
    )
    # One column at a time, so that row numbers are never held for all cells at once.
    place, spread_out = np.argsort(np.argsort(firsts))[subject], {}
    by_level = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=len(names)))[:-1])
    for name, rows in zip(names, by_level, strict=True):
        source = np.full(len(firsts), -1)
        source[place[rows]] = rows
        spread_out[name] = values.take(pl.Series(source).replace(-1, None))
    return wide.with_columns(spread_out)


def require_room(rows: int, columns: Sequence[Column]) -> None:
    _require_size(rows, len(columns), sum(map(_cell_bytes, columns)) + 16)


def _cell_bytes(column: Column) -> int:
    """Text is held as a view of 16 bytes. One more byte marks missing values, with room to spare."""
    held = [each for each in (column.values, column.numbers, column.instants) if each is not None]
    return sum(17 if each.dtype == pl.String else 9 for each in held)


def _require_size(rows: int, columns: int, row_bytes: int) -> None:
    size = f"the result would have {rows:,} rows of {columns:,} columns"
    advice = "Filter the rows first, or take fewer columns or levels."
    require(
        rows * columns <= MAX_RESHAPED_CELLS,
        f"{size}, or {rows * columns:,} cells; the limit is {MAX_RESHAPED_CELLS:,}. {advice}",
    )
    if (needed := rows * row_bytes) > 100_000_000:
        limit = f"over the limit of the memory that is free ({(spare := spare_bytes()) / 1e9:.1f} GB)"
        require(needed <= spare, f"{size} and need about {needed / 1e9:.1f} GB, {limit}. {advice}")
