"""Tests of observed against expected counts, and the size of the departure (Zar, chapter 22)."""

from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Interval, divide, floats
from ..distributions.noncentral import noncentral_below, noncentrality_at
from ..distributions.tails import Alternative, tail_area
from .stacks import ChiSquares, once_each, totals


def pearson_chi_square(observed: Floats, expected: Floats) -> Floats:
    """Over the cells in which anything is expected."""
    return totals(np.where(expected > 0, divide((observed - expected) ** 2, expected), 0))


def count_tests(observed: Floats, expected: Floats, df: ArrayLike) -> dict[str, ChiSquares]:
    """Chi-square and G; at 1 df also with Yates's correction, which never moves a count past its expectation."""
    versions = {"": (observed, df)}
    if (single := np.equal(df, 1)).any():
        versions["_yates"] = observed - np.clip(observed - expected, -0.5, 0.5), single
    tests = {}
    for suffix, (counts, degrees) in versions.items():
        tests[f"chi_square{suffix}"] = ChiSquares.of(pearson_chi_square(counts, expected), degrees)
        # Each term of the divergence is positive, so a good fit does not cancel to a negative G.
        tests[f"g{suffix}"] = ChiSquares.of(np.maximum(2 * totals(scipy.special.kl_div(counts, expected)), 0), degrees)
    return tests


def fit_tests(observed: Floats, ratios: Floats) -> dict[str, ChiSquares]:
    """Of rows of counts against the same ratios."""
    n = totals(observed)
    return count_tests(observed, n[:, None] * ratios / ratios.sum(), np.where(n > 0, len(ratios) - 1, 0))


def scipy_side(alternative: Alternative) -> Literal["two-sided", "less", "greater"]:
    return "two-sided" if alternative == "two_sided" else alternative


def heterogeneity(parts: ChiSquares, pooled: ChiSquares) -> ChiSquares:
    """The total of each row of replicates less the pooled statistic (22.6 and 23.5)."""
    total = parts.summed()
    return ChiSquares.of(np.abs(total.statistic - pooled.statistic), total.df - pooled.df)


def proportion_limits(successes: ArrayLike, n: float | Floats, confidence: float) -> Interval:
    """Clopper and Pearson's."""
    k, tail = floats(successes), tail_area(confidence)
    lower, upper = scipy.special.betaincinv(k, n - k + 1, tail), scipy.special.betaincinv(k + 1, n - k, 1 - tail)
    return Interval(np.where(k > 0, lower, 0.0), np.where(k < n, upper, 1.0))


def cohens_w(test: ChiSquares, n: Floats, confidence: float) -> Floats:
    """The root of chi-square over n, with limits from the noncentral chi-square."""
    tail = tail_area(confidence)

    def noncentralities(tests: Floats) -> Floats:
        statistic, df = tests[:, :1], tests[:, 1:]
        return noncentrality_at([1 - tail, tail], statistic / df, df, np.inf)

    limits = once_each(noncentralities, np.column_stack([test.statistic, test.df]))
    return floats(np.sqrt(np.column_stack([test.statistic, limits]) / n[:, None]))


def largest_w(shares: Floats) -> float:
    """Cohen's w when every count falls in the category with the smallest expected share."""
    return float(np.sqrt(1 / shares.min() - 1))


def p_below_w(test: ChiSquares, n: Floats, bound: float | Floats) -> Floats:
    """The chance of so small a chi-square if w were at the bound."""
    return noncentral_below(test.statistic / test.df, test.df, np.inf, n * bound**2)


def fit_counts_are_small(expected: Floats, alpha: float) -> Bools:
    """By the guidelines in 22.5: Roscoe and Byars's with Koehler and Larntz's, or 5 in each of two categories."""
    n, k, least = totals(expected), expected.shape[1], expected.min(axis=1)
    if k == 2:
        return np.asarray(least < 5)
    least_mean = np.where(expected.max(axis=1) <= 2 * least, 1, 2) * (1 if alpha >= 0.05 else 2)
    return np.asarray((n / k < least_mean) | (n < 10) | (n * n / k < 10) | (least < 0.25))
