"""Limits for shares: independent, paired and stratified. Coverage is summed over all tables where that is quick."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats
from statsmodels.stats.proportion import confint_proportions_2indep

from statspec.stats.counts import fourfold, paired, risks, strata
from statspec.stats.counts.goodness_of_fit import cohens_w
from support import rng

COUNT = st.integers(0, 60)


def table(*cells):
    """A stack of one."""
    return np.reshape(cells, (1, 2, 2)).astype(float)


@given(COUNT, COUNT, COUNT, COUNT)
def test_difference_and_ratio_agree_with_statsmodels(a, b, c, d):
    assume(min(a + b, c + d, a + c, b + d) > 0)
    counts, sizes = table(a, b, c, d), (a, a + b, c, c + d)
    theirs = confint_proportions_2indep(*sizes, method="newcomb", alpha=0.1)
    assert risks.risk_difference(counts, 0.9)[0, 1:] == approx(theirs, abs=1e-12)
    if a and c:
        theirs = confint_proportions_2indep(*sizes, method="log", compare="ratio", alpha=0.1)
        assert risks.risk_ratio(counts, 0.9)[0, 1:] == approx(theirs)


@pytest.mark.parametrize("counts", [(0, 14, 8, 32), (0, 5, 5, 0), (0, 10**6, 1, 10**7), (0, 1, 40, 2)])
def test_a_zero_ratio_has_the_limit_at_which_pearsons_chi_square_is_critical(counts):
    (seen,) = table(*counts)
    ((zero, _, upper),) = risks.risk_ratio(seen[None], 0.95)

    def fitted(log_share):
        shares = np.exp(log_share) * np.array([upper, 1])
        return seen.sum(axis=1)[:, None] * np.column_stack([shares, 1 - shares])

    bounds = -25, min(0, -np.log(upper)) - 1e-12
    best = optimize.minimize_scalar(
        lambda x: -(seen * np.log(fitted(x))).sum(), bounds=bounds, options={"xatol": 1e-11}
    )
    assert zero == 0 and ((seen - fitted(best.x)) ** 2 / fitted(best.x)).sum() == approx(3.841459, rel=1e-3)
    assert risks.risk_ratio(seen[None, ::-1], 0.95)[0] == approx([np.inf, 1 / upper, np.inf])


@given(COUNT, COUNT, COUNT, COUNT)
def test_an_equivalence_test_at_the_further_limit_gives_its_tail(a, b, c, d):
    assume(min(a + b, c + d) > 0)
    counts, pairs = table(a, b, c, d), paired.Discordance(b, c, a + b + c + d)
    if (bound := np.abs(risks.risk_difference(counts, 0.9)).max()) < 1:
        assert risks.difference_equivalence_p(counts, bound) == approx(0.05)
    if (bound := np.abs(paired.marginal_difference(pairs, 0.9)).max()) < 1:
        assert paired.marginal_equivalence_p(pairs, bound) == approx(0.05)
    if b and c:
        ((_, lower, upper),) = paired.paired_odds_ratio(counts, 0.9)
        assert paired.paired_odds_equivalence_p(counts, max(upper, 1 / lower)) == approx(0.05)


@pytest.mark.parametrize(("b", "c", "n"), [(150, 86, 1600), (5, 0, 20), (0, 0, 15), (1, 7, 9), (3, 3, 6)])
def test_tangos_limits_are_where_pearsons_chi_square_is_critical(b, c, n):
    seen = np.array([b, c, n - b - c])
    for limit in paired.marginal_difference(paired.Discordance(b, c, n), 0.95)[1:]:

        def fitted(q, limit=limit):
            return n * np.array([q + limit, q, 1 - 2 * q - limit])

        bounds = max(0, -limit) + 1e-12, (1 - limit) / 2 - 1e-12
        best = optimize.minimize_scalar(lambda q: -seen @ np.log(fitted(q)), bounds=bounds, options={"xatol": 1e-12})
        assert ((seen - fitted(best.x)) ** 2 / fitted(best.x)).sum() == approx(3.841459, rel=1e-4)


@given(COUNT, COUNT, st.sampled_from(["two_sided", "greater", "less"]))
def test_mcnemars_exact_test_is_the_binomial_test(b, c, alternative):
    assume(b + c)
    counts, theirs = table(9, b, c, 4), stats.binomtest(b, b + c, alternative=alternative.replace("_", "-"))
    assert paired.mcnemar_exact_p(counts, alternative) == approx(theirs.pvalue)
    for test in (paired.stuart_maxwell(counts), paired.bowker(counts)):
        assert test.statistic == approx(paired.mcnemar(counts, alternative).statistic)


def test_categories_that_exchange_no_pairs_add_no_degrees_of_freedom():
    blocks = np.array([[5, 9, 0, 0], [3, 5, 0, 0], [0, 0, 5, 2], [0, 0, 6, 5.0]])
    for test in (paired.stuart_maxwell(blocks[None]), paired.bowker(blocks[None])):
        assert (*test.statistic, *test.df) == approx((36 / 12 + 16 / 8, 2))


def test_an_unbounded_common_odds_ratio_of_one_table_has_that_tables_limit():
    for counts in (table(5, 0, 2, 6), table(10**6, 0, 10**6, 10**6), table(1, 0, 0, 1)):
        assert fourfold.lowest_common_odds(counts, 0.999) == approx(fourfold.odds_ratio(counts, 0.999)[0, 1])


def covers(limits, truth):
    return (np.asarray(limits)[..., 1] <= truth) & (truth <= np.asarray(limits)[..., 2])


def test_coverage_of_two_independent_shares():
    cells = [(a, 20 - a, c, 15 - c) for a in range(21) for c in range(16) if 0 < a + c < 35]
    differences, ratios = (
        f(np.reshape(cells, (-1, 2, 2)) * 1.0, 0.95) for f in (risks.risk_difference, risks.risk_ratio)
    )
    a, _, c, _ = np.transpose(cells)
    for p, q in itertools.product((0.15, 0.4, 0.7), repeat=2):
        chances = stats.binom.pmf(a, 20, p) * stats.binom.pmf(c, 15, q)
        assert 0.93 < np.average(covers(differences, p - q), weights=chances) < 0.985
        assert 0.93 < np.average(covers(ratios, p / q), weights=chances) < 0.995


def test_coverage_of_the_paired_difference():
    cells = [(b, c, 25 - b - c) for b in range(26) for c in range(26 - b)]
    limits = [paired.marginal_difference(paired.Discordance(b, c, 25), 0.95) for b, c, _ in cells]
    for p, q in itertools.product((0.05, 0.2, 0.4), repeat=2):
        assert 0.93 < stats.multinomial.pmf(cells, 25, [p, q, 1 - p - q]) @ covers(limits, p - q) < 0.995


@pytest.mark.parametrize(("count", "size"), [(3, 50), (100, 1)])
def test_coverage_of_the_common_estimates(count, size):
    random, base = rng(), np.linspace(0.2, 0.5, count)

    def samples(shares):
        a, c = (random.binomial(size, each, (600, count)) for each in (shares, base))
        return np.stack([a, size - a, c, size - c], axis=-1).reshape(600, count, 2, 2).astype(float)

    for limits, truth in (
        (strata.common_odds_ratio(samples(2 * base / (1 + base)), 0.95), 2),
        (risks.common_risks(samples(base + 0.15), 0.95).difference, 0.15),
        (risks.common_risks(samples(1.5 * base), 0.95).ratio, 1.5),
    ):
        assert 0.92 < covers(limits, truth).mean() < 0.98


def test_coverage_of_the_common_v():
    shares = np.array([[0.22, 0.16, 0.12], [0.12, 0.16, 0.22]])
    expected = np.outer(shares.sum(axis=1), shares.sum(axis=0))
    samples = rng().multinomial(60, shares.ravel(), (300, 4)).reshape(300, 4, 2, 3).astype(float)
    limits = cohens_w(strata.within_test(samples), np.full(300, 240), 0.95)
    assert 0.92 < covers(limits, np.sqrt(((shares - expected) ** 2 / expected).sum())).mean() < 0.99
