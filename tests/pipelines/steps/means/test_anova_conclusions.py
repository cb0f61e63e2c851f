"""The sentences of `anova` and `effect_size` against their tables. Data made with `rng` is made up."""

import numpy as np
import pytest
from pytest import approx
from statsmodels.stats.weightstats import ttost_ind

from peers import ols
from sentences import told
from support import case_data, pick, refusal, results, rng, row, step, warned

TINY = {"g": list("aaabbb"), "y": [1, 5, 9, 2, 5, 8.1]}


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_a_tiny_study_cannot_prove_an_effect_negligible_by_luck(model):
    options = {"response": "y", "factors": "g", "trivial": 0.01, "model": model}
    assert pick(row(step("anova", TINY, **options), "effects"), "eta_squared_upper", "verdict") == [0, "inconclusive"]
    _, headline, text, _ = told("anova", TINY, **options)
    assert "inconclusive" in headline and "too small to matter" not in headline + text


def test_a_large_study_can_but_says_what_it_rests_on():
    found = step("effect_size", f=0.0001, df1=1, df2=5000, trivial=0.01)
    assert row(found, "effects")["verdict"] == "negligible" and warned(found, "p > .90")
    assert warned(step("effect_size", f=0.005, df1=1, df2=30, trivial=0.15), "would have left it open")
    assert not warned(step("effect_size", f=1, df1=1, df2=5000, trivial=0.01), "p > .90")


def test_a_sample_value_beyond_its_interval_is_said_to_overstate():
    options = {"response": "extra", "factors": ["group", "ID"], "interactions": False}
    subjects = row(step("anova", case_data("sleep"), **options), "effects", term="ID")
    assert subjects["eta_squared"] > subjects["eta_squared_upper"]
    _, _, text, _ = told("anova", case_data("sleep"), **options)
    assert f"the median estimate is {subjects['eta_squared_median']:.0%}" in text
    assert "overstates" not in told("anova", case_data("chicks"), response="weight", factors="feed").text


def test_an_effect_that_crosses_over_is_not_called_too_small_to_matter():
    a, b = np.arange(2000) % 2, np.arange(2000) // 2 % 2
    data = {"a": a, "b": b, "y": (a == b) + rng().normal(size=2000)}
    _, headline, text, _ = told("anova", data, response="y", factors=["a", "b"], trivial=0.02)
    assert "No verdict on a and b, since each effect depends on another term" in headline
    assert "varies with the interaction a:b" in headline and "large enough to matter" in headline
    assert "do not establish that it varies on average with a" in headline
    assert "too small to matter" not in headline + text


def test_a_contrast_and_a_pair_against_the_direction_tested():
    options = {"contrasts": {"gain": {"horsebean": 1, "casein": -1}}, "pairwise": "dunnett", "alternative": "greater"}
    _, _, text, _ = told("anova", case_data("chicks"), response="weight", factors="feed", **options)
    assert "It runs against the direction tested" in text
    assert "0 of 5 pairs of feed means differ in the direction tested at α = .05; in 3 the difference runs" in text


def test_an_undefined_value_that_nothing_leads_with_stays_off_the_top_of_the_page():
    data = {"g": list("aaabbb"), "y": [1, 2, 3, 8, 9, 11]}
    found = results({"it": {"type": "anova", "data": "d", "response": "y", "factors": "g"}}, data)
    top, rest = found.to_html().split('id="step-1"')
    assert warned(found.steps["it"], "unbiased f²") and "unbiased f² needs" in rest and "unbiased f²" not in top


def test_lines_that_cross_are_not_called_too_small_to_matter():
    x, g = rng().uniform(-1, 1, 1200), np.arange(1200) % 2
    data = {"x": x, "g": g, "y": (2 * g - 1) * x + rng(1).normal(0, 0.3, 1200)}
    options = {"response": "y", "factors": "g", "covariates": "x", "trivial": 0.05}
    assert warned(step("anova", data, **options), "slopes on 'x' differ", "compare_regressions")
    _, headline, text, _ = told("anova", data, **options)
    assert "the slopes on x differ" in headline and "too small to matter" not in headline + text


@pytest.mark.parametrize("offset", [0, 1e7])
def test_the_slopes_test_against_statsmodels(offset):
    cars = case_data("cars").with_columns(site=np.arange(32) % 2)
    found = step(
        "anova",
        cars.with_columns(cars["wt"] + offset),
        response="mpg",
        factors="am",
        covariates=["wt", "hp"],
        by="site",
    )
    for site in (0, 1):
        separate, common = (ols(f"mpg ~ C(am) {sign} (wt + hp)", cars.filter(site=site)) for sign in "*+")
        expected = [*separate.compare_f_test(common), separate.df_resid]
        assert pick(row(found, "slopes", site=site), "statistic", "p_value", "df1", "df2") == approx(expected, rel=1e-6)


def test_a_cell_without_spread_in_the_covariate_has_no_slope_of_its_own():
    data = {"g": list("aaaabbbbccc"), "x": [1, 2, 3, 5, 1, 2, 4, 5, 0.1, 0.1, 0.1], "y": rng().normal(size=11)}
    found = row(step("anova", data, response="y", factors="g", covariates="x"), "slopes")
    assert pick(found, "df1", "df2") == [1, 6]


def test_pairs_against_a_trivial_difference():
    options = {"response": "weight", "factors": "feed", "pairwise": "tukey", "trivial_difference": 80}
    pairs = step("anova", case_data("chicks"), **options).tables["pairs"]
    # By hand from the Tukey limits, which the cases check against R.
    verdicts = {(each["first"], each["second"]): each["verdict"] for each in pairs.to_dicts()}
    expected = {"horsebean": "important", "meatmeal": "inconclusive", "linseed": "real", "sunflower": "negligible"}
    assert {other: verdicts["casein", other] for other in expected} == expected
    _, headline, text, _ = told("anova", case_data("chicks"), **options)
    assert "Verdicts on the 15 differences: 2 important" in headline and "up to 80, the verdicts are" in text
    assert "Add `pairwise:`" in refusal("anova", case_data("chicks"), **options | {"pairwise": None})


def test_two_means_are_judged_as_statsmodels_tests_their_equivalence():
    data = {"g": [0] * 20 + [1] * 20, "y": rng().normal(size=40)}
    options = {"response": "y", "factors": "g", "pairwise": "tukey", "trivial_difference": 0.8}
    pair = row(step("anova", data, **options), "pairs")
    assert pair["p_below_trivial"] == approx(ttost_ind(data["y"][:20], data["y"][20:], -0.8, 0.8)[0])
    assert f"Verdict on the difference: {pair['verdict']}" in told("anova", data, **options).headline


def crossed(n=400):
    return {name: np.arange(n) // 2**place % 2 for place, name in enumerate("abc")}


def test_an_interaction_that_the_model_leaves_out_is_tested_as_statsmodels_does():
    data = crossed()
    data["y"] = 4 * (data["a"] == data["b"]) + rng().normal(size=400)
    found = told("anova", data, response="y", factors=["a", "b"], interactions=False, trivial=0.05)
    expected = ols("y ~ a * b", data).compare_f_test(ols("y ~ a + b", data))
    assert pick(row(found.result, "omitted_interactions"), "statistic", "p_value", "df1") == approx(expected)
    assert warned(found.result, "`interactions: false`") and "too small to matter" not in found.headline + found.text


def test_the_headline_has_a_later_term_that_is_significant():
    data = crossed()
    data["y"] = 4 * (data["a"] ^ data["b"] ^ data["c"]) + rng().normal(size=400)
    assert "a:b:c: F(1, 392)" in told("anova", data, response="y", factors=["a", "b", "c"]).headline


def test_a_term_taken_in_turn_is_not_said_to_be_adjusted_for_the_others():
    data = {"a": list("pppppqqqqq"), "b": list("uuuuvuvvvv"), "y": [0, 1, 0, 1, 10.5, 0.5, 10, 11, 10, 11]}
    options = {"factors": ["a", "b"], "interactions": False, "ss_type": 1, "contrasts": {"k": {"p": 1, "q": -1}}}
    text = told("anova", data, response="y", **options).text
    assert "only for the terms before it" in text and "other terms leave" not in text and "it holds" not in text


def test_measurement_error_can_hide_an_effect_that_matters():
    options = {"f": 30, "df1": 1, "df2": 398, "trivial": 0.15}
    assert "real but trivial" in told("effect_size", **options, reliability={"response": 0.95}).headline
    found = told("effect_size", **options, reliability={"response": 0.5})
    assert "No verdict" in found.headline and "too small to matter" not in found.text


def test_a_verdict_that_the_test_does_not_share_says_so():
    found = told("effect_size", f=9, df1=1, df2=398, trivial=0.3, alpha=0.001)
    assert "by the interval; the test is not significant at α = .001" in found.headline


def test_a_bound_in_the_responses_units_is_sent_to_its_option():
    message = refusal("anova", TINY, response="y", factors="g", pairwise="holm", trivial=3)
    assert "For 3%, write 0.03" in message and "`trivial_difference: 3`" in message
