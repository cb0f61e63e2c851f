"""Exact results for whole stacks of samples, against SciPy's for one at a time."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from statspec.stats.counts import fourfold
from statspec.stats.counts import kolmogorov_smirnov as ks
from statspec.stats.counts.exact_tests import binomial_p, fisher_p
from support import rng

SIDES = pytest.mark.parametrize("side", ["two_sided", "greater", "less"])


def tables():
    """Of very different sizes, with empty cells, repeats, and symmetric margins, whose chances tie."""
    drawn = rng().poisson(np.repeat([1, 4, 30, 2000], 8)[:, None, None], (32, 2, 2)) + np.eye(2)
    return np.concatenate([drawn, drawn[:2], [[[3, 9], [9, 3]], [[5, 5], [5, 5]], [[0, 7], [7, 0]]]])


@SIDES
def test_fishers_test(side):
    theirs = [stats.fisher_exact(table, side.replace("_", "-")).pvalue for table in tables()]
    assert fisher_p(tables(), side) == approx(theirs, rel=1e-9, abs=0)


@SIDES
@pytest.mark.parametrize("chance", [0.5, 0.07])
def test_the_binomial_test(side, chance):
    k, n = np.array([(k, 9) for k in range(10)] + [(0, 1), (7, 100), (40, 400), (260, 400)]).T
    theirs = [stats.binomtest(*each, chance, side.replace("_", "-")).pvalue for each in zip(k, n, strict=True)]
    assert binomial_p(k * 1.0, n * 1.0, chance, side) == approx(theirs, rel=1e-9, abs=0)


def test_exact_limits_of_odds_ratios():
    some = tables()[:24:2]
    theirs = [stats.contingency.odds_ratio(table.astype(int)).confidence_interval() for table in some]
    assert fourfold.odds_ratio(some, 0.95)[:, 1:] == approx(np.array(theirs), rel=1e-6)


def test_rare_events_among_huge_counts_have_the_limits_of_two_poisson_counts():
    share = stats.binomtest(5, 14).proportion_ci()
    limits = fourfold.odds_ratio(np.array([[[5, 1e12], [9, 1e12]]]), 0.95)[0, 1:]
    assert limits == approx([each / (1 - each) for each in share], rel=1e-8)


def test_distances_whose_bands_differ_in_width():
    u = np.sort(rng().random((40, 30)) ** np.geomspace(1, 40, 40)[:, None])
    test = ks.continuous_test(u, "two_sided")
    assert test.p_value == approx(stats.kstwo.sf(test.statistic, 30), rel=1e-6, abs=0)
