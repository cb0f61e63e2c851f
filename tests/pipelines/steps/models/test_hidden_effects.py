"""What a fit averages away or hangs on is named, and never called too small to matter. All data are made up."""

import numpy as np
import pytest
import scipy
from pytest import approx

from sentences import told
from statspec.stats.models.residual_checks import missed_origin, span
from support import rng, row, warned

X = np.tile(np.arange(10.0), 2)
G = ["a"] * 10 + ["b"] * 10
NOISE = rng(1).normal(0, 0.1, 20)
CROSSED = {"x": X, "g": G, "y": (X - 4.5) * np.repeat([1, -1], 10) + NOISE}
BENT = {"x": X, "g": G, "y": (X - 4.5) ** 2 + NOISE}
WILD = {
    "x": [*range(1, 10), 40, *range(1, 11)],
    "g": G,
    "y": [3, 1, 4, 1, 5, 2, 2, 3, 2, 30, 3, 1, 4, 1, 5, 2, 2, 3, 2, 3],
}


def regress(data, *predictors, **options):
    return told("regression", data, response="y", predictors=list(predictors), **options)


def compare(data, **options):
    return told("compare_regressions", data, response="y", predictors=["x"], group="g", **options)


def test_an_average_over_an_interaction_gets_no_verdict():
    found = regress(CROSSED, "x", "g", ["x", "g"], trivial={"x": 0.2, "g": 0.5})
    assert row(found.result, "at_means", term="x")["verdict"] == "negligible"
    assert "No verdict on x as a whole, since its effect depends on g" in found.headline
    assert "too small" not in found.headline + found.text


def test_an_average_of_equal_slopes_keeps_its_verdict():
    found = regress(CROSSED | {"y": NOISE}, "x", "g", ["x", "g"], trivial={"x": 0.2})
    assert "Verdict on x averaged over the levels of g: negligible" in found.headline


@pytest.mark.parametrize("groups", [G, [0] * 10 + [1] * 10])
def test_slopes_that_differ_are_named(groups):
    found = regress(CROSSED | {"g": groups}, "x", "g", trivial={"x": 1, "g": 3.5})
    assert warned(found.result, "slopes on 'x' differ", "`[x, g]`", "compare_regressions")
    assert row(found.result, "coefficients", term="x")["verdict"] == "negligible"
    assert found.headline.count("No verdict") == 2 and "too small" not in found.headline + found.text


def test_factors_that_cross_are_named():
    data = {"g": G, "h": ["u", "v"] * 10, "y": np.repeat([1, -1], 10) * np.tile([1, -1], 10) + NOISE}
    found = regress(data, "g", "h", trivial={"g": 2})
    assert warned(found.result, "effects of 'g' differ") and "depends on h" in found.headline


@pytest.mark.parametrize("trivial", [0.05, {"x": 2}])
def test_a_bend_gets_no_verdict(trivial):
    x = rng().uniform(-1, 1, 2000)
    found = regress({"x": x, "y": x**2 + rng(1).normal(0, 0.1, 2000)}, "x", trivial=trivial)
    assert "No verdict" in found.headline and "may still matter" in found.text and "too small" not in found.text


@pytest.mark.parametrize("levels", [3, 5])
def test_a_dummy_is_judged_against_the_first_level(levels):
    codes = np.arange(1500) % levels
    data = {"g": np.array([*"abcde"])[codes], "y": np.array([0, 0.7, -0.7, 0, 0])[codes] + rng().normal(size=1500)}
    found = regress(data, "g", trivial={"g": 1})
    assert "g=a" in found.headline and "this difference is too small" in found.text
    assert "two of the others may differ" in found.text and "effect is too small" not in found.text


@pytest.mark.parametrize(("n", "sxy", "lucky"), [(6, 0.168, True), (5000, 0.01, False)])
def test_r_squared_that_is_negligible_by_luck(n, sxy, lucky):
    sums = {"n": n, "mean_x": 1, "mean_y": 1, "sxx": 10, "sxy": sxy, "syy": 10}
    found = told("regression", summaries=sums, trivial=0.05).result
    assert row(found, "fit")["verdict"] == "negligible" and bool(warned(found, "p > .90")) == lucky


def test_compared_lines_are_checked():
    assert warned(compare(WILD).result, "hangs on one row", "the slope on 'x' in 'a'")
    assert warned(compare(CROSSED | {"y": [0, 1, 1, 0] * 5}).result, "two values")
    subjects = {"subject": np.arange(20) // 2, "y": X + np.repeat(rng().normal(size=10), 2) + NOISE}
    assert warned(compare(CROSSED | subjects).result, "same 'subject'", "a `mixed_model` step")
    found = compare(BENT, trivial_difference=9)
    assert warned(found.result, "not linear") and "but it does not fit the data" in found.text
    assert "too small" not in found.headline + found.text and not compare(CROSSED).result.warnings


def test_a_remote_row_among_six():
    assert warned(regress({"x": [1, 2, 3, 4, 5, 30], "y": [3, 1, 4, 1, 3, 20]}, "x").result, "hangs on one row")


@pytest.mark.parametrize("name", ["Jahr", "obs"])
def test_a_series_under_any_name(name):
    steps = rng().normal(size=80)
    assert warned(regress({name: np.arange(80), "y": steps.cumsum()}, name).result, "each residual resembles")
    assert not regress({name: np.arange(80), "y": steps + np.arange(80)}, name).result.warnings


def test_sentences_are_spaced():
    data = {"x": [1, 2, 3, 4, 5], "y": [5, 4.1, 3, 2.2, 1]}
    assert "]. Verdict" in regress(data, "x", alternative="greater", trivial={"x": 0.1}).headline


def test_rounding_noise_is_zero():
    found = regress({"x": X, "g": G, "y": 0.1 * X + np.r_[NOISE[:10], NOISE[9::-1]]}, "x", "g")
    assert "+ 0 × [g=b]" in found.text


@pytest.mark.parametrize("terms", [["g", "x", ["x", "g"]], ["g", ["x", "g"]]])
def test_a_level_without_an_intercept_holds_where_its_partner_is_zero(terms):
    found = regress(CROSSED, *terms, intercept=False)
    # Both groups have the same x, so each line passes through its group's mean there.
    assert row(found.result, "at_means", term="g=b")["estimate"] == approx(CROSSED["y"][10:].mean())
    assert found.text.count("holds only where x is 0; at the mean x (4.500), the mean is") == 2


def test_what_draws_no_warning_is_not_stated_as_fact():
    x = np.arange(20_000) % 5 - 2.0
    found = regress({"x": x, "y": 0.03 * x**2 + rng().normal(size=20_000) * (1 + 0.03 * x)}, "x")
    assert not found.result.warnings and "some sign that the relation is not linear" in found.text
    assert "depart slightly" in found.text and "some sign that the scatter grows slightly" in found.text


def test_a_missed_origin_is_named_and_not_taken_for_a_series():
    x = np.arange(1.0, 21)
    (warning,) = regress({"x": x, "y": 3 + x + NOISE}, "x", intercept=False).result.warnings
    assert "Remove `intercept: false`" in warning and "do not look independent" not in warning
    assert not regress({"x": x, "y": x + NOISE}, "x", intercept=False).result.warnings
    # SciPy's t test of the intercept.
    line = scipy.stats.linregress(x, x + NOISE)
    expected = 2 * scipy.stats.t.sf(abs(line.intercept / line.intercept_stderr), 18)
    assert missed_origin(span(x[:, None]), x + NOISE).p_value == approx(expected)
