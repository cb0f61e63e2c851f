"""Finds the row on which an analysis of variance hangs, and says what changes without it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from .....stats.arrays import Bools, Floats, divide
from .....stats.distributions.tails import f_above
from .....stats.means.anova import Anova
from .....stats.means.welch import welch_anova
from ....numerals import number, p_clause, statistic
from ...base.traps import LEAST_SHARE
from .analysed_rows import AnalysedRows

# Each takes two more analyses and a warning of its own. In further groups the other checks report the outlier.
_MOST_NAMED = 10
_LEAST_JUDGED = 5


@dataclass(frozen=True)
class DecidingRow:
    group: int
    place: str
    change: str
    # Of the residual sum of squares, which goes with the row.
    share: float
    rest: AnalysedRows


def deciding_rows(rows: AnalysedRows, level: Floats, among: Bools) -> Iterator[DecidingRow]:
    """Outliers by Bonferroni's test of the studentized residual, which also hold a good share of the error."""
    return (_on_pooled_error if rows.design.equal_variances else _on_own_error)(rows, level, among)


def _on_pooled_error(rows: AnalysedRows, level: Floats, among: Bools) -> Iterator[DecidingRow]:
    cells, df = rows.cells, np.where(among & (rows.residual_df > 2), rows.residual_df, np.nan)
    n, count = cells.total(cells.n), cells.total(np.ones(len(cells.n)))
    # A squared studentized residual over its df has a beta distribution, and is the share that goes with the row.
    sizes, of_group = np.unique(np.nan_to_num(df) + 1j * level / n, return_inverse=True)
    critical = np.maximum(scipy.special.betainccinv(0.5, (sizes.real - 1) / 2, sizes.imag)[of_group], LEAST_SHARE)
    # Exact where each cell has a mean of its own and nothing else is fitted; otherwise on the high side.
    leverage = np.minimum(1 / cells.n + divide(2 * (n - df - count), n)[cells.group], 0.6)
    leverage = np.where((n - df < count)[cells.group], np.minimum(2 * (n - df) / n, 0.6)[cells.group], leverage)
    least = (critical * df)[cells.group] * (1 - leverage)
    # The two rows of a cell with its own mean lie equally far from it, so neither can be blamed.
    possible = (least**2 <= rows.sums[4][cells.group]) & ((cells.n > 2) | (n - df < count)[cells.group])
    for row, group, whole, rest in _suspects(rows, least, possible):
        if whole.analyses and rest.analyses and (rest.analyses[0].df == whole.analyses[0].df).all():
            (before,), (after,) = whole.analyses, rest.analyses
            if (share := float(1 - after.residual_ss[0] / before.residual_ss[0])) > critical[group]:
                yield DecidingRow(group, rows.sample.place(row), _change(rows, before, after), share, rest)


def _on_own_error(rows: AnalysedRows, level: Floats, among: Bools) -> Iterator[DecidingRow]:
    """Each row is judged against the rest of its own cell, where that has enough rows to judge by."""
    cells = rows.cells
    n = np.maximum(cells.n, _LEAST_JUDGED)
    sizes, of_cell = np.unique(n + 1j * (level / cells.total(cells.n))[cells.group], return_inverse=True)
    critical = np.maximum(scipy.special.betainccinv(0.5, (sizes.real - 2) / 2, sizes.imag)[of_cell], LEAST_SHARE)
    least = critical * (n - 1) ** 2 / n
    possible = among[cells.group] & (cells.n >= _LEAST_JUDGED) & (least**2 <= rows.sums[4][cells.group])
    for row, group, whole, rest in _suspects(rows, least, possible):
        if rest.analyses:
            before, after = (welch_anova(*each.cells.summaries(each.analyses[0].cells)) for each in (whole, rest))
            old, new = (
                f"{statistic(each.f[0])} ({p_clause(f_above(each.f, each.df1, each.df2)[0])})"
                for each in (before, after)
            )
            size = cells.n[rows.index[row]]
            share = float(rows.residuals(np.array([row]))[0] ** 2 * size / (size - 1) ** 2)
            yield DecidingRow(group, rows.sample.place(row), f"Welch's F is {new} instead of {old}", share, rest)


def _suspects(
    rows: AnalysedRows, least: Floats, possible: Bools
) -> Iterator[tuple[int, int, AnalysedRows, AnalysedRows]]:
    """The row that passes its cell's `least` squared residual by most, its group, and that with and without it."""
    if not possible.any():
        return
    cells, suspects = rows.cells, np.flatnonzero(possible[rows.index])
    excess = rows.residuals(suspects) ** 2 / least[rows.index[suspects]]
    suspects = suspects[excess >= 1][np.argsort(-excess[excess >= 1], kind="stable")]
    firsts = np.sort(np.unique(cells.group[rows.index[suspects]], return_index=True)[1])
    for row in suspects[firsts[:_MOST_NAMED]]:
        group = int(cells.group[rows.index[row]])
        members = np.flatnonzero((cells.group == group)[rows.index])
        yield row, group, rows.again(members), rows.again(members[members != row])


def _change(rows: AnalysedRows, before: Anova, after: Anova) -> str:
    """Of the term whose p-value changes most."""
    if not after.residual_ss[0]:
        return "the other rows fit the model exactly"
    old, new = (f_above(each.f[0], each.df, each.residual_df[0]) for each in (before, after))
    term = int(np.nan_to_num(np.abs(old**0.25 - new**0.25), nan=-1).argmax())
    return (
        f"'{rows.design.terms[term]}' has F = {statistic(after.f[0, term])} ({p_clause(new[term])}) instead of "
        f"{statistic(before.f[0, term])} ({p_clause(old[term])}), and the residual SD is "
        f"{number(after.error_variance[0] ** 0.5)} instead of {number(before.error_variance[0] ** 0.5)}"
    )
