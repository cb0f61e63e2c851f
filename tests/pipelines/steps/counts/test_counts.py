import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from statsmodels.stats.contingency_tables import Table
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.stats.proportion import proportion_confint, proportions_ztest

from statspec.stats.distributions.continuous import FAMILIES
from support import case_data, pick, refusal, rng, row, step, warned

HAIR, DISEASE = case_data("hair"), case_data("disease")
SEEDS = {"ys": 152, "yw": 39, "gs": 53, "gw": 6}
FOURFOLD = (
    st.lists(st.integers(0, 60), min_size=4, max_size=4)
    .map(lambda cells: np.reshape(cells, (2, 2)))
    .filter(lambda table: table.sum(axis=0).all() and table.sum(axis=1).all())
)


def test_subdivided_fit_is_the_textbooks():
    # Example 22.4.
    parts = {"three": ["ys", "yw", "gs"], "last": ["gw", ["ys", "yw", "gs"]]}
    found = step("goodness_of_fit", observed=SEEDS, expected="9:3:3:1", subdivide=parts)
    assert row(found, "subdivisions", name="three", test="chi_square")["statistic"] == approx(2.543, abs=1e-3)
    assert row(found, "subdivisions", name="last", test="chi_square_yates")["statistic"] == approx(5.684, abs=1e-3)
    assert warned(found, "exploratory")


def test_rows_counts_and_inline_agree():
    inline = step("goodness_of_fit", observed={"a": 3, "b": 5, "c": 1}, expected=[1, 2, 1]).tables["tests"]
    assert inline.equals(
        step("goodness_of_fit", {"c": list("babbacbab")}, column="c", expected=[1, 2, 1]).tables["tests"]
    )
    counted = step(
        "goodness_of_fit",
        {"c": list("cbab"), "k": [1, 2, 3, 3]},
        column="c",
        count="k",
        expected={"a": 1, "b": 2, "c": 1},
    )
    assert inline.equals(counted.tables["tests"])


def test_share_limits_and_one_sided_tests_against_statsmodels_and_scipy():
    found = step("goodness_of_fit", observed=[84, 16], expected="3:1", alternative="greater")
    assert pick(row(found, "cells", category="1"), "lower", "upper") == approx(
        proportion_confint(84, 100, method="beta")
    )
    assert row(found, "tests", name="exact")["p_value"] == approx(stats.binom.sf(83, 100, 0.75))
    assert row(found, "tests", name="chi_square")["p_value"] == approx(stats.norm.sf(4.32**0.5))


def test_yates_never_passes_the_expectation():
    found = step("goodness_of_fit", observed=[10, 10], expected=[51, 49])
    assert [row(found, "tests", name=name)["statistic"] for name in ("chi_square_yates", "g_yates")] == approx([0, 0])


def test_heterogeneous_replicates_and_small_counts_draw_warnings():
    data = {"r": [1, 1, 2, 2], "c": list("abab"), "k": [30, 5, 5, 30]}
    assert warned(step("goodness_of_fit", data, column="c", count="k", replicates="r"), "heterogeneous")
    assert warned(step("goodness_of_fit", observed=[1, 2, 3]), "too small")
    small = step("contingency", observed=[[3, 1], [1, 3]])
    assert warned(small, "too small") and row(small, "tests", recommended=True)["name"] == "fisher"


def test_percentages_are_not_counts():
    assert "percentages" in refusal("goodness_of_fit", observed=[62.5, 37.5])
    assert "row 2" in refusal(
        "contingency", {"a": list("xxyy"), "b": list("uvuv"), "k": [1, 0.4, 2, 3]}, factors=["a", "b"], count="k"
    )


@given(FOURFOLD, st.sampled_from(["greater", "less"]))
def test_one_sided_fourfold_tests_against_statsmodels_and_the_hypergeometric(table, alternative):
    found = step("contingency", observed=table.tolist(), alternative=alternative)
    z_test = proportions_ztest(
        table[:, 0], table.sum(axis=1), alternative={"greater": "larger", "less": "smaller"}[alternative]
    )
    assert row(found, "tests", name="chi_square")["p_value"] == approx(z_test[1])
    first = stats.hypergeom(table.sum(), table[0].sum(), table[:, 0].sum())
    expected = first.sf(table[0, 0] - 1) if alternative == "greater" else first.cdf(table[0, 0])
    assert row(found, "tests", name="fisher")["p_value"] == approx(expected)


@given(FOURFOLD)
def test_odds_ratio_limits_against_scipy(table):
    found = row(step("contingency", observed=table.tolist()), "association", name="odds_ratio")
    expected = stats.contingency.odds_ratio(table).confidence_interval()
    assert [found["lower"], found["upper"] or np.inf] == approx(list(expected), rel=1e-6)


def test_huge_counts_do_not_hang():
    found = step("contingency", observed=[[10**9, 10**9 + 10**5], [10**9, 10**9]])
    assert row(found, "tests", name="fisher")["p_value"] == approx(
        row(found, "tests", name="chi_square")["p_value"], rel=1e-3
    )
    assert row(found, "association", name="odds_ratio")["method"] == "approximate"


def test_phi_and_v_have_nominal_coverage_in_simulation():
    shares = np.array([0.35, 0.15, 0.2, 0.3])
    counts = rng().multinomial(200, shares, 600)
    data = {
        "trial": np.repeat(np.arange(600), 4),
        "a": list("xxyy") * 600,
        "b": list("uvuv") * 600,
        "k": counts.ravel(),
    }
    found = step("contingency", data, factors=["a", "b"], count="k", by="trial").tables["association"]
    truth = (0.35 * 0.3 - 0.15 * 0.2) / np.sqrt(0.25 * 0.55 * 0.45)
    for name in ("phi", "cramers_v"):
        each = found.filter(name=name)
        assert ((each["lower"] < truth) & (each["upper"] > truth)).mean() == approx(0.95, abs=0.027)


def test_cells_and_subdivisions_against_statsmodels_and_scipy():
    found = step(
        "contingency",
        HAIR,
        factors=["sex", "hair"],
        count="people",
        subdivide={"rest": {"hair": ["black", "brown", "red"]}},
    )
    table = found.tables["cells"]["observed"].to_numpy().reshape(2, 4)
    assert found.tables["cells"]["adjusted_residual"].to_list() == approx(Table(table).standardized_resids.ravel())
    assert row(found, "subdivisions", test="chi_square")["p_value"] == approx(
        stats.chi2_contingency(table[:, [0, 2, 3]]).pvalue
    )


def test_conditional_independence_against_scipy_within_each_layer():
    found = step("contingency", DISEASE, factors=["species", "location", "disease"], count="animals")
    table = found.tables["cells"]["observed"].to_numpy().reshape(2, 2, 2)
    layers = sum(stats.chi2_contingency(table[:, :, layer], correction=False).statistic for layer in range(2))
    assert pick(row(found, "tests", name="conditional:disease"), "statistic", "df") == approx([layers, 2])


def test_three_way_adjusted_residuals_are_standard_normal_in_simulation():
    from statspec.stats.counts.contingency import adjusted_residuals

    shares = np.einsum("i,j,k", [0.3, 0.7], [0.2, 0.3, 0.5], [0.4, 0.6])
    tables = rng().multinomial(1000, shares.ravel(), 4000).reshape(-1, 2, 3, 2).astype(float)
    assert np.std(adjusted_residuals(tables), axis=0) == approx(np.ones((2, 3, 2)), abs=0.04)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"name": "uniform", "min": -1, "max": 3}, stats.uniform(-1, 4)),
        ({"name": "normal", "mean": 1, "sd": 2}, stats.norm(1, 2)),
        ({"name": "lognormal", "meanlog": 0.2, "sdlog": 2}, stats.lognorm(2, scale=np.exp(0.2))),
        ({"name": "exponential", "rate": 2}, stats.expon(scale=0.5)),
        ({"name": "gamma", "shape": 2, "rate": 3}, stats.gamma(2, scale=1 / 3)),
        ({"name": "weibull", "shape": 2, "scale": 3}, stats.weibull_min(2, scale=3)),
        ({"name": "beta", "shape1": 2, "shape2": 3}, stats.beta(2, 3)),
        ({"name": "logistic", "location": 1, "scale": 2}, stats.logistic(1, 2)),
        ({"name": "t", "df": 3}, stats.t(3)),
        ({"name": "chi_square", "df": 3}, stats.chi2(3)),
    ],
)
def test_distributions_against_scipy(ours, theirs):
    x = theirs.rvs(30, random_state=1) - 0.1
    found = row(step("kolmogorov_smirnov", {"x": x}, column="x", distribution=ours), "tests")
    assert ours["name"] in FAMILIES and pick(found, "statistic", "p_value") == approx(
        list(stats.kstest(x, theirs.cdf))[:2]
    )


@pytest.mark.parametrize(("ours", "theirs"), [("normal", "norm"), ("exponential", "exp")])
def test_estimated_parameters_against_lilliefors_tables(ours, theirs):
    x = rng(3).normal(5, 2, 25) if ours == "normal" else rng(3).exponential(2, 25)
    found = row(step("kolmogorov_smirnov", pl.DataFrame({"x": x}), column="x", distribution=ours), "tests")
    distance, p_value = lilliefors(x, theirs)
    assert pick(found, "statistic", "p_value", "method") == [approx(distance), approx(p_value, abs=0.025), "simulated"]


def test_a_large_sample_with_estimated_parameters_against_simulation_at_its_own_size():
    found = row(
        step("kolmogorov_smirnov", {"x": rng(3).normal(5, 2, 1500)}, column="x", distribution="normal"), "tests"
    )
    distances = stats.ks_1samp(
        stats.zscore(rng(4).normal(size=(5000, 1500)), axis=1, ddof=1), stats.norm.cdf, axis=1, method="asymp"
    ).statistic
    assert found["p_value"] == approx(np.mean(distances >= found["statistic"]), abs=0.017)
