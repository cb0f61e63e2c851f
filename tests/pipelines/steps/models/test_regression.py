import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from peers import ols
from support import case_data, pick, refusal, results, rng, row, rows, step, warned

FIVE, IRIS, SPARROWS = map(case_data, ("five_variables", "iris", "sparrows"))
FULL = {"response": "volume", "predictors": ["x1", "x2", "x3", "x4"]}
LINE = {"type": "regression", "data": "d", "response": "y", "predictors": "x"}


def then(fit, data, **options):
    return results({"fit": fit, "it": {"fit": "fit", **options}}, data).steps["it"]


def test_all_subsets_against_statsmodels():
    found, full = step("regression", FIVE, **FULL, select="all_subsets"), ols("volume ~ x1 + x2 + x3 + x4", FIVE)
    assert found.tables["selection"].height == 15
    for each in rows(found, "selection"):
        fit = ols(f"volume ~ {each['terms']}", FIVE)
        press = (fit.get_influence().resid_press ** 2).sum()
        cp = fit.ssr / full.mse_resid - 33 + 2 * len(fit.params)
        assert pick(each, "adjusted_r_squared", "cp", "press") == approx([fit.rsquared_adj, cp, press])


def test_all_subsets_has_a_limit_at_validation():
    assert "limit of 15" in refusal(
        "regression", FIVE, response="volume", predictors=list("abcdefghijklmnop"), select="all_subsets"
    )


@pytest.mark.parametrize("select", ["forward", "backward", "stepwise"])
def test_a_factors_dummies_move_together(select):
    data = IRIS.with_columns(noise=pl.Series(rng(2).choice(list("abcd"), 150)))
    found = step(
        "regression", data, response="sepal_width", predictors=["noise", "species", "sepal_length"], select=select
    )
    assert found.tables["coefficients"]["term"].to_list() == [
        "(intercept)",
        "species=versicolor",
        "species=virginica",
        "sepal_length",
    ]
    term, smaller = ("noise", "species + sepal_length") if select == "backward" else ("species", "1")
    expected = ols(f"sepal_width ~ {smaller} + {term}", data).compare_f_test(ols(f"sepal_width ~ {smaller}", data))
    assert pick(row(found, "selection", term=term), "statistic", "p_value", "df1") == approx(expected)
    assert warned(found, "optimistic")


def test_stepwise_drops_a_predictor_that_later_ones_replace():
    a, b, noise, error = rng().normal(size=(4, 80))
    data = {"a": a, "b": b, "blend": a + b + 0.7 * noise, "y": a + b + 0.2 * error}
    found = step("regression", data, response="y", predictors=["a", "b", "blend"], select="stepwise")
    assert [each["action"] for each in rows(found, "selection", term="blend")] == ["enter", "remove"]


def test_an_interaction_keeps_its_parts_and_selection_may_keep_nothing():
    a, b, error = rng().normal(size=(3, 60))
    options = {"response": "y", "predictors": ["a", "b", ["a", "b"]]}
    assert (
        step("regression", {"a": a, "b": b, "y": a * b + 0.1 * error}, **options, select="backward")
        .tables["coefficients"]
        .height
        == 4
    )
    found = results(
        {"it": {"type": "regression", "data": "d", **options, "select": "forward", "alpha": 1e-6}},
        {"a": a, "b": b, "y": error},
    )
    assert (
        row(found.steps["it"], "coefficients")["estimate"] == approx(error.mean())
        and "No predictor was selected" in found.to_html()
    )


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({"predictors": ["species", "sepal_length"], "intercept": False}, "0 + species + sepal_length"),
        ({"predictors": ["species", ["sepal_length", "species"]]}, "species + sepal_length:species"),
        (
            {"predictors": ["petal_length", "sepal_length", ["petal_length", "sepal_length"]]},
            "petal_length * sepal_length",
        ),
    ],
)
def test_model_terms_against_statsmodels(options, formula):
    found, fit = (
        step("regression", IRIS, response="sepal_width", **options).tables["coefficients"],
        ols(f"sepal_width ~ {formula}", IRIS),
    )
    assert found["estimate"].to_list() == approx(list(fit.params)) and found["std_error"].to_list() == approx(
        list(fit.bse)
    )


def test_many_blocks_of_rows_against_statsmodels():
    x, z, error = rng().normal(size=(3, 300_000))
    data = {"x": x + 1e4, "z": z, "y": x + error}
    found, fit = step("regression", data, response="y", predictors=["x", "z"]), ols("y ~ x + z", data)
    assert found.tables["coefficients"]["statistic"].to_list() == approx(list(fit.tvalues), rel=1e-6)


def test_an_ill_conditioned_polynomial_against_exact_arithmetic():
    x = np.arange(1990, 2021)
    y = np.round(rng().normal(size=31) * 100 + (x - 2000) ** 3)
    matrix = [[Fraction(sum(int(v) ** (i + j) for v in x)) for j in range(6)] for i in range(6)]
    for i in range(6):
        matrix[i].append(Fraction(sum(int(v) ** i * int(w) for v, w in zip(x, y, strict=True))))
    for i, j in itertools.permutations(range(6), 2):
        matrix[j] = [a - b * matrix[j][i] / matrix[i][i] for a, b in zip(matrix[j], matrix[i], strict=True)]
    found = step("polynomial", {"x": x, "y": y}, response="y", predictor="x", degree=5)
    assert found.tables["coefficients"]["estimate"].to_list() == approx(
        [float(matrix[i][6] / matrix[i][i]) for i in range(6)], rel=1e-10
    )


@given(st.floats(-12, 12), st.floats(-1e4, 1e4))
def test_coding_a_predictor_changes_no_test(exponent, shift):
    coded = FIVE.with_columns((pl.col("x2") + shift) * 10**exponent)
    before, after = (
        step("regression", data, **FULL).tables["coefficients"]["statistic"][1:].to_list() for data in (FIVE, coded)
    )
    assert after == approx(before, rel=1e-7)


def test_residual_sd_limits_and_test():
    found = step(
        "regression", SPARROWS, response="wing", predictors="age", null_residual_sd=0.15, alternative="greater"
    )
    ss = ols("wing ~ age", SPARROWS).ssr
    assert pick(row(found, "fit"), "residual_sd_lower", "residual_sd_upper") == approx(
        np.sqrt(ss / stats.chi2.ppf([0.975, 0.025], 11))
    )
    assert row(found, "tests", name="residual_sd")["p_value"] == approx(stats.chi2.sf(ss / 0.15**2, 11))


def test_a_difference_against_a_stated_value():
    found = row(step("regression", FIVE, **FULL, differences=["x1", "x4"], null_difference=-0.2), "differences")
    assert found["p_value"] == approx(float(ols("volume ~ x1 + x2 + x3 + x4", FIVE).t_test("x1 - x4 = -0.2").pvalue))


def test_the_textbooks_conclusions_are_drawn():
    x = np.repeat(np.arange(1.0, 9), 12)
    fanning = step("regression", {"x": x, "y": x + x * rng().normal(size=96)}, response="y", predictors="x")
    assert warned(fanning, "variance grows with 'x'")
    curved = step("regression", {"x": x, "y": x**2 + rng().normal(size=96)}, response="y", predictors="x")
    assert warned(curved, "not linear") and row(curved, "tests", name="regression_pure_error")["df2"] == 88
    assert warned(
        step("regression", IRIS, response="sepal_width", predictors=["petal_length", "petal_width"]), "collinear"
    )


def test_predictions_with_a_factor_against_statsmodels():
    fit = {**LINE, "response": "sepal_width", "predictors": ["sepal_length", "species", ["sepal_length", "species"]]}
    at = {"sepal_length": [5, 9], "species": ["virginica", "setosa"]}
    found = then(fit, IRIS, type="predict", at=at, new_observations=1).tables["predictions"]
    expected = ols("sepal_width ~ sepal_length * species", IRIS).get_prediction(pd.DataFrame(at)).conf_int(obs=True)
    assert found.select("lower", "upper").to_numpy() == approx(expected)
    assert found["extrapolation"].to_list() == [False, True]


def test_a_combination_unlike_the_data_is_an_extrapolation():
    fit = {**LINE, "response": "sepal_width", "predictors": ["petal_length", "petal_width"]}
    assert warned(then(fit, IRIS, type="predict", at={"petal_length": 1.5, "petal_width": 2.4}), "combination")


def test_inverse_limits_are_where_the_prediction_band_meets_the_reading():
    data = SPARROWS.rename({"age": "x", "wing": "y"})
    for fit in (
        LINE,
        {**LINE, "intercept": False},
        {"type": "polynomial", "data": "d", "response": "y", "predictor": "x", "degree": 1},
    ):
        limits = pick(row(then(fit, data, type="inverse_predict", observed=4.5), "predictions"), "lower", "upper")
        band = then(fit, data, type="predict", at=limits, new_observations=1).tables["predictions"]
        assert [band["upper"][0], band["lower"][1]] == approx([4.5, 4.5])


def test_inverse_limits_are_unbounded_exactly_when_the_slope_is_not_significant():
    data = {"x": [1, 2, 3, 4, 5, 6], "y": [2, 1, 4, 2, 5, 3]}
    p = ols("y ~ x", data).pvalues["x"]
    bounded, unbounded = (
        then(LINE, data, type="inverse_predict", observed=3, confidence=1 - p + s) for s in (-0.001, 0.001)
    )
    assert row(bounded, "predictions")["lower"] is not None
    assert pick(row(unbounded, "predictions"), "lower", "upper") == [None, None] and warned(unbounded, "too uncertain")


def test_polynomial_selection_against_statsmodels():
    x = np.linspace(-1, 1, 41)
    data = {"x": x, "y": 5 * (x**3 - 0.63 * x) + 0.2 * rng(1).normal(size=41)}
    backward = step("polynomial", data, response="y", predictor="x", degree="backward", max_degree=5)
    assert backward.tables["selection"]["degree"].to_list() == [5, 4, 3]
    for each in rows(backward, "selection"):
        fit = ols("y ~ " + " + ".join(f"I(x**{power})" for power in range(1, each["degree"] + 1)), data)
        assert each["p_value"] == approx(fit.pvalues.iloc[-1])
    # Forward must look past the two powers that add nothing.
    forward = step("polynomial", data, response="y", predictor="x", max_degree=9)
    assert row(forward, "fit")["degree"] == 3 and forward.tables["selection"]["degree"].max() == 6


def test_the_slope_at_the_extremums_limits_is_just_significant():
    data = case_data("hemolymph")
    peak = row(step("polynomial", data, response="mineral", predictor="temperature", degree=2), "extremum")
    fit = ols("mineral ~ temperature + I(temperature**2)", data)
    assert [float(fit.t_test([0, 1, 2 * peak[side]]).pvalue) for side in ("x_lower", "x_upper")] == approx([0.05, 0.05])
    assert pick(peak, "y_lower", "y_upper") == approx(
        fit.get_prediction(pd.DataFrame({"temperature": [peak["x"]]})).conf_int()[0]
    )


def test_compared_planes_against_statsmodels():
    options = {"response": "sepal_width", "predictors": ["sepal_length", "petal_length"], "group": "species"}
    found = step("compare_regressions", IRIS, **options, at={"sepal_length": 6, "petal_length": 4})
    pair = {"first": "setosa", "second": "virginica"}
    parallel = ols("sepal_width ~ species + sepal_length + petal_length", IRIS)
    separate = ols("sepal_width ~ species * (I(sepal_length - 6) + I(petal_length - 4))", IRIS)
    for quantity, fit in (("elevation", parallel), ("point", separate)):
        expected = [-fit.params["species[T.virginica]"], fit.bse["species[T.virginica]"]]
        assert pick(row(found, "pairs", quantity=quantity, **pair), "estimate", "std_error") == approx(expected)
    assert found.tables["common"]["slope"].to_list() == approx(list(parallel.params[-2:]))


def test_two_slopes_against_a_stated_difference_one_sided():
    two = IRIS.filter(pl.col("species") != "setosa")
    options = {"response": "sepal_width", "predictors": "sepal_length", "group": "species"}
    found = row(
        step("compare_regressions", two, **options, null_difference=-0.1, alternative="greater"),
        "pairs",
        quantity="slope",
    )
    test = ols("sepal_width ~ species * sepal_length", two).t_test(([0, 0, 0, -1], -0.1))
    assert found["p_value"] == approx(float(test.pvalue) / 2)


@pytest.mark.parametrize(
    ("slope", "shift", "said"),
    [(1, 0, "elevations are not compared"), (0, 5, "elevations differ"), (0, 0, "One common line")],
)
def test_the_report_follows_the_flow_chart(slope, shift, said):
    x, group = np.tile(np.arange(20.0), 2), np.repeat([0, 1], 20)
    data = {"x": x, "g": group, "y": x + group * (slope * x + shift) + np.tile(rng().normal(size=20), 2)}
    assert said in results({"it": {**LINE, "type": "compare_regressions", "group": "g"}}, data).to_html()
