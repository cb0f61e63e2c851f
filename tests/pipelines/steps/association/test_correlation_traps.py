"""Bends, dependent rows, wild points and raters' offsets. All data are made up."""

import numpy as np
import pytest

from sentences import told
from statspec.stats.association.bends import shape_of
from support import rng, row, warned

X = np.arange(-50.0, 51)


def correlated(data, columns=("x", "y"), **options):
    return told("correlation", data, columns=list(columns), **options)


@pytest.mark.parametrize("columns", ["xy", "yx"])
@pytest.mark.parametrize("method", ["pearson", "spearman", "kendall"])
def test_a_u_is_not_too_small_to_matter(method, columns):
    found = correlated({"x": X, "y": X**2}, columns, method=method, trivial=0.3)
    assert row(found.result, "correlations")["verdict"] == "negligible"
    assert warned(found.result, "rises and falls", "`polynomial`") and "gets no verdict" in found.headline
    assert not any(words in found.headline + found.text for words in ("too small", "negligible", "go with"))


def test_a_steady_curve_is_a_fault_only_for_pearson():
    data = {"x": X, "y": np.exp(X / 20)}
    found = correlated(data, trivial=0.3)
    assert warned(found.result, "bends", "`method: spearman`") and "Verdict: important" in found.headline
    assert not warned(correlated(data, method="spearman").result, "The relation")


def test_a_bent_pair_is_left_out_of_the_tally():
    y = np.where(X == 3, np.nan, X**2)
    found = correlated({"x": X, "y": y, "z": rng().normal(size=len(X))}, "xyz", trivial=0.5)
    assert "2 negligible, 1 withheld because the relation bends" in found.headline


def test_rounding_noise_has_no_direction():
    assert "go with" not in correlated({"x": np.arange(1, 6) / 10, "y": [0.7, 0.1, 0.3, 0.1, 0.7]}).text


def test_straight_lines_and_plateaus_seldom_have_a_shape():
    random, found = rng(), []
    for _ in range(40):
        x, e = random.normal(size=(2, 200))
        found += [shape_of(np.exp(x), np.exp(x) / 2 + e, 0.01, True), shape_of(x, 3 * x.clip(0) + e, 0.01, False)]
    assert found.count(None) >= 76


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_two_random_walks(method):
    steps = rng().normal(size=(2, 50))
    year, (x, y) = np.arange(1960, 2010), steps.cumsum(axis=1)
    data = {"year": year, "x": x, "y": y, "noisy": year / 10 + steps[0]}
    for columns in ("xy", ["y", "year"]):
        assert warned(correlated(data, columns, method=method).result, "order of 'year'", "lag()")
    assert not correlated(data, ["noisy", "year"], method=method).result.warnings


@pytest.mark.parametrize("columns", ["xy", "yx"])
def test_repeated_subjects(columns):
    subject, (x, e, own) = np.arange(60) // 5, rng().normal(size=(3, 60))
    x[7] = np.nan
    assert warned(correlated({"subject": subject, "x": x, "y": e + 3 * own[subject]}, columns).result, "same 'subject'")
    assert not warned(correlated({"subject": subject, "x": x, "y": e}, columns).result, "independent")


def test_a_compared_correlation_that_hangs_on_one_point():
    y = [3, 1, 4, 1, 5, 2, 2, 3, 2]
    data = {"x": [*range(1, 11), *range(1, 10), 40], "y": [*y, 3, *y, 30], "g": ["b"] * 10 + ["a"] * 10}
    options = {"columns": ["x", "y"], "group": "g"}
    (warning,) = told("compare_correlations", data, **options).result.warnings
    assert "group 'a' hangs on one point" in warning and "20)" in warning
    assert not told("compare_correlations", data, **options, method="spearman").result.warnings


@pytest.mark.parametrize("alternative", ["two_sided", "greater"])
def test_an_offset_between_raters_is_not_borderline_evidence(alternative):
    true, *errors = rng().normal(size=(3, 20))
    data = {"a": 2 * true + errors[0] / 4, "b": 2 * true + errors[1] / 4 + 6}
    found = told("intraclass", data, columns=["a", "b"], raters=True, alternative=alternative)
    agreement = row(found.result, "estimates", name="agreement")
    assert agreement["p_value"] < 0.001 and agreement["lower"] < 0
    assert "subjects differ at all" in found.text and "differ in level" in found.text
    assert "borderline" not in found.text
