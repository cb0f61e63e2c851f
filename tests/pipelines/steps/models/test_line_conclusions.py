"""What `compare_regressions` concludes. All data but the irises are made up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from sentences import told
from statspec.stats.models.lines import GroupSummaries, bartlett, compare_lines
from support import case_data, refusal, results, rng, row, rows, warned

LINE = {"response": "y", "predictors": "x", "group": "g"}
PLANES = {"response": "sepal_width", "predictors": ["sepal_length", "petal_length"], "group": "species"}


def group(slope=1.0, height=0.0, sd=1.0, n=52):
    """With two of these at the defaults, the SE of a difference is 0.1 for slopes and 0.196 for heights."""
    return {
        "n": n,
        "mean_x": 0,
        "mean_y": height,
        "sxx": 200,
        "sxy": 200 * slope,
        "syy": 200 * slope**2 + sd**2 * (n - 2),
    }


def lines(*groups, **options):
    return told("compare_regressions", summaries=dict(zip("abcdefgh", groups, strict=False)), **options)


def p_values(found):
    return found.result.tables["tests"]["p_value"].to_list()


def test_one_line_needs_the_test_of_coincidence_too():
    found = lines(group(1.193, 0.38), group())
    slopes, elevations, coincidence = p_values(found)
    assert min(slopes, elevations) > 0.05 and coincidence == approx(0.027, abs=1e-3)
    assert "tested together, the lines differ, F(2, 100) = 3.74, p = .027" in found.headline
    assert "common line" not in found.text and "speaks against a single line" in found.text
    assert "One common line would be" in lines(group(1.05, 0.1), group()).text


def test_one_line_needs_the_heights_asked_for_too():
    found = lines(group(1.16, 0.31), group(), at=2)
    assert min(p_values(found)) > 0.05 > row(found.result, "pairs", quantity="point")["p_value"]
    assert "Yet the height at x = 2 of a minus that of b is" in found.headline and "common line" not in found.text


def test_a_one_sided_test_is_not_overruled_by_f():
    found = lines(group(1.18), group(), alternative="greater")
    assert found.headline.startswith("The slopes differ in the direction tested") and "p = .037" in found.headline
    assert "is not significant (p = .075)" in found.text and "elevations are not compared" in found.text
    higher = lines(group(height=0.35), group(), alternative="greater")
    assert "the elevations differ in the direction tested" in higher.headline and "common line" not in higher.text


def test_a_difference_against_the_direction_tested_is_said_to_be():
    found = lines(group(2), group(), alternative="less")
    assert "The slopes differ" in found.headline and "runs against the direction tested" in found.headline
    found = lines(group(), group(2), group(), alternative="less", pairwise="dunnett")
    assert "In 1 of 2 comparisons the difference of slopes runs against" in found.headline


def test_a_stated_difference_that_is_ruled_out_leaves_the_slopes_alike():
    found = lines(group(1.01), group(), null_difference=1, trivial_difference=0.5)
    assert "cannot be told apart" in found.headline and "against 1, p < .001" in found.headline
    assert "how far the difference of slopes is from 1: important" in found.headline
    assert "0.5 to 1.5" in found.text and "One common line" in found.text


def test_the_overall_test_and_the_pairs_are_reconciled():
    one_apart = lines(group(1.155), group(0.845), *[group()] * 6, trivial_difference={"elevation": 1})
    assert p_values(one_apart)[0] > 0.05
    assert "borderline" in one_apart.headline and "slope of a minus that of b" in one_apart.headline
    assert "common line" not in one_apart.text and "Verdict" not in one_apart.headline
    spread_out = lines(*[group(1.22)] * 4, *[group()] * 4)
    assert spread_out.headline.startswith("The slopes differ") and "0 of 28 pairs" in spread_out.text
    assert "no single comparison establishes" in spread_out.text


def test_a_partial_eta_squared_that_would_mislead_is_explained():
    assert "for the slopes overstates the effect" in lines(group(1.1, n=3), group(n=3)).text
    assert "F of the slopes is so small" in lines(group(), group()).text
    assert "partial η²" not in lines(group(2), group()).text


def test_a_number_bounds_the_slopes_alone():
    found = lines(group(1.05), group(), trivial_difference=0.3, at=1)
    assert [each["verdict"] for each in rows(found.result, "pairs")] == ["negligible", None, None]
    # The nearer edge is 2.5 standard errors away.
    assert row(found.result, "pairs", quantity="slope")["p_below_trivial"] == approx(stats.t.sf(2.5, 100))
    assert "Verdict on the difference of slopes: negligible" in found.headline and "−0.3 to 0.3" in found.text
    assert "verdict" not in lines(group(), group()).result.tables["pairs"].columns


def test_lines_that_cross_get_no_verdict_on_elevations():
    bounds = {"slope": 0.3, "elevation": 1, "point": 1}
    found = lines(group(2), group(), trivial_difference=bounds, at=5)
    assert [each["verdict"] for each in rows(found.result, "pairs")] == ["important", None, "important"]
    assert "too small" not in found.headline + found.text
    assert "elevations: negligible" in lines(group(), group(), trivial_difference=bounds, at=5).headline


def test_each_predictor_has_a_bound_of_its_own():
    found = told("compare_regressions", case_data("iris"), **PLANES, trivial_difference={"slope": {"petal_length": 9}})
    assert {each["verdict"] for each in rows(found.result, "pairs", predictor="petal_length")} == {"negligible"}
    assert {each["verdict"] for each in rows(found.result, "pairs", predictor="sepal_length")} == {None}
    assert "3 negligible" in found.headline


@pytest.mark.parametrize(
    ("bound", "said"),
    [(0, "greater than 0"), ({"point": 1}, "Add `at:`"), ({"slope": {"z": 1}}, "'z' is no predictor"), ({}, "`slope`")],
)
def test_bounds_that_make_no_sense(bound, said):
    assert said in refusal("compare_regressions", summaries={"a": group(), "b": group()}, trivial_difference=bound)


def test_the_band_is_drawn():
    step = {"type": "compare_regressions", "summaries": {"a": group(), "b": group(2)}, "trivial_difference": 0.3}
    page = results({"it": step}).to_html()
    assert "The shaded range was set as trivial" in page


def test_unequal_scatter_is_warned_of():
    found = lines(group(sd=5.4, n=10), group(sd=1.1, n=100)).result
    assert warned(found, "5.4 in 'a' and 1.1 in 'b'", "`regression`")
    assert found.tables["lines"]["residual_sd"].to_list() == approx([5.4, 1.1])
    assert not lines(group(sd=1.2, n=100_000), group(n=100_000)).result.warnings


def test_bartletts_test_against_scipy():
    samples = [rng(n).normal(size=n) * sd for n, sd in ((5, 1), (12, 2), (30, 1))]
    found = bartlett(np.array([each.var(ddof=1) for each in samples]), np.array([4.0, 11, 29]))
    assert [found.statistic, found.p_value] == approx(list(stats.bartlett(*samples)))


@pytest.mark.parametrize("sizes", [(5, 5), (10, 100), (10,) * 6])
def test_equal_scatter_is_seldom_warned_of(sizes):
    codes = np.tile(np.repeat(np.arange(len(sizes)), sizes), (2000, 1))
    groups = GroupSummaries.of_rows(list(rng().normal(size=(2, *codes.shape))), codes, len(sizes))
    assert 0 < len(compare_lines(groups, list(map(str, sizes))).unequal_scatter()) / len(codes) < 0.025


@pytest.mark.parametrize("shift", [0, 1])
def test_rounding_error_does_not_tell_perfect_lines_apart(shift):
    x, g = np.array([0.1, 0.7, 1.3, 2.9, 0.3, 1.1, 1.9, 4.7]), np.repeat([0, 1], 4)
    found = told("compare_regressions", {"x": x, "g": g, "y": 0.3 * x + 0.1 + shift * g}, **LINE, at=1)
    assert row(found.result, "pairs", quantity="slope")["estimate"] == 0
    assert ("One common line" in found.text) == (not shift)


def test_an_equation_in_calendar_years_reproduces_the_fit():
    x = np.tile(np.arange(2000.0, 2020), 2)
    y = 12.3456 * (x - 2000) + np.tile(rng().normal(size=20), 2)
    text = told("compare_regressions", {"x": x, "y": y, "g": np.repeat([0, 1], 20)}, **LINE).text
    intercept, _, slope = text.split("would be y = ")[1].replace("−", "-").replace(",", "").split()[:3]
    assert float(intercept) + float(slope) * x.mean() == approx(y.mean(), abs=0.2)


@given(
    st.lists(st.tuples(st.floats(0.7, 1.3), st.floats(-0.5, 0.5)), min_size=2, max_size=3),
    st.sampled_from(["two_sided", "greater", "less"]),
    st.sampled_from(["tukey", "dunnett"]),
    st.sampled_from([0.01, 0.05, 0.2]),
)
def test_a_common_line_is_never_given_against_a_test(groups, alternative, pairwise, alpha):
    options = {"alternative": alternative, "pairwise": pairwise, "alpha": alpha, "trivial_difference": 0.2, "at": 1}
    found = lines(*(group(*each) for each in groups), **options)
    least = min(*p_values(found), *found.result.tables["pairs"]["p_value"])
    assert least >= alpha or "common line" not in found.text
    assert found.headline.startswith("The slopes differ, F") == (p_values(found)[0] < alpha)
