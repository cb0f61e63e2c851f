import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.power import FTestAnovaPower, GofChisquarePower, TTestIndPower

from sentences import told
from support import refusal, rng, row, step, warned


def plan(**options):
    return row(step("power", **options), "power")


def sample_correlations(rho, n, seed=0):
    x, error = rng(seed).normal(size=(2, 20_000, n))
    return stats.pearsonr(x, rho * x + np.sqrt(1 - rho**2) * error, axis=1).statistic


def test_anova_against_statsmodels():
    assert plan(test="anova", eta_squared=0.1, groups=5, n=80, alpha=0.01)["power"] == approx(
        FTestAnovaPower().power(1 / 3, 80, 0.01, 5)
    )


def test_correlation_against_a_stated_value_by_simulation():
    z = (np.arctanh(sample_correlations(0.6, 60)) - np.arctanh(0.35)) * 57**0.5
    assert plan(test="correlation", r=0.6, null_value=0.35, n=60, alternative="greater")["power"] == approx(
        np.mean(z > 1.645), abs=0.02
    )


def test_the_second_sample_by_the_textbooks_formula():
    # Eq. 19.29 and 19.30.
    n = 2 * ((stats.norm.ppf(0.975) + stats.norm.ppf(0.9)) / (np.arctanh(0.5) - np.arctanh(0.1))) ** 2 + 3
    found = plan(test="two_correlations", r=[0.5, 0.1], n=80, power=0.9)
    assert (found["n"], found["n2"]) == (80, np.ceil((n * 80 + 3 * 80 - 6 * n) / (2 * 80 - n - 3)))
    assert "no size of the other" in refusal("power", test="two_correlations", r=[0.5, 0.1], n=20, power=0.9)


@pytest.mark.parametrize("alternative", ["two_sided", "greater"])
def test_intraclass_by_simulation(alternative):
    values = np.sqrt(0.7) * rng().normal(size=(20_000, 15, 1)) + np.sqrt(0.3) * rng(1).normal(size=(20_000, 15, 3))
    p = stats.f.sf(3 * values.mean(axis=2).var(axis=1, ddof=1) / values.var(axis=2, ddof=1).mean(axis=1) / 4, 14, 30)
    rejected = p < 0.05 if alternative == "greater" else np.minimum(p, 1 - p) < 0.025
    found = plan(test="intraclass", r=0.7, null_value=0.5, class_size=3, n=15, alternative=alternative)
    assert found["power"] == approx(rejected.mean(), abs=0.012)


def test_the_planned_width_is_the_typical_one_in_simulation():
    n = plan(test="eta_squared_interval", eta_squared=0.2, groups=4, width=0.15)["n"]
    ratios = rng().noncentral_f(3, n - 4, n / 4, 2000)
    effects = step("effect_size", {"F": ratios}, f="F", df1=3, df2=n - 4).tables["effects"]
    assert (effects["eta_squared_upper"] - effects["eta_squared_lower"]).median() == approx(0.15, abs=0.002)


def test_kolmogorov_smirnov():
    # Zar's 22.8b gives the critical value; his 185 for a gap of .10 is from the large-sample formula.
    assert plan(test="kolmogorov_smirnov", n=20)["difference"] == approx(0.29408, abs=1e-5)
    assert (
        stats.kstwo.sf(0.1, (n := plan(test="kolmogorov_smirnov", difference=0.1)["n"]))
        <= 0.05
        < stats.kstwo.sf(0.1, n - 1)
    )
    shifted = rng().normal(
        2 * stats.norm.ppf(0.6), size=(2000, plan(test="kolmogorov_smirnov", difference=0.2, power=0.8)["n"])
    )
    assert np.mean(stats.ks_1samp(shifted, stats.norm.cdf, axis=1, method="asymp").pvalue < 0.05) > 0.8


@pytest.mark.parametrize(
    ("options", "unit"),
    [
        ({"test": "anova", "eta_squared": 0.03, "groups": 3}, 3),
        ({"test": "intraclass", "r": 0.3}, 1),
        ({"test": "two_correlations", "r": [0.2, 0.5]}, 1),
        ({"test": "t_test", "d": -0.002, "alternative": "less"}, 1),
        ({"test": "t_test", "d": 1.5, "design": "paired"}, 1),
        ({"test": "two_proportions", "proportions": [0.01, 0.02]}, 1),
        ({"test": "chi_square", "w": 0.1, "df": 12}, 1),
    ],
)
def test_the_sample_is_the_smallest_that_suffices(options, unit):
    n = plan(**options, power=0.85)["n"]
    assert plan(**options, n=n - unit)["power"] < 0.85 <= plan(**options, n=n)["power"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"r": 0, "power": 0.8}, "no sample"),
        ({"r": 0.3}, "either"),
        ({"r": 0.3, "n": 3}, "at least 4"),
        ({"r": 0.3, "n": 9, "groups": 2}, "does not use"),
    ],
)
def test_refusals(options, cause):
    assert cause in refusal("power", test="correlation", **options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        # R's power.t.test and power.prop.test, with strict = TRUE.
        ({"test": "t_test", "d": 0.3, "n": 12}, 0.108292592439),
        ({"test": "t_test", "d": -0.7, "n": 12, "design": "one_sample", "alternative": "less"}, 0.734669525124),
        ({"test": "two_proportions", "proportions": [0.5, 0.75], "n": 77}, 0.901104317651),
        ({"test": "two_proportions", "proportions": [0.3, 0.1], "n": 50, "alternative": "greater"}, 0.811433559938),
        ({"test": "t_test", "d": 0.5, "n": [20, 50], "alpha": 0.01}, TTestIndPower().power(0.5, 20, 0.01, 2.5)),
        ({"test": "chi_square", "w": 0.2, "df": 6, "n": 300}, GofChisquarePower().power(0.2, 300, 0.05, 7)),
        ({"test": "t_test", "d": 0, "n": 9}, 0.05),
        ({"test": "t_test", "d": 1000, "n": 10**9}, 1),
        ({"test": "chi_square", "w": 1000, "df": 1, "n": 10**9}, 1),
    ],
)
def test_differences_and_tables_against_r_and_statsmodels(options, expected):
    assert plan(**options)["power"] == approx(expected, rel=1e-9)


def test_unequal_groups_of_proportions_by_simulation():
    first, second = rng().binomial([[150], [400]], [[0.3], [0.2]], (2, 40_000))
    pooled = (first + second) / 550
    z = (first / 150 - second / 400) / np.sqrt(pooled * (1 - pooled) * (1 / 150 + 1 / 400))
    found = plan(test="two_proportions", proportions=[0.3, 0.2], n=[150, 400])
    assert found["power"] == approx(np.mean(np.abs(z) > 1.96), abs=0.012)


def test_the_second_group_is_solved_for_on_request():
    found = told("power", test="t_test", d=0.5, n=[48, None], power=0.8)
    assert row(found.result, "power")["n2"] == np.ceil(48 * TTestIndPower().solve_power(0.5, 48, 0.05, 0.8, None))
    assert "Groups of 48 and 95 (143 in all)" in found.headline and "smallest second group" in found.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"test": "t_test", "d": 0.5},
            "Two groups of 64 each (128 in all) give 80% power to detect",
        ),
        (
            {"test": "t_test", "d": 1, "design": "paired"},
            "10 pairs give 80% power to detect a standardized difference of d = 1",
        ),
        ({"test": "two_proportions", "proportions": [0.5, 0.75]}, "tell a proportion of 50% from one of 75%"),
        ({"test": "chi_square", "w": 0.3, "df": 3}, "122 observations give 80% power to detect w = 0.3"),
    ],
)
def test_the_headline(options, words):
    found = told("power", **options, power=0.8)
    assert words in found.headline and not found.result.warnings


def test_warnings():
    assert warned(step("power", test="t_test", d=0.5, n=20, alternative="less"), "other side")
    assert warned(step("power", test="two_proportions", proportions=[0.01, 0.05], n=40), "expected count below 5")
    assert warned(step("power", test="chi_square", w=0.9, df=8, power=0.8), "expected count below 5")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"test": "t_test", "n": 9}, "Add `d:`"),
        ({"test": "t_test", "n": 9, "difference": 5, "sd": 10}, "write `d: 0.5`"),
        ({"test": "t_test", "d": 1, "n": 1}, "at least 2"),
        ({"test": "t_test", "d": 1, "n": 9, "power": 0.8}, "either"),
        ({"test": "t_test", "d": 1, "n": [9, None]}, "give both sizes"),
        ({"test": "t_test", "d": 1, "n": [9, 9], "design": "paired"}, "one value"),
        ({"test": "t_test", "d": 0.5, "n": [9, None], "power": 0.8}, "Raise `n`"),
        ({"test": "t_test", "d": 0.5, "power": 0.8, "alternative": "less"}, "direction of `alternative`"),
        ({"test": "two_proportions", "proportions": 0.5, "n": 9}, "two values"),
        ({"test": "two_proportions", "proportions": [0.5, 0.5], "power": 0.8}, "no sample"),
        ({"test": "chi_square", "w": 0.3, "df": 1, "n": 90, "alternative": "less"}, "does not use"),
    ],
)
def test_refusals_of_differences_and_tables(options, cause):
    assert cause in refusal("power", **options)


@pytest.mark.parametrize(
    ("n", "words"), [(63, "give 79.5% power"), (64, "give 80% power"), (9000, "give over 99.9% power")]
)
def test_power_is_not_rounded_up_to_a_target_or_to_certainty(n, words):
    assert words in told("power", test="t_test", d=0.5, n=n).headline


def test_no_difference_has_no_power_to_plan_for():
    assert warned(step("power", test="t_test", d=0, n=20), "false alarm")
    assert warned(step("power", test="two_proportions", proportions=[0.4, 0.4], n=50), "false alarm")
