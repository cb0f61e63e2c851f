"""`correlation` for many groups at once."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from stacks import assert_same_as_alone
from support import rng, step


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["x", "y", "z"], "adjust": "fdr", "trivial": 0.3},
        {"columns": ["x", "y", "z"], "partial": True},
        {"columns": ["x", "y"], "method": "spearman", "alternative": "less"},
        {"columns": ["x", "y"], "method": "concordance", "null_value": 0.2},
        {"columns": ["high", "y"], "method": "biserial"},
        {"columns": ["high", "positive"], "method": "tetrachoric"},
    ],
)
def test_each_group_gets_what_it_would_alone(options):
    assert_same_as_alone("correlation", **options)


@pytest.mark.parametrize("n", [5, 16, 33, 70])
def test_kendall_with_and_without_ties_against_scipy(n):
    x, y = rng().normal(size=(2, 8, n)) * 3
    x[:4], y[2:6] = x[:4].round(), y[2:6].round()
    data = {"site": np.arange(8).repeat(n), "x": x.ravel(), "y": y.ravel()}
    found = step("correlation", data, columns=["x", "y"], method="kendall", by=["site"]).tables["correlations"]
    for row, a, b in zip(found.to_dicts(), x, y, strict=True):
        is_exact = n < 50 and len({*a}) == len({*b}) == n
        expected = stats.kendalltau(a, b, method="exact" if is_exact else "asymptotic")
        assert (row["estimate"], row["p_value"]) == approx(tuple(expected))
        assert (row["method"] == "exact") == is_exact
