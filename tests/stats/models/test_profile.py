"""Profile limits, against criteria whose limits are known in closed form or from their defining equation."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from statspec.stats.errors import AnalysisError
from statspec.stats.models.profile import profile_limits


@given(st.floats(-9, 9), st.floats(-3, 3))
def test_a_parabola_gives_walds_limits_from_any_rough_error(power, misjudged):
    error = 10**power
    found = profile_limits(lambda value: ((value - 5 * error) / error) ** 2, 5 * error, error * 10**misjudged, 2)
    assert found == pytest.approx((3 * error, 7 * error), rel=1e-7)


@given(st.integers(1, 10**6))
def test_a_poisson_mean_meets_its_equation_in_few_refits(count):
    tried = []

    def rise(mean):
        tried.append(mean)
        return 2 * (count * math.log(count / mean) - count + mean) if mean > 0 else math.inf

    lower, upper = profile_limits(rise, count, count**0.5, 1.96, (0, math.inf))
    assert len(tried) <= 20
    assert lower < count < upper and [rise(lower), rise(upper)] == pytest.approx([1.96**2] * 2, rel=1e-6)


def test_a_limit_that_is_not_reached_is_its_bound():
    lower, upper = profile_limits(lambda value: value**2 if value < 0 else 3 * math.tanh(value) ** 2, 0, 1, 2)
    assert (lower, upper) == (pytest.approx(-2), math.inf)
    assert profile_limits(lambda value: (value - 1) ** 2, 1, 1, 2, (0, math.inf)) == (0, pytest.approx(3))
    assert profile_limits(lambda value: value**2, 0, 1, 2, (0, math.inf)) == (0, pytest.approx(2))


def test_a_failed_refit_is_never_taken_for_a_limit():
    lower, upper = profile_limits(lambda value: value**2 if -3 < value < 1 else math.nan, 0, 10, 2)
    assert lower == pytest.approx(-2) and math.isnan(upper)


def test_a_better_fit_on_the_way_is_refused():
    with pytest.raises(AnalysisError, match="better fit"):
        profile_limits(lambda value: (value - 2) ** 2 - 4, 0, 1, 2)
