import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from sentences import told
from support import case_data, pick, refusal, results, rng, row, step

CURVES = {
    "exponential_growth": (lambda x, a, rate: a * np.exp(rate * x), [2, 0.3]),
    "exponential_decay": (lambda x, a, rate: a * np.exp(-rate * x), [30, 0.6]),
    "asymptotic": (lambda x, a, b, rate: a - b * np.exp(-rate * x), [20, 15, 0.5]),
    "logistic": (lambda x, a, b, rate: a / (1 + b * np.exp(-rate * x)), [25, 60, 0.9]),
    "power": (lambda x, a, b: a * x**b, [3, 0.7]),
}


def sample(name, seed=0):
    function, truth = CURVES[name]
    x = np.linspace(0.3, 10, 30)
    return x, function(x, *truth) + 0.4 * rng(seed).normal(size=30)


@pytest.mark.parametrize("name", CURVES)
def test_built_in_curves_against_scipy_started_at_the_truth(name):
    x, y = sample(name)
    estimates, covariance = optimize.curve_fit(*CURVES[name][:1], x, y, CURVES[name][1], xtol=1e-13, ftol=1e-13)
    found = step("nonlinear", {"x": x, "y": y}, response="y", predictor="x", curve=name).tables["coefficients"]
    assert found["estimate"].to_list() == approx(estimates, rel=1e-6)
    assert found["std_error"].to_list() == approx(np.sqrt(np.diag(covariance)), rel=1e-4)


@given(
    st.sampled_from(list(CURVES)),
    st.integers(0, 99),
    st.floats(-9, 9),
    st.floats(-9, 9),
    st.sampled_from([0, 200]),
    st.sampled_from([1, -1]),
)
def test_curves_find_the_same_fit_at_any_scale(name, seed, x_exponent, y_exponent, origin, sign):
    x, y = sample(name, seed)
    moved = {"x": (x + origin * (name != "power")) * 10**x_exponent, "y": sign * y * 10**y_exponent}
    plain, scaled = (
        row(step("nonlinear", data, response="y", predictor="x", curve=name), "fit")
        for data in ({"x": x, "y": y}, moved)
    )
    assert scaled["residual_sd"] == approx(plain["residual_sd"] * 10**y_exponent, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "options",
    [{"curve": "logistic", "predictor": "x"}, {"formula": "a/(1+b*exp(-k*x))", "start": {"a": 20, "b": 50, "k": 1}}],
)
def test_predictions_against_the_delta_method_by_finite_differences(options):
    (x, y), (function, truth) = sample("logistic"), CURVES["logistic"]
    estimates, covariance = optimize.curve_fit(function, x, y, truth, xtol=1e-13, ftol=1e-13)
    gradient = optimize.approx_fprime(estimates, lambda p: function(4.0, *p))
    steps = {
        "fit": {"type": "nonlinear", "data": "d", "response": "y", **options},
        "it": {"type": "predict", "fit": "fit", "at": 4},
    }
    found = row(results(steps, {"x": x, "y": y}).steps["it"], "predictions")
    std_error = np.sqrt(gradient @ covariance @ gradient)
    expected = [function(4.0, *estimates), std_error, function(4.0, *estimates) + stats.t.ppf(0.975, 27) * std_error]
    assert pick(found, "estimate", "std_error", "upper") == approx(expected, rel=1e-4)


def test_a_linear_formula_gives_the_regression():
    data = case_data("five_variables")
    curve = step("nonlinear", data, response="volume", formula="a + b*x1 + c*x4", start=dict.fromkeys("abc", 0))
    plane = step("regression", data, response="volume", predictors=["x1", "x4"])
    assert curve.tables["coefficients"]["statistic"].to_list() == approx(
        plane.tables["coefficients"]["statistic"].to_list()
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"formula": "a * b * x", "start": {"a": 1, "b": 1}}, "did not converge"),
        ({"formula": "a * x / (b + x)", "start": {"a": 1, "b": 1}}, "did not converge"),
        ({"curve": "asymptotic", "predictor": "x"}, "did not converge"),
        ({"formula": "a * log(b - x)", "start": {"a": 1, "b": 1}}, "starting values"),
        ({"formula": "a * x + c", "start": {"a": 1}}, "add it to `start`"),
    ],
)
def test_no_convergence_is_a_failure(options, cause):
    assert cause in refusal("nonlinear", {"x": [1, 2, 3, 4, 5, 6], "y": [2, 4, 6, 8, 10, 12]}, response="y", **options)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", CURVES)
def test_the_headline_says_where_the_curve_goes(name, sign):
    function, truth = CURVES[name]
    x = np.linspace(0.5, 9, 18)
    y = sign * function(x, *truth) + rng().normal(0, 0.2, 18)
    headline = told("nonlinear", {"x": x, "y": y}, response="y", predictor="x", curve=name).headline
    assert headline.startswith(f"As x increases, y {'rises' if y[-1] > y[0] else 'falls'}")


def test_noise_is_given_no_course():
    data = {"x": np.arange(1, 19), "y": rng().normal(10, 1, 18)}
    assert "do not establish" in told("nonlinear", data, response="y", predictor="x", curve="power").headline
