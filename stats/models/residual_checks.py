"""What the residuals of any fitted curve can tell (Zar 17.5e, 17.7, 17.10)."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..arrays import Floats, Ints, centred, floats
from ..distributions.tails import Alternative, Test, f_above, f_test, sided, t_p_value, tail_area
from ..means.cells import cell_moments
from .least_squares import NEGLIGIBLE
from .linear_model import ALONE
from .robust import wald_f

# A wrong shape that adds less than this share to the residual variance is not worth a warning.
_LEAST_MISFIT = 0.02


@dataclass(frozen=True)
class LackOfFit:
    """The residual sum of squares split by replicates."""

    ss: float
    df: int
    pure_ss: float
    pure_df: int

    @property
    def test(self) -> Test:
        return f_test(self.ss, self.df, self.pure_ss, self.pure_df)

    @property
    def matters(self) -> bool:
        return self.ss - self.df * self.pure_ss / self.pure_df > _LEAST_MISFIT * (self.ss + self.pure_ss)


@dataclass(frozen=True)
class Bend:
    """What further powers of a predictor add to a fit: a share of its residual sum of squares."""

    p_value: float
    share: float
    residuals: Floats  # with those powers

    @property
    def matters(self) -> bool:
        return self.share > _LEAST_MISFIT


@dataclass(frozen=True)
class Scatter:
    """What a fit assumes of its errors. With `roots` of weights, its residuals and columns were multiplied by them."""

    roots: Floats | None = None
    robust: bool = False

    def weighted(self, columns: Floats) -> Floats:
        return columns if self.roots is None else columns * (self.roots / np.sqrt(np.mean(self.roots**2)))[:, None]

    def of(self, rows: Ints) -> "Scatter":
        return self if self.roots is None else replace(self, roots=self.roots[rows])


EQUAL_SCATTER = Scatter()


def lack_of_fit(x: Floats, residuals: Floats, parameters: int, roots: Floats | None = None) -> LackOfFit | None:
    """None without replicates, or when the curve has as many parameters as x has values."""
    distinct = np.unique(x)
    if not parameters < len(distinct) < len(x):
        return None
    index = np.searchsorted(distinct, x)
    if roots is None:
        cells = cell_moments(residuals, index, len(distinct))
        ss, pure_ss = float(cells.n @ (cells.anchor + cells.offset) ** 2), float(cells.ss.sum())
    else:
        weight = np.bincount(index, roots**2)
        means = np.bincount(index, roots * residuals) / weight
        ss, pure_ss = float(weight @ means**2), float(((residuals - roots * means[index]) ** 2).sum())
    pure_ss = pure_ss if pure_ss > NEGLIGIBLE * ss else 0.0
    return LackOfFit(ss, len(distinct) - parameters, pure_ss, len(x) - len(distinct))


def span(columns: Floats, scale: float | None = None) -> Floats:
    """Orthonormal columns with the same span, less the directions that are negligible beside `scale` or the longest."""
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > 1e-9 * (values.max(initial=0) if scale is None else scale)
    return floats(columns @ (vectors[:, kept] / np.sqrt(values[kept])))


def bend(
    model: Floats, residuals: Floats, x: Floats, degree: int, grant_line: bool, scatter: Scatter = EQUAL_SCATTER
) -> Bend | None:
    """F tests of the powers of x up to `degree`, beyond the orthonormal columns of the `model`.

    With `grant_line`, a straight line that the model lacks, as when it is forced through the origin, is no bend.
    """
    if not (width := np.ptp(x)):
        return None
    powers = scatter.weighted(np.polynomial.chebyshev.chebvander(2 * (x - x.min()) / width - 1, degree))
    powers, residuals = powers - model @ (model.T @ powers), residuals - model @ (model.T @ residuals)
    line = span(powers[:, : 2 * grant_line], len(x))
    powers, residuals = powers - line @ (line.T @ powers), residuals - line @ (line.T @ residuals)
    found, total = [], float(residuals @ residuals)
    # Most bends need only one more power, so that test gets the larger part of the level.
    for tried, weight in ((powers[:, :-1], 0.7), (powers, 0.3)):
        added = span(tried, len(x))
        count, df = added.shape[1], len(x) - model.shape[1] - line.shape[1] - added.shape[1]
        if count and df > 1 and total:
            found.append(_gain(added, residuals, total, df, weight, [model, line] * scatter.robust))
    best = min(found, key=lambda each: (each.p_value, -each.share), default=None)
    return best and replace(best, residuals=found[-1].residuals)


def missed_origin(model: Floats, residuals: Floats, scatter: Scatter = EQUAL_SCATTER) -> Bend | None:
    """The F test of an intercept, for a `model` that has none."""
    return omitted(model, residuals, np.ones((len(residuals), 1)), scatter)


def omitted(model: Floats, residuals: Floats, columns: Floats, scatter: Scatter) -> Bend | None:
    """The F test of `columns` of order one, beyond the orthonormal columns of the `model`."""
    columns, n = scatter.weighted(columns), len(residuals)
    added, residuals = span(columns - model @ (model.T @ columns), n), residuals - model @ (model.T @ residuals)
    df, total = n - model.shape[1] - added.shape[1], float(residuals @ residuals)
    if not added.shape[1] or df < 1 or not total:
        return None
    return _gain(added, residuals, total, df, 1, [model] * scatter.robust)


def _gain(added: Floats, residuals: Floats, total: float, df: int, weight: float, others: list[Floats]) -> Bend:
    """The F test of `added` orthonormal columns, which has that `weight` of the level.

    Given the model's `others`, the gain must also pass the robust test, which unequal scatter does not mislead.
    """
    left = residuals - added @ (added.T @ residuals)
    share = max(1 - float(left @ left) / total, 0)
    p_value = float(scipy.special.betaincc(added.shape[1] / 2, df / 2, share))
    if others:
        leverage, size = sum((each**2).sum(axis=1) for each in (added, *others)), np.sqrt(total / df)
        errors = left / size / np.where(leverage < ALONE, 1 - leverage, 1)
        p_value = float(
            np.fmax(p_value, f_above(wald_f(residuals @ added / size, added.T * errors), added.shape[1], df))
        )
    return Bend(p_value / weight, share, left)


def spread_matters(test: Test) -> bool:
    """Whether Glejser's t stands for a correlation beyond 0.1: an SD that changes by about a third along x."""
    return (test.statistic or 0) ** 2 > 0.01 * (test.df1 or 0)


def glejser(x: Floats, residuals: Floats) -> Test | None:
    """The t for the slope of the absolute residuals on x. None when too few values leave them no freedom."""
    size, x, df = centred(np.abs(residuals)), centred(x), len(x) - 2
    if df < 3 or not x.any() or size @ size <= 1e-20 * (residuals @ residuals):
        return None
    x /= np.abs(x).max()
    r = float(np.clip(x @ size / np.sqrt(x @ x) / np.sqrt(size @ size), -1, 1))
    if abs(r) > 1 - 1e-12:
        return None
    t = float(r * np.sqrt(df / (1 - r * r)))
    return Test(t, float(t_p_value(t, df)), df, method="approximate")


def sd_limits(ss: float, df: int, confidence: float) -> Floats:
    tail = tail_area(confidence)
    return floats(np.sqrt(ss / scipy.special.chdtri(df, [tail, 1 - tail])))


def sd_test(ss: float, df: int, null_sd: float, alternative: Alternative) -> Test:
    statistic = ss / null_sd**2
    return Test(
        statistic,
        float(sided(scipy.special.chdtr(df, statistic), scipy.special.chdtrc(df, statistic), alternative)),
        df,
    )


def normal_quantiles(residuals: Floats, most: int) -> tuple[Floats, Floats]:
    """Expected and observed order statistics; of a large sample, a selection that keeps the tails."""
    n = len(residuals)
    ranks = np.arange(n)
    if n > most:
        edge = scipy.special.ndtri(0.5 / n)
        ranks = np.unique(np.clip(n * scipy.special.ndtr(np.linspace(edge, -edge, most)), 0, n - 1).astype(np.int64))
    return floats(scipy.special.ndtri((ranks + 0.625) / (n + 0.25))), np.sort(residuals)[ranks]
