import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from statspec.stats import AnalysisError
from statspec.stats.models.formula import _FUNCTIONS, parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2**x**2", 512),
        ("2^-1", 0.5),
        ("12/x/2", 2),
        ("1 - x - 1", -3),
        ('"a b" * pi', 2 * np.pi),
        ("1e-1 + .5", 0.6),
    ],
)
def test_precedence(text, value):
    assert parse(text).evaluate({"x": 3, "a b": 2})[0] == approx(value)


@pytest.mark.parametrize("text", [*(f"{name}(b * x)" for name in _FUNCTIONS), "x^b / (b + x) - b^x * b"])
def test_derivatives_against_central_differences(text):
    formula, x = parse(text), np.array([0.3, 0.8])
    above, below = (formula.evaluate({"b": 0.7 + step, "x": x})[0] for step in (1e-6, -1e-6))
    assert formula.evaluate({"b": 0.7, "x": x}, "b")[1] == approx((above - below) / 2e-6, rel=1e-7)


@pytest.mark.parametrize("text", ["top / (1 + (half / x)^b)", "top * x^b", "top / (1 + (x / half)^b)"])
def test_a_dose_of_zero_has_finite_derivatives(text):
    values = {"x": np.array([0.0, 1.0]), "top": 2, "half": 3, "b": 0.8}
    assert all(np.isfinite(parse(text).evaluate(values, by)[1]).all() for by in ("top", "half", "b"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x.real", "'.'"),
        ("__import__('os')", "cannot be used"),
        ("open(x)", "not a function"),
        ("y = a * x", "right-hand side"),
        ("2 x", "operator missing"),
        ("(x", "not closed"),
        ("(" * 50 + "x" + ")" * 50, "nested"),
        ("-" * 100 + "x", "nested"),
        ("x" + "+x" * 1000, "limit"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(AnalysisError, match=cause):
        parse(text)


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from([*'()+-*/^x2. "', "**", "exp(", "1e999", "é", "pi"]), max_size=12).map("".join) | st.text()
)
def test_any_text_is_evaluated_or_refused(text):
    with contextlib.suppress(AnalysisError):
        formula = parse(text)
        assert formula.evaluate(dict.fromkeys(formula.names, 2.0), "x")[0].shape == ()
