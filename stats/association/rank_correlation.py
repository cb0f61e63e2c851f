"""Spearman's, Kendall's and top-down correlation (Zar 19.9 and 19.10)."""

import itertools
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
import scipy

from ..arrays import Floats, Ints, divide, floats
from ..counts.goodness_of_fit import scipy_side
from ..distributions.tails import Alternative, Test, sided, z_p_value
from .correlation import Coefficient, pearson

Weighting: TypeAlias = Literal["top_down", "bottom_up"]
EXACT_PAIRS = 10
_EXACT_KENDALL = 50
# Sums of unit-length scores this close are tied.
TIE = 1e-10


def scores(values: Floats, weighting: Weighting | None = None) -> Floats:
    """Ranks; or Savage scores, largest for the smallest value (rank 1) when `top_down`. Ties share their mean."""
    n = len(values)
    if weighting is None:
        by_place = np.arange(1.0, n + 1)
    else:
        by_place = np.cumsum(1 / np.arange(n, 0, -1))[:: -1 if weighting == "top_down" else 1]
    _, tie, counts = np.unique(values, return_inverse=True, return_counts=True)
    return floats(np.add.reduceat(by_place, np.cumsum(counts) - counts) / counts)[tie]


@cache
def orderings(n: int) -> Ints:
    return np.array(list(itertools.permutations(range(n))), dtype=np.int64).reshape(-1, n)


def permutation_tails(x: Floats, y: Floats) -> tuple[float, float]:
    """The shares of all pairings whose sum of products is at most, and at least, the one seen.

    The two halves of x are paired separately and their sums matched by search: 60,000 sums in place of 10!.
    """
    n, half, seen = len(x), len(x) // 2, float(x @ y)
    chosen = np.array(list(itertools.combinations(range(n), half)))
    # The complements of the combinations, in the same order.
    others = np.array(list(itertools.combinations(range(n), n - half)))[::-1]
    firsts, seconds = y[chosen][:, orderings(half)] @ x[:half], np.sort(y[others][:, orderings(n - half)] @ x[half:])
    at_most = below = 0
    for first, second in zip(firsts, seconds, strict=True):
        at_most += int(np.searchsorted(second, seen + TIE - first).sum())
        below += int(np.searchsorted(second, seen - TIE - first).sum())
    total = firsts.size * seconds.shape[1]
    return at_most / total, (total - below) / total


def score_correlation(r: float, x: Floats, y: Floats, weighted: bool, alternative: Alternative) -> Coefficient:
    """Spearman's, or the weighted form, from unit-length scores and their correlation r."""
    n = len(x)
    plain = pearson(r, n, alternative, kind="spearman")
    if n <= EXACT_PAIRS:
        test: Test | None = Test(None, float(sided(*permutation_tails(x, y), alternative)))
    elif weighted:
        z = r * np.sqrt(n - 1)
        test = Test(z, float(z_p_value(z, alternative)), method="approximate")
    else:
        test = plain.test
    return Coefficient(r, None if weighted else plain.z_variance, test)


def kendall(x: Floats, y: Floats, alternative: Alternative) -> Coefficient:
    """Tau-b. The variance of its z, 0.437 / (n - 4), is Fieller, Hartley and Pearson's."""
    n = len(x)
    exact = n < _EXACT_KENDALL and len(np.unique(x)) == n == len(np.unique(y))
    found = scipy.stats.kendalltau(x, y, method="exact" if exact else "asymptotic", alternative=scipy_side(alternative))
    tau = float(np.sign(found.statistic) if abs(found.statistic) > 1 - 1e-15 else found.statistic)
    test = Test(None, float(found.pvalue), method="exact" if exact else "approximate")
    return Coefficient(tau, float(divide(0.437, max(n - 4, 0))), test)
