import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from statspec.stats.distributions.noncentral import noncentral_above
from statspec.stats.distributions.noncentral_t import (
    _integral,
    noncentral_t_above,
    noncentral_t_below,
    noncentral_t_quantile,
    t_noncentrality_at,
    t_noncentrality_limits,
)


def by_definition(t, df, noncentrality):
    """The mean of Phi(t S - noncentrality) over the density of S, in mpmath."""
    with mpmath.workdps(25):
        a = mpmath.mpf(df) / 2
        constant = mpmath.log(2) + a * mpmath.log(a) - mpmath.loggamma(a)

        def integrand(s):
            return mpmath.exp(constant + (df - 1) * mpmath.log(s) - a * s**2) * mpmath.ncdf(t * s - noncentrality)

        marks = [0.0, *(1 + np.arange(-12, 15, 2) / np.sqrt(2 * df)), *((noncentrality + np.arange(-12, 13, 4)) / t)]
        return float(mpmath.quad(integrand, sorted({mark for mark in marks if mark >= 0})))


@pytest.mark.parametrize(
    "case", [(2.1, 17.78, 1.3), (-3, 5, 4), (1e6, 1, 2.2e6), (-1e6, 1.5, -3e4), (1e6, 1e8, 1000140), (3, 1e8, 10)]
)
def test_lower_tail_against_mpmath(case):
    assert noncentral_t_below(*case) == approx(by_definition(*case), rel=1e-9, abs=0)


def sweep(size):
    """Values of t and df over the whole range, and probabilities."""
    random = np.random.default_rng(1)
    t = random.choice([-1, 1], size) * 10 ** random.uniform(-4, 6, size)
    return t, 10 ** (8 * random.uniform(0, 1, size) ** 2), special.ndtr(random.uniform(-5, 5, size))


def test_limits_give_back_their_tail_areas_and_quantiles():
    t, df, probability = sweep(300)
    roots = t_noncentrality_at(probability, t, df)
    assert _integral(t, df, roots) == approx(probability, rel=1e-7)
    assert _integral(-t, df, -roots) == approx(1 - probability, rel=1e-7)
    assert noncentral_t_quantile(probability, df, roots) == approx(t, rel=1e-6, abs=1e-8)


def test_its_square_is_the_noncentral_f():
    t, df, probability = sweep(100)
    roots = t_noncentrality_at(probability, t, df)
    both_tails = noncentral_t_above(abs(t), df, roots) + noncentral_t_below(-abs(t), df, roots)
    assert both_tails == approx(noncentral_above(t**2, 1, df, roots**2), rel=1e-6)


def test_no_noncentrality_is_students_t():
    t, df = np.array([-1e6, -30, -8, 0, 1e-9, 2]), np.array([[1], [2.5], [40], [1e8]])
    assert noncentral_t_below(t, df, 0) == approx(special.stdtr(df, t), rel=1e-9, abs=1e-300)


def test_huge_t_follows_the_chi_limit():
    # There noncentrality / t tends to S.
    limits = t_noncentrality_limits(1e6, 3, 0.95)
    assert [limits.lower, limits.upper] == approx(1e6 * stats.chi.ppf([0.025, 0.975], 3) / np.sqrt(3), rel=1e-9)


def test_infinite_df_is_the_normal_and_undefined_stays_so():
    limits = t_noncentrality_limits([2, 0, np.inf, np.nan, 1], [np.inf, 4, 4, 4, np.nan], 0.95)
    assert limits.lower == approx([2 - 1.959964, -1.959964, np.inf, np.nan, np.nan], abs=1e-6, nan_ok=True)
    assert noncentral_t_quantile(0.975, np.inf, 1) == approx(2.959964)
