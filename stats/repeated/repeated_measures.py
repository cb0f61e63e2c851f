"""Analysis of variance for subjects that are each measured once in every condition, from the multivariate model.

The scores are a matrix [subjects, conditions]. The conditions cross the `within` factors and the groups of subjects
cross the `between` factors, each with its last factor varying fastest. A term has a between part and a within part,
either of which may be empty, and is tested against the error of its within part.

Samples of one design can be stacked on a first axis. Every measured quantity then has that axis too.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..arrays import Floats, Ints, divide, floats
from ..distributions.tails import f_above
from ..effects.effect_size import FixedModel
from ..errors import require
from .sphericity import Correction, Sphericity, sphericity

# Positions among the between factors, or among the within factors.
Part: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class MultivariateFit:
    """Each group's mean in each condition, measured from `origin`, and what the subjects leave over."""

    between: tuple[int, ...]  # the number of levels of each factor
    within: tuple[int, ...]
    group: Ints  # [subjects]
    sizes: Ints  # [groups]
    origin: Floats
    means: Floats  # [groups, conditions]
    residuals: Floats  # [subjects, conditions]
    # The scores' own rounding error. A difference that is no larger counts as zero.
    rounding: Floats

    @property
    def subjects(self) -> int:
        return len(self.group)

    @property
    def conditions(self) -> int:
        return math.prod(self.within)

    @property
    def df(self) -> int:
        return self.subjects - len(self.sizes)


def fit_scores(scores: Floats, group: Ints, between: Sequence[int], within: Sequence[int]) -> MultivariateFit:
    sizes = np.bincount(group, minlength=math.prod(between))
    require(sizes.all(), "every combination of the between factors needs a subject.")
    require(len(group) > len(sizes), "with one subject in each group, nothing is left to estimate the error from.")
    origin = scores[..., 0, 0]
    order = np.argsort(group, kind="stable")
    starts = np.cumsum(sizes) - sizes
    # Measured from each group's first subject, so that large differences between groups cost no digits.
    first = scores[..., order[starts], :]
    deviations = scores - first[..., group, :]
    shifts = np.add.reduceat(deviations[..., order, :], starts, axis=-2) / sizes[:, None]
    rounding = 4 * np.spacing(np.abs(scores).max(axis=(-2, -1)))
    means, residuals = (first - origin[..., None, None]) + shifts, deviations - shifts[..., group, :]
    return MultivariateFit(tuple(between), tuple(within), group, sizes, origin, means, residuals, rounding)


@dataclass(frozen=True)
class Term:
    """A type 3 test. `df` and `error_df` are uncorrected; `df1` and `df2` are those times `epsilon`."""

    between: Part
    within: Part
    ss: Floats
    df: int
    error_ss: Floats
    error_df: int
    # None where the within part has one degree of freedom or none, so that there is nothing to correct.
    sphericity: Sphericity | None
    epsilon: Floats
    # Fleishman's N: the subjects times the df of the within part.
    n: int
    generalized_eta_squared: Floats

    @property
    def f(self) -> Floats:
        return divide(self.ss / self.df, self.error_ss / self.error_df)

    @property
    def df1(self) -> Floats:
        return self.epsilon * self.df

    @property
    def df2(self) -> Floats:
        return self.epsilon * self.error_df

    @property
    def p_value(self) -> Floats:
        return f_above(self.f, self.df1, self.df2)

    @property
    def p_uncorrected(self) -> Floats:
        return f_above(self.f, self.df, self.error_df)


def parts_of(factors: int) -> list[Part]:
    """The empty part, the main effects, then the interactions."""
    return [part for order in range(factors + 1) for part in itertools.combinations(range(factors), order)]


def analyse_terms(fit: MultivariateFit, correction: Correction) -> list[Term]:
    """Every term, with those that share an error next to each other."""
    means, residuals = rotated(fit.means, fit.within), rotated(fit.residuals, fit.within)
    errors = {part: _columns(residuals, fit.within, part) for part in parts_of(len(fit.within))}
    error_ss = {part: sum_of_squares(each, fit.rounding) for part, each in errors.items()}
    hypotheses = {part: _hypothesis(fit, part) for part in parts_of(len(fit.between))}
    terms = []
    for within, error in errors.items():
        width = error.shape[-1]
        shape = sphericity(error * (error_ss[within] > 0)[..., None, None], fit.df) if width > 1 else None
        for between, hypothesis in hypotheses.items():
            if not between and not within:
                continue
            ss = sum_of_squares(
                hypothesis @ _columns(means, fit.within, within), fit.rounding * math.sqrt(fit.sizes.max())
            )
            term = Term(
                between=between,
                within=within,
                ss=ss,
                df=len(hypothesis) * width,
                error_ss=error_ss[within],
                error_df=fit.df * width,
                sphericity=shape,
                epsilon=shape.epsilon(correction) if shape else np.ones_like(ss),
                n=fit.subjects * width,
                # Olejnik and Algina's, with every factor taken as manipulated.
                generalized_eta_squared=divide(ss, ss + sum(error_ss.values())),
            )
            terms.append(term)
    return terms


def size_model(terms: Sequence[Term]) -> FixedModel:
    """What the F ratios say about η². The terms are on the last axis, and an undefined F is taken as 0.

    On the corrected df the noncentrality is ελ. Dividing its limits by εN gives f² = λ/N, and so η² = λ/(λ + N).
    """
    f, df1, df2, n = np.stack([(term.f, term.df1, term.df2, term.epsilon * term.n) for term in terms], axis=-1)
    return FixedModel(np.where(np.isnan(f), 0, f), df1, df2, n)


def orthonormal_basis(levels: int) -> Floats:
    """[levels, levels]: the first column is constant, and the others are Helmert's contrasts."""
    basis = np.triu(np.ones((levels, levels)))
    basis[np.diag_indices(levels)] = -np.arange(levels)
    basis[:, 0] = 1
    return floats(basis / np.linalg.norm(basis, axis=0))


def rotated(values: Floats, shape: Sequence[int]) -> Floats:
    """[rows, cells] on an orthonormal basis for each of the factors that make the cells."""
    table = values.reshape(-1, *shape)
    for levels in shape:
        table = np.tensordot(table, orthonormal_basis(levels), axes=(1, 0))
    return table.reshape(values.shape)


def sum_of_squares(values: Floats, rounding: Floats) -> Floats:
    """Over the last two axes. Zero if the values are no larger than rounding error."""
    total = np.square(values).sum(axis=(-2, -1))
    return np.where(total > math.prod(values.shape[-2:]) * rounding**2, total, 0.0)


def _columns(table: Floats, shape: Sequence[int], part: Part) -> Floats:
    """Of a rotated table: the contrasts of the factors in `part`, summed over the others."""
    picks = tuple(slice(1, None) if factor in part else slice(1) for factor in range(len(shape)))
    return table[..., np.arange(table.shape[-1]).reshape(shape)[picks].ravel()]


def _hypothesis(fit: MultivariateFit, part: Part) -> Floats:
    """[df, groups]: contrasts of the unweighted group means, made uncorrelated and of the variance of one subject."""
    contrasts = _columns(rotated(np.eye(len(fit.sizes)), fit.between), fit.between, part).T
    return floats(np.linalg.solve(np.linalg.cholesky(contrasts / fit.sizes @ contrasts.T), contrasts))
