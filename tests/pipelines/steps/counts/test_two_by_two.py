"""`risks`, `paired` and `strata`. Values said to be R's are from R 4.2, with metafor 3.8 and coin."""

import numpy as np
import pytest
from pytest import approx

from count_support import alarms, long, report
from statspec.pipelines import run
from support import case_data, pick, refusal, results, rng, row, step, warned

LIMITS = ("estimate", "lower", "upper")
STONES = [[[234, 36], [81, 6]], [[55, 25], [192, 71]]]
APPROVAL = [[794, 150], [86, 570]]


def stratified(tables, **options):
    return report("contingency", long(tables, "s", "g", "r"), factors=["g", "r"], count="k", strata="s", **options)


def test_a_plain_table_leads_with_the_named_shares():
    observed = {"drug": {"cured": 56, "ill": 14}, "placebo": {"cured": 48, "ill": 32}}
    found, headline, text = report("contingency", observed=observed, factors=["arm", "end"], trivial_difference="5%")
    assert headline.startswith(
        "The share with end = cured is higher for arm = drug than for arm = placebo: 80.0% against 60.0%, "
        "a difference of 20.0 percentage points, 95% CI [5.2, 33.4]"
    )
    assert "Verdict on the difference: important" in headline and "56 of 70 and 48 of 80" in text
    difference = row(found, "risks", name="risk_difference")
    assert pick(difference, "share_of", "first", "second", "verdict") == ["cured", "drug", "placebo", "important"]
    assert not any(row.get("verdict") for row in found.tables["association"].to_dicts())


def test_a_zero_share_keeps_one_limit_of_the_ratio():
    found, _, text = report("contingency", observed=[[9, 31], [0, 40]])
    ratio = row(found, "risks", name="risk_ratio")
    assert pick(ratio, "estimate", "upper", "method") == [None, None, "score"] and ratio["lower"] > 1
    assert "the risk ratio, is ∞, 95% CI [" in text and not alarms(found)


def test_a_ratio_near_one_keeps_the_digits_that_tell_it_from_one():
    _, _, text = report("contingency", observed=[[99997, 3], [99975, 25]])
    assert "the risk ratio, is 1.00022, 95% CI [1.00012, 1.00032]." in text


def test_intervals_that_disagree_are_pointed_out():
    text = report("contingency", observed=[[7, 3], [2, 8]])[2]
    assert "that of the odds ratio includes equal shares, but that of the difference does not" in text


def test_paired_rows_counts_and_mappings_agree():
    found, headline, text = report("contingency", observed=APPROVAL, paired=True, trivial=0.02)
    assert "higher in the rows than in the columns: 59.0% against 55.0%, a difference of 4.00" in headline
    assert "important" in headline
    assert "236 discordant pairs" in text and row(found, "tests", recommended=True)["name"] == "mcnemar_exact"
    from_rows = step("contingency", long(APPROVAL, "x", "y"), factors=["x", "y"], count="k", paired=True)
    shuffled = {"a": {"b": 150, "a": 794}, "b": {"a": 86, "b": 570}}
    for other in (from_rows, step("contingency", observed=shuffled, paired=True)):
        assert pick(row(other, "risks"), *LIMITS) == approx(pick(row(found, "risks"), *LIMITS))


def test_paired_columns_are_matched_by_name_in_every_group():
    data = {"before": list("nnnynnyy"), "after": list("yyyyynyn"), "site": [1] * 4 + [2] * 4}
    found = step("contingency", data, factors=["before", "after"], paired=True, by=["site"])
    assert found.tables["risks"].select("share_of", "estimate").rows() == [("n", 0.75), ("n", 0)]
    source = {"columns": data, "levels": {"before": ["y", "n"], "after": ["n", "y"]}}
    spec = {"it": {"type": "contingency", "data": "d", "factors": ["before", "after"], "paired": True}}
    ordered = run({"data": {"d": source}, "steps": spec}).steps["it"]
    assert pick(row(ordered, "risks"), "share_of", "estimate") == ["y", -0.375]


def test_few_or_no_discordant_pairs():
    found, headline, _ = report("contingency", observed=[[10, 5], [0, 5]], paired=True)
    assert headline.startswith("There is borderline evidence") and "p = .062" in headline and not alarms(found)
    found, _, text = report("contingency", observed=[[10, 0], [0, 5]], paired=True)
    assert row(found, "tests", recommended=True)["p_value"] == 1 and "No pair is discordant" in text
    assert row(found, "risks")["upper"] == approx(1.959964**2 / (15 + 1.959964**2))
    assert "nothing to test" in report("contingency", observed=np.eye(3).tolist(), paired=True)[2]
    assert warned(step("contingency", observed=[[5, 1, 0], [0, 5, 1], [0, 0, 5]], paired=True), "Too few pairs")


def test_a_larger_paired_table_against_r():
    found, headline, text = report(
        "contingency", case_data("vision"), factors=["right", "left"], count="Freq", paired=True, trivial=0.02
    )
    assert pick(row(found, "tests", name="bowker"), "statistic", "df") == approx([19.10655021527, 6])
    assert pick(row(found, "tests", recommended=True), "statistic", "df") == approx([11.95656962, 3])
    assert found.tables["risks"].height == 4 and found.tables["risks"]["estimate"].sum() == approx(0)
    assert "Stuart–Maxwell χ²(3) = 11.96" in headline and "not adjusted" in text


def test_an_empty_category_leaves_mcnemars_test():
    found = step("contingency", observed=[[9, 0, 2], [0, 0, 0], [8, 0, 7]], paired=True)
    assert row(found, "tests", name="mcnemar")["statistic"] == approx(3.6) and warned(found, "No pair has '2'")


def test_kidney_stones_against_r():
    found, headline, text = stratified(STONES, trivial=1.5, alternative="less")
    assert row(found, "tests")["p_value"] == approx(0.05937026485)
    assert pick(row(found, "risks", name="risk_difference"), *LIMITS) == approx(
        [-0.05383557, -0.1196005857, 0.01192944522]
    )
    assert pick(row(found, "risks", name="risk_ratio"), *LIMITS) == approx([0.9354535604, 0.8619258937, 1.0152535967])
    assert row(found, "homogeneity")["statistic"] == approx(0.9684464408)
    alone = row(step("contingency", observed=STONES[1]), "association", name="odds_ratio")
    assert pick(row(found, "strata", level="b"), *LIMITS) == pick(alone, *LIMITS)
    assert headline.startswith(
        "The data do not establish that the share with r = a, adjusted for s, is lower for g = a"
    )
    assert "common odds ratio = 0.691" in headline and "inconclusive" in headline
    assert "would be 1.34: pooling reverses" in text and not found.warnings


def test_an_unbounded_common_odds_ratio_has_rs_exact_limit():
    found, headline, text = stratified([[[5, 0], [2, 6]], [[4, 2], [0, 7]], [[3, 0], [4, 0]], [[0, 0], [0, 0]]])
    assert row(found, "association")["lower"] == approx(3.382834436, rel=1e-4)
    assert "= ∞, 95% CI [3.38, ∞]" in headline and "In 1 of the 3 strata a factor does not vary" in text
    assert warned(found, "too small for the Cochran")
    assert "ratio = 0, 95% CI [0, 0.296]" in stratified([[[0, 5], [6, 2]], [[2, 4], [7, 0]]])[1]


def test_pairs_as_strata_give_mcnemars_results():
    found, headline, text = stratified([[[1, 0], [0, 1]]] * 25 + [[[0, 1], [1, 0]]] * 10 + [[[1, 0], [1, 0]]] * 20)
    assert row(found, "tests")["statistic"] == approx(15**2 / 35) and row(found, "association")["estimate"] == 2.5
    assert row(found, "risks", name="risk_difference")["estimate"] == approx(15 / 55)
    assert not alarms(found) and "disagree" not in headline and "too few counts for a reliable test" in text


def test_strata_that_disagree_get_no_verdict():
    found, headline, _ = stratified([[[500, 100], [100, 500]], [[100, 500], [500, 100]]], trivial=2)
    assert row(found, "association")["verdict"] == "negligible" and warned(found, "differs between", "by: [s]")
    assert headline.startswith("The association of g and r differs between the levels of s.")
    assert "The strata disagree" in headline and "too small to matter" not in headline


def test_larger_strata_against_r():
    found, headline, _ = stratified([[[12, 5, 3], [6, 9, 8]], [[7, 7, 2], [3, 10, 11]]], trivial=0.05)
    assert pick(row(found, "tests"), "statistic", "df") == approx([11.465446569629, 2])
    assert "common Cramér’s V = .37" in headline and "important" in headline and "risks" not in found.tables


def test_the_figures_of_many_strata_keep_the_common_odds_ratio():
    data = long(rng().poisson(3, (45, 2, 2)) + np.eye(2, dtype=int), "s", "g", "r")
    found = results(
        {"it": {"type": "contingency", "data": "d", "factors": ["g", "r"], "count": "k", "strata": "s"}}, data
    )
    (figure,) = found.steps["it"]._details.figures
    assert figure.layers[-1].estimate == [row(found.steps["it"], "association")["estimate"]] and figure.cut_from


PAIRED, STRATA = {"paired": True, "factors": ["g", "r"]}, {"factors": ["g", "r"], "count": "k", "strata": "s"}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (None, {"paired": True, "observed": [[1, 2, 3], [4, 5, 6]]}, "square, with the same categories"),
        (None, {"paired": True, "observed": {"a": {"x": 1, "y": 2}, "b": {"x": 3, "y": 4}}}, "Name them alike"),
        (None, {"paired": True, "observed": APPROVAL, "fixed_margins": "one"}, "does not go with `paired`"),
        (None, {"paired": True, "observed": APPROVAL, "trivial": 0.1, "trivial_difference": 0.1}, "Keep one"),
        (None, {"paired": True, "observed": [[1, 2, 3]] * 3, "trivial": 2}, "differences of the shares"),
        (None, {"paired": True, "observed": [[0, 0], [0, 0]]}, "all counts are zero"),
        (None, {"observed": [[1, 2, 3]] * 2, "trivial_difference": 0.1}, "only a 2 x 2 table"),
        (None, {"observed": APPROVAL, "strata": "s"}, "needs `data`"),
        ({"g": list("abab"), "r": list("xyyx")}, PAIRED, "'g' has 'a' and 'b' and 'r' has 'x' and 'y'"),
        ({"g": list("abab"), "r": list("abca")}, PAIRED, "list the same `levels` for both"),
        ({"g": list("aa"), "r": list("aa")}, PAIRED, "'a' is the only category"),
        ({"g": range(200), "r": range(200)}, PAIRED, "like an ID"),
        (long(STONES, "s", "g", "r"), STRATA | {"trivial": 0.8}, "give a bound above 1"),
        (long(STONES, "s", "g", "r"), STRATA | {"paired": True}, "does not go with `paired`"),
        (long(STONES, "s", "g", "r"), STRATA | {"strata": "g"}, "already used"),
        (long([[[5, 5], [0, 0]], [[0, 0], [5, 5]]], "s", "g", "r"), STRATA, "in no level of 's' do both"),
        (long(np.ones((2, 15, 15)), "s", "g", "r"), STRATA, "may have 200 cells"),
        (long(np.ones((2, 3, 2)), "s", "g", "r"), STRATA | {"alternative": "less"}, "is for 2 x 2"),
    ],
)
def test_bad_input(data, options, message):
    assert message in refusal("contingency", data and {key: list(each) for key, each in data.items()}, **options)
