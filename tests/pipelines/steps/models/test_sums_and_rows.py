"""A line from its sums; a fit's residuals and matrices."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx

from peers import ols
from sentences import told
from statspec.pipelines import InputError, run
from support import case_data, pick, refusal, results, rng, row, step, warned, write

CARS, FIVE = case_data("cars"), case_data("five_variables")
# Zar's examples 17.2 and 17.3.
SPARROWS = {"n": 13, "mean_x": 10, "mean_y": 44.4 / 13, "sxx": 262, "sxy": 70.8, "syy": 19.656923}
FROM_SUMS = {"type": "regression", "summaries": SPARROWS}
MEASURES = ["fitted", "residual", "standardized_residual", "leverage", "cooks_distance"]


def test_the_textbooks_line_from_its_sums():
    found = told("regression", summaries=SPARROWS)
    # Examples 17.3 and 17.4.
    assert found.result.tables["anova"]["ss"].to_list() == approx([19.132214, 0.524709, 19.656923], abs=1e-6)
    assert pick(row(found.result, "coefficients", term="x"), "estimate", "std_error") == approx([0.270, 0.0135], 1e-3)
    assert found.headline.startswith("y rises with x. For y on x: b = 0.270") and "could not be checked" in found.text
    assert not found.result.warnings


def test_the_textbooks_predictions_from_sums():
    # Examples 17.5a and 17.7. The book rounds a and b on the way.
    mean = told("predict", fit=FROM_SUMS, at=13)
    assert pick(row(mean.result, "predictions"), "estimate", "lower", "upper") == approx([4.225, 4.064, 4.386], 1e-3)
    assert "do not give the range" in mean.text
    age = row(told("inverse_predict", fit=FROM_SUMS, observed=4.5).result, "predictions")
    assert pick(age, "estimate", "lower", "upper") == approx([14.019, 12.157, 15.981], 1e-3)


def test_a_prediction_from_sums_is_drawn_on_their_line():
    found = results({"fit": FROM_SUMS, "it": {"type": "predict", "fit": "fit", "at": 13}}).steps["it"]
    assert [figure.name for figure in found._details.figures] == ["on_curve"]


def test_sums_flag_only_a_certain_extrapolation():
    found = told("predict", fit=FROM_SUMS, at=[13, 21, 30]).result
    assert found.tables["predictions"]["extrapolation"].to_list() == [None, None, True]
    assert warned(found, "may be an extrapolation") and warned(found, "x = 30", "is an extrapolation")


@given(st.integers(3, 40), st.floats(-3, 3), st.sampled_from([0, 1000]), st.booleans())
def test_sums_give_what_the_rows_give(n, slope, offset, intercept):
    x, error = rng(n).normal(size=(2, n))
    x, y = x + offset, slope * x + error
    (sxx, sxy), (_, syy) = np.cov(x, y) * (n - 1)
    sums = {"n": n, "mean_x": x.mean(), "mean_y": y.mean(), "sxx": sxx, "sxy": sxy, "syy": syy}
    options = {"intercept": intercept, "matrices": intercept, "trivial": {"x": 1}}
    given_rows = step("regression", {"x": x, "y": y}, response="y", predictors="x", **options)
    for name, table in step("regression", summaries=sums, **options).tables.items():
        if name != "equation":
            assert_frame_equal(table.drop("press", strict=False), given_rows.tables[name].drop("press", strict=False))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "give `data`, or the `summaries`"),
        ({"summaries": SPARROWS | {"n": 2}}, "3 or more"),
        ({"summaries": SPARROWS | {"sxy": 80}}, "Check the sums"),
        ({"summaries": SPARROWS | {"sxy": 0, "syy": 0}}, "no variance"),
        ({"summaries": SPARROWS, "predictors": ["a", "b"]}, "one predictor"),
        ({"summaries": SPARROWS, "residuals": True}, "needs `data`"),
        ({"summaries": SPARROWS, "matrices": True, "intercept": False}, "with an intercept"),
    ],
)
def test_what_sums_cannot_give_is_refused(options, said):
    assert said in refusal("regression", **options)


def test_rows_need_their_columns_and_no_sums():
    assert "Add `response:`" in refusal("regression", CARS, predictors="wt")
    assert "the sums are calculated" in refusal("regression", CARS, summaries=SPARROWS)


@pytest.mark.parametrize(
    ("kind", "options", "formula"),
    [
        ("regression", {"predictors": ["wt", "cyl"], "factors": ["cyl"]}, "wt + C(cyl)"),
        ("regression", {"predictors": ["wt", "hp"], "intercept": False}, "0 + wt + hp"),
        ("polynomial", {"predictor": "wt", "degree": 2}, "wt + I(wt**2)"),
    ],
)
def test_residuals_against_statsmodels(kind, options, formula):
    table = step(kind, CARS, response="mpg", **options, residuals=True).tables["residuals"]
    peer = ols(f"mpg ~ {formula}", CARS)
    each = peer.get_influence()
    expected = [peer.fittedvalues, peer.resid, each.resid_studentized_internal, each.hat_matrix_diag]
    assert table.select(MEASURES).to_numpy() == approx(np.column_stack([*expected, each.cooks_distance[0]]))
    assert table["wt"].equals(CARS["wt"]) and table["mpg"].equals(CARS["mpg"])


def test_residuals_keep_their_lines_and_feed_a_later_step(folder):
    write("d.csv", "g,line,y\na,1,2\nb,1,5\na,2,\na,3,3\nb,2,4\nb,3,9\na,4,7\n")
    fit = {"type": "regression", "data": "d", "response": "y", "predictors": "line", "by": "g", "residuals": True}
    later = {"type": "describe", "data": "fit.residuals", "columns": ["residual"], "by": "g"}
    found = run({"data": {"d": "d.csv"}, "steps": {"fit": fit, "later": later}}).steps
    table = found["fit"].tables["residuals"]
    assert table.columns == ["g", "line", "y", "data_line", *MEASURES]
    assert table["line"].to_list() == [2, 5, 8, 3, 6, 7]
    assert found["later"].status == "ok" and found["later"].tables["summary"]["mean"].to_list() == approx([0, 0])


def test_residuals_come_only_on_request():
    fit = {"type": "regression", "data": "d", "response": "mpg", "predictors": "wt"}
    assert "residuals" not in results({"fit": fit}, CARS).steps["fit"].tables


def test_a_row_that_alone_determines_a_coefficient():
    data = {"g": list("aaabbbc"), "y": [1, 2, 4, 3, 5, 8, 9]}
    found = step("regression", data, response="y", predictors="g", residuals=True)
    assert pick(row(found, "residuals", g="c"), *MEASURES[2:]) == [None, approx(1), None]
    assert warned(found, "leverage of 1")


def test_the_matrices():
    found = step("regression", FIVE, response="volume", predictors=["x1", "x2", "x3", "x4"], matrices=True).tables
    sums = found["sums_of_products"]["estimate"].to_numpy().reshape(5, 5)
    assert sums == approx(32 * np.cov(FIVE.select("x1", "x2", "x3", "x4", "volume").to_numpy().T))
    # The first row of Zar's example 20.1b.
    assert sums[0] / np.sqrt(sums[0, 0] * np.diag(sums)) == approx([1, 0.32872, 0.16767, 0.05191, -0.73081], abs=1e-5)
    assert found["inverse"]["with_response"].to_numpy().reshape(5, 5) @ sums == approx(np.eye(5), abs=1e-10)
    peer = ols("volume ~ x1 + x2 + x3 + x4", FIVE).normalized_cov_params
    among = found["inverse"].filter(pl.col("estimate").is_not_null()).iter_rows(named=True)
    assert {(each["first"], each["second"]): each["estimate"] for each in among} == approx(
        {(a, b): peer.loc[a, b] for a in peer.index[1:] for b in peer.index[1:]}
    )


def test_a_table_that_was_not_asked_for_names_its_option():
    steps = {
        "line": {"type": "regression", "data": "d", "response": "y", "predictors": "x"},
        "it": {"type": "describe", "data": "line.residuals"},
    }
    with pytest.raises(InputError, match="Add `residuals: true`"):
        results(steps, {"x": [1, 2, 3], "y": [1, 3, 2]})
