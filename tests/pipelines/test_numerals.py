import pytest
from hypothesis import given
from hypothesis import strategies as st

from statspec.pipelines import numerals


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0, "p < .001"),
        (0.0009, "p < .001"),
        (0.0397, "p = .040"),
        (0.04996, "p = .04996"),
        (0.9999, "p > .999"),
        (1, "p = 1.000"),
    ],
)
def test_p_values(p, text):
    assert numerals.p_clause(p) == text


@pytest.mark.parametrize(
    ("value", "text"), [(0.473, ".47"), (-0.5, "−.50"), (0.9991, ".9991"), (0.0004, ".0004"), (0, ".00"), (1, "1.00")]
)
def test_bounded_values_never_round_to_their_bounds(value, text):
    assert numerals.bounded(value) == text


def test_a_narrow_interval_keeps_its_limits_apart():
    assert numerals.together([1000000.42, 1000000.39, 1000000.45]) == ["1000000.420", "1000000.390", "1000000.450"]


def parsed(text):
    return float(text.translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--", ",")).replace("\u00a0×\u00a010", "e"))


@given(st.floats(-200, 200), st.floats(1, 10), st.sampled_from([1, -1]), st.floats(-9, 1))
def test_what_is_printed_is_the_value_at_any_scale(exponent, mantissa, sign, width):
    value = sign * mantissa * 10**exponent
    assert parsed(numerals.number(value)) == pytest.approx(value, rel=0.005, abs=0)
    half = abs(value) * 10**width
    limits = [value, value - half, value + half]
    assert list(map(parsed, numerals.together(limits))) == pytest.approx(limits, abs=0.11 * half, rel=0)
