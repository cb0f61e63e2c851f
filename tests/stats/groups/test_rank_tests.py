import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

from statspec.stats.groups import shifts
from statspec.stats.groups.rank_distributions import critical_signed_rank, critical_u, rank_sum_tails
from statspec.stats.groups.rank_shares import share_limits
from statspec.stats.groups.rank_tests import (
    friedman,
    kruskal_wallis,
    mann_whitney,
    pooled_ranks,
    signed_rank,
    signed_ranks,
)
from statspec.stats.groups.superiority import superiority_between, superiority_within
from support import rng

tied = st.lists(st.integers(-3, 3).map(float), min_size=1, max_size=6).map(np.array)


def covers(found, truth):
    return ((found.lower <= truth) & (truth <= found.upper)).mean()


@given(tied, tied)
def test_mann_whitney_against_every_split(x, y):
    ranks = stats.rankdata(np.r_[x, y])
    sums, seen = np.array([sum(each) for each in itertools.combinations(ranks, len(x))]), ranks[: len(x)].sum()
    found = mann_whitney(pooled_ranks(x[None], y[None]), len(x))
    assert [*found.below, *found.above] == approx([(sums <= seen).mean(), (sums >= seen).mean()])


@given(tied, tied)
def test_signed_rank_against_every_choice_of_signs(x, y):
    d = np.r_[x, y]
    ranks = stats.rankdata(abs(d[d != 0]))
    sums = np.array(list(itertools.product([0, 1], repeat=len(ranks)))) @ ranks
    found, seen = signed_rank(signed_ranks(d[None], abs(d[None]))), ranks[d[d != 0] > 0].sum()
    assert [*found.statistic, *found.below, *found.above] == approx(
        [seen, (sums <= seen).mean(), (sums >= seen).mean()]
    )


def test_a_stack_of_tied_samples_gives_what_each_does_alone():
    x, y = rng().integers(0, 9, (2, 400, 20)) + 0.0
    x[200:210], y[200:210] = x[0], y[0]
    for test in (
        lambda rows: mann_whitney(pooled_ranks(x[rows], y[rows, :13]), 20),
        lambda rows: signed_rank(signed_ranks(x[rows] - y[rows], x[rows])),
    ):
        whole = test(slice(None))
        for row in range(0, 400, 41):
            alone = test([row])
            assert [whole.below[row], whole.above[row]] == approx([*alone.below, *alone.above], rel=1e-12)


def test_the_largest_exact_tests_keep_their_tails():
    low = np.arange(50.0)[None]
    assert mann_whitney(pooled_ranks(low, low + 50), 50).below == approx(1 / special.comb(100, 50), rel=1e-12, abs=0)
    assert signed_rank(np.arange(1.0, 101)[None]).above == approx(2.0**-100, rel=1e-12, abs=0)


def test_past_100_values_they_are_scipys_normal_tests():
    x, y = rng().normal(0.2, 1, (2, 3, 130)).round(1)
    found = mann_whitney(pooled_ranks(x, y[:, :40]), 130)
    assert found.above == approx(stats.mannwhitneyu(x, y[:, :40], False, "greater", 1, "asymptotic").pvalue)
    expected = [stats.wilcoxon(each, alternative="less", method="asymptotic").pvalue for each in x]
    assert signed_rank(signed_ranks(x, abs(x))).below == approx(expected)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (100, 1e-9), (0, 1e9)])
def test_differences_that_are_equal_as_decimals_are_ties(offset, scale):
    x, y = rng().integers(0, 30, (2, 1, 40))
    first, second = (offset + x / 10) * scale, (offset + y / 10) * scale
    found = signed_ranks(first - second, np.maximum(first, second), 0.3 * scale)
    assert (found == signed_ranks(x - y + 0.0, np.zeros(x.shape), 3)).all()


def test_critical_values():
    # R: qwilcox(0.025, m, n) and qsignrank(0.025, n).
    sizes = [(3, 3), (4, 4), (19, 13), (50, 50), (3, 200)]
    assert [critical_u(m, n, 0.025) for m, n in sizes] == [0, 1, 73, 966, 104]
    assert [critical_signed_rank(n, 0.025) for n in (5, 6, 17, 100)] == [0, 1, 35, 1956]
    untied = rank_sum_tails(np.tile(np.arange(1, 101), (1250, 1)), 50, 1275 + np.arange(1250))[0]
    assert critical_u(50, 50, 1e-7) == (untied < 1e-7).sum()
    assert [critical_u(60, 70, 0.025), critical_signed_rank(150, 0.025)] == approx([1681, 4619], abs=1)


@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_selection_finds_what_sorting_all_sums_does(decimals):
    x, y = rng().standard_cauchy((2, 1, 500)).round(decimals)
    places = [0, 7, 40_000, 62_000, 119_999]
    assert (shifts._ordered_sums(x, y[:, :240], places, False)[0] == np.sort(x.T + y[:, :240], None)[places]).all()
    assert (shifts._ordered_sums(x, x, places, True)[0] == np.sort((x.T + x)[np.triu_indices(500)])[places]).all()


@pytest.mark.parametrize(("m", "n"), [(6, 9), (60, 60), (4, 100)])
def test_the_shift_covers(m, n):
    x, y = rng(1).exponential(size=(1000, m)) + 1, rng(2).exponential(size=(1000, n))
    assert 0.93 < covers(shifts.shift_between(x, y, 0.95), 1) < 0.975
    d = rng(3).laplace(1, size=(1000, n))
    assert 0.93 < covers(shifts.shift_within(d, abs(d), 0.95), 1) < 0.975


@pytest.mark.parametrize(("m", "n", "ratio", "truth"), [(10, 10, 1, 0.5), (10, 40, 3, 0.7), (8, 8, 1, 0.92)])
def test_the_superiority_covers(m, n, ratio, truth):
    x = rng(1).normal(special.ndtri(truth) * np.hypot(1, ratio), ratio, (3000, m))
    ranks = pooled_ranks(x, rng(2).normal(size=(3000, n))).of_values
    assert covers(superiority_between(ranks, m, 0.95), truth) > 0.93


@pytest.mark.parametrize(("n", "up", "down"), [(10, 0.5, 0.5), (15, 0.3, 0.05), (50, 0.8, 0.1)])
def test_the_matched_superiority_covers(n, up, down):
    signs = rng().choice([1.0, -1, 0], (4000, n), p=[up, down, 1 - up - down])
    assert covers(superiority_within(signs, 0.95), 0.5 + (up - down) / 2) > 0.93


def test_the_equivalence_test_of_superiority_matches_its_limits():
    x, y = rng().normal(size=(2, 1, 30))
    for first in (x, x + 20):
        ranks = pooled_ranks(first, y).of_values
        found = superiority_between(ranks, 30, 0.9)
        apart = found.estimate[0] == 1
        bound = found.lower[0] - 0.5 if apart else max(found.upper[0] - 0.5, 0.5 - found.lower[0])
        assert superiority_between(ranks, 30, 0.9, bound).p_below_trivial == approx(0.95 if apart else 0.05)


@pytest.mark.parametrize(("share", "df", "total_df"), [(0.25, 4, 115), (0.83, 6, 72), (0.4, 2, 10**5), (0.99, 2, 40)])
def test_the_limits_of_a_share_meet_their_equation_in_scipy(share, df, total_df):
    found = share_limits(np.array([share]), np.array([df]), np.array([total_df]), 0.9)
    limits = np.r_[found.lower, found.upper]
    assert stats.ncx2.cdf(total_df * share / (1 - limits), df, total_df * limits / (1 - limits)) == approx([0.95, 0.05])


def test_the_limits_of_a_share_at_its_ends():
    found = share_limits(np.array([0, 0.1, 1, 1 - 1e-9]), np.full(4, 2), np.array([20, 20, 20, 10**7]), 0.95)
    lower, upper = found.lower, found.upper
    assert lower[0] == 0 < upper[0] == upper[1] and 0 < lower[2] < upper[2] == 1
    assert 0.99 < lower[3] < 1 - 1e-9 < upper[3] <= 1


@pytest.mark.parametrize("spread", [0.5, 1.5, 3])
@pytest.mark.parametrize(("is_matched", "n", "levels"), [(False, 5, 3), (False, 40, 4), (True, 6, 3), (True, 30, 6)])
def test_the_limits_of_a_share_cover(is_matched, n, levels, spread):
    def drawn(samples, n):
        values = rng(n).normal(np.linspace(0, spread, levels), 1, (samples, n, levels))
        if is_matched:
            return friedman(stats.rankdata(values, axis=2))
        ranks = stats.rankdata(values.reshape(samples, -1), axis=1)
        return kruskal_wallis(ranks, np.tile(np.arange(levels), (samples, n)), levels)

    found, total_df = drawn(600, n), np.full(600, n * (levels - 1) if is_matched else n * levels - 1)
    assert covers(share_limits(found.share, found.df, total_df, 0.95), drawn(1, 10_000).share[0]) > 0.93
