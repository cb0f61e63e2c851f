import re

import numpy as np
import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal
from pytest import approx
from scipy import stats
from statsmodels.stats.weightstats import ttost_ind, ttost_paired

from sentences import told
from statspec.pipelines import InputError
from support import attempt, case_data, pick, refusal, results, rng, row, step, warned

SLEEP = {"response": "extra", "group": "group", "subject": "ID"}
GROUPS = {"response": "y", "group": "g"}


def two(first, second):
    return {"y": np.r_[first, second] * 1.0, "g": ["a"] * len(first) + ["b"] * len(second)}


def normal(n):
    """A sample without any accident."""
    return rng().permutation(stats.norm.ppf((np.arange(n) + 0.5) / n))


def test_student_is_the_anova_of_two_groups():
    cars = case_data("cars")
    found = step("t_test", cars, response="mpg", group="am", equal_variances=True)
    anova = step("anova", cars, response="mpg", factors=["am"], pairwise="tukey")
    names = "estimate", "std_error", "lower", "upper", "statistic", "df", "p_value"
    assert pick(row(found, "difference"), *names) == approx(pick(row(anova, "pairs"), *names))
    assert row(found, "difference")["statistic"] ** 2 == approx(row(anova, "anova", term="am")["statistic"])


@pytest.mark.parametrize("alternative", ["two_sided", "greater", "less"])
def test_a_null_value_and_equivalence_against_scipy_and_statsmodels(alternative):
    x, y = rng().normal(0.5, 1, 14), rng(1).normal(0, 2, 14)
    options, side = {"null_value": 0.3, "trivial": 1.5, "alternative": alternative}, alternative.replace("_", "-")
    welch = row(step("t_test", two(x, y), **GROUPS, **options), "difference")
    assert welch["p_value"] == approx(stats.ttest_ind(x - 0.3, y, equal_var=False, alternative=side).pvalue)
    assert welch["p_below_trivial"] == approx(ttost_ind(x, y, -1.2, 1.8, usevar="unequal")[0])
    paired = row(step("t_test", {"x": x, "y": y}, columns=["x", "y"], **options), "difference")
    assert paired["p_value"] == approx(stats.ttest_rel(x - 0.3, y, alternative=side).pvalue)
    assert paired["p_below_trivial"] == approx(ttost_paired(x, y, -1.2, 1.8)[0])


def test_summaries_give_what_their_rows_do():
    x, y = rng().normal(size=9), rng(1).normal(size=15)
    given = {name: {"n": len(v), "mean": v.mean(), "sd": v.std(ddof=1)} for name, v in (("a", x), ("b", y), ("c", y))}
    found, expected = step("t_test", summaries=given, compare=["a", "b"]), step("t_test", two(x, y), **GROUPS)
    for name, table in expected.tables.items():
        assert_frame_equal(found.tables[name], table)
    alone = row(step("t_test", summaries={"a": given["a"]}, null_value=1), "difference")
    assert alone["p_value"] == approx(stats.ttest_1samp(x, 1).pvalue)


@pytest.mark.parametrize(("offset", "scale"), [(2.0**40, 1), (0, 1e-9), (0, 1e9)])
def test_units_change_no_test(offset, scale):
    x, y = rng().integers(0, 50, (2, 11))
    plain, moved = (step("t_test", two(a + b * x, a + b * y), **GROUPS) for a, b in ((0, 1), (offset, scale)))
    assert_frame_equal(moved.tables["effects"], plain.tables["effects"], rel_tol=1e-10)


def test_pairs_are_matched_by_subject_and_incomplete_ones_counted():
    sleep = case_data("sleep")
    found = step("t_test", sleep[1:].sample(fraction=1, shuffle=True, seed=1), **SLEEP)
    assert row(found, "difference")["p_value"] == approx(stats.ttest_rel(sleep["extra"][1:10], sleep["extra"][11:])[1])
    assert warned(found, "1 of 10 subjects left out", "'ID' '1'")


def test_each_by_group_is_analysed_or_left_out_on_its_own():
    samples = {"flat": ([1, 1], [2, 2]), "good": ([1, 2, 4], [3, 7]), "lone": ([1], [2, 3]), "other": ([5, 1], [2, 9])}
    data = pl.concat(pl.DataFrame(two(*each) | {"site": site}) for site, each in samples.items())
    found = step("t_test", data, **GROUPS, by=["site"])
    expected = {site: stats.ttest_ind(*samples[site], equal_var=False).pvalue for site in ("good", "other")}
    assert dict(found.tables["difference"].select("site", "p_value").rows()) == approx(expected)
    assert warned(found, "site = flat", "do not vary") and warned(found, "site = lone", "only one value")


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (two([1], [2, 3]), GROUPS, "only one value at the level 'a'"),
        (two([1, 2], []), GROUPS, "only the level 'a'"),
        (two([1, 1], [2, 2]), GROUPS, "do not vary within either group"),
        ({"y": [0.3, 0.1 + 0.2, 0.3]}, {"response": "y"}, "all values are equal"),
        ({"x": [1, 2], "y": [1, 2]}, {"columns": ["x", "y"]}, "all differences are zero"),
        ({"x": [1.1, 20.1, 300.1], "y": [1, 20, 300]}, {"columns": ["x", "y"]}, "differs by the same amount"),
        (two([1, 2], [3, 4]) | {"id": [1, 2, 3, 4]}, GROUPS | {"subject": "id"}, "remove `subject`"),
        (two([1, 2], [3, 4]), GROUPS | {"compare": ["a", "c"]}, "no level 'c'"),
        (two([1, 2], [3, 4]), GROUPS | {"compare": ["a", "A"]}, "both are the level 'a'"),
        (two([1, 2], [3, 4]), GROUPS | {"compare": ["a"]}, "name two levels"),
        (two([1, 2], [3, 4]), {"response": "y", "subject": "g"}, "Add `group:`"),
        (two([1, 2], [3, 4]), {"response": "y", "equal_variances": True}, "Only independent groups"),
        (two([1, 2], [3, 4]), {"columns": ["x", "y", "z"]}, "`repeated_anova`"),
        (two([1, 2], [3, 4]), {"columns": ["x", "y"], "group": "g"}, "Remove it"),
        (None, {"summaries": {"a": {"n": 1, "mean": 1, "sd": 1}}}, "an n of 2 or more"),
        (None, {"summaries": {"a": {"n": 5, "mean": 1, "sd": 0}}}, "every `sd` is zero"),
        (None, {"summaries": {name: {"n": 5, "mean": 1, "sd": 1} for name in "abc"}}, "Pick them"),
        (None, GROUPS, "Add `data:`"),
    ],
)
def test_bad_input(data, options, words):
    assert words in refusal("t_test", data, **options)


def test_three_levels_are_found_before_the_run():
    with pytest.raises(InputError, match=r"6 levels .* `compare: \[casein, horsebean\]`.*`anova`"):
        attempt("t_test", case_data("chicks"), response="weight", group="feed")


def test_the_advice_for_a_subject_twice_in_one_condition_works():
    sleep = case_data("sleep").rename({"extra": "extra sleep"})
    twice, options = pl.concat([sleep, sleep[:1]]), SLEEP | {"response": "extra sleep"}
    with pytest.raises(InputError, match="'ID' 1 has more than one row where 'group' is '1'") as caught:
        attempt("t_test", twice, **options)
    advice = yaml.safe_load(re.search(r"`(summarise: .*?)`", str(caught.value))[1])
    steps = {"once": {"type": "transform", "data": "d", **advice}, "it": {"type": "t_test", "data": "once", **options}}
    assert row(results(steps, twice).steps["it"], "difference")["estimate"] == approx(-1.58)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (case_data("sleep"), {"response": "extra", "group": "group"}, "add `subject: ID`"),
        (
            two(np.repeat(normal(5), 4) + normal(20) / 9, np.repeat(normal(5), 4)) | {"rat": np.arange(40) // 4},
            GROUPS,
            "`mixed_model`",
        ),
        ({"y": np.sin(np.arange(40) / 5), "year": np.arange(1980, 2020)}, {"response": "y"}, "autocorrelation"),
        (two([0, 1, 1, 0, 1], [0, 0, 1, 0, 0]), GROUPS, "`logistic_regression`"),
        ({"x": [0, 1, 1, 1], "y": [0, 0, 1, 0]}, {"columns": ["x", "y"]}, "`paired: true`"),
        (two([*normal(12) + 2, -15], normal(12)), GROUPS, "row 13. Without it, the difference is 2.00 (p < .001)"),
        (two(np.exp(normal(25)), np.exp(normal(25))), GROUPS, "strongly skewed"),
        (two(normal(10) * 4, normal(30)), GROUPS | {"equal_variances": True}, "Remove `equal_variances: true`"),
        (two([1, 1, 1], [2, 3, 5]), GROUPS, "All values at the level 'a' are equal"),
    ],
)
def test_traps(data, options, words):
    (warning,) = step("t_test", data, **options).warnings
    assert words in warning


def test_welch_does_not_mind_unequal_scatter_or_skew_in_large_samples():
    assert not step("t_test", two(normal(8) * 20, normal(60)), **GROUPS).warnings
    assert not step("t_test", two(*rng().exponential(size=(2, 500))), **GROUPS).warnings


def test_sentences_name_the_groups_and_the_direction():
    said = told("t_test", case_data("cars"), response="mpg", group="am", alternative="greater")
    assert said.headline.startswith("Against the direction tested, the mean mpg is lower for am = 0 than for am = 1:")
    assert "first minus second, is −7.2, 95% CI [−11.3, −3.2], Welch’s t(18.33) = −3.77" in said.headline
    assert "looked for a higher mean for am = 0 than for am = 1, and the data point to a lower mean" in said.text
    assert "d = −1.41" in said.text and "one-sided" in said.method


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trivial": 0.6}, "(two one-sided t tests) agrees"),
        ({"trivial": 0.48}, "the verdict is the stricter"),
        ({"trivial": 0.4, "confidence": 0.8}, "rests on the 80% interval alone"),
    ],
)
def test_the_equivalence_test_beside_the_verdict(options, words):
    assert words in told("t_test", two(normal(30), normal(30)), **GROUPS, **options).text


def test_the_estimation_plot_stays_small():
    found = step("t_test", dict(zip("xy", rng().normal(size=(2, 5000)), strict=True)), columns=["x", "y"], trivial=1)
    (figure,), difference = found._details.figures, row(found, "difference")
    assert [layer.kind for layer in figure.layers] == ["traces", "density", "intervals"]
    zone, _, interval = figure.beside.layers
    assert (zone.low, zone.high, interval.lower) == (-1, 1, [difference["lower"]]) and len(figure.layers[0].x) == 200


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("t_test", {"columns": ["x", "y"]}, "The mean is higher for x than for y: the difference"),
        ("t_test", {"columns": ["y", "z"]}, "The data do not establish that the mean differs between y and z:"),
        ("t_test", {"columns": ["y", "z"], "alternative": "less"}, "The data do not establish that the mean is lower"),
        ("t_test", {"columns": ["x", "y"], "null_value": 9}, "The difference in means, x minus y, is below 9: it is 3"),
        ("t_test", {"response": "x", "null_value": 1}, "The mean x is above 1: it is 3"),
        ("rank_test", {"columns": ["y", "x"]}, "y tends to be lower than x: the shift"),
        ("rank_test", {"columns": ["x", "y"], "null_value": 9}, "The shift, x minus y, is below 9: it is 3"),
        ("rank_test", {"response": "x", "alternative": "less"}, "Against the direction tested, x tends to lie above"),
        ("rank_test", {"columns": ["x", "y", "z"]}, "The values vary among x, y and z: Kendall’s W"),
    ],
)
def test_a_headline_starts_with_the_answer(kind, options, words):
    y = np.linspace(-1, 1, 20)
    assert told(kind, {"x": 3.1 - y, "y": y, "z": -y}, **options).headline.startswith(words)


def test_both_means_are_rounded_alike():
    given = {"a": {"n": 12, "mean": 0.77, "sd": 0.9}, "b": {"n": 30, "mean": 0.485, "sd": 0.2}}
    assert "0.770 (SD 0.900, n = 12) for a and 0.485 (SD 0.200" in told("t_test", summaries=given).text
    given = {"a": {"n": 9, "mean": 250, "sd": 40}, "b": {"n": 4, "mean": 1.4, "sd": 0.9}}
    assert "250.00 (SD 40.00, n = 9) for a and 1.40 (SD 0.90, n = 4)" in told("t_test", summaries=given).text


def test_both_standardized_differences_of_pairs_are_rounded_alike():
    said = told("t_test", {"x": [12, 25, 31, 44, 56], "y": [10, 20, 30, 40, 50]}, columns=["x", "y"])
    # 3.6 over the root of 4.3, and over the root of (290.3 + 250) / 2.
    assert "d_z = 1.74, 95% CI [0." in said.text and "d_av = 0.22, 95% CI [0." in said.text


def test_the_equivalence_test_places_the_mean_and_not_its_distance():
    said = told("t_test", summaries={"a": {"n": 144, "mean": 2.724, "sd": 0.485}}, null_value=2.7, trivial=0.1)
    assert "2.6 to 2.8" in said.text and "does place the mean inside that range" in said.text


def test_missing_rows_are_also_counted_among_the_compared_levels():
    data = {"y": [1, 2, None, 4, 6, 9, None, None, 3], "g": list("aaabbbccc")}
    found = step("t_test", data, **GROUPS, compare=["a", "b"])
    assert any("have 6 rows, and 5 of those" in each for each in found.warnings)


@pytest.mark.parametrize(("unit", "words"), [(1e300, "too large to square"), (1e-200, "too small to square")])
def test_values_whose_squares_are_lost_are_not_called_constant(unit, words):
    assert words in refusal("t_test", two(normal(5) * unit, normal(6) * unit), **GROUPS)
