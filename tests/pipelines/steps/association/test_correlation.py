import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from statsmodels.stats.multitest import multipletests

from support import case_data, pick, refusal, rng, row, rows, step, warned

FIVE, IRIS = case_data("five_variables"), case_data("iris")
THREE = {"a": {"r": 0.52, "n": 24}, "b": {"r": 0.56, "n": 29}, "c": {"r": 0.87, "n": 32}}


def normal_pairs(n, rho, seed=0):
    return rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n).T


def correlation(x, y, **options):
    return row(step("correlation", {"x": x, "y": y}, columns=["x", "y"], **options), "correlations")


@pytest.mark.parametrize("alternative", ["two_sided", "greater", "less"])
@pytest.mark.parametrize(("method", "theirs"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)])
def test_against_scipy(method, theirs, alternative):
    x, y = normal_pairs(40, 0.3).round(1)
    expected = theirs(x, y, alternative=alternative.replace("_", "-"))
    assert pick(correlation(x, y, method=method, alternative=alternative), "estimate", "p_value") == approx(
        list(expected)
    )


def test_kendall_switches_to_the_normal_approximation():
    assert [correlation(*normal_pairs(n, 0.3), method="kendall")["method"] for n in (49, 50)] == [
        "exact",
        "approximate",
    ]


def test_top_down_beyond_ten_pairs_is_normal():
    found = correlation(*normal_pairs(30, 0.5), method="top_down", alternative="greater")
    assert found["p_value"] == approx(stats.norm.sf(found["estimate"] * 29**0.5))


@given(st.sampled_from(["pearson", "spearman", "kendall", "top_down"]), st.floats(-9, 9), st.floats(-1e5, 1e5))
def test_coding_changes_nothing(method, exponent, shift):
    x, y = normal_pairs(9, 0.5)
    plain, coded = correlation(x, y, method=method), correlation((x + shift) * 10**exponent, y, method=method)
    assert pick(coded, "estimate", "p_value") == approx(pick(plain, "estimate", "p_value"))


def test_missing_values_cost_only_their_own_pairs():
    data = FIVE.with_columns(pl.when(pl.int_range(33) > 2).then("x1"))
    found = step("correlation", data, columns=["x1", "x2", "x3"])
    assert found.tables["correlations"]["n"].to_list() == [30, 30, 33] and warned(found, "3 of 33")


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("fdr", "fdr_bh")])
def test_adjusted_p_against_statsmodels(ours, theirs):
    found = step("correlation", FIVE, columns=FIVE.columns, adjust=ours).tables["correlations"]
    assert found["p_adjusted"].to_list() == approx(multipletests(found["p_value"], method=theirs)[1])


def test_semipartials_against_residuals():
    def residual(name):
        design = np.c_[np.ones(33), FIVE["x3"]]
        return FIVE[name].to_numpy() - design @ np.linalg.lstsq(design, FIVE[name])[0]

    found = row(
        step("correlation", FIVE, columns=["x1", "x2", "x3"], partial=True), "correlations", first="x1", second="x2"
    )
    expected = [np.corrcoef(FIVE["x1"], residual("x2"))[0, 1], np.corrcoef(residual("x1"), FIVE["x2"])[0, 1]]
    assert pick(found, "semipartial_r", "semipartial_r_reversed") == approx(expected)


@pytest.mark.parametrize("method", ["biserial", "tetrachoric"])
def test_dichotomised_normals_give_back_their_correlation_with_nominal_coverage(method):
    def estimate(n, seed):
        x, y = normal_pairs(n, 0.5, seed)
        return pl.DataFrame(
            {"x": x > 0.4, "y": y > -0.3 if method == "tetrachoric" else y, "g": np.arange(n) % max(n // 300, 1)}
        )

    options = {"columns": ["x", "y"], "method": method}
    assert row(step("correlation", estimate(400_000, 0), **options), "correlations")["estimate"] == approx(
        0.5, abs=0.006
    )
    found = step("correlation", estimate(180_000, 1), **options, by="g").tables["correlations"]
    assert ((found["lower"] < 0.5) & (found["upper"] > 0.5)).mean() == approx(0.95, abs=0.027)


def test_tetrachoric_reproduces_the_table_under_scipys_bivariate_normal():
    data = {"x": list("aabb"), "y": list("uvuv"), "k": [40, 10, 20, 30]}
    r = row(step("correlation", data, columns=["x", "y"], count="k", method="tetrachoric"), "correlations")["estimate"]
    assert stats.multivariate_normal.cdf(stats.norm.ppf([0.5, 0.6]), cov=[[1, r], [r, 1]]) == approx(0.4, abs=1e-6)


def test_reported_coefficient():
    # Zar's example 19.3.
    assert pick(row(step("correlation", r=0.87, n=12), "correlations"), "lower", "upper") == approx(
        [0.592, 0.963], abs=1e-3
    )


def test_common_coefficient_by_the_textbooks_formulas():
    found = step("compare_correlations", summaries=THREE, null_value=0.5)
    r, n = np.array([0.52, 0.56, 0.87]), np.array([24, 29, 32])
    z = np.arctanh(r)
    assert row(found, "tests", name="common_neyman")["statistic"] == approx(n @ r / np.sqrt(85))
    expected = [
        (np.average(z, weights=n - 3) - np.arctanh(0.5)) * np.sqrt(76),
        np.tanh(((n - 1) * z - (3 * z + r) / 4).sum() / 82),
    ]
    assert pick(row(found, "common"), "statistic", "small_rho") == approx(expected)


def test_dunnett_and_contrasts_among_correlations_against_simulation():
    found = step(
        "compare_correlations",
        summaries=THREE,
        pairwise="dunnett",
        control="c",
        contrasts={"k": {"a": 1, "b": 1, "c": -2}},
    )
    sd = np.array([21, 26, 29]) ** -0.5
    z = rng().normal(size=(400_000, 3)) * sd
    largest = np.abs((z[:, :2] - z[:, 2:]) / np.hypot(sd[:2], sd[2])).max(axis=1)
    for pair in rows(found, "pairs"):
        assert pair["second"] == "c" and pair["p_value"] == approx(np.mean(largest > abs(pair["statistic"])), abs=7e-4)
    contrast = row(found, "contrasts")
    assert contrast["statistic"] == approx(np.arctanh([0.52, 0.56, 0.87]) @ [1, 1, -2] / np.linalg.norm(sd * [1, 1, 2]))
    spread = (((z - np.average(z, axis=1, weights=sd**-2)[:, None]) / sd) ** 2).sum(axis=1)
    assert contrast["p_value"] == approx(np.mean(spread > contrast["statistic"] ** 2), abs=7e-4)


@pytest.mark.parametrize(
    ("method", "size"), [("pearson", 2), ("spearman", 2), ("intraclass", 2), ("intraclass", 3), ("concordance", 2)]
)
def test_equal_coefficients_are_rejected_at_about_alpha_and_differences_covered(method, size):
    n, names = 700 * 100, list("xyz"[:size])
    values = (
        rng().normal(size=(n, 1))
        + rng(1).normal(size=(n, size))
        + (np.arange(size) * 0.4 if method == "concordance" else 0)
    )
    data = pl.DataFrame(values, names).with_columns(g=pl.int_range(n) % 2, trial=pl.int_range(n) // 100)
    found = step("compare_correlations", data, columns=names, group="g", method=method, by="trial").tables["pairs"]
    assert (found["p_value"] < 0.05).mean() == approx(0.05, abs=0.025)
    assert ((found["lower"] < 0) & (found["upper"] > 0)).mean() == approx(0.95, abs=0.025)


def test_mean_spearman_against_scipy():
    birds = case_data("birds")
    found = row(step("rank_concordance", birds, columns=birds.columns), "concordance")
    assert found["mean_spearman"] == approx(stats.spearmanr(birds.to_numpy())[0][np.triu_indices(3, 1)].mean())


def test_refusals():
    assert "two values" in refusal("correlation", IRIS, columns=["species", "sepal_width"], method="point_biserial")
    assert "z_std_error" in refusal("compare_correlations", summaries=THREE, method="concordance")
