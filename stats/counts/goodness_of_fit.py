"""Tests of observed against expected counts, and the size of the departure (Zar, chapter 22)."""

from dataclasses import replace
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Interval, floats
from ..distributions.noncentral import noncentral_below, noncentrality_at
from ..distributions.tails import Alternative, Test, chi_square_test, tail_area, z_p_value


def pearson_chi_square(observed: Floats, expected: Floats) -> float:
    return float(((observed - expected) ** 2 / expected).sum())


def count_tests(observed: Floats, expected: Floats, df: int) -> dict[str, Test]:
    """Chi-square and G; at 1 df also with Yates's correction, which never moves a count past its expectation."""
    versions = {"": observed}
    if df == 1:
        versions["_yates"] = observed - np.clip(observed - expected, -0.5, 0.5)
    tests = {}
    for suffix, counts in versions.items():
        tests[f"chi_square{suffix}"] = chi_square_test(pearson_chi_square(counts, expected), df)
        # Each term of the divergence is positive, so a good fit does not cancel to a negative G.
        tests[f"g{suffix}"] = chi_square_test(max(2 * scipy.special.kl_div(counts, expected).sum(), 0), df)
    return tests


def directed(test: Test, sign: float, alternative: Alternative) -> Test:
    """A chi-square on 1 df as a one-sided test, through its signed root."""
    if alternative == "two_sided":
        return test
    return replace(test, p_value=float(z_p_value(np.sign(sign) * np.sqrt(test.statistic or 0), alternative)))


def scipy_side(alternative: Alternative) -> Literal["two-sided", "less", "greater"]:
    return "two-sided" if alternative == "two_sided" else alternative


def binomial_test(successes: float, n: float, chance: float, alternative: Alternative) -> Test:
    return Test(None, float(scipy.stats.binomtest(int(successes), int(n), chance, scipy_side(alternative)).pvalue))


def heterogeneity(parts: list[Test], pooled: Test) -> Test:
    """The replicates' total less the pooled statistic (22.6 and 23.5)."""
    df = sum(part.df1 or 0 for part in parts) - (pooled.df1 or 0)
    return chi_square_test(abs(sum(part.statistic or 0 for part in parts) - (pooled.statistic or 0)), df)


def proportion_limits(successes: ArrayLike, n: float, confidence: float) -> Interval:
    """Clopper and Pearson's."""
    k, tail = floats(successes), tail_area(confidence)
    lower, upper = scipy.special.betaincinv(k, n - k + 1, tail), scipy.special.betaincinv(k + 1, n - k, 1 - tail)
    return Interval(np.where(k > 0, lower, 0.0), np.where(k < n, upper, 1.0))


def cohens_w(test: Test, n: float, confidence: float) -> Floats:
    """The root of chi-square over n, with limits from the noncentral chi-square: estimate, lower, upper."""
    statistic, df, tail = test.statistic or 0, test.df1 or 1, tail_area(confidence)
    return floats(np.sqrt(np.r_[statistic, noncentrality_at([1 - tail, tail], statistic / df, df, np.inf)] / n))


def largest_w(shares: Floats) -> float:
    """Cohen's w when every count falls in the category with the smallest expected share."""
    return float(np.sqrt(1 / shares.min() - 1))


def p_below_w(test: Test, n: float, bound: float) -> float:
    """The chance of so small a chi-square if w were at the bound."""
    statistic, df = test.statistic or 0, test.df1 or 1
    return float(noncentral_below([statistic / df], df, np.inf, n * bound**2)[0])


def fit_counts_are_small(expected: Floats, alpha: float) -> bool:
    """By the guidelines in 22.5: Roscoe and Byars's with Koehler and Larntz's, or 5 in each of two categories."""
    n, k = expected.sum(), len(expected)
    if k == 2:
        return bool(expected.min() < 5)
    least_mean = (1 if expected.max() <= 2 * expected.min() else 2) * (1 if alpha >= 0.05 else 2)
    return bool(n / k < least_mean or n < 10 or n * n / k < 10 or expected.min() < 0.25)


def table_counts_are_small(expected: Floats, alpha: float) -> bool:
    """By 23.4: a mean expected count under 6 (10 for alpha below .05). A single one under 1 counts too."""
    return bool(expected.mean() < (6 if alpha >= 0.05 else 10) or expected.min() < 1)
