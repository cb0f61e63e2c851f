"""Welch's F and the limits for its effect size. Data made with `rng` is made up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from statsmodels.stats.oneway import anova_generic

from statspec.stats.distributions.largest_t import all_pairs
from statspec.stats.distributions.tails import f_above
from statspec.stats.effects.effect_size import FixedModel, share
from statspec.stats.means.multiple_comparisons import compare
from statspec.stats.means.welch import rejects_too_often, welch_anova
from support import rng


def samples(n, sd, pattern, eta_squared, count):
    """The summaries of `count` studies whose weighted η² is as given."""
    n, sd, pattern = (np.array(each, dtype=float) for each in (n, sd, pattern))
    weights, source = n / sd**2, rng()
    noncentrality = weights @ (pattern - np.average(pattern, weights=weights)) ** 2
    true_means = pattern * np.sqrt(n.sum() * eta_squared / (1 - eta_squared) / noncentrality)
    means = source.normal(true_means, weights**-0.5, (count, len(n)))
    return np.broadcast_to(n, means.shape), means, sd**2 * source.chisquare(n - 1, means.shape) / (n - 1)


def test_against_statsmodels():
    n, means, variances = samples([4, 9, 30, 12], [5, 1, 2, 0.1], [0, 1, 2, 1], 0.3, 1)
    found, expected = welch_anova(n, means, variances), anova_generic(means[0], variances[0], n[0])
    assert (found.f[0], found.df2[0]) == approx((expected.statistic, expected.df_denom))


def test_two_levels_invert_the_noncentral_f_on_welchs_df():
    found = welch_anova(*samples([5, 40], [3, 1], [0, 1], 0.4, 20))
    assert found.f_squared_at(0.975) == approx(FixedModel(found.f, found.df1, found.df2, found.n).f_squared_at(0.975))


# The sizes, SDs and pattern of means, and the least coverage allowed. docs/follow-ups.md has the figures.
DESIGNS = [
    ([10, 10, 10], [1, 2, 4], [0, 1, 2], 0.935),
    ([30] * 4, [1, 2, 3, 4], [0, 0, 0, 1], 0.935),
    ([500, 500, 20], [1, 2, 1], [0, 0, 1], 0.935),
    ([5, 10, 40], [4, 2, 1], [1, 0, 0], 0.92),
    ([5, 10, 40], [1, 1, 1], [0, 0, 1], 0.90),
    ([5] * 6, [1, 1, 2, 2, 3, 3], range(6), 0.92),
    ([20] * 30, [1] * 30, [1] + [0] * 29, 0.89),
    ([5] * 10, [1] * 10, [1] + [0] * 9, 0.88),
]


@pytest.mark.parametrize(("n", "sd", "pattern", "least"), DESIGNS)
def test_coverage(n, sd, pattern, least):
    for eta_squared in (0.02, 0.15, 0.4, 0.8):
        below, _ = welch_anova(*samples(n, sd, pattern, eta_squared, 4000)).tails(eta_squared)
        assert least < np.mean(np.abs(below - 0.5) < 0.475) < 0.965


@pytest.mark.parametrize("n", [[3] * 3, [4] * 4, [5] * 6, [10] * 10, [3, 30, 30], [2, 8], [5] * 10, [10] * 100])
def test_the_designs_that_reject_too_often_are_known(n):
    summaries = samples(n, np.ones(len(n)), range(len(n)), 0, 6000)
    model = welch_anova(*summaries)
    assert rejects_too_often(summaries[0])[0] == (np.mean(f_above(model.f, model.df1, model.df2) < 0.05) > 0.07)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(2, 10**6), st.floats(-4, 4)), min_size=2, max_size=6), st.floats(0, 0.999))
def test_the_limits_solve_their_equation_and_agree_with_the_test(levels, eta_squared):
    n, log_sd = np.array(levels).T
    model = welch_anova(*samples(n, 10**log_sd, range(len(n)), eta_squared, 1))
    lower, median, upper = (model.f_squared_at(point)[0] for point in (0.025, 0.5, 0.975))
    assert lower <= median <= upper
    assert (lower > 0) == (f_above(model.f, model.df1, model.df2)[0] < 0.025)
    assert upper == 0 or model.tails(float(share(upper)))[0][0] == approx(0.025, abs=1e-6)


def test_games_howell_limits_for_many_pairs_are_those_for_one():
    df = 1 / rng().uniform(0, 1, (400, 3))
    found = compare(np.zeros((400, 3)), np.tile(np.eye(3) / 2, (400, 1, 1)), df, "games_howell", 0.95)
    assert found.upper[:10] == approx(all_pairs(3).critical(0.95, df[:10]), rel=1e-9)
    assert stats.studentized_range.cdf(found.upper[0, 0] * 2**0.5, 3, df[0, 0]) == approx(0.95)


@pytest.mark.parametrize(("n", "sd"), [([10, 10, 10], [1, 2, 4]), ([6, 12, 24, 48], [4, 3, 2, 1])])
def test_games_howell_limits_hold_together(n, sd):
    n, means, variances = samples(n, sd, range(len(n)), 0, 600)
    errors, (first, second) = variances / n, np.triu_indices(n.shape[1], 1)
    noise = errors**2 / (n - 1)
    df = (errors[:, first] + errors[:, second]) ** 2 / (noise[:, first] + noise[:, second])
    found = compare(means, errors[:, :, None] * np.eye(n.shape[1]), df, "games_howell", 0.95)
    assert np.mean((found.lower * found.upper < 0).all(axis=1)) == approx(0.95, abs=0.025)
