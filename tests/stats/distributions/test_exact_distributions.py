"""Exact null distributions, against brute force or SciPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from statspec.stats.association.correlation import unit_length
from statspec.stats.association.rank_concordance import exact_p, permutation_p
from statspec.stats.association.rank_correlation import permutation_tails, scores
from statspec.stats.counts import kolmogorov_smirnov as ks
from statspec.stats.effects.r_squared import r_squared_limits, sampled_below
from support import rng

TIED = st.lists(st.integers(0, 3), min_size=6, max_size=6).filter(lambda values: len(set(values)) > 1)


@given(TIED, TIED, st.sampled_from([None, "top_down", "bottom_up"]))
def test_permutation_tails_against_all_permutations(x, y, weighting):
    x, y = (unit_length(scores(np.array(values, float), weighting)) for values in (x, y))
    sums = np.array(list(itertools.permutations(y))) @ x
    tails = [np.mean(sums <= x @ y + 1e-9), np.mean(sums >= x @ y - 1e-9)]
    assert np.ravel(permutation_tails(x[None], y[None])) == approx(tails)


@pytest.mark.parametrize("weighting", [None, "top_down"])
def test_concordance_against_all_rankings(weighting):
    ratings = [[1, 2, 3, 4], [1, 1, 2, 3], [2, 1, 4, 3], [1, 3, 2, 2]]
    centred = np.array([scores(np.array(each, float), weighting) for each in ratings])
    centred -= centred.mean(axis=1, keepdims=True)
    sums = [
        ((centred[0] + np.sum(rest, axis=0)) ** 2).sum()
        for rest in itertools.product(*map(itertools.permutations, centred[1:]))
    ]
    exact = np.mean(np.array(sums) >= (centred.sum(axis=0) ** 2).sum() - 1e-9)
    assert exact_p(centred[None]) == approx([exact])
    assert permutation_p(centred[None], rng()) == approx([exact], abs=0.008)


@pytest.mark.parametrize("n", [1, 2, 7, 60, 140])
@pytest.mark.parametrize("power", [1, 1.5, 4])
def test_continuous_ks_against_scipy(n, power):
    u = np.sort(rng(n).random(n)) ** power
    for ours, theirs in (("two_sided", "two-sided"), ("greater", "greater"), ("less", "less")):
        expected = stats.kstest(u, "uniform", alternative=theirs, method="exact")
        assert ks.continuous_test(u[None], ours).p_value == approx(expected.pvalue, rel=1e-6, abs=0)


@pytest.mark.parametrize("delta", [0, 1])
def test_corrected_ks_against_simulation(delta):
    u = np.sort(rng(3).random(9)) ** 1.6
    test, places = ks.corrected_test(u[None], delta), (np.arange(1, 10) - delta) / (10 - 2 * delta)
    simulated = np.abs(np.sort(rng().random((200_000, 9))) - places).max(axis=1)
    assert test.p_value == approx(np.mean(simulated >= test.statistic), abs=0.004)


@pytest.mark.parametrize("observed", [[5, 1, 3], [0, 0, 9], [2, 3, 4], [9, 0, 0]])
def test_discrete_ks_against_all_tables(observed):
    shares = np.array([0.2, 0.35, 0.45])
    test = ks.discrete_test(np.array([observed], float), 9 * shares[None], rng)
    tables = [(a, b, 9 - a - b) for a in range(10) for b in range(10 - a)]
    reaching = [each for each in tables if np.abs(np.cumsum(each - 9 * shares)).max() >= test.statistic - 1e-9]
    assert (test.method, test.p_value) == ("exact", approx(stats.multinomial.pmf(reaching, 9, shares).sum()))


def test_large_inputs_say_that_they_are_not_exact():
    assert ks.discrete_test(np.array([[1e9, 1.0001e9, 1e9]]), np.full((1, 3), 3.0001e9 / 3), rng).method == "simulated"
    u = np.sort(rng().random(50_000))
    test = ks.continuous_test(u[None], "two_sided")
    assert (test.method, test.p_value) == ("approximate", approx(stats.kstest(u, "uniform").pvalue, rel=1e-3))
    assert np.isnan(exact_p(rng().normal(size=(1, 6, 8)))).all()


@pytest.mark.parametrize(("df1", "df2", "r_squared"), [(1, 1, 0.99), (2, 5, 0.9), (4, 28, 0.66), (10, 2000, 0.05)])
def test_sampled_r_squared_against_its_negative_binomial_series(df1, df2, r_squared):
    f, counts = r_squared / df1 / ((1 - r_squared) / df2), np.arange(200_000)
    for rho, tail in zip(r_squared_limits(f, df1, df2, 0.9, sampled=True), (0.95, 0.5, 0.05), strict=True):
        area = stats.nbinom.pmf(counts, (df1 + df2) / 2, 1 - rho) @ stats.beta.cdf(r_squared, df1 / 2 + counts, df2 / 2)
        assert area == approx(tail, abs=1e-7) if rho else area <= tail
        assert sampled_below(f, df1, df2, np.array([rho / (1 - rho)])) == approx([area], abs=1e-7)


def test_shuffles_that_tie_with_the_data_count_whatever_the_rounding():
    """Scaled ranks tie as the ranks do, but are not exact in single precision."""
    ranks = rng().permuted(np.broadcast_to(np.arange(5) - 2.0, (3, 4, 5)), axis=2)
    assert (permutation_p(ranks * 0.7, rng()) == permutation_p(ranks, rng())).all()
