"""`trivial` on a regression."""

import polars as pl
import pytest
from pytest import approx
from scipy import stats

from peers import ols
from sentences import told
from support import case_data, pick, refusal, results, rng, row, step

CARS, IRIS = case_data("cars"), case_data("iris")
MPG = {"response": "mpg", "predictors": ["wt", "hp"]}


def sums(n, r_squared):
    return {"n": n, "mean_x": 0, "mean_y": 0, "sxx": 1, "sxy": r_squared**0.5, "syy": 1}


@pytest.mark.parametrize("model", ["fixed", "random"])
@pytest.mark.parametrize(
    ("n", "r_squared", "verdict"),
    [
        (100, 0.5, "important"),
        (5000, 0.01, "real but trivial"),
        (5000, 0.0002, "negligible"),
        (200, 0.06, "real"),
        (20, 0.05, "inconclusive"),
        (20, 1, "important"),
    ],
)
def test_each_verdict_on_r_squared(model, n, r_squared, verdict):
    found = told("regression", summaries=sums(n, r_squared), trivial=0.05, model=model)
    fit = row(found.result, "fit")
    assert fit["verdict"] == verdict.replace(" ", "_") and 0 <= fit["p_below_trivial"] <= 1
    assert f"Verdict on R²: {verdict} (" in found.headline and "set as trivial" in found.text


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_the_test_of_r_squared_at_its_upper_limit(model):
    upper = row(step("regression", CARS, **MPG, model=model), "fit")["r_squared_upper"]
    assert row(step("regression", CARS, **MPG, model=model, trivial=upper), "fit")["p_below_trivial"] == approx(0.025)


def test_the_test_of_r_squared_against_scipy():
    expected = stats.ncf.cdf(ols("mpg ~ wt + hp", CARS).fvalue, 2, 29, 32 * 0.8 / 0.2)
    assert row(step("regression", CARS, **MPG, trivial="80%"), "fit")["p_below_trivial"] == approx(expected)


@pytest.mark.parametrize(("n", "verdict"), [(6, "inconclusive"), (5000, "negligible")])
def test_an_interval_of_zero_to_zero_is_judged_by_a_typical_f(n, verdict):
    found = told("regression", summaries=sums(n, 1e-9), trivial=0.01)
    assert pick(row(found.result, "fit"), "r_squared_upper", "verdict") == [0, verdict]
    assert "a typical F of 1" in found.text and "equivalence test" not in found.text


def test_coefficients_are_judged_about_their_null_values():
    found = told("regression", CARS, **MPG, trivial={"wt": 2, "hp": 0.1}, null_values={"wt": -4})
    assert found.result.tables["coefficients"]["verdict"].to_list() == [None, "negligible", "real_but_trivial"]
    # Two one-sided tests, from statsmodels' estimate and standard error.
    peer = ols("mpg ~ wt + hp", CARS)
    b, error = peer.params["wt"], peer.bse["wt"]
    expected = max(stats.t.sf((b + 6) / error, 29), stats.t.cdf((b + 2) / error, 29))
    assert row(found.result, "coefficients", term="wt")["p_below_trivial"] == approx(expected)
    assert "Verdict on the departure from −4 of wt: negligible" in found.headline and "−6 to −2" in found.text
    assert "verdict" not in found.result.tables["fit"].columns


def test_a_factor_stands_for_its_dummies_unless_one_is_named():
    options = {"response": "sepal_width", "predictors": ["species", "sepal_length", ["species", "sepal_length"]]}
    bounds = {"species=virginica": 9, "Species": 2, "sepal_length:species": 0.1, "intercept": 3}
    found = told("regression", IRIS, **options, trivial=bounds)
    assert found.result.tables["coefficients"]["trivial"].to_list() == [3, 2, 9, None, 0.1, 0.1]
    assert "Verdicts on 5 coefficients" in found.headline and "hold only where" in found.headline


def test_a_verdict_in_an_interaction_does_not_speak_for_the_predictor():
    found = told("regression", CARS, response="mpg", predictors=["wt", "am", ["wt", "am"]], trivial={"am": 5.5})
    assert "Verdict on am where wt is 0: important" in found.headline
    assert row(found.result, "at_means", term="am")["verdict"] == "negligible"
    assert "No verdict on am as a whole, since its effect depends on wt" in found.headline
    assert "does not speak for the predictor as a whole" in found.text


@pytest.mark.parametrize("trivial", [0.1, {"x": 1}])
def test_what_selection_leaves_out_has_no_verdict(trivial):
    data = {"x": [1, 2, 3, 4, 5, 6], "y": [2, 1, 4, 2, 1, 3]}
    found = told("regression", data, response="y", predictors="x", select="backward", trivial=trivial)
    assert "Verdict" not in found.headline


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"trivial": 2}, "between 0 and 1"),
        ({"trivial": {}}, "names no term"),
        ({"trivial": {"wt": 0}}, "than 0"),
        ({"trivial": {"wtt": 1}}, "Did you mean 'wt'"),
        ({"trivial": {"wt": 1, "WT": 2}}, "twice"),
        ({"trivial": {"cyl=5": 1}, "factors": ["cyl"]}, "not in the model"),
        ({"trivial": 0.1, "intercept": False}, "Bound a coefficient"),
    ],
)
def test_a_bound_that_makes_no_sense_is_refused(options, said):
    assert said in refusal("regression", CARS, **MPG, **options)


def test_without_the_option_there_are_no_verdict_columns():
    found = step("regression", CARS, response="mpg", predictors=["wt", "am", ["wt", "am"]])
    assert not any({"verdict", "p_below_trivial", "trivial"} & {*table.columns} for table in found.tables.values())


def test_the_report_shows_the_verdicts_and_their_bands(folder):
    data = pl.DataFrame(dict(zip("xzy", rng().normal(size=(3, 2000)), strict=True)))
    fit = {"type": "regression", "data": "d", "response": "y", "predictors": ["x", "z"]}
    found = results({"a": fit | {"trivial": 0.1}, "b": fit | {"trivial": {"x": 0.5, "z": 0.01}}}, data)
    zoned = [
        figure.name
        for result in found.steps.values()
        for figure in result._details.figures
        if any(layer.kind == "zone" for layer in figure.layers)
    ]
    assert zoned == ["share", "bands"]
    found.write(folder, ["md"])
    assert (folder / "report.md").read_text("utf-8").count("| Verdict |") == 2
