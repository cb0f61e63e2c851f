"""`anova` with `equal_variances: false`, and Holm's pairs. Data made with `rng` is made up."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars.testing import assert_frame_equal
from pytest import approx
from scipy import stats

from sentences import told
from support import case_data, pick, refusal, rng, row, rows, step, warned

CARS = {"response": "mpg", "factors": "cyl", "equal_variances": False}
OWN = {"response": "y", "factors": "g", "equal_variances": False}


def mileage(**where):
    return case_data("cars").filter(**where)["mpg"].to_numpy()


def test_two_levels_give_welchs_t():
    options = CARS | {"factors": "am", "pairwise": "games_howell", "contrasts": {"c": {"0": 1, "1": -1}}}
    found, expected = (
        step("anova", case_data("cars"), **options),
        stats.ttest_ind(mileage(am=0), mileage(am=1), equal_var=False),
    )
    test = pick(row(found, "effects"), "statistic", "df2", "p_value")
    assert test == approx([expected.statistic**2, expected.df, expected.pvalue])
    for table in ("pairs", "contrasts"):
        assert pick(row(found, table), "lower", "upper", "df") == approx([*expected.confidence_interval(), expected.df])


def test_the_size_is_the_r_squared_of_the_weighted_fit_and_each_mean_has_its_own_error():
    cars = case_data("cars").with_columns(weight=1 / pl.col("mpg").var().over("cyl"))
    fit = sm.WLS(cars["mpg"].to_numpy(), cars["cyl"].to_dummies().to_numpy(), cars["weight"].to_numpy()).fit()
    found = step("anova", cars, **CARS, percentiles=[97.5])
    effect = row(found, "effects")
    assert effect["eta_squared"] == approx(fit.rsquared) and "anova" not in found.tables
    assert row(found, "percentiles")["eta_squared"] == approx(effect["eta_squared_upper"])
    limits = stats.ttest_1samp(mileage(cyl=6), 0).confidence_interval()
    assert pick(row(found, "means", level="6"), "lower", "upper", "sd") == approx([*limits, mileage(cyl=6).std(ddof=1)])


def test_holm_adjusts_welchs_t_tests():
    # R: with(mtcars, pairwise.t.test(mpg, cyl, pool.sd = FALSE))
    pairs = step("anova", case_data("cars"), **CARS, pairwise="holm").tables["pairs"]
    assert pairs["p_value"].to_list() == approx([4.048495e-04, 4.924044e-06, 9.080710e-05], rel=1e-6)


def test_a_contrast_has_satterthwaites_df():
    parts = np.array([weight**2 * stats.sem(mileage(cyl=cyl)) ** 2 for cyl, weight in ((4, 2), (6, 1), (8, 1))])
    found = row(step("anova", case_data("cars"), **CARS, contrasts={"c": {"4": 2, "6": -1, "8": -1}}), "contrasts")
    assert pick(found, "std_error", "df") == approx(
        [parts.sum() ** 0.5, parts.sum() ** 2 / (parts**2 @ [1 / 10, 1 / 6, 1 / 13])]
    )


@pytest.mark.parametrize(("scale", "offset"), [(1e-100, 0), (1e100, 0), (1, 1e9)])
def test_units_change_no_test(scale, offset):
    cars, options = case_data("cars"), CARS | {"pairwise": "games_howell"}
    plain, moved = (step("anova", each, **options) for each in (cars, cars.with_columns(cars["mpg"] * scale + offset)))
    assert_frame_equal(moved.tables["effects"], plain.tables["effects"], rel_tol=1e-5)
    assert moved.tables["pairs"]["p_value"].to_list() == approx(plain.tables["pairs"]["p_value"].to_list(), rel=1e-5)


def test_by_gives_each_group_its_own_analysis_and_leaves_out_one_without_a_variance():
    g, site = np.arange(120) % 4, np.arange(120) // 40
    data = pl.DataFrame({"g": g, "site": site, "y": np.where((site == 2) & (g == 1), 5, rng().normal(g, g + 1))})
    data = data.filter((site != 0) | (g != 0))
    options = OWN | {"pairwise": "games_howell", "trivial": 0.1, "contrasts": {"c": {"1": 1, "2": -1}}}
    found = step("anova", data, **options, by="site")
    assert warned(found, "site = 2", "the level '1' of 'g' does not vary")
    for each in (0, 1):
        for name, table in step("anova", data.filter(site=each), **options).tables.items():
            assert_frame_equal(found.tables[name].filter(site=each).select(table.columns), table, rel_tol=1e-9)


def test_the_sentences_name_the_test_and_the_weights():
    found = told("anova", case_data("cars"), **CARS, pairwise="games_howell", trivial=0.1)
    assert (
        "Welch’s F(2, 18.03) = 31.62, p < .001, weighted η² = .69" in found.headline and "important" in found.headline
    )
    assert "Without the weights, the share in this sample is 73%" in found.text and "Games and Howell’s" in found.text
    assert "approximate" in found.method and "of equal variance" not in found.method


def test_equal_means_are_not_a_sign_of_precision():
    found = told("anova", {"g": list("aaaabbbb"), "y": [1, 2, 4, 5, -3, 0, 6, 9]}, **OWN, trivial=0.05)
    assert pick(row(found.result, "effects"), "statistic", "verdict") == [0, "inconclusive"]
    assert warned(found.result, "[0, 0]")


def test_the_warnings_name_ways_out_that_end_them():
    g = np.arange(300) % 3
    data = {"g": g, "h": np.arange(300) % 2, "y": rng().uniform(-1, 1, 300) * (1 + 5 * g)}
    assert warned(step("anova", data, response="y", factors="g"), "`equal_variances: false`", "games_howell")
    assert not step("anova", data, **OWN).warnings
    for more in ({"factors": ["g", "h"]}, {"factors": "g", "model": "random"}):
        found = step("anova", data, response="y", **more)
        assert warned(found, "variances differ") and not warned(found, "equal_variances")
    skewed = data | {"y": rng().exponential(size=300)}
    assert warned(step("anova", skewed, **OWN), "`rank_test` step with `response: ", "`group: g`")


def test_a_row_is_judged_against_its_own_group():
    g = np.arange(60) % 3
    y = rng().normal(g, 10.0**g)
    y[0] = 30
    assert warned(step("anova", {"g": g, "y": y}, **OWN), "hangs on one row", "Welch's F is")


def test_groups_too_small_for_the_approximation():
    g = np.repeat(list("abc"), [3, 30, 30])
    assert warned(step("anova", {"g": g, "y": rng().normal(size=63)}, **OWN), "too few values")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"factors": ["cyl", "am"]}, "one factor without covariates"),
        ({"covariates": "wt"}, "standard_errors: robust"),
        ({"pairwise": "tukey"}, "use `games_howell` or `holm`"),
        ({"pairwise": "games_howell", "equal_variances": True}, "Add `equal_variances: false`"),
        ({"model": "random"}, "fixed levels"),
        ({"reliability": {"response": 0.8}}, "needs equal variances"),
        ({"factors": "hp"}, "has only one value"),
    ],
)
def test_refusals(options, cause):
    assert cause in refusal("anova", case_data("cars"), **CARS | options)


def test_the_report_says_why_holm_and_bonferroni_disagree():
    data = {"g": np.repeat(list("abc"), 9), "y": np.tile(np.arange(9.0), 3) + np.repeat([0, 3, 20], 9)}
    found = told("anova", data, response="y", factors="g", pairwise="holm")
    close = rows(found.result, "pairs")[0]
    assert close["p_value"] < 0.05 and close["lower"] < 0 < close["upper"]
    assert "For a minus b the test is significant although the interval reaches zero: Holm’s" in found.text
    assert "Bonferroni’s simultaneous intervals" in found.method


def test_the_clearest_pair_is_named_when_the_largest_is_not_significant():
    data = {"g": list("aaaabbbbcccc"), "y": [1, 2, 1, 2, 5, 6, 5, 6, -20, 40, 0, 30]}
    options = {"response": "y", "factors": "g", "equal_variances": False, "pairwise": "games_howell"}
    text = told("anova", data, **options).text
    assert "1 of 3 pairs" in text and "The largest difference is a minus c" in text
    assert "The clearest is a minus b: −4.00, 95% simultaneous CI [−5.25, −2.75], p < .001." in text
