"""Warnings of traps in anova and the fitted curves. Data made with `rng` is made up."""

import itertools
import re
import runpy

import numpy as np
import polars as pl
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from statspec.pipelines import run
from statspec.pipelines.numerals import number, statistic
from statspec.stats.models.dependence import in_sequence, within_classes
from support import CASES, ROOT, case_data, refusal, results, rng, row, step, warned, write

SLEEP = {"type": "anova", "data": "d", "response": "extra", "factors": "group"}
LINE = {"response": "y", "predictors": "x"}
CURVES = {
    "regression": LINE,
    "polynomial": {"response": "y", "predictor": "x", "degree": 1},
    "nonlinear": {"response": "y", "formula": "a + b * x", "start": {"a": 1, "b": 1}},
}
EVERY = {**CURVES, "anova": {"response": "y", "factors": "g"}}


def only(found):
    (warning,) = found.warnings
    return warning


def on_file(path, **steps):
    return run({"data": {"d": str(path)}, "steps": steps}).steps


def sound(n=60, seed=1):
    x = rng(seed).uniform(0, 4, n)
    return {"x": x, "g": np.arange(n) % 3, "y": x + np.arange(n) % 3 / 2 + rng(seed + 1).normal(size=n)}


def test_a_subject_column_is_named_whatever_else_the_spec_reads():
    alone = on_file(CASES / "data/sleep.csv", it=SLEEP)["it"]
    assert warned(alone, "same 'ID'", "`repeated_anova` step with `subject: ID`, `within: [group]`.")
    beside = on_file(CASES / "data/sleep.csv", it=SLEEP, every={"type": "describe", "data": "d"})["it"]
    assert beside.warnings == alone.warnings
    assert not step("anova", case_data("sleep"), response="extra", factors=["group", "ID"], interactions=False).warnings


def test_repeated_measurements_under_a_regression_draw_one_warning():
    found = step("regression", case_data("reaction"), response="Reaction", predictors="Days")
    assert re.search(
        r"`mixed_model` .*`random: \[Subject]`.*`random: \[{group: Subject, slopes: \[Days]}]`", only(found)
    )


def test_faults_of_unused_columns_stay_silent(folder):
    notes = ["1,5", "n.d.", "<3", "inf", "01/02/2020"] * 4
    path = write("sleep.csv", case_data("sleep").with_columns(note=pl.Series(notes), blank=None).write_csv())
    assert "same 'ID'" in only(on_file(path.resolve(), it=SLEEP)["it"])


@pytest.mark.parametrize("name", ["k", "Tier"])
def test_subjects_are_found_under_any_name(name):
    subject = np.arange(60) // 3
    data = {"g": np.arange(60) % 3, name: subject, "y": 2 * rng().normal(size=20)[subject] + rng(1).normal(size=60)}
    assert f"same '{name}'" in only(step("anova", data, **EVERY["anova"]))


def test_other_factors_measurements_and_unrelated_ids_are_not_subjects():
    n = 240
    unused = {"site": np.arange(n) // 80, "light": np.arange(n) // 3 % 10, "id": rng(3).permutation(n) // 4}
    y = unused["site"] + unused["light"] / 3 + rng().normal(size=n)
    assert not warned(step("anova", {"g": np.arange(n) % 3, "y": y, **unused}, **EVERY["anova"]), "independent")


def test_labels_that_start_afresh_in_each_level_are_told_from_crossed_ones():
    nested = only(step("anova", case_data("pastes"), response="strength", factors="batch"))
    assert "{by: [batch, cask], columns:" in nested and "`random: [{group: [batch, cask]}]`" in nested
    assert "`subject: Worker`" in only(step("anova", case_data("machines"), response="score", factors="Machine"))


def test_a_nested_factor_is_explained_and_its_way_out_works():
    data = case_data("pastes").with_columns(cask=pl.col("batch") + pl.col("cask"))
    options = {"response": "strength", "factors": ["batch", "cask"]}
    for more in ({}, {"interactions": False}, {"ss_type": 2}):
        assert re.search("'cask' is nested in 'batch'.*average first", refusal("anova", data, **options, **more))
    assert warned(step("anova", data, **options, ss_type=1, interactions=False), "is nested in", "average first")
    advice = re.search("`(summarise: .*?)`", only(step("anova", data, response="strength", factors="batch")))[1]
    means = {"type": "transform", "data": "d", **yaml.safe_load(advice)}
    outer = {"type": "anova", "data": "means", "response": "strength", "factors": "batch"}
    found = results({"means": means, "it": outer}, data).steps["it"]
    # The mean squares of batches and of casks within them, from Davies and Goldsmith's nested analysis.
    assert row(found, "anova", term="batch")["statistic"] == pytest.approx(27.489 / 17.545, abs=1e-3)


@pytest.mark.parametrize("kind", EVERY)
@pytest.mark.parametrize("time", ["year", "dated", "monthly"])
def test_a_series_is_named_in_any_order_of_rows(kind, time):
    at = np.arange(80)
    columns = {
        "year": {"year": 1940 + at},
        "dated": {"when": np.datetime64("2020-01-01") + at},
        "monthly": {"year": 2000 + at // 12, "month": at % 12 + 1},
    }[time]
    y = np.convolve(rng(4).normal(size=80), 0.85**at)[:80]
    data = pl.DataFrame(sound(80) | columns | {"y": y}).sort("x")
    assert re.search(f"order of '{next(iter(columns))}'.*autocorrelation", only(step(kind, data, **EVERY[kind])))


def test_the_way_out_of_a_series_works():
    data = {"year": 1950 + np.arange(70), "y": rng(2).normal(size=70).cumsum()}
    trend = {"type": "regression", "predictors": "year"}
    steps = {
        "levels": {**trend, "data": "d", "response": "y"},
        "changes": {"type": "transform", "data": "d", "derive": {"change": "y - lag(y) OVER (ORDER BY year)"}},
        "it": {**trend, "data": "changes", "response": "change"},
    }
    found = results(steps, data).steps
    assert warned(found["levels"], "autocorrelation", "lag()")
    assert found["it"].status == "ok" and not warned(found["it"], "autocorrelation")


@pytest.mark.parametrize("order", ["y", "g"])
def test_sorted_rows_are_no_series(order):
    data = pl.DataFrame(sound()).sort(order).with_columns(id=2001 + pl.int_range(60), time=pl.col("y").exp())
    assert not step("regression", data, **LINE).warnings and not step("anova", data, **EVERY["anova"]).warnings


def test_a_bend_in_time_is_not_taken_for_autocorrelation():
    at = np.arange(60)
    data = {"year": 1950 + at, "y": (at - 30) ** 2 / 100 + rng().normal(size=60)}
    assert only(step("regression", data, response="y", predictors="year")).startswith("The residuals bend")


@pytest.mark.parametrize("n", [30, 30_000])
@pytest.mark.parametrize("predictors", [["x"], ["z", "x"]])
def test_a_parabola_without_replicates(n, predictors):
    data = sound(n) | {"z": rng(5).normal(size=n)}
    data["y"] = 3 * (data["x"] - 2) ** 2 + rng(6).normal(size=n)
    assert re.search(
        "bend along 'x'.*`polynomial`", only(step("regression", data, response="y", predictors=predictors))
    )
    assert not warned(step("polynomial", data, response="y", predictor="x", degree=2), "bend")


@pytest.mark.parametrize("kind", EVERY)
@pytest.mark.parametrize("codes", [(0, 1), (1, 2)])
def test_a_response_of_two_values(kind, codes):
    data = sound()
    data["y"] = np.where(data["y"] > 3, *codes)
    assert re.search("only two values.*`logistic_regression`", only(step(kind, data, **EVERY[kind])))


@pytest.mark.parametrize("kind", EVERY)
@pytest.mark.parametrize("n", [30, 30_000])
def test_a_slipped_decimal_point_is_named_by_its_line(kind, n, folder):
    data = sound(n)
    data["y"][17], data["y"][3] = 5000, np.nan
    pl.DataFrame(data).fill_nan(None).write_csv(path := write("typo.csv", ""))
    it = {"type": kind, "data": "d", **EVERY[kind]}
    _, warning = on_file(path.resolve(), it=it)["it"].warnings
    assert "typo.csv:19." in warning
    # What it says of the other rows is what a run on them gives.
    without = step(kind, pl.DataFrame(data).filter(pl.col("y") < 5000), **EVERY[kind])
    if kind == "anova":
        assert f"F = {statistic(row(without, 'anova', term='g')['statistic'])} " in warning
    else:
        assert f"SD is {number(row(without, 'fit')['residual_sd'])} instead" in warning
    if kind in ("regression", "polynomial"):
        slope = without.tables["coefficients"].row(1, named=True)
        assert (
            "is {} [{}, {}] instead".format(*(number(slope[key]) for key in ("estimate", "lower", "upper"))) in warning
        )


def test_a_remote_row_that_makes_the_slope():
    x, y = np.r_[rng().normal(size=15), 30], np.r_[rng(1).normal(size=15), 12]
    assert "one row, at d, row 16" in only(step("regression", {"x": x, "y": y}, **LINE))


def test_anscombes_quartet():
    x = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5]
    plain = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68]
    bent = [9.14, 8.14, 8.74, 8.77, 9.26, 8.1, 6.13, 3.1, 9.13, 7.26, 4.74]
    outlier = [7.46, 6.77, 12.74, 7.11, 7.81, 8.84, 6.08, 5.39, 8.15, 6.42, 5.73]
    remote = {"x": [8] * 7 + [19] + [8] * 3, "y": [6.58, 5.76, 7.71, 8.84, 8.47, 7.04, 5.25, 12.5, 5.56, 7.91, 6.89]}
    assert not step("regression", {"x": x, "y": plain}, **LINE).warnings
    assert "bend" in only(step("regression", {"x": x, "y": bent}, **LINE))
    assert "row 3. Without it, the coefficient of 'x' is 0.345" in only(
        step("regression", {"x": x, "y": outlier}, **LINE)
    )
    assert warned(step("regression", remote, **LINE), "row 8", "no slope")


def test_an_outlier_is_named_in_its_own_group():
    data = sound(300) | {"lab": np.arange(300) // 30}
    data["y"][100] = 60
    assert re.search("row 101.*Applies to lab = 3.$", only(step("anova", data, **EVERY["anova"], by="lab")))


def test_a_measurement_under_factors():
    data = sound() | {"dose": np.arange(60) // 3 % 10 * 2.5}
    data["x"] = data["x"].round(1)
    assert warned(step("anova", data, response="y", factors="x"), "'x' looks like a measurement", "`regression`")
    assert warned(step("anova", data, response="y", factors=["g", "x"], interactions=False), "`covariates`")
    assert warned(step("regression", data, **LINE, factors="x"), "looks like a measurement", "`predictors` only")
    assert not warned(step("anova", data, response="y", factors="dose"), "measurement")


def test_a_covariate_with_a_wider_range_in_one_group_is_not_unequal_scatter():
    g = np.arange(90) % 3
    x = rng().normal(size=90) * (1 + 3 * g)
    found = step("anova", {"g": g, "x": x, "y": 2 * x + g + rng(1).normal(size=90)}, **EVERY["anova"], covariates="x")
    assert not found.warnings


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_dependence_in_many_groups_is_that_of_each_alone(seed, groups):
    """Against SciPy's one-way F, and Durbin and Watson's d from its definition."""
    from scipy.stats import f_oneway

    group = rng(seed).permutation(np.arange(40 * groups) % groups)
    residuals, time, classes = (
        rng(seed).normal(size=len(group)),
        rng(seed + 1).random(len(group)),
        np.arange(len(group)) % 5,
    )
    df = np.full(groups, 39.0)
    own = group == 1
    parts = [residuals[own & (classes == each)] for each in np.unique(classes[own])]
    assert within_classes(residuals, classes, group, df).p_value[1] == pytest.approx(f_oneway(*parts).pvalue)
    ordered = residuals[own][np.argsort(time[own])]
    d = (np.diff(ordered) ** 2).sum() / (ordered**2).sum()
    assert in_sequence(residuals, time, group, df).correlation[1] == pytest.approx(1 - d / 2)


def test_few_reports_on_sound_data_warn():
    false_alarms = runpy.run_path(ROOT / "benchmarks/false_alarms.py")["false_alarms"]
    designs = "one-way", "two-way", "ancova", "simple", "simple-replicated", "multiple"
    grid = itertools.product(designs, (18, 200), (False, True))
    reports = [report for setting in grid for report in false_alarms(*setting, 10)]
    assert len(reports) == 240 and np.mean([bool(warnings) for warnings in reports]) < 0.1


def test_many_sound_groups_do_not_add_up_to_a_warning():
    data = sound(12_000) | {"lab": np.arange(12_000) // 24, "id": rng(9).permutation(12_000) % 8}
    found = step("anova", data, **EVERY["anova"], by="lab")
    assert not any(warned(found, words) for words in ("variances", "normal", "independent", "one row"))


def test_a_nested_factor_in_a_regression_is_not_advised_away():
    data = {"diet": list("aaaabbbb"), "tank": list("ppqqrrss"), "y": [1, 2, 3, 5, 4, 7, 6, 9]}
    assert "'tank' is nested in 'diet'" in refusal("regression", data, response="y", predictors=["diet", "tank"])


def test_a_rate_warns_of_its_sign_only_when_that_is_clear():
    x, options = list(range(8)), {"response": "y", "predictor": "x", "curve": "exponential_growth"}
    assert not warned(step("nonlinear", {"x": x, "y": [5.2, 4.7, 5.3, 5, 4.6, 5.2, 4.8, 5]}, **options), "negative")
    assert warned(step("nonlinear", {"x": x, "y": [9, 7.2, 5.6, 4.7, 3.5, 3, 2.2, 1.9]}, **options), "negative")
