"""Marginal means of repeated measures, and comparisons among them that each have their own error.

A comparison gives every subject one score. Its error is the spread of those scores within the groups, so sphericity
plays no part. Factors go by their position, the between factors first.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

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
        return floats(np.sqrt(np.outer(self.weight, np.square(self.residuals).sum(axis=0) / self.df)))


def margin(fit: MultivariateFit, factors: Sequence[int]) -> Margin:
    """Among the rows, and among the columns, the last of the `factors` varies fastest."""
    count = len(fit.between)
    between, within = [each for each in factors if each < count], [each - count for each in factors if each >= count]
    groups, conditions = _members(fit.between, between), _members(fit.within, within)
    return Margin(
        means=fit.means[:, conditions].mean(axis=2)[groups].mean(axis=1),
        subjects=fit.sizes[groups].sum(axis=1),
        weight=(1 / fit.sizes[groups]).sum(axis=1) / groups.shape[1] ** 2,
        residuals=fit.residuals[:, conditions].mean(axis=2),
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
    least_error: float
    least_estimate: float

    def contrasts(self, weights: Floats) -> tuple[Floats, Floats]:
        """Estimates and standard errors, for weights [contrasts, levels] that sum to zero."""
        estimate, std_error = weights @ (self.means - self.means[0]), np.linalg.norm(self.root @ weights.T, axis=0)
        size = np.linalg.norm(weights, axis=1)
        is_exact = std_error <= self.least_error * size
        is_zero = is_exact & (np.abs(estimate) <= self.least_estimate * size)
        return np.where(is_zero, 0.0, estimate), np.where(is_exact, 0.0, std_error)


def families(fit: MultivariateFit, factor: int, at: Sequence[int] = ()) -> list[Family]:
    """The factor's means in each cell of the factors `at`, which must be in ascending order."""
    found, levels = margin(fit, [*at, factor]), (*fit.between, *fit.within)[factor]
    least = fit.rounding * math.sqrt(found.weight.min() * fit.subjects / fit.df), fit.rounding
    if factor < len(fit.between):
        means, errors = (each.reshape(-1, levels, each.shape[1]) for each in (found.means, found.std_error))
        return [
            Family(means[row, :, column], np.diag(errors[row, :, column]), fit.df, False, *least)
            for row, column in np.ndindex(means.shape[0], means.shape[2])
        ]
    means, residuals = (each.reshape(len(each), -1, levels) for each in (found.means, found.residuals))
    # A subject's own level cancels in every contrast. Taken out first, it costs no digits.
    roots = np.linalg.qr((residuals - residuals[:, :, :1]).swapaxes(0, 1), mode="r")
    return [
        Family(means[row, column], roots[column] * math.sqrt(found.weight[row] / fit.df), fit.df, True, *least)
        for row, column in np.ndindex(means.shape[:2])
    ]


def differences(stack: Sequence[Family], procedure: AnyProcedure, control: int = 0) -> Differences:
    count = len(stack[0].means)
    weights = pair_weights(count, procedure, control)
    estimate, std_error = floats([each.contrasts(weights) for each in stack]).swapaxes(0, 1)
    covariance = None
    if procedure == "dunnett":
        roots = floats([each.root @ weights.T for each in stack]) * (std_error > 0)[:, None, :]
        covariance = roots.swapaxes(1, 2) @ roots
    first, second = pairs_compared(count, procedure, control)
    return Differences(count, first, second, estimate, std_error, floats(stack[0].df), covariance)


def contrast_ss(fit: MultivariateFit, factor: int, weights: Floats) -> float:
    """A contrast's sum of squares, on the scale of the factor's own."""
    found = margin(fit, [factor])
    estimate = weights @ (found.means.ravel() - found.means[0, 0])
    variance = np.square(weights) @ np.repeat(found.weight, found.means.shape[1])
    return float(estimate**2 / variance * fit.conditions / found.means.shape[1])


@dataclass(frozen=True)
class SimpleTest:
    f: float
    df1: float
    df2: float
    # What the noncentrality is divided by, for η².
    n: float
    method: Literal["univariate", "hotelling", "greenhouse_geisser"]


def simple_test(family: Family, subjects: int) -> SimpleTest:
    """Whether a family's means are equal.

    Three or more from the same subjects take Hotelling's T². Where their contrasts have no covariance matrix to
    invert, as with too few subjects, they take the univariate F with Greenhouse and Geisser's correction.
    """
    basis = orthonormal_basis(len(family.means))[:, 1:]
    contrasts, df = basis.shape[1], family.df
    estimate, std_error = family.contrasts(basis.T)
    pooled_f = float(divide(np.square(estimate).sum(), np.square(std_error).sum()))
    if contrasts == 1 or not std_error.any():
        error_df, n = (df * contrasts, subjects * contrasts) if family.is_within else (df, subjects)
        return SimpleTest(pooled_f, contrasts, error_df, n, "univariate")
    _, spreads, directions = np.linalg.svd(family.root @ basis, full_matrices=False)
    if family.is_within and (df < contrasts or spreads[-1] <= max(SINGULAR * spreads[0], family.least_error)):
        df1 = contrasts * sphericity(family.root @ basis, df).greenhouse_geisser
        return SimpleTest(pooled_f, df1, df1 * df, df1 * subjects, "greenhouse_geisser")
    t_squared = float(np.square(directions @ estimate / spreads).sum())
    if not family.is_within:
        return SimpleTest(t_squared / contrasts, contrasts, df, subjects, "univariate")
    df2 = df - contrasts + 1
    return SimpleTest(t_squared * df2 / (contrasts * df), contrasts, df2, subjects, "hotelling")
