import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx
from scipy import stats

from stacks import assert_same_as_alone
from statspec.stats import intraclass_test
from support import case_data, pick, refusal, row, rows, step

RATINGS = case_data("ratings")


def test_schoenemanns_example():
    found = row(step("intraclass", r=0.8, n=20, null_value=0.6, alternative="greater", confidence=0.9), "estimates")
    assert pick(found, "statistic", "lower", "upper") == approx([2.25, 0.62, 0.90], abs=5e-3)
    assert pick(found, "z_lower", "z_upper") == approx(
        np.tanh(np.arctanh(0.8) + stats.norm.ppf([0.05, 0.95]) / 18.5**0.5)
    )
    assert found["p_value"] == approx(0.040, abs=5e-4)
    assert found["z_p_value"] == approx(stats.norm.sf((np.arctanh(0.8) - np.arctanh(0.6)) * 18.5**0.5))


@given(st.floats(-0.3, 0.99), st.integers(2, 500), st.integers(2, 4), st.floats(0.5, 0.99))
def test_testing_a_limit_gives_its_tail_area(r, n, size, confidence):
    found = intraclass_test(r, n, class_size=size, confidence=confidence)
    for limit in (found.lower, found.upper):
        assert intraclass_test(r, n, class_size=size, null_value=limit).p_value == approx(1 - confidence, rel=1e-6)


def test_double_entry_is_the_correlation_of_the_doubled_table():
    a, b = case_data("lead").to_numpy().T
    found = step("intraclass", {"a": a, "b": b}, columns=["a", "b"])
    assert row(found, "estimates", name="double_entry")["estimate"] == approx(
        np.corrcoef(np.r_[a, b], np.r_[b, a])[0, 1]
    )


def test_long_ratings_give_what_wide_ones_do():
    long = RATINGS.with_row_index("subject").unpivot(index="subject").sample(fraction=1, shuffle=True, seed=1)
    options = {"response": "value", "group": "subject", "rater": "variable", "raters": True}
    wide = step("intraclass", RATINGS, columns=RATINGS.columns, raters=True)
    assert_frame_equal(step("intraclass", long, **options).tables["estimates"], wide.tables["estimates"])
    assert "exactly one rating" in refusal("intraclass", long.head(-1), **options)


@pytest.mark.parametrize("name", ["agreement", "consistency", "consistency_average", "mean_squares_average"])
def test_rater_forms_against_their_own_lower_limit(name):
    options = {"columns": RATINGS.columns, "raters": True, "confidence": 0.5}
    lower = row(step("intraclass", RATINGS, **options), "estimates", name=name)["lower"]
    found = row(step("intraclass", RATINGS, **options, null_value=lower, alternative="greater"), "estimates", name=name)
    # Satterthwaite's df is taken at the estimate for the limits and at the null value for the test.
    assert found["p_value"] == approx(0.25, abs=0.03 if name == "agreement" else 1e-9)


def test_negative_values_stand():
    found = step("intraclass", pl.DataFrame({"a": [1, 9, 2, 8], "b": [9, 2, 7, 1]}), columns=["a", "b"])
    assert all(each["lower"] < each["estimate"] < -0.9 for each in rows(found, "estimates", name="mean_squares"))


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["x", "y"], "known_mean": 0.1},
        {"columns": ["x", "y", "z"], "raters": True, "null_value": 0.2},
        {"response": "x", "group": "item"},
        {"response": "x", "group": "item", "rater": "judge", "raters": True},
    ],
)
def test_each_by_group_gets_what_it_would_alone(options):
    assert_same_as_alone("intraclass", **options)
