"""Linear fits for many groups at once. The data are made up."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from stacks import assert_same_as_alone, awkward_groups
from support import rng, step


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("regression", {"predictors": ["x"], "residuals": True, "trivial": 0.2}),
        ("regression", {"predictors": ["x", "arm", ["x", "arm"]], "standard_errors": "robust", "weights": "judge"}),
        ("regression", {"predictors": ["x", "z", "arm"], "select": "stepwise", "matrices": True}),
        ("polynomial", {"predictor": "x", "degree": "backward"}),
        ("compare_regressions", {"predictors": ["x"], "group": "arm", "trivial_difference": 1}),
    ],
)
def test_each_group_gets_what_it_would_alone(kind, options):
    assert_same_as_alone(kind, awkward_groups().filter(~pl.col("site").is_in([6, 9])), response="y", **options)


def test_slopes_of_several_stacks_against_scipy():
    x, y = rng().normal(size=(2, 1200, 30))
    data = {"site": np.arange(len(x)).repeat(30), "x": x.ravel(), "y": y.ravel()}
    found = step("regression", data, response="y", predictors=["x"], by=["site"]).tables["coefficients"]
    expected = [stats.linregress(x[site], y[site]) for site in range(0, len(x), 40)]
    slopes = found.filter(term="x").gather_every(40).select("estimate", "std_error", "p_value")
    assert slopes.to_numpy() == approx(np.array([(each.slope, each.stderr, each.pvalue) for each in expected]))


def test_the_first_group_sets_the_order_of_columns():
    """Only the second group has replicates, and with them a test that has two degrees of freedom."""
    x = np.r_[np.arange(12), np.arange(12) // 2]
    data = {"site": np.arange(24) // 12, "x": x, "y": rng().normal(size=24)}
    found = step("regression", data, response="y", predictors=["x"], by=["site"]).tables["tests"]
    assert found.columns == ["site", "name", "statistic", "df1", "df2", "df", "p_value", "method"]


def test_rounding_after_an_exact_bend_is_not_a_changing_variance():
    x = rng().uniform(1, 10, 8000)
    data = {"x": x, "y": 1 + 2 * x - x * x, "g": np.arange(8000) // 200}
    found = step("regression", data, response="y", predictors="x", by="g")
    assert set(found.tables["doubts"]["fault"]) == {"shape"}
