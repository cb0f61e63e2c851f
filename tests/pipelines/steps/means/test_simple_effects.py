"""Simple effects in `anova`, and its figures. Data made with `rng` is made up."""

import itertools

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from peers import ols
from sentences import told
from statspec.pipelines.figure import word
from statspec.pipelines.steps.means.shared.mean_figures import interaction_plot
from support import case_data, pick, refusal, results, rng, row, rows, step, warned

TEETH = {"response": "len", "factors": ["supp", "dose"], "simple_effects": "supp"}


def three_factors():
    a, b, c = rng().integers(0, [[3], [2], [2]], (3, 150))
    return pl.DataFrame({"a": a, "b": b, "c": c, "x": rng(1).normal(a, 1), "y": rng(2).normal(a * b + c)})


def test_with_covariates_against_emmeans():
    # R: emmeans(lm(mpg ~ cyl * am + wt + hp, mtcars), ~ cyl | am), with joint tests and pairs.
    options = {"response": "mpg", "factors": ["cyl", "am"], "covariates": ["wt", "hp"], "simple_effects": "cyl"}
    found = step("anova", case_data("cars"), **options)
    assert found.tables["simple_effects"]["statistic"].to_list() == approx([0.392, 2.606], abs=5e-4)
    pair = row(found, "simple_pairs", at="1", first="4", second="8")
    assert pick(pair, "estimate", "std_error", "upper") == approx([2.655776739, 4.08840860, 12.86570688])
    assert pair["method"] == "tukey" and "pairs" not in found.tables
    pairs = step("anova", case_data("cars"), **options, pairwise="holm").tables["simple_pairs"]
    assert pairs["p_value"].to_list() == approx([1, 1, 1, 0.104702377, 1, 1])


@pytest.mark.parametrize("empty", [False, True])
def test_each_test_is_that_of_merging_its_cells(empty):
    data = three_factors().filter(~((pl.col("a") == 0) & (pl.col("b") == 1) & (pl.col("c") == 0) & empty))
    options = {"response": "y", "factors": ["b", "a", "c"], "covariates": "x", "ss_type": 2, "simple_effects": "a"}
    found, cell = step("anova", data, **options), pl.format("{}{}{}", "a", "b", "c")
    whole = ols("y ~ cell + x", data.with_columns(cell=cell))
    assert found.tables["simple_effects"]["at"].to_list() == ["0, 0", "0, 1", "1, 0", "1, 1"]
    for b, c in itertools.product((0, 1), repeat=2):
        merged = pl.when(b=b, c=c).then(pl.lit("merged")).otherwise(cell)
        expected = whole.compare_f_test(ols("y ~ cell + x", data.with_columns(cell=merged)))
        assert pick(row(found, "simple_effects", at=f"{b}, {c}"), "statistic", "p_value", "df1") == approx(expected)


def test_by_gives_each_group_its_own():
    options = {"response": "y", "factors": ["a", "b"], "covariates": "x", "simple_effects": ["a", "b"]}
    options |= {"pairwise": "dunnett", "control": {"a": "2"}, "trivial_difference": 1}
    found, alone = (
        step("anova", three_factors(), **options, by="c"),
        step("anova", three_factors().filter(c=1), **options),
    )
    for name in ("simple_effects", "simple_pairs"):
        assert_frame_equal(found.tables[name].filter(c=1).drop("c"), alone.tables[name], rel_tol=1e-9)
    assert {each["second"] for each in rows(found, "simple_pairs", term="a")} == {"2"}


def test_a_cell_with_one_level_is_left_out():
    found = step(
        "anova", case_data("teeth").filter((pl.col("dose") < 2) | (pl.col("supp") == "OJ")), **TEETH, ss_type=2
    )
    assert found.tables["simple_pairs"]["at"].to_list() == ["0.5", "1"] and warned(found, "no simple effect")


def test_without_error_variance():
    data = {"a": [0, 1] * 4, "b": [0, 0, 1, 1] * 2, "y": [1, 1, 2, 5] * 2}
    found = told("anova", data, response="y", factors=["a", "b"], simple_effects="a")
    assert found.result.tables["simple_effects"]["p_value"].to_list() == [None, 0]
    assert warned(found.result, "no error variance") and "is undefined" in found.text and "is unbounded" in found.text


def test_the_sentences():
    found = told("anova", case_data("teeth"), **TEETH, trivial_difference=2, pairwise="tukey")
    assert (
        "At dose = 0.5, the difference by supp, OJ minus VC, is 5.25, 95% CI [1.99, 8.51], t(54) = 3.23" in found.text
    )
    assert "3 differences within cells: 1 important, 1 real, 1 inconclusive" in found.headline
    assert "supp means (averaged over dose)" in found.text and "No interaction" not in found.text
    assert "without adjustment for the number of cells" in found.method
    assert "against the direction" in told("anova", case_data("teeth"), **TEETH, alternative="less").text
    assert "simple_effects" in told("anova", case_data("teeth"), response="len", factors=["supp", "dose"]).text


def test_a_cell_of_several_factors_is_named_factor_by_factor():
    text = told("anova", three_factors(), response="y", factors=["a", "b", "c"], simple_effects="a").text
    assert "At b = 0 and c = 1, the effect of a has" in text


def test_one_significant_cell_is_not_taken_for_an_interaction():
    text = told("anova", case_data("cars"), response="mpg", factors=["cyl", "am"], simple_effects="am").text
    assert "do not show that its effect differs from cell to cell" in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"simple_effects": "sup"}, "Did you mean 'supp'"),
        ({"factors": "supp"}, "there are none"),
        ({"interactions": False}, "Remove `interactions: false`"),
    ],
)
def test_refusals(options, cause):
    assert cause in refusal("anova", case_data("teeth"), **TEETH | options)


def test_the_figures_show_what_the_tables_hold():
    found = results({"it": {"type": "anova", "data": "d", **TEETH}}, case_data("teeth")).steps["it"]
    plot, _, forest = found._details.figures
    assert plot.x.ticks == ["0.5", "1", "2"] and forest.y.ticks[0] == "0.5: OJ − VC"
    drawn = [value for layer in plot.layers if layer.kind == "intervals" for value in layer.estimate]
    assert drawn == approx(found.tables["cells"]["mean"].to_list())
    assert forest.layers[-1].upper == approx(found.tables["simple_pairs"]["upper"].to_list())


def test_an_interaction_plot_of_many_cells_stays_small_and_says_so():
    cells, names = np.array(list(itertools.product(range(40), range(12)))), list(map(str, range(40)))
    plot = interaction_plot("y", {"a": names, "b": names}, cells, *np.ones((3, 480)))
    assert (len(plot.x.ticks), len(plot.layers), plot.cut_from) == (30, 16, 480)


def test_the_tables_of_pairs_head_their_limits_as_simultaneous(monkeypatch):
    monkeypatch.setattr("statspec.pipelines.report.drawing.draw", lambda figure: b"<svg></svg>")
    options = {"type": "anova", "data": "d", **TEETH, "pairwise": "tukey", "confidence": 0.9}
    assert results({"it": options}, case_data("teeth")).to_html().count(">90% simultaneous CI</th>") == 2


def test_a_cell_without_any_variance_is_put_into_words():
    data = {"a": list("ppqqrr" * 2), "b": list("xxxxxxyyyyyy"), "y": [1] * 6 + [3, 3, 4, 4, 6, 6]}
    text = told("anova", data, response="y", factors=["a", "b"], simple_effects="a").text
    assert "At b = x, the means of a are all equal and there is no error variance, so F is undefined." in text
    assert "[1.00, 1.00]; F(2, 6) is unbounded" in text


def test_a_simple_effect_says_why_its_test_and_interval_disagree():
    data = {"a": list("pppqqqrrr" * 2), "b": list("x" * 9 + "y" * 9), "y": [0, 1, 2] * 5 + [2.1, 3.1, 4.1]}
    found = told("anova", data, response="y", factors=["a", "b"], simple_effects="a")
    test = row(found.result, "simple_effects", at="y")
    assert test["p_value"] < 0.05 and test["eta_squared_lower"] == 0
    assert "significant at α = .05 although the interval reaches zero" in found.text.split("At b = y")[1]


def test_the_lines_of_three_factors_are_named_by_factor_and_level():
    cells = np.array(list(np.ndindex(2, 2, 2)))
    plot = interaction_plot("y", dict.fromkeys("NPK", ("0", "1")), cells, *np.ones((3, 8)))
    assert plot.layers[3].label == word("levels_of", "P\n0\nK\n1")
