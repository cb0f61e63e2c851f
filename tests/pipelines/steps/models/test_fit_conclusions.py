"""What the reports of fits say, held against their tables."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from peers import ols
from sentences import told
from support import case_data, pick, rng, row, rows

CARS, FIVE, SPARROWS = map(case_data, ("cars", "five_variables", "sparrows"))
WINGS = {"response": "wing", "predictors": "age"}
REVERSED = "runs against the direction tested"


def line_with_t(t, n=20):
    """Made-up data whose slope has exactly this t."""
    x = np.linspace(-1, 1, n)
    error = ols("e ~ x", {"x": x, "e": rng().normal(size=n)}).resid.to_numpy()
    return {"x": x, "y": t * np.sqrt(error @ error / (n - 2) / (x @ x)) * x + error}


def test_a_significant_one_sided_slope_has_its_direction():
    found = told("regression", line_with_t(1.883), response="y", predictors="x", alternative="greater")
    assert "p = .038 (one-sided)" in found.headline
    assert "point to a value above zero" in found.text and "one tail" in found.text
    assert "not established" not in found.text


@given(
    st.floats(-5, 5),
    st.sampled_from(["two_sided", "greater", "less"]),
    st.sampled_from([0.01, 0.05, 0.2]),
    st.sampled_from([0.8, 0.95]),
    st.sampled_from([0, 0.3]),
)
def test_the_sentence_on_a_slope_agrees_with_its_row(t, alternative, alpha, confidence, null):
    options = {"alternative": alternative, "alpha": alpha, "confidence": confidence, "null_values": {"x": null}}
    found = told("regression", line_with_t(t), response="y", predictors="x", **options)
    slope = row(found.result, "coefficients", term="x")
    above, below, significant = slope["lower"] > null, slope["upper"] < null, slope["p_value"] < alpha
    against = {"greater": below, "less": above, "two_sided": False}[alternative]
    assert (REVERSED in found.text) == found.headline.startswith("Against the direction tested") == against
    is_open = any(words in found.text for words in ("is not established", "do not establish", "do not rule out"))
    assert is_open == (not significant and not above and not below)


ARCH = line_with_t(0.1) | {"y": line_with_t(0.1)["y"] - 20 * line_with_t(0.1)["x"] ** 2}


@pytest.mark.parametrize(
    ("data", "options", "opening"),
    [
        (line_with_t(6), {}, "y rises with x. For y on x: b ="),
        (line_with_t(-6), {"alternative": "greater"}, "Against the direction tested, y falls with x."),
        (line_with_t(1), {}, "The data do not establish that y rises or falls with x."),
        (line_with_t(6), {"null_values": {"x": 50}}, "The slope of y on x is below 50."),
        (line_with_t(6), {"intercept": False}, "The slope of y on x through the origin is above zero."),
        (ARCH, {}, "The data do not establish that y rises or falls with x on average, but the relation is not"),
    ],
)
def test_the_headline_of_a_line_opens_with_the_answer(data, options, opening):
    assert told("regression", data, response="y", predictors="x", **options).headline.startswith(opening)
    line = told("polynomial", data, response="y", predictor="x", degree=1, **options)
    assert line.headline.startswith(opening.partition(" For ")[0])


@pytest.mark.parametrize(
    ("options", "opening"),
    [
        ({"predictors": ["wt", "hp", ["wt", "hp"]]}, "mpg varies with wt and hp taken together."),
        ({"predictors": "cyl", "factors": "cyl"}, "mpg varies with cyl."),
        ({"predictors": "am", "factors": "am"}, "The mean mpg is higher for am=1 than for am=0."),
        ({"predictors": ["wt", "hp"], "select": "forward"}, "mpg varies with wt and hp taken together (as selected"),
    ],
)
def test_the_headline_of_a_model_opens_with_the_answer(options, opening):
    assert told("regression", CARS, response="mpg", **options).headline.startswith(opening)


@pytest.mark.parametrize(
    ("data", "opening"), [(ARCH, "y varies with x along a curve."), (line_with_t(6), "y varies with x.")]
)
def test_a_polynomial_is_called_a_curve_only_if_its_highest_power_is_established(data, opening):
    assert told("polynomial", data, response="y", predictor="x", degree=2).headline.startswith(opening)


@pytest.mark.parametrize(
    ("kind", "data", "options"),
    [
        ("regression", CARS, {"response": "mpg", "predictors": ["wt", "hp"]}),
        ("regression", CARS, {"response": "hp", "predictors": ["wt", "cyl"], "differences": ["wt", "cyl"]}),
        ("regression", SPARROWS, {**WINGS, "null_residual_sd": 2}),
        ("polynomial", case_data("hemolymph"), {"response": "mineral", "predictor": "temperature", "degree": 2}),
        ("nonlinear", CARS, {"response": "mpg", "predictor": "wt", "curve": "power"}),
    ],
)
def test_an_effect_against_the_direction_tested_is_said_to_be_so(kind, data, options):
    if "differences" in options:
        options = options | {"null_difference": 100}
    assert REVERSED in told(kind, data, **options, alternative="greater").text
    assert REVERSED not in told(kind, data, **options).text


def test_predictions_are_judged_against_their_null_value():
    fit = {"type": "regression", **WINGS}
    found = told("predict", SPARROWS, fit, at=[5, 13, 12], null_value=4, alternative="greater")
    assert REVERSED in found.headline
    assert "point to a value above 4" in found.text and "do not establish a value above 4" in found.text


def test_the_scatter_is_said_to_grow_with_what_it_was_tested_along():
    x = np.arange(1.0, 201)
    found = told("regression", {"x": x, "y": -9 * x + x * rng().normal(size=200)}, response="y", predictors="x")
    assert "grows with x" in found.text


@pytest.mark.parametrize("factors", [[], ["am"]])
def test_a_coefficient_in_an_interaction_is_not_an_effect_with_the_others_held_constant(factors):
    found = told("regression", CARS, response="mpg", predictors=["wt", "am", ["wt", "am"]], factors=factors)
    assert "held constant" not in found.text
    assert "14.9, holds only where wt is 0; at the mean wt (3.217), the effect is −2.17" in found.text
    # statsmodels, with both predictors centred.
    peer = ols("mpg ~ wt * am", CARS.with_columns(pl.col("wt", "am") - pl.col("wt", "am").mean()))
    for each, name in zip(rows(found.result, "at_means"), ("wt", "am"), strict=True):
        expected = [peer.params[name], *peer.conf_int().loc[name], peer.pvalues[name]]
        assert pick(each, "estimate", "lower", "upper", "p_value") == approx(expected)


@pytest.mark.parametrize(
    ("predictors", "formula"),
    [
        (["wt", "cyl", ["wt", "cyl"]], "wt * C(cyl)"),
        (["cyl", ["wt", "cyl"]], "C(cyl) + wt:C(cyl)"),
        (["wt", "hp", "cyl", ["wt", "hp"], ["wt", "cyl"], ["hp", "cyl"], ["wt", "hp", "cyl"]], "wt * hp * C(cyl)"),
    ],
)
def test_a_levels_effect_at_the_means_is_a_difference_of_predictions(predictors, formula):
    found = told("regression", CARS, response="mpg", predictors=predictors, factors=["cyl"]).result
    at = {"wt": [CARS["wt"].mean()] * 2, "hp": [CARS["hp"].mean()] * 2, "cyl": [4, 8]}
    first, last = ols(f"mpg ~ {formula}", CARS).predict(pd.DataFrame(at))
    assert row(found, "at_means", term="cyl=8")["estimate"] == approx(last - first)


def test_without_an_interaction_nothing_is_conditional():
    found = told("regression", FIVE, response="volume", predictors=["x1", "x2", "x3", "x4"])
    assert "With the other terms held constant, the interval excludes zero for x1 and x4." in found.text
    assert "at_means" not in found.result.tables


def test_an_r_squared_that_overstates_is_given_its_median():
    noise = rng(1).normal(size=(13, 20))
    data = {f"x{i}": each for i, each in enumerate(noise[1:])} | {"y": noise[0] + 2 * noise[1]}
    found = told("regression", data, response="y", predictors=list(data)[:-1])
    median = row(found.result, "fit")["r_squared_median"]
    assert f"(median estimate {median:.2f})".replace("0.", ".") in found.headline
    assert "uses up 12 of the 19 degrees of freedom" in found.text
    assert "overstates" not in told("regression", SPARROWS, **WINGS).text


def test_a_turning_point_is_not_claimed_without_curvature():
    found = told("polynomial", line_with_t(6), response="y", predictor="x", degree=2)
    assert row(found.result, "extremum")["x_lower"] is None and "the true curve may have no" in found.text


@pytest.mark.parametrize(("t", "said"), [(6, "are optimistic"), (0.5, "No power was significant")])
def test_the_choice_of_a_degree_is_explained_and_not_warned_of(t, said):
    found = told("polynomial", line_with_t(t), response="y", predictor="x", max_degree=2)
    assert "chosen on these data" in found.headline and said in found.text
    assert not any("degree" in warning or "power" in warning for warning in found.result.warnings)


def test_a_turning_point_beyond_the_data_is_an_extrapolation():
    assert "is an extrapolation" in told("polynomial", CARS, response="mpg", predictor="wt", degree=2).text


def test_an_unbounded_inverse_prediction_is_not_to_be_relied_on():
    fit = {"type": "regression", "response": "y", "predictors": "x"}
    assert "should not be relied on" in told("inverse_predict", line_with_t(1), fit, observed=0).text


@pytest.mark.parametrize("options", [{"alternative": "greater"}, {"null_values": {"x": 50}}])
def test_a_polynomial_of_degree_one_quotes_the_test_that_was_asked_for(options):
    line = told("regression", line_with_t(-6), response="y", predictors="x", **options).headline
    same = told("polynomial", line_with_t(-6), response="y", predictor="x", degree=1, **options).headline
    assert same.partition(": b = ")[2] == line.partition(": b = ")[2] != ""


def test_a_bend_against_the_direction_tested_is_still_a_curve():
    headline = told("polynomial", ARCH, response="y", predictor="x", degree=2, alternative="greater").headline
    assert headline.startswith("y varies with x along a curve.") and "F has no direction" in headline
