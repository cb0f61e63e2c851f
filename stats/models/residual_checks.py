"""What the residuals of any fitted curve can tell (Zar 17.5e, 17.7, 17.10). For one sample, or a stack."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, blocks, divide, floats
from ..distributions.tails import Alternative, f_above, sided, t_p_value, tail_area
from ..equal_groups import deviations
from ..means.assumptions import NormalityCheck, normal_errors
from ..means.cells import cell_moments
from .least_squares import NEGLIGIBLE
from .linear_model import ALONE, row_squares
from .robust import wald
from .stacked import Tests, count_distinct, dot, f_tests

# A wrong shape that adds less than this share to the residual variance is not worth a warning.
_LEAST_MISFIT = 0.02


@dataclass(frozen=True)
class LackOfFit:
    """The residual sum of squares split by replicates. The parts are NaN where it cannot be split."""

    ss: Floats
    df: Ints
    pure_ss: Floats
    pure_df: Ints

    @property
    def exists(self) -> Bools:
        return ~np.isnan(self.ss)

    @cached_property
    def test(self) -> Tests:
        return f_tests(self.ss, self.df, self.pure_ss, self.pure_df)

    @property
    def matters(self) -> Bools:
        return misfit_matters(self.test.statistic, self.df, self.pure_df)


def misfit_matters(f: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Bools:
    """Whether what F finds in excess of chance is a large enough share of the residual sum of squares."""
    return 1 - divide(floats(df1) + floats(df2), floats(f) * floats(df1) + floats(df2)) > _LEAST_MISFIT


@dataclass(frozen=True)
class Bend:
    """What further columns add to a fit: a share of its residual sum of squares. NaN where there is no test."""

    p_value: Floats
    share: Floats
    residuals: Floats  # with those columns

    @property
    def matters(self) -> Bools:
        return self.share > _LEAST_MISFIT


@dataclass(frozen=True)
class Scatter:
    """What a fit assumes of its errors. With `roots` of weights, its residuals and columns were multiplied by them."""

    roots: Floats | None = None
    robust: bool = False

    @property
    def is_equal(self) -> bool:
        return self.roots is None and not self.robust

    def weighted(self, columns: Floats) -> Floats:
        if self.roots is None:
            return columns
        return floats(columns * (self.roots / np.sqrt(np.mean(self.roots**2, axis=-1, keepdims=True)))[..., None])


EQUAL_SCATTER = Scatter()


def lack_of_fit(x: Floats, residuals: Floats, parameters: int, roots: Floats | None = None) -> LackOfFit:
    """Of a stack. There is none without replicates or residuals, or when x has no more values than parameters."""
    size, n = x.shape
    distinct = count_distinct(x)
    if not (exists := (parameters < distinct) & (distinct < n) & residuals.any(axis=1)).any():
        return LackOfFit(np.full(size, np.nan), distinct - parameters, np.full(size, np.nan), n - distinct)
    cell, owner, residuals = _replicates(x), np.repeat(np.arange(size), distinct), residuals.ravel()
    if roots is None:
        cells = cell_moments(residuals, cell, len(owner))
        between, within = cells.n * (cells.anchor + cells.offset) ** 2, cells.ss
    else:
        roots = roots.ravel()
        weight = np.bincount(cell, roots**2)
        means = np.bincount(cell, roots * residuals) / weight
        between, within = floats(weight * means**2), floats(np.bincount(cell, (residuals - roots * means[cell]) ** 2))
    ss, pure_ss = (np.where(exists, np.bincount(owner, each), np.nan) for each in (between, within))
    return LackOfFit(ss, distinct - parameters, np.where(pure_ss <= NEGLIGIBLE * ss, 0.0, pure_ss), n - distinct)


def _replicates(x: Floats) -> Ints:
    """A number for each row of a stack, which the rows of one member with the same x share. They rise without gaps."""
    ordered, found, taken = np.sort(x), [], 0
    is_new = np.c_[np.ones(len(x), dtype=bool), ordered[:, 1:] != ordered[:, :-1]]
    distinct = [values[new] for values, new in zip(ordered, is_new, strict=True)]
    del ordered
    for values, own in zip(distinct, x, strict=True):
        found.append(values.searchsorted(own))
        found[-1] += taken
        taken += len(values)
    return np.concatenate(found) if len(found) > 1 else found[0]


def span(columns: Floats, scale: float | None = None) -> Floats:
    """Orthonormal columns with the same span. Directions that are negligible beside `scale`, or else beside the
    longest, become columns of zeros, so that the members of a stack keep one shape."""
    values, vectors = np.linalg.eigh(columns.mT @ columns)
    kept = values > 1e-9 * (values.max(axis=-1, initial=0, keepdims=True) if scale is None else scale)
    return floats(columns @ (vectors / np.sqrt(np.where(kept, values, np.inf))[..., None, :]))


def _is_direction(orthonormal: Floats) -> Bools:
    return row_squares(orthonormal.mT) > 0


def _rank(orthonormal: Floats) -> Ints:
    return np.asarray(_is_direction(orthonormal).sum(axis=-1))


def _beyond(model: Floats, columns: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """What the orthonormal columns of a `model` leave of both."""
    return columns - model @ (model.mT @ columns), residuals - np.matvec(model, np.vecmat(residuals, model))


def bend(
    model: Floats, residuals: Floats, x: Floats, degree: int, grant_line: bool, scatter: Scatter = EQUAL_SCATTER
) -> Bend:
    """F tests of the powers of x up to `degree`, beyond the orthonormal columns of the `model`.

    With `grant_line`, a straight line that the model lacks, as when it is forced through the origin, is no bend.
    """
    n, low, width = x.shape[-1], x.min(axis=-1, keepdims=True), np.ptp(x, axis=-1, keepdims=True)
    powers = np.polynomial.chebyshev.chebvander(2 * (x - low) / np.where(width > 0, width, 1) - 1, degree)
    powers, residuals = _beyond(model, scatter.weighted(powers), residuals)
    others = [model]
    if grant_line:
        others.append(span(powers[..., :2], n))
        powers, residuals = _beyond(others[-1], powers, residuals)
    df = np.where(width[..., 0] > 0, n - sum(map(_rank, others)), 0)
    # Most bends need only one more power, so that test gets the larger part of the level.
    fewer, more = (
        _gain(span(tried, n), residuals, df, 2, weight, others * scatter.robust)
        for tried, weight in ((powers[..., :-1], 0.7), (powers, 0.3))
    )
    is_clearer = (more.p_value < fewer.p_value) | (more.p_value == fewer.p_value) & (more.share > fewer.share)
    is_clearer |= np.isnan(fewer.p_value)
    return Bend(
        np.where(is_clearer, more.p_value, fewer.p_value),
        np.where(is_clearer, more.share, fewer.share),
        np.where(np.isnan(more.p_value)[..., None], fewer.residuals, more.residuals),
    )


def missed_origin(model: Floats, residuals: Floats, scatter: Scatter = EQUAL_SCATTER) -> Bend:
    """The F test of an intercept, for a `model` that has none."""
    return omitted(model, residuals, np.ones((*residuals.shape, 1)), scatter)


def omitted(model: Floats, residuals: Floats, columns: Floats, scatter: Scatter) -> Bend:
    """The F test of `columns` of order one, beyond the orthonormal columns of the `model`."""
    n, (columns, residuals) = residuals.shape[-1], _beyond(model, scatter.weighted(columns), residuals)
    return _gain(span(columns, n), residuals, n - _rank(model), 1, 1, [model] * scatter.robust)


def _gain(added: Floats, residuals: Floats, df: Ints, least_df: int, weight: float, others: list[Floats]) -> Bend:
    """The F test of `added` orthonormal columns, which has that `weight` of the level. They must leave `least_df`.

    Given the model's `others`, the gain must also pass the robust test, which unequal scatter does not mislead.
    """
    along, count, total = np.vecmat(residuals, added), _rank(added), dot(residuals, residuals)
    left, df = residuals - np.matvec(added, along), df - count
    testable = (count > 0) & (df >= least_df) & (total > 0)
    share = np.where(testable, np.maximum(1 - divide(dot(left, left), total), 0), np.nan)
    p_value = scipy.special.betainc(df / 2, count / 2, 1 - share)
    if others:
        leverage = sum(row_squares(each) for each in (added, *others))
        size = np.sqrt(np.where(testable, divide(total, df), 1))[..., None]
        errors = left / size / np.where(leverage < ALONE, 1 - leverage, 1)
        # A column of zeros gets a variance of its own, and so adds nothing.
        spare = np.eye(added.shape[-1]) * ~_is_direction(added)[..., None]
        chi_square = wald(along / size, np.concatenate([added.mT * errors[..., None, :], spare], axis=-1))
        p_value = np.where(testable, np.fmax(p_value, f_above(divide(chi_square, count), count, df)), np.nan)
    return Bend(floats(p_value / weight), share, left)


def spread_matters(t: ArrayLike, df: ArrayLike) -> Bools:
    """Whether Glejser's t stands for a correlation beyond 0.1: an SD that changes by about a third along x."""
    return floats(t) ** 2 > 0.01 * floats(df)


def glejser(x: Floats, residuals: Floats) -> Tests:
    """The t for the slope of the absolute residuals on x. NaN when too few values leave them no freedom."""
    size, x, df = deviations(np.abs(residuals)), deviations(x), x.shape[-1] - 2
    reach = np.maximum(x.max(axis=-1), -x.min(axis=-1))
    x /= np.where(reach > 0, reach, np.nan)[..., None]
    r = divide(dot(x, size) / np.sqrt(dot(x, x)), np.sqrt(dot(size, size)))
    is_free = (df >= 3) & (dot(size, size) > 1e-20 * dot(residuals, residuals)) & (np.abs(r) <= 1 - 1e-12)
    r = np.where(is_free, r, np.nan)
    t = floats(r * np.sqrt(df / (1 - r * r)))
    return Tests(t, t_p_value(t, df), df, method="approximate")


def normality(residuals: Floats) -> NormalityCheck:
    """Of each member of a stack."""
    n, sums = residuals.shape[-1], np.zeros((5, len(residuals)))
    sums[0], unit = n, np.sqrt(dot(residuals, residuals) / n)[:, None]
    for rows in blocks(n):
        z = divide(residuals[:, rows], unit)
        squares = z * z
        sums[1:] += z.sum(axis=-1), squares.sum(axis=-1), dot(squares, z), dot(squares, squares)
    return normal_errors(sums)


def sd_limits(ss: Floats | float, df: int, confidence: float) -> tuple[Floats, Floats]:
    tail = tail_area(confidence)
    return np.sqrt(ss / scipy.special.chdtri(df, tail)), np.sqrt(ss / scipy.special.chdtri(df, 1 - tail))


def sd_test(ss: Floats, df: int, null_sd: float, alternative: Alternative) -> Tests:
    statistic = ss / null_sd**2
    return Tests(
        statistic, sided(scipy.special.chdtr(df, statistic), scipy.special.chdtrc(df, statistic), alternative), df
    )


def normal_quantiles(residuals: Floats, most: int) -> tuple[Floats, Floats]:
    """Expected and observed order statistics; of a large sample, a selection that keeps the tails."""
    n = len(residuals)
    ranks = np.arange(n)
    if n > most:
        edge = scipy.special.ndtri(0.5 / n)
        ranks = np.unique(np.clip(n * scipy.special.ndtr(np.linspace(edge, -edge, most)), 0, n - 1).astype(np.int64))
    return floats(scipy.special.ndtri((ranks + 0.625) / (n + 0.25))), np.sort(residuals)[ranks]
