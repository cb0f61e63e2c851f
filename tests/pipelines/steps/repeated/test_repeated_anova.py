"""What the case in cases/repeated.yaml leaves out. R's values are from afex, emmeans (multivariate model) and lme4."""

from functools import cache

import numpy as np
import polars as pl
import pytest
import scipy.stats
from polars.testing import assert_frame_equal
from pytest import approx

from sentences import told
from statspec.pipelines.figure import Traces
from support import case_data, pick, results, rng, row, rows, step, warned

SLEEP = {"response": "extra", "subject": "ID", "within": "group"}
REACTION = {"response": "Reaction", "subject": "Subject", "within": "Days"}
THERAPY = {"response": "value", "subject": "id", "within": ["phase", "hour"], "between": "treatment"}
MADE_UP = {"response": "y", "subject": "id", "within": "time"}


def long(scores, **by_subject):
    subject, time = np.indices(np.shape(scores)).reshape(2, -1)
    more = {name: np.asarray(values)[subject] for name, values in by_subject.items()}
    return pl.DataFrame({"id": subject, "time": time, "y": np.ravel(scores).astype(float), **more})


@cache
def therapy():
    contrasts = {"bend": {"1": 2, "2": -1, "3": -2, "4": -1, "5": 2}, "treated": {"A": 0.5, "B": 0.5, "control": -1}}
    more = {"pairwise": "tukey", "simple_effects": ["phase", "treatment"], "contrasts": contrasts}
    return told("repeated_anova", case_data("therapy"), **THERAPY, **more)


def test_two_conditions_are_the_paired_t_test():
    data = case_data("sleep")
    first, second = (data.filter(group=level).sort("ID")["extra"].to_numpy() for level in (1, 2))
    found, paired = told("repeated_anova", data, **SLEEP), scipy.stats.ttest_rel(first, second)
    expected = [paired.statistic, paired.pvalue, *paired.confidence_interval()]
    assert pick(row(found.result, "pairs"), "statistic", "p_value", "lower", "upper") == approx(expected)
    effect = row(found.result, "effects")
    assert pick(effect, "statistic", "p_value") == approx([paired.statistic**2, paired.pvalue])
    d_z = np.sqrt(effect["eta_squared_upper"] / (1 - effect["eta_squared_upper"]))
    assert scipy.stats.nct.cdf(-paired.statistic, 9, d_z * np.sqrt(10)) == approx(0.025)
    assert "1 minus 2, is −1.58, 95% CI [−2.46, −0.70]. F(1, 9) = 16.50" in found.headline
    assert "sphericity" not in found.result.tables and not found.result.warnings


@pytest.mark.parametrize(
    ("alternative", "shift", "words"),
    [
        ("less", 0, "extra is lower where group is 1 than where it is 2. The difference"),
        ("less", 0.8, "extra is lower where group is 1 than where it is 2. The difference"),
        ("less", 1.2, "The data do not establish that extra is lower where group is 1"),
        ("greater", 0, "extra is lower where group is 1 than where it is 2, which runs against the direction tested."),
    ],
)
def test_a_one_sided_question_gets_its_own_answer(alternative, shift, words):
    """With a shift of 0.8, the one-sided test rejects and F does not."""
    data = case_data("sleep").with_columns(extra=pl.col("extra") - shift * pl.col("group"))
    headline = told("repeated_anova", data, **SLEEP, alternative=alternative).headline
    assert headline.startswith(words) and "(one-sided). Without a direction, F(1, 9)" in headline


def test_a_partial_share_is_not_called_one_of_the_whole_variance():
    assert "of the variance that it and its own error make up in this sample)" in therapy().headline


def test_pairs_within_cells_and_contrasts_agree_with_emmeans():
    found, columns = therapy().result, ("estimate", "std_error", "lower", "p_value")
    pair = row(found, "simple_pairs", at="B, 1", first="post", second="pre")
    assert pick(pair, *columns) == approx([2.285714286, 0.703043395, 0.429372408, 1.62122541e-2], rel=1e-5)
    bend, treated = (pick(each, *columns) for each in rows(found, "contrasts"))
    assert bend == approx([-4.90555556, 0.645449145, -6.29996366, 3.90178188e-6])
    assert treated == approx([1.925, 0.798174524, 0.200648777, 0.0313865201])


def test_simple_effects_agree_with_emmeans_but_for_hotellings_df():
    between = row(therapy().result, "simple_effects", term="treatment", at="pre, 5")
    assert pick(between, "df1", "df2", "p_value") == approx([2, 13, 0.5820187137], rel=1e-3)
    within = row(therapy().result, "simple_effects", term="phase", at="B, 1")
    assert pick(within, "statistic", "df1", "df2") == approx([26.759 * 12 / 13, 2, 12], rel=1e-4)
    assert "The simple effects of phase are tested by the exact F of Hotelling’s T²" in therapy().text


def test_dunnetts_pairs_agree_with_emmeans():
    found = step("repeated_anova", case_data("therapy"), **THERAPY, pairwise="dunnett", control={"hour": 3})
    pair = row(found, "pairs", term="hour", first="4", second="3")
    assert pick(pair, "lower", "upper", "p_value") == approx([-1.7436, -0.14851, 0.019463], abs=5e-3)


def test_mauchlys_p_agrees_with_car_and_the_variances_with_lme4():
    found = therapy().result
    assert row(found, "sphericity", term="phase")["p_value"] == approx(0.381192461781)
    assert row(found, "sphericity", term="hour")["p_value"] == approx(0.001935426095, abs=1e-4)
    assert found.tables["variances"]["sd"].to_list() == approx([1.4258509, 1.2446326], rel=1e-5)


def test_the_report_says_what_was_repeated_and_where_the_variance_lies():
    for words in (
        "phase and hour were treated as repeated: each of the 16 subjects (told apart by id) was measured in all 15",
        "treatment divides the subjects into 3 groups of 4 to 7",
        "57% lies between subjects",
        "For phase, Mauchly’s test does not reject sphericity, W = .85, p = .381",
        "For hour, Mauchly’s test rejects sphericity",
        "For phase:hour, Mauchly’s",
    ):
        assert words in therapy().text


def test_subjects_that_are_no_more_alike_than_others_have_no_variance():
    noise = rng().normal(size=(12, 2))
    found = told("repeated_anova", long(np.c_[noise[:, 0], 0.3 * noise[:, 1] - noise[:, 0]]), **MADE_UP)
    assert found.result.tables["variances"]["share"].to_list() == [0, 1]
    assert "wholly within subjects" in found.text


def test_the_verdict_and_the_test_against_the_bound_match_the_corrected_interval():
    upper = row(step("repeated_anova", case_data("reaction"), **REACTION), "effects")["eta_squared_upper"]
    effect = row(step("repeated_anova", case_data("reaction"), **REACTION, trivial=upper + 1e-9), "effects")
    assert pick(effect, "verdict", "p_below_trivial") == ["real_but_trivial", approx(0.025)]


def test_a_small_average_under_an_interaction_gets_no_verdict():
    arm = np.repeat([1, -1], 100)
    noise = rng().normal(size=(100, 2))
    scores = np.outer(arm, [1, -1]) + np.r_[noise, noise]
    found = told("repeated_anova", long(scores, arm=arm), **MADE_UP, between="arm", trivial=0.2)
    assert "No verdict on arm and time, since each effect depends on another term" in found.headline


def test_two_subjects_are_not_pointed_to_a_correction_that_they_cannot_have():
    found = told("repeated_anova", long(rng().normal(size=(2, 4))), **MADE_UP).result
    assert warned(found, "Mauchly's test is undefined", "still applied") and warned(found, "needs 2 error df")
    assert not warned(found, "nearer the mark")


def test_fewer_subjects_than_conditions_are_still_corrected():
    data = long(rng().normal(size=(6, 8)), arm=list("aaabbb"))
    found = told("repeated_anova", data, **MADE_UP, between="arm", simple_effects="time", pairwise="tukey")
    shape, test = row(found.result, "sphericity", term="time"), row(found.result, "anova", term="time")
    assert shape["statistic"] is None and test["df1"] == approx(7 * shape["greenhouse_geisser"])
    assert warned(found.result, "Mauchly's test is undefined for 'time'", "huynh_feldt")
    assert warned(found.result, "Tukey's procedure", "`pairwise: holm`")
    assert "too few subjects to test sphericity" in found.text
    assert pick(row(found.result, "simple_effects", at="a"), "method", "df1") == [
        "greenhouse_geisser",
        approx(test["df1"]),
    ]


def test_two_subjects_have_no_huynh_feldt_epsilon():
    found = told("repeated_anova", long([[1, 3, 2], [2, 7, 4]]), **MADE_UP, correction="huynh_feldt")
    assert row(found.result, "anova")["epsilon"] == 0.5 and "Greenhouse–Geisser ε of .50" in found.text


def test_no_correction_is_warned_of_where_it_matters():
    found = step("repeated_anova", case_data("reaction"), **REACTION, correction="none")
    assert warned(found, "Sphericity fails for 'Days'") and pick(row(found, "anova"), "df1", "df2") == [9, 153]


def test_averaged_rows_and_incomplete_subjects_are_counted():
    data = long(rng().normal(size=(8, 3)))
    twice = data.filter(id=0, time=1)
    gaps = data.with_columns(y=pl.when((pl.col("id") != 7) & ((pl.col("id") != 6) | (pl.col("time") > 0))).then("y"))
    around = [twice.with_columns(pl.col("y") + shift) for shift in (-1, 1)]
    found = told("repeated_anova", pl.concat([gaps, *around]), **MADE_UP)
    assert pick(row(found.result, "design"), "n", "subjects_left_out", "rows", "scores_averaged") == [6, 2, 20, 1]
    assert warned(found.result, "2 of 8 subjects left out", "id '6' and '7'", "`mixed_model`")
    assert warned(found.result, "3 rows were averaged into 1 score")
    assert "20 rows gave 18 scores" in found.text and "Another 2 subjects were left out" in found.text
    assert row(found.result, "anova") == approx(row(step("repeated_anova", data.head(18), **MADE_UP), "anova"))


def test_a_level_without_complete_subjects_is_named():
    data = long(rng().normal(size=(7, 2)), arm=list("aaabbbc")).head(13)
    more = {"pairwise": "dunnett", "control": {"arm": "c"}, "contrasts": {"ac": {"a": 1, "c": -1}}}
    found = step("repeated_anova", data, **MADE_UP, between="arm", **more)
    for words in ("analysed without 'c'", "control level of 'arm'", "'ac' names a level"):
        assert warned(found, words)


@pytest.mark.parametrize("shift", [0, 0.1])
def test_subjects_that_all_change_alike_have_no_error(shift):
    scores = rng().normal(size=(6, 1)).round(1) + shift * np.arange(3)
    more = {"pairwise": "dunnett", "contrasts": {"ends": {"0": 1, "2": -1}}, "simple_effects": "time", "trivial": 0.1}
    found = told("repeated_anova", long(scores, arm=list("aaabbb")), **MADE_UP, between="arm", **more)
    effect = row(found.result, "effects", term="time")
    assert pick(effect, "statistic", "eta_squared") == [None, 1 if shift else None]
    assert row(found.result, "effects", term="arm:time")["eta_squared"] is None
    assert {pair["std_error"] for pair in rows(found.result, "pairs", term="time")} == {0}
    assert warned(found.result, "no error variance for 'time' and 'arm:time'")


def test_one_constant_difference_leaves_the_other_pairs():
    noise = rng().normal(size=(8, 2)).round(2)
    data = long(np.c_[noise, noise[:, 1] + 0.3])
    found = told("repeated_anova", data, **MADE_UP, pairwise="holm", trivial_difference=0.5).result
    assert [pair["verdict"] is None for pair in rows(found, "pairs")] == [False, False, True]
    assert pick(rows(found, "pairs")[2], "estimate", "std_error", "lower") == [approx(-0.3), 0, None]
    assert warned(found, "Some comparisons by 'time' have no error variance")


def test_traps_are_named():
    scores, arm = rng().normal(size=(40, 3)), np.repeat([0, 1], [10, 30])
    mistyped = scores + np.arange(3)
    mistyped[4, 1] = 100
    for values, words in (
        (mistyped, "hangs on one subject, id '4' (at time '1')"),
        (scores * np.where(arm, 1, 4)[:, None], "variances differ between the groups"),
        (scores > 0, "only two values"),
    ):
        (warning,) = step("repeated_anova", long(values, arm=arm), **MADE_UP, between="arm").warnings
        assert words in warning
    skewed = np.exp(rng().normal(size=(200, 3)))
    assert warned(step("repeated_anova", long(skewed), **MADE_UP), "far from normal")
    age = np.r_[20.5 + np.arange(36), [20.5] * 4]
    assert warned(step("repeated_anova", long(scores, age=age), **MADE_UP, between="age"), "looks like a measurement")


def test_sound_data_rarely_warn():
    options = {"type": "repeated_anova", **MADE_UP, "between": "arm"}
    warnings = 0
    for seed in range(30):
        scores = rng(seed).normal(size=(18, 4)).cumsum(axis=1)
        found = results({"it": {"data": "d", **options}}, long(scores, arm=np.arange(18) // 11))
        warnings += bool(found.steps["it"].warnings)
    assert warnings < 3


def test_the_figures_stay_small():
    scores, arm = rng().normal(size=(3000, 40)), np.arange(3000) % 2
    found = step("repeated_anova", long(scores, arm=arm), **MADE_UP, between="arm")
    figures = found._details.figures
    assert [figure.name for figure in figures] == ["some_subjects", "interaction", "effects"]
    traces = [layer for layer in figures[0].layers if isinstance(layer, Traces)]
    assert [np.shape(layer.y) for layer in traces] == [(50, 30)] * 2
    assert traces[1].y[-1] == scores[-1, :30].tolist()


def test_hotellings_test_on_few_subjects_is_squared_with_its_pairs_and_its_interval():
    person, time = np.divmod(np.arange(56), 7)
    data = {"id": person, "time": time, "arm": np.where(person < 4, "a", "b"), "y": rng(3).normal(time, 1)}
    options = {"response": "y", "subject": "id", "within": "time", "between": "arm", "simple_effects": "time"}
    found = told("repeated_anova", data, **options)
    assert set(found.result.tables["simple_effects"]["method"]) == {"hotelling"} and "its exact F" in found.method
    assert "The sample value overstates the effect; the median" in found.text.split("At arm = a")[1]
    assert "so they stand although the F test" in found.text


def test_groups_that_are_solved_together_get_what_they_would_alone():
    scores = rng(4).normal(size=(8, 12, 3)).round(2) + np.arange(3)
    scores[2, 5, 1], scores[3], scores[4], scores[7, 0, 0] = 90, scores[3, :, :1] + np.arange(3), 1, np.nan
    sites = [
        long(each, arm=rng(site).permutation(12) % 2).with_columns(pl.col("y").fill_nan(None), site=site)
        for site, each in enumerate(scores)
    ]
    more = {"pairwise": "dunnett", "simple_effects": ["time", "arm"], "contrasts": {"ends": {"0": 1, "2": -1}}}
    options = MADE_UP | more | {"between": "arm", "trivial": 0.1}
    together = step("repeated_anova", pl.concat(sites), **options, by="site")
    for site in (0, 2, 3, 6, 7):
        for name, table in step("repeated_anova", sites[site], **options).tables.items():
            own = together.tables[name].filter(site=site).select(table.columns)
            assert_frame_equal(own, table, check_dtypes=False, abs_tol=1e-9)
    for words in (
        ("hangs on one subject, id '5' (at time '1')", "Applies to site = 2."),
        ("no error variance for 'time' and 'arm:time'", "Applies to site = 3."),
        ("Not analysed: site = 4", "the same value throughout"),
        ("1 of 12 subjects left out", "Applies to site = 7."),
    ):
        assert warned(together, *words)
    drawn = [figure.group for figure in together._details.figures if figure.name == "subjects"]
    assert drawn == [0, 1, 2, 3, 5]
