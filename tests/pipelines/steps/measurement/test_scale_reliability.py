"""Cronbach's alpha. The `attitude` values are from `alpha` in R's psych; other data are made up."""

import numpy as np
import pytest
from pytest import approx

from sentences import told
from statspec.stats.measurement.by_group import Groups
from statspec.stats.measurement.internal_consistency import consistency
from support import case_data, pick, refusal, rng, row, step, warned

ATTITUDE = case_data("attitude").drop("advance")
ITEMS = dict(zip("abcd", rng().normal(size=60) + 0.8 * rng(1).normal(size=(4, 60)), strict=True))


def scale(items, **options):
    return told("scale_reliability", items, columns=list(items), **options)


def test_attitude():
    found = step("scale_reliability", ATTITUDE, columns=ATTITUDE.columns)
    assert pick(row(found, "estimates"), "estimate", "lower", "upper") == approx(
        [0.84046486827, 0.73220965345, 0.91482187589]
    )
    assert pick(row(found, "items", name="critical"), "item_rest_r", "alpha_if_dropped") == approx(
        [0.23403612385, 0.87573250077]
    )
    assert not found.warnings


def test_attitude_with_an_item_reversed():
    found = step("scale_reliability", ATTITUDE, columns=ATTITUDE.columns, reverse="critical")
    assert pick(row(found, "estimates"), "estimate", "lower", "standardized_alpha", "mean_r") == approx(
        [0.7687448549707, 0.611822833276, 0.7434057281297, 0.3256307728454]
    )
    assert pick(row(found, "items", name="rating"), "item_rest_r", "alpha_if_dropped") == approx(
        [0.739232162722, 0.670229913469]
    )
    assert row(found, "items", name="critical")["mean"] == approx(ATTITUDE["critical"].mean())
    assert warned(found, "'critical' runs against", "remove `reverse`")


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e9)])
def test_alpha_is_the_average_consistency(unit, offset):
    names = "estimate", "lower", "upper", "statistic", "df1", "df2"
    expected = row(step("intraclass", ITEMS, columns=[*ITEMS], raters=True), "estimates", name="consistency_average")
    found = scale({name: values * unit + offset for name, values in ITEMS.items()}).result
    assert pick(row(found, "estimates"), *names) == approx(pick(expected, *names))


@pytest.mark.parametrize("n", [10, 50])
def test_coverage(n):
    """Four parallel items that correlate at .5 have an alpha of .8, and each an r of 3/√24 with the rest."""
    items = rng().normal(size=4000 * n) + rng(1).normal(size=(4, 4000 * n))
    found = consistency(list(items), Groups.of(np.repeat(np.arange(4000), n), 0))
    for limits, true in ((found.alpha.limits(0.95), 0.8), (found.item_rest_limits(0.95), 3 / 24**0.5)):
        assert ((limits.lower < true) & (true < limits.upper)).mean() == approx(0.95, abs=0.012)


@pytest.mark.parametrize("turned", ["b", "a", "bd"])
def test_items_that_were_not_reversed(turned):
    items = ITEMS | {name: 6 - ITEMS[name] for name in turned}
    said = scale(items, trivial=0.7)
    assert warned(said.result, f"`reverse: [{', '.join(turned)}]`")
    assert "against the rest" in said.headline and "no verdict" in said.text
    mended = scale(items, reverse=list(turned)).result
    assert row(mended, "estimates") == approx(row(scale(ITEMS).result, "estimates")) and not mended.warnings


@pytest.mark.parametrize(("bound", "words"), [(0.65, "is above"), (0.85, "may or may not"), (0.975, "falls short")])
def test_the_bound(bound, words):
    headline = scale(ITEMS, trivial=bound).headline
    assert words in headline and f"bound of {str(bound)[1:]}:" in headline


def test_an_alpha_far_below_zero_does_not_pass_the_bound():
    found = row(scale({"a": ITEMS["a"], "b": -ITEMS["b"]}, trivial=0.7).result, "estimates")
    assert found["upper"] < -0.7 and found["verdict"] == "negligible" and found["p_below_trivial"] < 0.001


def test_a_wide_interval_below_the_bound_falls_short():
    said = scale({"a": [1, 2, 3, 4, 5, 6, 7, 8], "b": [4, 7, 1, 5, 2, 8, 3, 6]}, trivial=0.9)
    assert row(said.result, "estimates")["lower"] < -0.9
    assert "falls short" in said.headline and "lies below .90" in said.text


def test_the_equivalence_test_matches_the_narrower_interval():
    edge = row(scale(ITEMS, confidence=0.9).result, "estimates")["upper"]
    assert row(scale(ITEMS, trivial=edge).result, "estimates")["p_below_trivial"] == approx(0.05)


def test_a_constant_item():
    found = scale(ITEMS | {"flat": [0.1] * 60}).result
    without = row(scale(ITEMS).result, "estimates")["estimate"]
    assert pick(row(found, "items", name="flat"), "item_rest_r", "alpha_if_dropped") == [None, approx(without)]
    assert warned(found, "equal in 'flat'")


def test_two_items():
    found, r = scale({name: ITEMS[name] for name in "ab"}).result, np.corrcoef(ITEMS["a"], ITEMS["b"])[0, 1]
    assert row(found, "estimates")["standardized_alpha"] == approx(2 * r / (1 + r))
    assert pick(row(found, "items", name="a"), "item_rest_r", "alpha_if_dropped") == [approx(r), None]
    assert not found.warnings


def test_other_warnings():
    assert warned(scale({"a": [1, 2, 3, 4, 5], "b": [3, 5, 1, 2, 4]}).result, "Alpha is negative")
    assert warned(scale({"a": ITEMS["a"], "b": ITEMS["a"] + 0.1}).result, "no width")
    assert warned(scale(ITEMS | {"d": 20 * ITEMS["d"]}).result, "'d' spread")
    assert warned(scale({name: 1 * (scores > 1.5) for name, scores in ITEMS.items()}).result, "too narrow")


@pytest.mark.parametrize(
    ("items", "options", "words"),
    [
        (ITEMS, {"reverse": "e"}, "not among `columns`"),
        ({"a": ITEMS["a"], "b": 100.1 - ITEMS["a"]}, {}, "same total"),
        ({"a": [1, 2, 3], "b": [2, 2, 2]}, {}, "fewer than two of the items vary"),
        ({"a": [1, 2], "b": [2, 4]}, {}, "three rows"),
    ],
)
def test_refusals(items, options, words):
    assert words in refusal("scale_reliability", items, columns=list(items), **options)
