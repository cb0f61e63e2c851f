"""Marginal means of repeated measures, and comparisons among them that each have their own error.

A comparison gives every subject one score. Its error is the spread of those scores within the groups, so sphericity
plays no part. Factors go by their position, the between factors first. Shapes leave out a stack's first axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, divide, floats
from ..means.multiple_comparisons import AnyProcedure, Differences, pair_weights, pairs_compared
from .repeated_measures import MultivariateFit, orthonormal_basis
from .sphericity import SINGULAR, sphericity


@dataclass(frozen=True)
class Margin:
    """The means of some factors' cells, averaged equally over the other factors.

    Rows are the cells of the between factors that were kept, and columns those of the within factors.
    """

    means: Floats  # [rows, columns], less the fit's origin
    subjects: Ints  # [rows]
    # A mean has the variance of one subject's score times this: 1/n for a single group.
    weight: Floats  # [rows]
    residuals: Floats  # [subjects, columns]
    df: int

    @property
    def std_error(self) -> Floats:
        return floats(np.sqrt(self.weight[:, None] * np.square(self.residuals).sum(axis=-2, keepdims=True) / self.df))


def margin(fit: MultivariateFit, factors: Sequence[int]) -> Margin:
    """Among the rows, and among the columns, the last of the `factors` varies fastest."""
    count = len(fit.between)
    between, within = [each for each in factors if each < count], [each - count for each in factors if each >= count]
    groups, conditions = _members(fit.between, between), _members(fit.within, within)
    return Margin(
        means=fit.means[..., conditions].mean(axis=-1)[..., groups, :].mean(axis=-2),
        subjects=fit.sizes[groups].sum(axis=1),
        weight=(1 / fit.sizes[groups]).sum(axis=1) / groups.shape[1] ** 2,
        residuals=fit.residuals[..., conditions].mean(axis=-1),
        df=fit.df,
    )


def _members(levels: Sequence[int], kept: Sequence[int]) -> Ints:
    """[cells of the kept factors, cells of the others]: positions among the cells of all."""
    positions = np.arange(math.prod(levels)).reshape(levels)
    return np.moveaxis(positions, kept, range(len(kept))).reshape(math.prod(levels[each] for each in kept), -1)


@dataclass(frozen=True)
class Family:
    """The means of one factor's levels. The length of `root @ weights` is the standard error of their contrast."""

    means: Floats
    root: Floats
    df: int
    # Whether the means come from the same subjects.
    is_within: bool
    # A standard error, and an estimate, that are no larger than these are rounding error.
    least_error: Floats
    least_estimate: Floats

    def contrasts(self, weights: Floats) -> tuple[Floats, Floats]:
        """Estimates and standard errors, for weights [contrasts, levels] that sum to zero."""
        estimate = (self.means - self.means[..., :1]) @ weights.T
        std_error, size = np.linalg.norm(self.root @ weights.T, axis=-2), np.linalg.norm(weights, axis=1)
        is_exact = std_error <= self.least_error[..., None] * size
        is_zero = is_exact & (np.abs(estimate) <= self.least_estimate[..., None] * size)
        return np.where(is_zero, 0.0, estimate), np.where(is_exact, 0.0, std_error)


def families(fit: MultivariateFit, factor: int, at: Sequence[int] = ()) -> list[Family]:
    """The factor's means in each cell of the factors `at`, which must be in ascending order."""
    found, levels = margin(fit, [*at, factor]), (*fit.between, *fit.within)[factor]
    least = fit.rounding * math.sqrt(found.weight.min() * fit.subjects / fit.df), fit.rounding
    *stack, rows, columns = found.means.shape
    if factor < len(fit.between):
        means, errors = (each.reshape(*stack, -1, levels, columns) for each in (found.means, found.std_error))
        return [
            Family(
                means[..., row, :, column], errors[..., row, :, column, None] * np.eye(levels), fit.df, False, *least
            )
            for row, column in np.ndindex(rows // levels, columns)
        ]
    means, residuals = (each.reshape(*each.shape[:-1], -1, levels) for each in (found.means, found.residuals))
    # A subject's own level cancels in every contrast. Taken out first, it costs no digits.
    roots = floats(np.linalg.qr((residuals - residuals[..., :1]).swapaxes(-3, -2), mode="r"))
    scales = np.sqrt(found.weight / fit.df)
    return [
        Family(means[..., row, column, :], roots[..., column, :, :] * scales[row], fit.df, True, *least)
        for row, column in np.ndindex(rows, columns // levels)
    ]


def differences(cells: Sequence[Family], procedure: AnyProcedure, control: int = 0) -> Differences:
    """A row for each family, and within that for each sample of a stack."""
    count = cells[0].means.shape[-1]
    weights = pair_weights(count, procedure, control)
    found = floats([each.contrasts(weights) for each in cells])
    estimate, std_error = found.swapaxes(0, 1).reshape(2, -1, len(weights))
    covariance = None
    if procedure == "dunnett":
        roots = floats([each.root @ weights.T for each in cells]).reshape(len(estimate), -1, len(weights))
        roots *= (std_error > 0)[:, None, :]
        covariance = roots.swapaxes(1, 2) @ roots
    first, second = pairs_compared(count, procedure, control)
    return Differences(count, first, second, estimate, std_error, floats(cells[0].df), covariance)


def contrast_ss(fit: MultivariateFit, factor: int, weights: Floats) -> Floats:
    """A contrast's sum of squares, on the scale of the factor's own."""
    found = margin(fit, [factor])
    *stack, _, columns = found.means.shape
    estimate = (found.means - found.means[..., :1, :1]).reshape(*stack, -1) @ weights
    variance = np.square(weights) @ np.repeat(found.weight, columns)
    return floats(estimate**2 / variance * fit.conditions / columns)


@dataclass(frozen=True)
class SimpleTest:
    f: Floats
    df1: Floats
    df2: Floats
    # What the noncentrality is divided by, for η².
    n: Floats
    # `univariate`, `hotelling` or `greenhouse_geisser`.
    method: NDArray[np.str_]


def simple_test(family: Family, subjects: int) -> SimpleTest:
    """Whether a family's means are equal.

    Three or more from the same subjects take Hotelling's T². Where their contrasts have no covariance matrix to
    invert, as with too few subjects, they take the univariate F with Greenhouse and Geisser's correction.
    """
    basis = orthonormal_basis(family.means.shape[-1])[:, 1:]
    contrasts, df = basis.shape[1], family.df
    estimate, std_error = family.contrasts(basis.T)
    pooled_f = divide(np.square(estimate).sum(axis=-1), np.square(std_error).sum(axis=-1))
    _, spreads, directions = np.linalg.svd(family.root @ basis, full_matrices=False)
    t_squared = np.square(divide((directions @ estimate[..., None])[..., 0], spreads)).sum(axis=-1)
    has_error, ones = std_error.any(axis=-1), np.ones_like(pooled_f)
    if contrasts == 1 or not family.is_within:
        f = np.where(has_error, t_squared / contrasts, pooled_f)
        return SimpleTest(f, contrasts * ones, df * ones, subjects * ones, np.full(f.shape, "univariate"))
    least_spread = np.maximum(SINGULAR * spreads[..., 0], family.least_error)
    is_exact = has_error & (df >= contrasts) & (spreads[..., -1] > least_spread)
    corrected = contrasts * np.where(has_error, sphericity(family.root @ basis, df).greenhouse_geisser, 1)
    exact_df = max(df - contrasts + 1, 1)
    return SimpleTest(
        f=np.where(is_exact, t_squared * exact_df / (contrasts * df), pooled_f),
        df1=np.where(is_exact, contrasts, corrected),
        df2=np.where(is_exact, exact_df, corrected * df),
        n=np.where(is_exact, subjects, corrected * subjects),
        method=np.select([is_exact, has_error], ["hotelling", "greenhouse_geisser"], "univariate"),
    )
