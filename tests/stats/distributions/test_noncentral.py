import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from statspec.stats import AnalysisError, fixed_effect_size, random_effect_size
from statspec.stats.distributions.noncentral import noncentral_above, noncentral_below, noncentrality_at
from statspec.stats.effects.effect_size import confidence_belt


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def mixture(f, df1, df2, noncentrality):
    """The upper tail by its definition, a Poisson mixture of beta tails, in mpmath."""
    with mpmath.workdps(40):
        y, half = mpmath.mpf(df2) / (df2 + mpmath.mpf(f) * df1), mpmath.mpf(noncentrality) / 2
        weights = ((j, mpmath.exp(-half) * half**j / mpmath.factorial(j)) for j in range(500))
        return float(sum(w * mpmath.betainc(df2 / 2, df1 / 2 + j, 0, y, regularized=True) for j, w in weights))


@pytest.mark.parametrize(
    "case", [(3, 2, 10, 4), (7.4, 1.62, 30.78, 20), (400, 3, 200, 50), (1e9, 2, 20, 100), (60, 1, 500, 0)]
)
def test_upper_tail_against_mpmath(case):
    assert noncentral_above(*case) == approx(mixture(*case), rel=1e-9, abs=0)


@pytest.mark.parametrize("noncentrality", [3e6, 1e8])
@pytest.mark.parametrize("df", [(1, 3), (40, 1e4), (1e5, 1e8)])
def test_own_sum_agrees_with_scipy_where_both_work(df, noncentrality):
    f = stats.ncf.ppf([0.01, 0.5, 0.99], *df, noncentrality)
    assert noncentral_below(f, *df, noncentrality) == approx([0.01, 0.5, 0.99], abs=1e-7)


def test_huge_noncentrality_follows_the_chi_square_limit():
    # There F df1 / lambda tends to df2 / chi-square.
    found = noncentrality_at([0.975, 0.5, 0.025], 1e12, 2, 20)
    assert found == approx(2e12 * stats.chi2.isf([0.975, 0.5, 0.025], 20) / 20, rel=1e-9)


def test_infinite_df2_is_the_noncentral_chi_square():
    found = noncentrality_at([0.975, 0.025], 30 / 4, 4, np.inf)
    assert stats.ncx2.cdf(30, 4, found) == approx([0.975, 0.025])


@given(powers_of_ten(-2, 12), powers_of_ten(0, 8), powers_of_ten(0, 8), st.floats(0.0005, 0.9995))
def test_limits_give_back_their_tail_areas(f, df1, df2, probability):
    root = noncentrality_at(probability, f, df1, df2)
    area = noncentral_below(f, df1, df2, root)
    assert area == approx(probability, abs=1e-8) if root > 0 else area <= probability + 1e-9


@given(powers_of_ten(-2, 5), powers_of_ten(0, 2), powers_of_ten(0, 4), st.floats(0.5, 0.98))
def test_intervals_nest_as_confidence_grows(f, df1, df2, confidence):
    for size in (fixed_effect_size, lambda *ratio, confidence: random_effect_size(*ratio, 5, confidence=confidence)):
        narrow, wide = (size(f, df1, df2, confidence=level) for level in (confidence, confidence + 0.01))
        ordered = [wide.eta_squared_lower, narrow.eta_squared_lower, narrow.eta_squared_median]
        ordered += [narrow.eta_squared_upper, wide.eta_squared_upper]
        assert ordered == sorted(ordered) and ordered[0] >= 0 and ordered[-1] <= 1


def test_fleishmans_example():
    # The paper's table, with the last digits as recomputed.
    size = fixed_effect_size(11.2213, 4, 50, confidence=0.90)
    assert [size.noncentrality_lower, size.noncentrality_median, size.noncentrality_upper] == approx(
        [19.381, 41.372, 71.551], abs=5e-4
    )
    assert [size.f_squared_unbiased, size.f_squared_mse, size.omega_squared] == approx([0.711, 0.083, 0.426], abs=5e-4)
    assert isinstance(size.eta_squared, float)


def test_the_belt_passes_through_the_limits():
    size = fixed_effect_size(11.2213, 4, 50)
    belt = confidence_belt(np.array([size.noncentrality_lower, size.noncentrality_upper]), 4, 50, 0.95)
    assert [belt.upper[0], belt.lower[1]] == approx([11.2213] * 2)


@pytest.mark.parametrize("arguments", [(-1, 2, 3), (np.nan, 2, 3), (1, 0, 3), (1, 2, 30, 10)])
def test_impossible_input_is_refused(arguments):
    with pytest.raises(AnalysisError):
        fixed_effect_size(*arguments)
