import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.power import FTestAnovaPower

from support import refusal, rng, row, step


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
