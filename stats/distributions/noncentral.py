"""The noncentral F distribution and its inversion, over whole arrays.

Right for F from 0 to 1e12 and degrees of freedom from 1 to 1e8. An infinite `df2` gives the noncentral chi-square
of `f * df1`. SciPy's `ncfdtr` does the bulk of the work. Its inverse `ncfdtrinc` is not used, because it stops at
10000 and has four good digits; and where `ncfdtr` itself is slow, NaN, or too near 1 to give the upper tail, the
Poisson mixture of beta distributions is summed here.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, blocks, broadcast, divide, floats
from ..roots import positive_roots
from .tails import f_above, f_below

_LARGEST_FOR_SCIPY = 1e6


def noncentral_below(f: ArrayLike, df1: ArrayLike, df2: ArrayLike, noncentrality: ArrayLike) -> Floats:
    """P(F' <= f)."""
    f, df1, df2, noncentrality = broadcast(f, df1, df2, noncentrality)
    area = np.full(f.shape, np.nan)
    usual = (noncentrality <= _LARGEST_FOR_SCIPY) & np.isfinite(df2)
    area[usual] = scipy.special.ncfdtr(df1[usual], df2[usual], noncentrality[usual], f[usual])
    rest = np.isnan(area)
    if rest.any():
        area[rest] = _poisson_mixture(f[rest], df1[rest], df2[rest], noncentrality[rest], upper=False)
    return area


def noncentral_above(f: ArrayLike, df1: ArrayLike, df2: ArrayLike, noncentrality: ArrayLike) -> Floats:
    """P(F' > f), with its relative accuracy kept far into the tail."""
    f, df1, df2, noncentrality = broadcast(f, df1, df2, noncentrality)
    area = floats(1 - noncentral_below(f, df1, df2, noncentrality))
    central = (noncentrality == 0) & np.isfinite(df2)
    area[central] = f_above(f[central], df1[central], df2[central])
    small = (area < 1e-4) & ~central
    area[small] = _poisson_mixture(f[small], df1[small], df2[small], noncentrality[small], upper=True)
    return area


def noncentrality_at(probability: ArrayLike, f: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Floats:
    """The noncentrality at which P(F' <= f) equals `probability`: zero where none does, infinite for infinite f."""
    probability, f, df1, df2 = broadcast(probability, f, df1, df2)
    roots = np.where(np.isfinite(f), 0.0, f)
    at_zero = f_below(f, df1, df2)
    chi_square = np.isinf(df2)
    at_zero[chi_square] = scipy.special.chdtr(df1[chi_square], (f * df1)[chi_square])
    exists = np.isfinite(f) & (at_zero > probability)
    problems = np.stack([scipy.special.ndtri(probability[exists]), f[exists], df1[exists], df2[exists]])
    solved = np.empty(problems.shape[1])
    for some in blocks(len(solved)):
        solved[some] = _positive_noncentrality(*problems[:, some])
    roots[exists] = solved
    return roots


def _positive_noncentrality(z: Floats, f: Floats, df1: Floats, df2: Floats) -> Floats:
    """At which P(F' <= f) has the probit z."""

    def gap(noncentrality: Floats, which: Ints) -> Floats:
        return floats(scipy.special.ndtri(noncentral_below(f[which], df1[which], df2[which], noncentrality)) - z[which])

    return positive_roots(gap, *_first_guess(z, f, df1, df2))


def noncentral_quantile(probability: float, df1: float, df2: float, noncentrality: Floats) -> Floats:
    """The f at which P(F' <= f) equals `probability`."""
    z = scipy.special.ndtri(probability)

    def gap(f: Floats, which: Ints) -> Floats:
        return floats(z - scipy.special.ndtri(noncentral_below(f, df1, df2, noncentrality[which])))

    start = 1 + noncentrality / df1
    return positive_roots(gap, start, -1 / start)


def _first_guess(z: Floats, f: Floats, df1: Floats, df2: Floats) -> tuple[Floats, Floats]:
    """The root and the probit's slope if the square roots of both chi-squares were normal."""
    signal = f * df1
    guess = np.maximum(signal - df1, 0)
    for _ in range(2):
        variance = (df1 + 2 * guess) / (2 * (df1 + guess))
        spread = np.sqrt(variance + signal / (2 * df2))
        centre = np.maximum(np.sqrt(signal * (1 - 0.5 / np.maximum(df2, 1))) - z * spread, 0.1 * spread)
        guess = np.maximum(centre**2 + variance - df1, 0.1)
    return guess, -1 / (2 * spread * np.sqrt(guess + df1 - variance / 2))


def _poisson_mixture(f: Floats, df1: Floats, df2: Floats, noncentrality: Floats, upper: bool) -> Floats:
    """Either tail as a sum over the Poisson count.

    The terms vary smoothly on the scale of the count's standard deviation. Taking one term per half of that, and
    dividing by the weights taken, is the trapezoid rule on an analytic bell: its error is below rounding, and its
    cost does not grow with the noncentrality.
    """
    area = np.empty_like(f)
    for rows in blocks(len(f), 2048):
        mean = np.maximum(noncentrality[rows, None] / 2, 1e-300)
        stride = np.maximum(1, np.floor(np.sqrt(mean) / 2))
        counts = np.floor(mean) + stride * np.arange(-160, 321)
        log_weights = np.where(counts < 0, -np.inf, _log_poisson(np.maximum(counts, 0), mean))
        weights = np.exp(log_weights)
        # A small upper tail comes from counts far above the mean; a term below these is otherwise lost in rounding.
        row, column = np.nonzero((log_weights > -60) | (log_weights > -740) & ((counts > mean) == upper))
        terms = np.zeros_like(weights)
        shape = df1[rows][row] / 2 + counts[row, column]
        terms[row, column] = beta_tail(shape, df2[rows][row] / 2, (f * df1 / 2)[rows][row], upper)
        area[rows] = divide((weights * terms).sum(axis=1), weights.sum(axis=1))
    return area


def beta_tail(a: Floats, b: Floats, limit: Floats, upper: bool) -> Floats:
    """A tail of Gamma(a) / (Gamma(b) / b) at `limit`, through whichever beta argument is far from 1."""
    area = np.empty_like(a)
    gamma, large = np.isinf(b), limit > b
    small = ~gamma & ~large
    area[gamma] = (scipy.special.gammaincc if upper else scipy.special.gammainc)(a[gamma], limit[gamma])
    area[small] = (scipy.special.betaincc if upper else scipy.special.betainc)(
        a[small], b[small], divide(limit, limit + b)[small]
    )
    area[large] = (scipy.special.betainc if upper else scipy.special.betaincc)(
        b[large], a[large], divide(b, limit + b)[large]
    )
    return area


def _log_poisson(counts: Floats, mean: Floats) -> Floats:
    """Log Poisson probabilities in Stirling's form, which does not cancel when the mean is huge."""
    k = np.maximum(counts, 30)
    ratio = (k - mean) / (k + mean)
    series = (k - mean) * ratio + 2 * k * sum(ratio ** (2 * j + 1) / (2 * j + 1) for j in range(1, 8))
    deviance = np.where(np.abs(ratio) < 0.1, series, k * (np.log(k) - np.log(mean)) + mean - k)
    stirling = 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5) - 1 / (1680 * k**7)
    direct = counts * np.log(mean) - mean - scipy.special.gammaln(counts + 1)
    return np.where(counts < 30, direct, -deviance - stirling - np.log(2 * np.pi * k) / 2)
