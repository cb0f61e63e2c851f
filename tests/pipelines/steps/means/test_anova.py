import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from statsmodels.stats.anova import anova_lm

from peers import ols
from support import case_data, pick, refusal, rng, row, rows, step, warned

CHICKS = case_data("chicks")
FEEDS = {"response": "weight", "factors": ["feed"]}


def three_way(seed=0, n=90):
    random = rng(seed)
    data = {name: random.choice(list("pqr"[:size]), n) for name, size in (("a", 3), ("b", 2), ("c", 2))}
    data["x"] = random.normal(size=n)
    return pl.DataFrame(data | {"y": data["x"] + (data["a"] == "p") + random.normal(size=n)})


@pytest.mark.parametrize("ss_type", [2, 3])
def test_three_factors_and_a_covariate_against_statsmodels(ss_type):
    found = step("anova", three_way(), response="y", factors=list("abc"), covariates="x", ss_type=ss_type)
    expected = anova_lm(ols("y ~ x + C(a, Sum) * C(b, Sum) * C(c, Sum)", three_way()), typ=ss_type)
    expected.index = expected.index.str.replace(r"C\(|, Sum\)", "", regex=True).str.lower()
    for each in rows(found, "anova"):
        assert pick(each, "ss", "df") == approx(list(expected.loc[each["term"], ["sum_sq", "df"]]))


def test_type_1_takes_covariates_first():
    found = step("anova", three_way(), response="y", factors=["b", "a"], covariates="x", ss_type=1)
    residuals = [ols(f"y ~ {terms}", three_way()).ssr for terms in ("1", "x", "x + b", "x + b + a", "x + b * a")]
    assert found.tables["anova"]["ss"].to_list() == approx([*-np.diff(residuals), residuals[-1]])


def test_marginal_means_pairs_and_contrasts_against_statsmodels():
    data, contrast = three_way(), {"first": {"p": 2, "q": -1, "r": -1}}
    found = step(
        "anova", data, response="y", factors=["a", "b"], covariates="x", pairwise="scheffe", contrasts=contrast
    )
    fit = ols("y ~ center(x) + C(a, Sum) * C(b, Sum)", data)
    weights = np.zeros((3, len(fit.params)))
    weights[:, :3] = [[1, 1, 0], [1, 0, 1], [1, -1, -1]]
    checks = [(rows(found, "means", term="a"), weights), (rows(found, "contrasts"), [[2, -1, -1]] @ weights)]
    for got, matrix in (*checks, (rows(found, "pairs", term="a")[:1], [[1, -1, 0]] @ weights)):
        expected = fit.t_test(matrix)
        assert [each["estimate"] for each in got] == approx(expected.effect.ravel())
        assert [each["std_error"] for each in got] == approx(expected.sd.ravel())
    assert row(found, "contrasts")["share_of_term"] == approx(
        row(found, "contrasts")["ss"] / row(found, "anova", term="a")["ss"]
    )


@pytest.mark.parametrize("alternative", ["two_sided", "greater", "less"])
def test_dunnett_against_scipy(alternative):
    found = step("anova", CHICKS, **FEEDS, pairwise="dunnett", control="soybean", alternative=alternative).tables[
        "pairs"
    ]
    samples = [CHICKS.filter(feed=feed)["weight"] for feed in (*found["first"], "soybean")]
    expected = stats.dunnett(*samples[:-1], control=samples[-1], alternative=alternative.replace("_", "-"), rng=1)
    assert found["statistic"].to_list() == approx(expected.statistic)
    assert found["p_value"].to_list() == approx(expected.pvalue, abs=2e-3)


def test_assumption_checks_against_scipy():
    samples = [part["weight"].to_numpy() for part in CHICKS.partition_by("feed")]
    found = step("anova", CHICKS, **FEEDS)
    residuals = np.concatenate([each - each.mean() for each in samples])
    for name, expected in (
        ("equal_variances", stats.bartlett(*map(np.float64, samples))),
        ("normality", stats.normaltest(residuals)),
    ):
        assert pick(row(found, "tests", name=name), "statistic", "p_value") == approx(list(expected))
    assert not found.warnings
    adjusted = step("anova", three_way(), response="y", factors=["a", "b"], covariates="x", interactions=False)
    assert row(adjusted, "tests", name="normality")["statistic"] == approx(
        stats.normaltest(ols("y ~ x + a + b", three_way()).resid)[0]
    )


def test_broken_assumptions_draw_warnings():
    group = np.arange(120) % 2
    assert warned(
        step("anova", {"g": group, "y": rng().normal(size=120) * (1 + 4 * group)}, response="y", factors="g"),
        "variances",
    )
    assert warned(step("anova", {"g": group, "y": rng().lognormal(size=120)}, response="y", factors="g"), "normal")


@given(st.integers(0, 50), st.floats(-1e6, 1e6), st.floats(-8, 8), st.permutations("pqr"))
def test_shifting_scaling_shuffling_and_renaming_change_no_test(seed, shift, exponent, names):
    data, options = three_way(seed), {"response": "y", "factors": ["a", "b"], "covariates": ["x"]}
    changed = data.sample(fraction=1, shuffle=True, seed=seed).with_columns(
        (pl.col("y") + shift) * 10**exponent, pl.col("a").replace(list("pqr"), names)
    )
    before, after = (step("anova", each, **options).tables["effects"] for each in (data, changed))
    for column in ("statistic", "p_value", "eta_squared_upper"):
        assert after[column].to_list() == approx(before[column].to_list(), rel=1e-5, abs=1e-9)


def test_blocks_of_rows_merge_without_loss():
    # Sorted, so that cells first appear in later blocks; the reference is SciPy on the data without their offset.
    group = np.sort(rng().integers(0, 5, 200_000))
    y = np.round(rng(1).normal(0.01 * group) * 64) / 64
    found = step("anova", {"g": group, "y": y + 2.0**40}, response="y", factors="g")
    assert row(found, "effects")["statistic"] == approx(
        stats.f_oneway(*(y[group == g] for g in range(5)))[0], rel=1e-11
    )


def test_groups_with_different_levels_are_each_analysed_as_if_alone():
    data = three_way(n=300).with_columns(g=pl.int_range(300) % 30)
    found = step("anova", data, response="y", factors=["a", "b"], interactions=False, by="g", pairwise="tukey")
    for group in found.tables["effects"]["g"].unique()[:12]:
        alone = step(
            "anova", data.filter(g=group), response="y", factors=["a", "b"], interactions=False, pairwise="tukey"
        )
        for table in ("effects", "pairs"):
            assert found.tables[table].filter(g=group)["p_value"].to_list() == approx(
                alone.tables[table]["p_value"].to_list()
            )


def test_percentiles_reliability_and_negative_limits():
    options = {"f": 11.2213, "df1": 4, "df2": 50}
    found = step("effect_size", **options, percentiles=[5, 95], reliability={"response": 0.7, "factor": 0.8})
    assert found.tables["percentiles"]["noncentrality"].to_list() == approx([19.381, 71.551], abs=5e-4)  # Fleishman's.
    effects = row(found, "effects")
    assert pick(effects, "eta_squared_corrected", "eta_squared_corrected_upper") == [
        approx(effects["eta_squared"] / 0.56),
        1,
    ]
    weak = {"f": 1.2, "df1": 4, "df2": 50, "model": "random"}
    assert row(step("effect_size", **weak), "effects")["f_squared_lower"] == 0
    kept = row(step("effect_size", **weak, negative_limits="keep"), "effects")
    assert kept["f_squared_lower"] == approx((1.2 / stats.f.ppf(0.975, 4, 50) - 1) / 11)


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_a_trivial_bound_at_the_limit_has_the_tail_area(model):
    lower = row(step("anova", CHICKS, **FEEDS, model=model), "effects")["eta_squared_lower"]
    assert row(step("anova", CHICKS, **FEEDS, model=model, trivial=lower), "effects")["p_above_trivial"] == approx(
        0.025
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"contrasts": {"c": {"casein": 1, "soybean": -2}}}, "sum to -1"),
        ({"contrasts": {"c": {"casein": 1, "soybeen": -1}}}, "Did you mean 'soybean'"),
        ({"control": "casein"}, "dunnett"),
        ({"covariates": "weight"}, "already used"),
        ({"covariates": "code"}, "determined by"),
        ({"factors": ["feed", "code"], "interactions": False}, "nested"),
    ],
)
def test_refusals(options, cause):
    assert cause in refusal("anova", CHICKS.with_columns(code=pl.col("feed").rank("dense")), **FEEDS | options)


def test_a_reported_statistic_that_is_impossible_names_its_row():
    assert "row 2" in refusal("effect_size", {"F": [2, -1]}, f="F", df1=1, df2=9)
    assert "at least df1 + df2 + 1" in refusal("effect_size", f=2, df1=2, df2=50, n=20)
