"""Analysis of variance and covariance from cell summaries, for many groups at once.

Groups with the same pattern of filled cells share a design matrix and are solved as one stack. The factors are
coded to sum to zero, which makes the type 3 tests those of equally weighted marginal means.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Ints, blocks, divide, floats
from ..errors import AnalysisError, require
from ..factors import Codes, Factor, cross
from ..models.dependence import is_constant_within
from ..models.least_squares import (
    DEPENDENT,
    MAX_MODEL_COLUMNS,
    NEGLIGIBLE,
    added_sum_of_squares,
    independent_columns,
    solve,
    triangular_factor,
)
from .cells import Cells
from .marginal_means import MarginalMeans

MAX_DESIGN_ENTRIES = 100_000_000


@dataclass(frozen=True)
class Design:
    """The model. Only the factors' names and levels are read."""

    factors: Sequence[Factor]
    covariates: Sequence[str] = ()
    interactions: bool = True
    ss_type: Literal[1, 2, 3] = 3
    # False asks that every cell have a variance of its own, and measures the residuals by it.
    equal_variances: bool = True

    @property
    def effects(self) -> list[tuple[int, ...]]:
        """Main effects, then interactions, each as the positions of its factors."""
        count = len(self.factors)
        orders = range(1, count + 1 if self.interactions else 2)
        return [effect for order in orders for effect in itertools.combinations(range(count), order)]

    @property
    def terms(self) -> list[str]:
        return [*self.covariates, *(":".join(self.factors[i].name for i in effect) for effect in self.effects)]


@dataclass(frozen=True)
class Anova:
    """The analyses of the groups that share one pattern of cells. The first axis of each array is the group."""

    groups: Ints
    cells: Ints  # [groups, cells]: positions in the summaries
    n: Floats
    ss: Floats  # [groups, terms]
    df: Ints  # [terms]; zero for an interaction that empty cells leave no room for
    residual_ss: Floats
    residual_df: Floats
    total_ss: Floats
    means: Sequence[MarginalMeans]  # by factor; none when empty cells leave them undefined
    slopes: Floats  # [groups, covariates]
    lack_of_fit: Floats  # [groups, cells]: each cell's mean residual

    @property
    def error_variance(self) -> Floats:
        return self.residual_ss / self.residual_df

    @property
    def f(self) -> Floats:
        return divide(divide(self.ss, self.df), self.error_variance[:, None])


def analyse(cells: Cells, design: Design) -> tuple[list[Anova], dict[int, str]]:
    """The analyses, and for each group that has none, the reason."""
    analyses, refused = [], {}
    pending = list(_patterns(cells))
    while pending:
        pattern, positions = pending.pop()
        try:
            analyses.append(_analyse_stack(cells, design, pattern, positions))
        except AnalysisError as error:
            # The fault may be one group's own, and the message names its levels: halve until it stands alone.
            if len(positions) > 1:
                pending += [(pattern, half) for half in np.array_split(positions, 2)]
            else:
                refused[int(cells.group[positions[0, 0]])] = str(error)
    return analyses, refused


def residual_blocks(
    cells: Cells,
    analyses: Sequence[Anova],
    index: Codes,
    response: Floats,
    covariates: Sequence[Floats],
    pooled: bool = True,
) -> Iterator[tuple[Floats, Codes | None]]:
    """Standardized residuals with their groups, a block of rows at a time. `index` is each row's cell."""
    fitted, scale = cells.means[:, -1].copy(), np.zeros(len(cells.n))
    slopes = np.zeros((len(cells.n), len(covariates)))
    for each in analyses:
        fitted[each.cells] -= each.lack_of_fit
        scale[each.cells] = np.where(each.residual_ss > 0, divide(1, np.sqrt(each.error_variance)), 0)[:, None]
        if not pooled:
            scale[each.cells] = cells.summaries(each.cells)[2] ** -0.5
        slopes[each.cells] = each.slopes[:, None, :]
    origin = cells.origin[cells.group].T.copy()
    for rows in blocks(len(index), max(32_768, 4 * len(cells.origin))):
        cell = index[rows].astype(np.intp, copy=False)
        residuals = response[rows] - origin[-1].take(cell)
        residuals -= fitted.take(cell)
        for column, values in enumerate(covariates):
            residuals -= slopes[cell, column] * (values[rows] - origin[column][cell] - cells.means[cell, column])
        residuals *= scale.take(cell)
        yield residuals, cells.group[cell] if len(cells.origin) > 1 else None


def nested_pair(levels: Ints) -> tuple[int, int] | None:
    """From the cells' levels: an outer factor, and an inner one each of whose levels occurs with one of the outer's."""
    counts = [len(np.unique(codes)) for codes in levels.T] if levels.shape[1] > 1 else []
    for outer, inner in itertools.permutations(range(len(counts)), 2):
        if 1 < counts[outer] < counts[inner] and is_constant_within(levels[:, outer], levels[:, inner]):
            return outer, inner
    return None


def refuse_nested(names: Sequence[str], levels: Ints, option: str = "factors") -> None:
    """`levels` has a column of codes for each factor in `names`, which the spec lists under `option`."""
    if pair := nested_pair(levels):
        outer, inner = (names[position] for position in pair)
        raise AnalysisError(
            f"'{inner}' is nested in '{outer}': each of its levels occurs with only one level of '{outer}', so their "
            f"effects cannot be told apart. Rows with the same '{inner}' are not independent, so do not just take it "
            f"out. To test '{outer}', use a `mixed_model` step with '{inner}' under `random`; or average first, with "
            f"`summarise` by '{outer}' and '{inner}' in a transform step. To test what varies within each "
            f"'{inner}', take '{outer}' out of `{option}`."
        )


def _patterns(cells: Cells) -> Iterator[tuple[Ints, Ints]]:
    """Each distinct layout of filled cells (levels numbered within the group), and the cells of its groups."""
    starts = np.flatnonzero(np.diff(cells.group, prepend=-1))
    local = np.empty_like(cells.levels)
    for factor, codes in enumerate(cells.levels.T):
        rank, _ = cross([cells.group, codes])
        local[:, factor] = rank - np.minimum.reduceat(rank, starts)[cells.group]
    alike = defaultdict(list)
    for start, end in itertools.pairwise([*starts.tolist(), len(local)]):
        alike[local[start:end].tobytes()].append(start)
    for key, firsts in alike.items():
        pattern = np.frombuffer(key, dtype=local.dtype).reshape(-1, local.shape[1])
        yield pattern, np.array(firsts)[:, None] + np.arange(len(pattern))


def _analyse_stack(cells: Cells, design: Design, pattern: Ints, positions: Ints) -> Anova:
    groups, n = cells.group[positions[:, 0]], cells.n[positions]
    grand = (n[:, :, None] * cells.means[positions]).sum(axis=1) / n.sum(axis=1)[:, None]
    deviations = cells.means[positions] - grand[:, None, :]
    within = cells.within[groups]
    totals = (n[:, :, None] * deviations**2).sum(axis=1) + (within**2).sum(axis=1)
    # Where each level of each factor first occurs among the cells.
    firsts = [np.unique(codes, return_index=True)[1] for codes in pattern.T]
    levels = [cells.levels[positions[:, first], factor] for factor, first in enumerate(firsts)]
    _check_variation(design, levels, n.sum(axis=1), totals)
    if not design.equal_variances:
        _check_own_variances(design.factors[0], levels[0], n, cells.ss[positions], totals[:, -1])

    if len(design.terms) == 1:
        # One factor alone needs no design matrix, so it may have any number of levels.
        df = np.array([len(pattern) - 1])
        ss = (n * deviations[:, :, 0] ** 2).sum(axis=1, keepdims=True)
        means = [MarginalMeans(levels[0], n, cells.means[positions, 0], 1 / n)]
        fit = _Fit(ss, df, within[:, 0, 0] ** 2, len(pattern), means, np.empty((len(n), 0)), np.zeros_like(n))
    else:
        fit = _fit(design, pattern, levels, n, deviations, within, grand[:, -1])
    floor = NEGLIGIBLE * totals[:, -1]
    return Anova(
        groups=groups,
        cells=positions,
        n=n.sum(axis=1),
        ss=np.where(fit.ss > floor[:, None], fit.ss, 0.0),
        df=fit.df,
        residual_ss=np.where(fit.residual_ss > floor, fit.residual_ss, 0.0),
        residual_df=n.sum(axis=1) - fit.rank,
        total_ss=totals[:, -1],
        means=fit.means,
        slopes=fit.slopes,
        lack_of_fit=fit.lack_of_fit,
    )


def _check_variation(design: Design, levels: list[Ints], n: Floats, totals: Floats) -> None:
    for factor, codes in zip(design.factors, levels, strict=True):
        require(
            codes.shape[1] > 1,
            f"'{factor.name}' has only one level ('{factor.levels[codes[0, 0]]}'), so there is nothing to compare. "
            "Check the filter, or take it out of `factors`.",
        )
        require(
            codes.shape[1] < n.min(),
            f"'{factor.name}' has a different level in every row, like an ID, which leaves no error variance. "
            "If it is a measurement, put it under `covariates`; otherwise take it out of `factors`.",
        )
    require(np.isfinite(totals).all(), "the values are too large to square. Rescale them with a transform step.")
    require(totals[:, -1].all(), "all values of the response are equal, so there is no variance to explain.")
    for name, total in zip(design.covariates, totals.T, strict=False):
        require(total.all(), f"all values of the covariate '{name}' are equal. Take it out of `covariates`.")


def _check_own_variances(factor: Factor, levels: Ints, n: Floats, ss: Floats, total_ss: Floats) -> None:
    for lacking, fault in ((n < 2, "has only one value"), (ss <= NEGLIGIBLE * total_ss[:, None], "does not vary")):
        if lacking.any():
            raise AnalysisError(
                f"the level '{factor.levels[levels[lacking][0]]}' of '{factor.name}' {fault}, and Welch's test needs "
                "a variance for each level. Filter it out or merge it in a transform step, use a `rank_test` step, "
                "or remove `equal_variances: false`."
            )


@dataclass(frozen=True)
class _Fit:
    ss: Floats
    df: Ints
    residual_ss: Floats
    rank: int
    means: list[MarginalMeans]
    slopes: Floats
    lack_of_fit: Floats


def _fit(
    design: Design, pattern: Ints, levels: list[Ints], n: Floats, deviations: Floats, within: Floats, grand: Floats
) -> _Fit:
    """Weighted least squares on the cell means, with the within-cell scatter appended as further rows."""
    sizes = [codes.shape[1] for codes in levels]
    if design.interactions and design.ss_type == 3 and len(pattern) < math.prod(sizes):
        refuse_nested([factor.name for factor in design.factors], pattern)
        raise AnalysisError(
            f"the cell {_empty_cell(design, pattern, levels)} has no rows, so type 3 sums of squares are undefined. "
            "Use `interactions: false` or `ss_type: 2`, or merge or filter out levels."
        )
    coded, effect_columns = _coded(design, pattern, sizes)
    width, covariates = coded.shape[1], len(design.covariates)
    kept = independent_columns(coded, range(width))
    slope_columns = list(range(width, width + covariates))
    require(
        n.sum(axis=1).min() > len(kept) + covariates,
        "the model uses up every row, as with one row per cell, so no degrees of freedom are left for error. "
        "Use `interactions: false`, fewer terms, or more rows.",
    )
    rows = np.concatenate([np.broadcast_to(coded, (len(n), *coded.shape)), deviations], axis=2)
    scatter = np.concatenate([np.zeros((*within.shape[:2], width)), within], axis=2)
    factor = triangular_factor(np.concatenate([np.sqrt(n)[:, :, None] * rows, scatter], axis=1))
    full = triangular_factor(factor[:, :, [*kept, *slope_columns, -1]])
    for column, name in enumerate(design.covariates, start=len(kept)):
        require(
            np.all(np.abs(full[:, column, column]) > DEPENDENT * np.linalg.norm(full[:, :, column], axis=1)),
            f"the covariate '{name}' is determined by the other terms, so their effects cannot be told apart. "
            "Take it out of `covariates`.",
        )

    term_columns = [*([column] for column in slope_columns), *effect_columns]
    ss, df = np.zeros((len(n), len(term_columns))), np.zeros(len(term_columns), np.int64)
    for term, added in enumerate(term_columns):
        given = [0, *(column for other in _adjusted_for(design, term) for column in term_columns[other])]
        if len(kept) < width:
            free = {*independent_columns(coded, [c for c in (*given, *added) if c < width]), *slope_columns}
            given, added = [c for c in given if c in free], [c for c in added if c in free]
        if not added and len(design.effects[term - covariates]) == 1:
            refuse_nested([factor.name for factor in design.factors], pattern)
            raise AnalysisError(
                f"'{design.terms[term]}' is determined by the other factors (the same as one, or nested with several "
                "together), so its effect cannot be told from theirs. Take one of them out of `factors`."
            )
        ss[:, term], df[term] = added_sum_of_squares(factor, given, added), len(added)

    coefficients, root = solve(full)
    means = []
    for index, size in enumerate(sizes if len(kept) == width else ()):
        weights = np.zeros((size, width + covariates))
        weights[:, 0], weights[:, effect_columns[index]] = 1, _sum_to_zero(size)
        counts, spread = n @ np.eye(size)[pattern[:, index]], weights @ root
        estimate = coefficients @ weights.T + grand[:, None]
        means.append(MarginalMeans(levels[index], counts, estimate, (spread**2).sum(axis=2), spread))
    fitted = (rows[:, :, [*kept, *slope_columns]] @ coefficients[:, :, None])[:, :, 0]
    rank = len(kept) + covariates
    return _Fit(ss, df, full[:, -1, -1] ** 2, rank, means, coefficients[:, len(kept) :], deviations[:, :, -1] - fitted)


def _adjusted_for(design: Design, term: int) -> list[int]:
    """The terms that are fitted before `term` under the design's type of sums of squares."""
    if design.ss_type == 1:
        return list(range(term))
    others = [other for other in range(len(design.terms)) if other != term]
    first = len(design.covariates)
    if design.ss_type == 3 or term < first:
        return others
    effects = [set(effect) for effect in design.effects]
    return [other for other in others if other < first or not effects[term - first] <= effects[other - first]]


def _coded(design: Design, pattern: Ints, sizes: list[int]) -> tuple[Floats, list[list[int]]]:
    """The design matrix of the cells, with the intercept first, and each effect's columns in it."""
    widths = [math.prod(sizes[i] - 1 for i in effect) for effect in design.effects]
    require(
        sum(widths) <= MAX_MODEL_COLUMNS and sum(widths) * len(pattern) <= MAX_DESIGN_ENTRIES,
        f"the model needs {sum(widths):,} columns for {len(pattern):,} cells; the limit is {MAX_MODEL_COLUMNS:,} "
        f"columns and {MAX_DESIGN_ENTRIES:,} entries. '{design.factors[int(np.argmax(sizes))].name}' has "
        f"{max(sizes):,} levels: if it is an ID or a measurement, take it out of `factors`.",
    )
    parts = [np.ones((len(pattern), 1))]
    for effect in design.effects:
        part = parts[0]
        for i in effect:
            part = (part[:, :, None] * _sum_to_zero(sizes[i])[pattern[:, i], None, :]).reshape(len(pattern), -1)
        parts.append(part)
    ends = itertools.accumulate(widths, initial=1)
    return np.hstack(parts), [list(range(start, end)) for start, end in itertools.pairwise(ends)]


def _sum_to_zero(size: int) -> Floats:
    return floats(np.vstack([np.eye(size - 1), -np.ones(size - 1)]))


def _empty_cell(design: Design, pattern: Ints, levels: list[Ints]) -> str:
    filled = set(map(tuple, pattern.tolist()))
    empty = next(cell for cell in itertools.product(*(range(codes.shape[1]) for codes in levels)) if cell not in filled)
    return ", ".join(
        f"{factor.name} = {factor.levels[codes[0, level]]}"
        for factor, codes, level in zip(design.factors, levels, empty, strict=True)
    )
