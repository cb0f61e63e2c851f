import pytest
from hypothesis import given
from hypothesis import strategies as st

from statspec.pipelines.conclusions import Evidence, conclude
from statspec.stats.distributions.tails import t_estimate


@pytest.mark.parametrize(
    ("numbers", "options", "expected"),
    [
        ((2, 1, 3, 0.001), {}, ("established", "above", None)),
        ((-2, -3, -1, 0.001), {}, ("established", "below", None)),
        ((1, -1, 3, 0.3), {}, ("open", None, None)),
        ((0.06, 0.02, 0.18, 1), {"null": 1, "direction": "greater"}, ("reversed", "below", None)),
        ((2, -0.2, 4.2, 0.038), {"direction": "greater"}, ("established", "above", "one_sided")),
        ((0.1, 0, 0.3, 0.04), {"direction": "unsigned"}, ("established", "above", "one_sided")),
        ((-0.2, -0.3, -0.1, 0.99), {"direction": "unsigned"}, ("open", None, None)),
        ((0, 0, 1.1, 0.026), {"null": 1}, ("disputed", "below", "methods")),
        ((2, 0.1, 4, 0.09), {"adjusted": True}, ("disputed", "above", "adjusted")),
        ((2, 0.1, 4, 0.04), {"alpha": 0.01}, ("disputed", "above", "levels")),
        ((2, -0.1, 4, 0.06), {"alpha": 0.1}, ("established", "above", "levels")),
        ((None, 3, None, 0.001), {"null": 1}, ("established", "above", None)),
        ((0.5, 0.2, 0.7, None), {}, ("established", "above", None)),
        ((-0.9, None, None, 0.999), {"direction": "greater"}, ("reversed", "below", None)),
        ((None, None, None, None), {}, ("undefined", None, None)),
    ],
)
def test_findings(numbers, options, expected):
    found = conclude(Evidence(*numbers, **{"alpha": 0.05, "confidence": 0.95} | options))
    assert (found.finding, found.side, found.gap) == expected


@given(
    st.floats(-5, 5),
    st.sampled_from(["two_sided", "greater", "less"]),
    st.sampled_from([0.01, 0.05, 0.1]),
    st.sampled_from([0.9, 0.95, 0.99]),
)
def test_a_t_test_and_its_own_interval_never_disagree_for_no_reason(t, direction, alpha, confidence):
    found = t_estimate(t, 1, 12, confidence, alternative=direction)
    numbers = map(float, (found.estimate, found.lower, found.upper, found.p_value))
    conclusion = conclude(Evidence(*numbers, alpha, confidence, direction=direction))
    assert conclusion.gap != "methods"
    assert conclusion.side in (None, "above" if t > 0 else "below")
    assert conclusion.is_open == (found.p_value >= alpha and found.lower <= 0 <= found.upper)
