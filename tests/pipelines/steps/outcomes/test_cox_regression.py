"""The `cox_regression` step: its sentences, warnings and refusals."""

import numpy as np
import polars as pl
import pytest

from sentences import told
from support import case_data, pick, refusal, rng, row, step, warned

LUNG = case_data("lung").drop_nulls()
DEATH = {"time": "time", "status": "status", "event": 2}


def test_a_ratio_is_given_and_then_what_it_means():
    """The ratio and its limits are R's."""
    found = told("cox_regression", LUNG, **DEATH, predictors=["age", "sex", "ph.ecog"], factors="sex")
    assert "hazard ratio of status = 2 for sex = 2 against sex = 1 is 0.575, 95% CI [0.414, 0.799]" in found.headline
    assert "(status = 2) is lower with sex = 2 than with sex = 1, and higher at greater ph.ecog." in found.headline
    change = row(found.result, "survival_changes", term="sex=2")
    men = row(step("survival", LUNG, **DEATH, group="sex", at=change["time"]), "survival", level="1")["estimate"]
    expected = men ** np.array([0.57544455629, 0.79943512752, 0.41421301862]) - men
    assert pick(change, "estimate", "lower", "upper") == pytest.approx(expected)
    assert f"sex = 2 turns that into {change['survival']:.1%}, a change of 18.9 percentage points" in found.text
    assert "risk" not in found.headline + found.text + found.method and not found.result.warnings


def test_strata_are_named_and_combine():
    found = told("cox_regression", LUNG, **DEATH, predictors="age", strata=["sex", "ph.ecog"])
    assert row(found.result, "fit")["strata"] == 7 and "stratified by sex and ph.ecog" in found.headline


def test_a_ratio_in_an_interaction_says_where_it_holds():
    found = told("cox_regression", LUNG, **DEATH, predictors=["age", "sex", ["age", "sex"]], factors="sex")
    assert "where age is 0" in found.text and "survival_changes" not in found.result.tables
    assert row(found.result, "terms")["term"] == "age:sex"


def test_an_infinite_coefficient_is_named_and_not_printed():
    options = DEATH | {"event": 1, "predictors": ["ph.ecog", "age"], "factors": "ph.ecog", "trivial": {"ph.ecog": 1.5}}
    found = told("cox_regression", LUNG, **options)
    infinite = row(found.result, "coefficients", term="ph.ecog=3")
    assert {name for name, value in infinite.items() if value is not None} == {"term", "trivial"}
    assert warned(found.result, "no finite estimate for 'ph.ecog=3'", "no event occurs in 'ph.ecog=3'")
    assert "ph.ecog = 3 against ph.ecog = 0 cannot be estimated" in found.text and "cannot" not in found.headline


def test_a_ratio_that_changes_with_time_is_not_called_trivial():
    time = np.concatenate([rng().weibull(0.7, 200) * 1.1, rng(1).weibull(3, 200) * 1.2])
    data = {"t": time, "e": np.ones(400, dtype=int), "g": np.repeat(["a", "b"], 200)}
    found = told("cox_regression", data, time="t", status="e", predictors="g", trivial={"g": 2.5})
    assert row(found.result, "coefficients")["verdict"] in ("negligible", "real_but_trivial")
    assert "changes with time" in found.headline and warned(found.result, "not proportional", "'g'")
    assert "too small" not in found.headline + found.text and "percentage points" not in found.text


def test_a_slight_change_with_time_in_big_data_is_no_warning():
    random, n = rng(), 40_000
    time = np.concatenate([random.weibull(1, n), random.weibull(1.04, n)])
    data = {"t": time, "e": np.ones(2 * n, dtype=int), "x": np.repeat([0, 1], n)}
    found = step("cox_regression", data, time="t", status="e", predictors="x")
    assert row(found, "tests")["p_value"] < 0.001 and not found.warnings


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"x": -pl.col("time")}, {}, "no finite estimate for 'x': the predictors put events in perfect order"),
        ({"x": pl.col("status").cast(str)}, {}, "no event occurs in 'x=1'"),
        ({"x": pl.col("status")}, {}, "no event occurs in 'x=1'"),
        ({"x": 0.1}, {}, "'x' does not vary"),
        ({"x": pl.col("sex") * 2}, {"strata": "sex"}, "in any one stratum"),
        ({"x": pl.col("age") * 12}, {"predictors": ["x", "sex", "age"]}, "'x', 'age' depend on each other"),
        ({"x": pl.int_range(227)}, {"predictors": "age", "strata": "x"}, "every row is a stratum"),
        ({}, {"predictors": "sex", "strata": "sex"}, "already used as `predictors`"),
    ],
)
def test_refusals(change, options, words):
    assert words in refusal("cox_regression", LUNG.with_columns(**change), **DEATH | {"predictors": "x"} | options)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (LUNG.head(12), {"predictors": ["age", "sex", "ph.ecog"]}, "for 3 coefficients"),
        (LUNG.with_columns(time=5), {}, "cannot be tested"),
        (LUNG, {"predictors": "sex", "strata": "age"}, "measurement"),
        (
            LUNG.with_columns(age=pl.when(pl.int_range(227) == 9).then(9999).otherwise("age")),
            {},
            "row 10, 'age' is 9999",
        ),
        (LUNG.with_columns(patient=pl.col("time").rank("ordinal") // 2), {}, "the same 'patient'"),
    ],
)
def test_traps(data, options, words):
    assert warned(step("cox_regression", data, **DEATH | {"predictors": "age"} | options), words)


def test_a_u_shape_is_not_called_trivial():
    x = rng().normal(size=400)
    data = {"t": rng(1).exponential(np.exp(-(x**2))), "e": np.ones(400, dtype=int), "x": x, "square": x**2}
    found = told("cox_regression", data, time="t", status="e", predictors="x", trivial={"x": 1.5})
    assert row(found.result, "coefficients")["verdict"] in ("negligible", "real_but_trivial")
    assert warned(found.result, "straight line with 'x'") and "relation with x bends" in found.headline
    assert "too small" not in found.headline + found.text and "percentage points" not in found.text
    assert not step("cox_regression", data, time="t", status="e", predictors=["x", "square"]).warnings


def test_the_test_of_a_bend():
    """R's score test of `coxph` with `ns(age)` on the same knots, started at the straight fit."""
    found = step("cox_regression", LUNG, **DEATH, predictors=["age", "sex"])
    assert pick(row(found, "linearity"), "term", "statistic") == ["age", pytest.approx(0.55277619531)]


def test_a_number_that_codes_two_groups_is_told_as_they_are():
    as_number, as_factor = (told("cox_regression", LUNG, **DEATH, predictors="sex", factors=f) for f in ([], "sex"))
    assert (as_number.headline, as_number.text) == (as_factor.headline, as_factor.text)
    assert row(as_number.result, "coefficients")["term"] == "sex"


def test_no_change_in_survival_is_given_for_a_rise_beyond_the_data():
    found = step("cox_regression", LUNG.with_columns(x=pl.col("age") / 100), **DEATH, predictors="x")
    assert "survival_changes" not in found.tables


def test_a_reference_level_that_is_gone_by_the_common_time_is_still_the_baseline():
    data = {"t": [*range(1, 7), *range(4, 44, 2)], "e": [1] * 26, "g": ["a"] * 6 + ["b"] * 20}
    change = row(step("cox_regression", data, time="t", status="e", predictors="g"), "survival_changes")
    assert pick(change, "baseline_level", "time", "baseline") == ["a", 3, pytest.approx(0.5)]


def test_a_withheld_verdict_is_not_tallied():
    time = np.concatenate([rng().weibull(0.7, 200) * 1.1, rng(1).weibull(3, 200) * 1.2])
    data = {"t": time, "e": [1] * 400, "g": np.repeat(["a", "b"], 200), "h": list("pqrs") * 100}
    said = told("cox_regression", data, time="t", status="e", predictors=["g", "h"], trivial={"g": 5, "h": 5})
    assert "Verdicts on all 3 ratios judged" in said.headline


def test_a_group_is_sent_to_the_predictors():
    data = {"t": [1, 2], "e": [1, 1], "g": ["a", "b"]}
    assert "add the column to `predictors`" in refusal("cox_regression", data, time="t", status="e", group="g")


def test_the_data_of_a_faulty_step_are_not_called_unused():
    assert "not in the spec" not in refusal("cox_regression", {"t": [1, 2], "e": [1, 1]}, time="t", status="e")


@pytest.mark.parametrize("r", [0.94, 0.96, 0.9999])
def test_collinear_predictors_are_named_and_not_read_as_no_effect(r):
    """Of two predictors, each has a VIF of 1 / (1 - r²), which passes 10 at r = .949."""
    basis = np.linalg.qr(np.c_[np.ones(200), rng().normal(size=(200, 2))])[0][:, 1:] * 200**0.5
    z, other = basis.T
    data = {"t": rng(1).exponential(np.exp(-z)), "e": [1] * 200, "a": z, "b": 50 * (r * z + (1 - r * r) ** 0.5 * other)}
    said = told("cox_regression", data, time="t", status="e", predictors=["a", "b"])
    assert bool(warned(said.result, "collinear", "'a' and 'b'")) == (r > 0.949)
    assert said.headline.startswith("Taken together the predictors are related to the hazard") == (r > 0.99)
