import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from scipy import stats
from statsmodels.stats.multitest import multipletests

from sentences import told
from support import case_data, pick, refusal, rng, row, rows, step, warned

GROUPS = {"response": "y", "group": "g"}
SCALE = ["never", "rarely", "sometimes", "often", "always"]


def groups(*samples):
    return {"y": np.concatenate(samples) * 1.0, "g": np.repeat(list("abcd")[: len(samples)], [*map(len, samples)])}


def answers(places, scale=SCALE):
    return pl.Series([SCALE[int(place)] for place in places], dtype=pl.Enum(scale))


def test_friedman_is_the_concordance_of_the_subjects():
    scores = rng().integers(0, 4, (7, 4)) + np.arange(4) // 2
    found = step("rank_test", dict(zip("abcd", scores.T, strict=True)), columns=list("abcd"))
    raters = step("rank_concordance", dict(zip("pqrstuv", scores, strict=True)), columns=list("pqrstuv"))
    names = "statistic", "df", "p_value"
    assert pick(row(found, "tests"), *names) == approx(pick(row(raters, "tests", name="chi_square"), *names))
    assert row(found, "effects")["estimate"] == approx(row(raters, "concordance")["estimate"])
    assert row(found, "tests")["p_value"] == approx(stats.friedmanchisquare(*scores.T).pvalue)


def test_pairs_after_friedman_against_scipy_and_statsmodels():
    scores = dict(zip("abc", rng().normal([0, 0.5, 1.5], size=(14, 3)).T, strict=True))
    pairs = rows(step("rank_test", scores, columns=list("abc")), "pairs")
    plain = [stats.wilcoxon(scores[pair["first"]], scores[pair["second"]], method="exact").pvalue for pair in pairs]
    assert [pair["p_value"] for pair in pairs] == approx(multipletests(plain, method="holm")[1])
    alone = row(step("rank_test", scores, columns=["a", "b"], confidence=1 - 0.05 / 3), "summary")
    assert pick(pairs[0], "estimate", "lower", "upper") == pick(alone, "estimate", "lower", "upper")


def test_a_null_value_and_equivalence_against_scipy():
    x, y = rng().normal(0.5, 1, 12), rng(1).normal(size=15)
    found = row(step("rank_test", groups(x, y), **GROUPS, null_value=0.2, trivial=1), "summary")
    assert found["p_value"] == approx(stats.mannwhitneyu(x - 0.2, y, method="exact").pvalue)
    edges = (
        stats.mannwhitneyu(x - edge, y, True, side, method="exact") for edge, side in ((-0.8, "greater"), (1.2, "less"))
    )
    assert found["p_below_trivial"] == approx(max(test.pvalue for test in edges))


@pytest.mark.parametrize(
    "options", [{}, {"subject": "id"}, {"compare": ["c", "a"]}, {"subject": "id", "compare": ["c", "a"]}]
)
def test_by_groups_of_many_sizes_give_what_each_does_alone(options):
    cells = [(site, who, level) for site, n in enumerate([8, 11, 8, 2]) for who in range(n) for level in "abc"]
    data = pl.DataFrame(cells[1:], ["site", "id", "g"], orient="row").with_columns(y=rng().integers(0, 9, 86))
    data = data.sample(fraction=1, shuffle=True, seed=0)
    found = step("rank_test", data, **GROUPS, **options, trivial=2, by=["site"])
    for site in (0, 2):
        for name, table in step("rank_test", data.filter(site=site), **GROUPS, **options, trivial=2).tables.items():
            assert_frame_equal(found.tables[name].filter(site=site).drop("site"), table, check_dtypes=False)


def test_a_by_group_may_lack_a_level():
    x, y, z = rng().normal(size=(3, 9))
    data = pl.concat([pl.DataFrame(groups(x, y, z) | {"site": 1}), pl.DataFrame(groups(x, z) | {"site": 2})])
    found = step("rank_test", data, **GROUPS, by=["site"])
    assert row(found, "pairs", site=2)["p_value"] == approx(stats.kruskal(x, z).pvalue)
    assert pick(row(found, "tests", site=2), "df", "p_value") == approx([1, stats.kruskal(x, z).pvalue])


def test_a_calculated_change_has_the_ties_of_its_decimals():
    before, after = 100 + rng().integers(0, 20, (2, 25)) / 10
    data = {"before": before, "after": after, "change": after - before}
    paired, single = step("rank_test", data, columns=["after", "before"]), step("rank_test", data, response="change")
    assert_frame_equal(paired.tables["tests"], single.tables["tests"])
    assert row(single, "summary")["upper"] == round(row(single, "summary")["upper"], 2)


def test_a_limit_on_the_trivial_bound_is_across_it():
    data = {"x": [0.4, 1.4, 2.5, 3.6, 4.7, 5.8], "y": [0.1, 1, 2, 3, 4, 5]}
    found = row(step("rank_test", data, columns=["x", "y"], trivial=0.3), "summary")
    assert pick(found, "lower", "verdict") == [0.3, "real"]


def test_ordered_levels_lead_with_superiority():
    data = groups(rng().integers(1, 5, 30), rng(1).integers(0, 4, 30))
    said = told("rank_test", data | {"y": answers(data["y"])}, **GROUPS, trivial=0.06)
    numbers = step("rank_test", data, **GROUPS)
    assert_frame_equal(said.result.tables["tests"], numbers.tables["tests"])
    names = "name", "estimate", "lower", "upper"
    assert pick(row(said.result, "summary"), *names) == pick(row(numbers, "effects", name="superiority"), *names)
    assert "the probability that a value for a is higher than one for b" in said.headline
    assert "“often”" in said.text and "0.44 to 0.56" in said.text and "shift" not in said.text + said.method


def test_levels_that_a_column_does_not_use_keep_their_places():
    x, y = [4, 4, 2, 4, 2, 4, 4], [0, 1, 3, 3, 1, 0, 3]
    data = {"x": answers(x), "y": answers(y)}
    expected = step("rank_test", {"x": x, "y": y}, columns=["x", "y"]).tables["tests"]
    assert_frame_equal(step("rank_test", data, columns=["x", "y"]).tables["tests"], expected)
    said = told("rank_test", data, response="x", null_value="often")
    assert row(said.result, "summary")["estimate"] == approx(5 / 7) and "lies above “often”" in said.headline


def test_signed_ranks_that_oppose_the_superiority_claim_no_direction():
    # 140 subjects fall by one step, and 100 rise by four.
    data = {"x": answers([1] * 140 + [4] * 100), "y": answers([2] * 140 + [0] * 100)}
    said = told("rank_test", data, columns=["x", "y"])
    assert said.headline.startswith("The test and the estimate point in opposite directions")
    assert "higher values for x than for y, but more subjects go the other way" in said.text
    assert "counts only its direction" in said.text and "although" not in said.text
    said = told("rank_test", data | {"z": answers([0] * 240)}, columns=["x", "y", "z"])
    assert "For 1 pair the test and the interval disagree" in said.text and "only the direction" in said.text


@pytest.mark.parametrize(("bound", "on_edge"), [(1, True), (2, True), (1.5, False)])
def test_a_limit_on_the_trivial_bound_is_not_said_to_cross_it(bound, on_edge):
    said = told("rank_test", groups([2, 3, 4] * 6, [1, 1, 2, 2] * 4), **GROUPS, trivial=bound)
    assert pick(row(said.result, "summary"), "lower", "upper") == [1, 2]
    assert ("just on the edge" in said.text) == on_edge == ("crosses the edge" not in said.text)
    assert "narrower" not in said.text


def test_ties_that_hold_the_shift_at_zero_give_no_verdict():
    said = told("rank_test", groups([0] * 70 + [*range(1, 31)], [0] * 95 + [1] * 5), **GROUPS, trivial=1)
    assert pick(row(said.result, "summary"), "lower", "upper", "verdict") == [0, 0, None]
    assert warned(said.result, "no width") and "Ties make that a coarse measure" in said.headline
    assert "y tends to be higher for a than for b" in said.headline and "too small" not in said.text


def test_pairs_that_ties_hold_at_zero_are_not_called_borderline():
    zeros = [0] * 95 + [1] * 5
    said = told("rank_test", groups([0] * 70 + [*range(1, 31)], zeros, np.add(zeros, 9)), **GROUPS, trivial=1)
    assert "2 important, and 1 withheld for ties" in said.headline
    assert "For 1 of them the interval still reaches zero" in said.text and "borderline" not in said.text


def test_too_few_values_leave_the_shift_unbounded():
    said = told("rank_test", groups([4, 5, 6], [1, 2, 3]), **GROUPS, trivial=1)
    assert pick(row(said.result, "summary"), "lower", "p_value", "verdict") == [None, approx(0.1), "inconclusive"]
    assert "no finite 95% limits" in said.headline and warned(said.result, "too few")
    assert pick(row(said.result, "effects", name="superiority"), "lower", "upper") == approx([0.5, 1], abs=0.01)


def test_a_wider_spread_in_the_larger_group_is_no_trap():
    assert not step("rank_test", groups(np.linspace(-9, 9, 40), np.linspace(-2, 2, 12)), **GROUPS).warnings


def test_sentences_on_several_levels():
    said = told("rank_test", case_data("chicks"), response="weight", group="feed")
    assert "H(5) = 37.34" in said.headline and "casein minus horsebean, is 174" in said.headline
    assert "5 of 15 pairs" in said.text and "sunflower above horsebean and linseed" in said.text
    assert "Dunn" in said.method and "Mann" not in said.method


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (case_data("sleep"), {"response": "extra", "group": "group"}, "add `subject: ID`"),
        (groups([0, 1, 1, 0, 1], [0, 0, 1, 0, 0]), GROUPS, "`contingency`"),
        (groups(np.linspace(-9, 9, 12), np.linspace(-2, 2, 40)), GROUPS, "smaller group is the more spread out"),
        (groups([1, 2, 3], [2, 5, 6], [4]), GROUPS, "'c' has only one value"),
        ({"y": rng().normal(size=202), "g": np.arange(202) // 2}, GROUPS, "too many to compare in pairs"),
    ],
)
def test_warnings(data, options, words):
    assert warned(told("rank_test", data, **options).result, words)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (groups([1], [2, 3]), GROUPS, "only one value at the level 'a'"),
        (groups([1], [2], [3]), GROUPS, "each level of 'g' has only one row"),
        (groups([1, 1], [1, 1]), GROUPS, "all values are equal"),
        ({"x": [0.3, 2], "y": [0.1 + 0.2, 2]}, {"columns": ["x", "y"]}, "all differences are zero"),
        ({"x": [1, 2], "y": [1, 2], "z": [1, 2]}, {"columns": ["x", "y", "z"]}, "all differences are zero"),
        ({"y": [5, 5]}, {"response": "y", "null_value": 5}, "all values equal the `null_value`, 5"),
        (groups([1, 2], [3, 4]) | {"id": [1, 1, 1, 2]}, GROUPS | {"subject": "id"}, "summarise: {by: [id, g]"),
        (groups([1, 2], [3, 4], [5, 6]), GROUPS | {"alternative": "less"}, "`compare: [a, b]`"),
        ({"y": [1, 2]}, {"response": "y", "null_value": "often"}, "should be a number"),
        ({"y": ["low", "high"]}, {"response": "y"}, "has no order"),
        ({"y": answers([1, 2])}, {"response": "y"}, "name the level"),
        ({"y": answers([1, 2]), "g": ["a", "b"]}, GROUPS | {"trivial": 1}, "below 0.5"),
        ({"x": answers([1, 2], SCALE[::-1]), "y": answers([1, 2])}, {"columns": ["x", "y"]}, "not on one scale"),
    ],
)
def test_bad_input(data, options, words):
    assert words in refusal("rank_test", data, **options)


def test_the_interval_of_a_share_beside_its_test():
    said = told("rank_test", groups([1, 2, 3, 4, 9], [5, 6, 7, 10, 14], [8, 11, 12, 13, 15]), **GROUPS, alpha=0.03)
    # H = 8.0 on 2 df, so p = .018; at 99% the interval reaches zero.
    assert row(said.result, "summary")["lower"] > 0 and "95% CI [.0" in said.headline
    said = told("rank_test", groups([1, 2, 3, 4, 9], [5, 6, 7, 10, 14], [8, 11, 12, 13, 15]), **GROUPS, confidence=0.99)
    assert row(said.result, "summary")["lower"] == 0 and "although the interval reaches zero" in said.text
    said = told("rank_test", {"y": rng().normal(size=160), "g": np.arange(160) // 2}, **GROUPS)
    assert "The sample value overstates" in said.text


@pytest.mark.parametrize(
    ("kind", "ordered", "levels", "marks"),
    [
        ("t_test", False, 2, [-0.1, 0.1, 0]),
        ("rank_test", False, 2, [-0.1, 0.1, 0]),
        ("rank_test", True, 2, [0.4, 0.6, 0.5]),
        ("rank_test", False, 3, []),
    ],
)
def test_the_forest_across_groups_has_the_band_of_what_leads(kind, ordered, levels, marks):
    data = groups(*rng().integers(0, 5, (levels, 20))) | {"site": [1, 2] * 10 * levels}
    data |= {"y": answers(data["y"])} if ordered else {}
    forest = step(kind, data, **GROUPS, trivial=0.1, by=["site"])._details.figures[0]
    drawn = [[layer.low, layer.high] if layer.kind == "zone" else [layer.x] for layer in forest.layers[:-1]]
    assert forest.name == "by_group" and [mark for each in drawn for mark in each] == approx(marks)
