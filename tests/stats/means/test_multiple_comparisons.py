import numpy as np
import pytest
from pytest import approx
from scipy import stats

from statspec.stats.distributions.largest_t import all_pairs, many_to_one
from statspec.stats.means.multiple_comparisons import compare, holm, pair_weights
from support import rng

TWO_FACTORS = np.array([[1, 0.6, 0.2, 0.5], [0.6, 1, 0.4, 0.3], [0.2, 0.4, 1, 0.7], [0.5, 0.3, 0.7, 1]])


@pytest.mark.parametrize(("k", "df", "q"), [(3, 1, 20), (6, 65, 4), (50, 2, 15), (200, 1000, 6), (4, np.inf, 3)])
def test_tukey_against_scipy(k, df, q):
    assert all_pairs(k).above(q / 2**0.5, df) == approx(stats.studentized_range.sf(q, k, df), rel=1e-7)
    assert stats.studentized_range.cdf(all_pairs(k).critical(0.95, df) * 2**0.5, k, df) == approx(0.95)


def test_far_tail_reaches_bonferronis_bound():
    assert all_pairs(4).above(25, 1e6) == approx(6 * 2 * stats.t.sf(25, 1e6), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "correlation", [np.full((3, 3), 0.5) + np.eye(3) / 2, TWO_FACTORS, np.array([[1, -0.7], [-0.7, 1]])]
)
@pytest.mark.parametrize(("t", "sides"), [(2.5, 2), (2.5, 1), (-0.5, 1)])
def test_dunnett_against_scipys_multivariate_t(correlation, t, sides):
    bound = np.full(len(correlation), t)
    lower = -bound if sides == 2 else None
    inside = stats.multivariate_t.cdf(bound, shape=correlation, df=10, lower_limit=lower, maxpts=10**5, random_state=1)
    assert many_to_one(correlation, sides).above(t, 10) == approx(1 - inside, abs=2e-4)


@pytest.mark.parametrize("procedure", ["tukey", "dunnett", "scheffe"])
def test_a_limit_at_zero_means_p_equals_alpha(procedure):
    covariance = np.diag([1.0, 2, 3, 1])[None]
    found = compare(np.zeros((1, 4)), covariance, 12, procedure, 0.9)
    shifted = np.zeros((1, 4))
    shifted[0, found.first[0]] = found.upper[0, 0]
    assert compare(shifted, covariance, 12, procedure, 0.9).p_value[0, 0] == approx(0.1)


def test_dunnett_does_not_depend_on_the_global_random_state():
    from statspec.stats.distributions.largest_t import _many_to_one

    first = many_to_one(TWO_FACTORS).above(2.2, 9)
    _many_to_one.cache_clear()
    np.random.seed(rng().integers(100))
    assert many_to_one(TWO_FACTORS).above(2.2, 9) == first


def test_holm_steps_down_within_each_family():
    # R's p.adjust(c(.01, .04, .03, .005), "holm"); an undefined test still counts, as it does in Bonferroni's limits.
    found = holm(np.array([[0.01, 0.04, 0.03, 0.005], [0.5, np.nan, 0.01, 0.9]]))
    assert found == approx(np.array([[0.03, 0.06, 0.06, 0.02], [1, np.nan, 0.04, 1]]), nan_ok=True)


@pytest.mark.parametrize("procedure", ["tukey", "dunnett", "scheffe", "holm", "games_howell"])
def test_each_pair_may_have_its_own_df(procedure):
    estimates, covariance = np.array([[0.0, 3, 7]]), np.diag([1.0, 2, 3])[None]
    df = np.array([[4.5, 9, 30]])[:, : len(pair_weights(3, procedure))]
    found = compare(estimates, covariance, df, procedure, 0.95)
    for pair, own in enumerate(df[0]):
        assert found.upper[0, pair] == approx(compare(estimates, covariance, own, procedure, 0.95).upper[0, pair])
