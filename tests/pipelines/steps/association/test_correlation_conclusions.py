"""What `correlation` concludes, judges and warns of. All data but the irises and Anscombe's are made up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from sentences import told
from statspec.pipelines import run
from statspec.stats.association import influential_row
from statspec.stats.association.correlation import cosine, partial_correlations, unit_length
from support import case_data, pick, refusal, results, rng, row, rows, step, warned, write

XY = {"columns": ["x", "y"]}
WITH_INTERVAL = ["pearson", "spearman", "kendall", "point_biserial", "biserial", "tetrachoric", "concordance"]


def pairs(method, rho, n=80, seed=1):
    x, y = rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n).T
    cut_x, cut_y = method.endswith(("biserial", "tetrachoric")), method == "tetrachoric"
    return {"x": (x > 0) * 1 if cut_x else x, "y": (y > 0) * 1 if cut_y else y}


@pytest.mark.parametrize("method", [*WITH_INTERVAL[:-1], "top_down", "bottom_up"])
@pytest.mark.parametrize(("alternative", "sign", "side"), [("greater", 1, "above"), ("less", -1, "below")])
def test_one_sided_conclusions(method, alternative, sign, side):
    along, absent, against = (
        told("correlation", pairs(method, rho * sign), **XY, method=method, alternative=alternative)
        for rho in (0.7, 0, -0.7)
    )
    assert f"point to a value {side} zero" in along.text
    assert f"do not establish a value {side} zero, which is not evidence" in absent.text
    assert "Against the direction tested" in against.headline and "not establish" not in against.text


def test_a_one_sided_p_establishes_the_direction():
    found = told("correlation", r=0.33, n=30, alternative="greater")
    assert "p = .037" in found.headline and "not established" not in found.text
    assert "above zero" in found.text and "the test looks at one tail" in found.text
    assert "its direction is not established" in told("correlation", r=0.33, n=30).text


def test_conclusions_against_a_stated_value():
    assert "point to a value below .80" in told("correlation", r=0.3, n=50, null_value=0.8).text
    assert "Against the direction" in told("correlation", r=0.3, n=50, null_value=0.8, alternative="greater").headline
    lin = told("correlation", pairs("", 0.5), **XY, method="concordance", null_value=0.9, alternative="less")
    assert "point to a value below .90" in lin.text


def test_the_conclusion_follows_the_adjusted_p():
    basis = np.linalg.qr(np.c_[np.ones(30), rng().normal(size=(30, 3))])[0].T
    data = {"x": basis[1], "y": 0.4 * basis[1] + np.sqrt(0.84) * basis[2], "z": basis[3]}
    found = told("correlation", data, columns=list(data), adjust="holm")
    assert "p = .029 (adjusted p = .086)" in found.headline and "0 of 3 pairs" in found.text
    assert "borderline" in found.text and "not adjusted for the number of tests" in found.text


@pytest.mark.parametrize(
    ("r", "n", "verdict"),
    [
        (-0.6, 100, "important"),
        (0.05, 10_000, "real_but_trivial"),
        (0, 1000, "negligible"),
        (0.2, 200, "real"),
        (0, 20, "inconclusive"),
    ],
)
def test_verdicts(r, n, verdict):
    found = told("correlation", r=r, n=n, trivial=0.1)
    # Two one-sided z tests, of which the nearer edge gives the larger p.
    p_below = stats.norm.cdf((np.arctanh(abs(r)) - np.arctanh(0.1)) * np.sqrt(n - 3))
    assert pick(row(found.result, "correlations"), "verdict", "p_below_trivial") == [verdict, approx(p_below)]
    assert f"Verdict: {verdict.replace('_', ' ')} (" in found.headline and "−0.1 to 0.1" in found.text


@pytest.mark.parametrize("options", [*({"method": each} for each in WITH_INTERVAL), {"interval": "muddapur"}])
@pytest.mark.parametrize("rho", [0.5, -0.5])
def test_the_equivalence_test_matches_the_interval(options, rho):
    data = pairs(options.get("method", ""), rho)
    limits = pick(row(step("correlation", data, **XY, **options, confidence=0.9), "correlations"), "lower", "upper")
    found = step("correlation", data, **XY, **options, trivial=max(map(abs, limits)))
    assert row(found, "correlations")["p_below_trivial"] == approx(0.05)


def test_the_band_lies_about_the_null_value_and_stops_at_one():
    found = told("correlation", r=0.97, n=100, null_value=0.95, trivial=0.1)
    assert "Verdict on its departure from .95: real but trivial" in found.headline and "0.85 to 1," in found.text
    expected = stats.norm.sf((np.arctanh(0.97) - np.arctanh(0.85)) * np.sqrt(97))
    assert row(found.result, "correlations")["p_below_trivial"] == approx(expected, rel=1e-9, abs=0)


def test_no_verdict_without_an_interval():
    assert "no interval" in refusal("correlation", pairs("", 0), **XY, method="top_down", trivial=0.1)
    assert "less than 1" in refusal("correlation", r=0.5, n=9, trivial=1)
    lucky = told("correlation", {"x": [1, 2, 3, 4], "y": [2, 4, 5, 9]}, **XY, method="spearman", trivial=0.1)
    assert row(lucky.result, "correlations")["verdict"] is None
    assert "no verdict" in lucky.text and "do not rule out zero" in lucky.text


def test_a_matrix_tallies_its_verdicts_and_draws_the_band():
    options = {"columns": ["sepal_length", "sepal_width", "petal_length"], "trivial": 0.2}
    assert (
        "Verdicts on the pairs: 2 important, 1 inconclusive."
        in told("correlation", case_data("iris"), **options).headline
    )
    page = results({"it": {"type": "correlation", "r": 0.5, "n": 50, "trivial": 0.2}}).to_html()
    assert "The shaded range was set as trivial" in page


def test_a_point_that_makes_the_correlation_is_named_by_its_line(folder):
    lines = [f"{x:.2f},{y:.2f}" for x, y in rng().normal(size=(15, 2))]
    write("d.csv", "\n".join(["x,y", "1,", *lines[:5], "12,12", *lines[5:]]))
    steps = {method: {"type": "correlation", "data": "d", **XY, "method": method} for method in ("pearson", "spearman")}
    found = run({"data": {"d": "d.csv"}, "steps": steps}).steps
    without = np.corrcoef(np.loadtxt(lines, delimiter=",").T)[0, 1]
    assert warned(found["pearson"], "d.csv:8", f"{without:.2f} without", "`method: spearman`")
    assert not warned(found["spearman"], "one point")


def test_anscombes_quartet():
    """Anscombe (1973): the first set is sound, and the third and fourth each hang on a point."""
    x = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5]
    first = {"x": x, "y": [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68]}
    third = {"x": x, "y": [7.46, 6.77, 12.74, 7.11, 7.81, 8.84, 6.08, 5.39, 8.15, 6.42, 5.73]}
    fourth = {"x": [8] * 7 + [19] + [8] * 3, "y": [6.58, 5.76, 7.71, 8.84, 8.47, 7.04, 5.25, 12.5, 5.56, 7.91, 6.89]}
    assert not step("correlation", first, **XY).warnings
    assert warned(step("correlation", third, **XY), "row 3", "0.82 with it and 1.00 without")
    assert warned(step("correlation", fourth, **XY), "row 8", "undefined without")


@pytest.mark.parametrize("partial", [False, True])
def test_one_wild_value_gives_one_warning(partial):
    values = rng().normal(size=(40, 1)) + rng(1).normal(size=(40, 4))
    values[6, 0] = 999
    found = step("correlation", dict(zip("abcd", values.T, strict=True)), columns=list("abcd"), partial=partial)
    assert len(found.warnings) == 1 and warned(found, "'a' and", "row 7")


@pytest.mark.parametrize("n", [10, 30, 300])
@pytest.mark.parametrize("rho", [0, 0.7])
def test_normal_data_seldom_hang_on_a_point(n, rho):
    values = rng().multivariate_normal(np.zeros(3), np.eye(3) * (1 - rho) + rho, (300, n)).mT
    x, y = values[:, 0], values[:, 1]
    units = unit_length(x), unit_length(y)
    assert len(influential_row.on_pair(x, y, units, cosine(*units))) < 0.03 * 300
    assert len(influential_row.on_partials(values, partial_correlations(values).partial)) < 0.03 * 300


@given(st.integers(0, 1000), st.integers(5, 40), st.sampled_from(["pearson", "spearman"]), st.sampled_from([None, 0.3]))
def test_a_reported_partial_matches_the_data_run_in_full(seed, n, method, null_value):
    values = rng(seed).normal(size=(n + 5, 3)) @ rng(seed + 1).normal(size=(3, 3)) + rng(seed + 2).normal(
        size=(n + 5, 3)
    )
    data, options = (
        dict(zip("xyz", values.T, strict=True)),
        {"method": method, "null_value": null_value, "trivial": 0.2},
    )
    three = step("correlation", data, columns=list("xyz"), method=method).tables["correlations"]["estimate"].to_list()
    in_full = rows(step("correlation", data, columns=list("xyz"), partial=True, **options), "correlations")[0]
    assert row(step("correlation", r=three, n=n + 5, partial=True, **options), "correlations") == approx(in_full)


def test_a_reported_partial_in_words():
    found = told("correlation", r=[0.5, 0.6, 0.8], n=50, partial=True)
    # (0.5 - 0.6 × 0.8) / (0.8 × 0.6)
    assert "partial r(47) = .04" in found.headline and "with the third held constant" in found.text


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"r": [-0.9, 0.9, 0.9]}, "between 0.62 and 1"),
        ({"r": [0.5, 1, 0.5]}, "leaves nothing"),
        ({"r": 0.5}, "[r_xy, r_xz, r_yz]"),
        ({"r": [0.5, 0.2]}, "[r_xy, r_xz, r_yz]"),
        ({"r": [0.5, 1.2, 0.1]}, "1.2"),
        ({"n": 3}, "at least 4"),
        ({"partial": False}, "`partial: true`"),
    ],
)
def test_impossible_reported_partials(options, said):
    assert said in refusal("correlation", **{"r": [0.1, 0.2, 0.3], "n": 20, "partial": True} | options)
