"""`weights`, `standard_errors: robust` and `blocks`. Expected values are from statsmodels."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from sentences import told
from statspec.stats.models.linear_model import Predictors, fit, reduce
from statspec.stats.models.robust import robust_test, with_robust_errors
from support import case_data, pick, refusal, results, rng, row, rows, step, warned

ROBUST = {"standard_errors": "robust"}
WEIGHTED = {"weights": "w"}
LINE = {"response": "y", "predictors": ["x"]}
MODEL = {"response": "y", "predictors": ["x", "z", "g"]}


def funnel(n=60, seed=0):
    """The SD is in proportion to x."""
    random = rng(seed)
    x, z, g = random.uniform(1, 9, n), random.normal(size=n), np.arange(n) % 3
    y = 2 + x + z + g + 0.5 * x * random.normal(size=n)
    return pl.DataFrame({"x": x, "z": z, "g": np.array(list("abc"))[g], "y": y, "w": x**-2})


def design(data):
    return np.column_stack([np.ones(len(data)), data["x"], data["z"], data["g"] == "b", data["g"] == "c"])


def peer(data, columns, options):
    model = sm.WLS(data["y"].to_numpy(), columns, data["w"].to_numpy() if "weights" in options else 1)
    return model.fit(cov_type="HC3", use_t=True) if "standard_errors" in options else model.fit()


each_way = pytest.mark.parametrize("options", [WEIGHTED, ROBUST, WEIGHTED | ROBUST], ids=["weights", "robust", "both"])


@each_way
@pytest.mark.parametrize("intercept", [True, False])
def test_coefficients_and_overall_test(options, intercept):
    data = funnel()
    found = step("regression", data, response="y", predictors=["x", "z"], intercept=intercept, **options)
    expected, table = peer(data, design(data)[:, int(not intercept) : 3], options), found.tables["coefficients"]
    assert table["estimate"].to_list() == approx(expected.params)
    assert table["std_error"].to_list() == approx(expected.bse)
    assert table["lower"].to_list() == approx(expected.conf_int()[:, 0])
    r_squared = "r_squared" if intercept else "uncentred_r_squared"
    assert pick(row(found, "fit"), r_squared, "statistic", "p_value", "residual_sd") == approx(
        [expected.rsquared, expected.fvalue, expected.f_pvalue, expected.scale**0.5]
    )


@each_way
def test_terms_differences_blocks_and_predictions(options):
    data, more = funnel(), {"differences": ["g=c", "g=b"], "blocks": {"first": "z", "rest": ["g", "x"]}}
    steps = {
        "fit": {"type": "regression", "data": "d", **MODEL, **options, **more},
        "at": {"type": "predict", "fit": "fit", "at": {"x": 4, "z": 0.5, "g": "b"}},
    }
    found, whole = results(steps, data).steps, peer(data, design(data), options)
    first, rest = rows(found["fit"], "blocks")
    alone = peer(data, design(data)[:, [0, 2]], options)
    assert row(found["fit"], "terms", term="g")["statistic"] == approx(whole.f_test(np.eye(5)[3:]).fvalue)
    assert row(found["fit"], "differences")["p_value"] == approx(whole.t_test([0, 0, 0, -1, 1]).pvalue)
    assert pick(first, "statistic", "df2", "r_squared_change") == approx([alone.fvalue, 58, alone.rsquared])
    assert pick(rest, "p_value", "r_squared", "r_squared_change") == approx(
        [whole.f_test(np.eye(5)[[1, 3, 4]]).pvalue, whole.rsquared, whole.rsquared - alone.rsquared]
    )
    assert pick(row(found["at"], "predictions"), "lower", "upper") == approx(
        whole.t_test([1, 4, 0.5, 1, 0]).conf_int()[0]
    )


@each_way
def test_an_effect_at_the_means_is_that_of_centred_columns(options):
    data, model = funnel(), {"response": "y", "predictors": ["x", "z", ["x", "z"]], **options}
    at_means = row(step("regression", data, **model), "at_means", term="x")
    centred = row(
        step("regression", data.with_columns(pl.col("z") - pl.col("z").mean()), **model), "coefficients", term="x"
    )
    assert pick(at_means, "estimate", "std_error") == approx(pick(centred, "estimate", "std_error"))


def test_weighted_rows_are_those_of_the_rescaled_regression():
    data = funnel()
    found, roots = step("regression", data, **MODEL, **WEIGHTED, residuals=True), data["w"].sqrt().to_numpy()
    plain = sm.OLS(data["y"].to_numpy() * roots, design(data) * roots[:, None]).fit()
    table, influence = found.tables["residuals"], plain.get_influence()
    assert table["residual"].to_list() == approx(plain.resid / roots)
    assert (table["fitted"] + table["residual"]).to_list() == approx(data["y"].to_list())
    assert table["standardized_residual"].to_list() == approx(influence.resid_studentized_internal)
    assert table["cooks_distance"].to_list() == approx(influence.cooks_distance[0])
    assert row(found, "fit")["press"] == approx(influence.ess_press)


def test_weighted_lack_of_fit_and_selection():
    data = funnel().with_columns(pl.col("x").round(), junk=rng(5).normal(size=60))
    cells = np.equal.outer(data["x"].to_numpy(), np.arange(1, 10)).astype(float)
    expected = peer(data, cells, WEIGHTED).compare_f_test(peer(data, design(data)[:, :2], WEIGHTED))
    found = row(step("regression", data, **LINE, **WEIGHTED), "tests", name="linearity")
    assert pick(found, "statistic", "p_value", "df1") == approx(expected)
    chosen = step("regression", data, response="y", predictors=["x", "junk"], select="backward", **WEIGHTED)
    full = peer(data, np.column_stack([design(data)[:, :2], data["junk"]]), WEIGHTED)
    assert row(chosen, "selection")["p_value"] == approx(full.pvalues[2])
    assert chosen.tables["coefficients"]["std_error"].to_list() == approx(peer(data, design(data)[:, :2], WEIGHTED).bse)


@settings(max_examples=12)
@given(st.floats(-30, 30), st.floats(-9, 9), st.sampled_from([WEIGHTED, WEIGHTED | ROBUST]))
def test_the_units_of_weights_and_response_change_no_test(weight_exponent, exponent, options):
    data = funnel(20)
    scaled = data.with_columns(pl.col("w") * 10**weight_exponent, pl.col("y") * 10**exponent, pl.col("x") + 1e6)
    one, other = (step("regression", each, **LINE, **options) for each in (data, scaled))
    assert row(other, "coefficients", term="x")["statistic"] == approx(row(one, "coefficients", term="x")["statistic"])
    assert row(other, "fit")["statistic"] == approx(row(one, "fit")["statistic"])


def test_zero_and_missing_weights_leave_rows_out_and_a_predictor_may_be_the_weights():
    data = funnel()
    found = step(
        "regression", data.with_columns(w=pl.Series([0, 0, None, *data["w"][3:]], dtype=pl.Float64)), **LINE, **WEIGHTED
    )
    assert row(found, "fit") == approx(row(step("regression", data[3:], **LINE, **WEIGHTED), "fit"))
    assert warned(found, "2 of 59 rows", "weight of zero") and warned(found, "1 in 'w'")
    assert row(step("regression", data, **LINE, weights="x"), "fit")["n"] == 60


def test_robust_errors_leave_out_all_that_needs_one_variance():
    said = told("regression", funnel().with_columns(pl.col("x").round()), **LINE, **ROBUST, blocks={"all": ["x"]})
    tables = said.result.tables
    assert not {"r_squared_lower", "residual_sd_lower", "eta_squared"} & {
        *tables["fit"].columns,
        *tables["blocks"].columns,
    }
    assert not tables["anova"]["p_value"].count() and "linearity" not in tables["tests"]["name"]
    assert "with robust standard errors" in said.headline and "HC3" in said.method and "Fleishman" not in said.method


def test_a_level_without_scatter_has_no_tiny_robust_error():
    data = {"g": list("aaabbbccc"), "y": [0.1, 0.1, 0.1, 0.7, 0.7, 0.7, 1, 2, 4]}
    said = told("regression", data, response="y", predictors=["g"], **ROBUST)
    assert pick(row(said.result, "coefficients", term="g=b"), "std_error", "statistic") == [0, None]
    assert row(said.result, "fit")["p_value"] is None and warned(said.result, "do not scatter at all")
    assert warned(said.result, "fewer than 5 rows")


@each_way
def test_a_perfect_fit(options):
    said = told(
        "regression", funnel().with_columns(y=pl.col("x")), **MODEL, **options, blocks={"a": "x", "b": ["z", "g"]}
    )
    assert warned(said.result, "perfect") and said.result.tables["blocks"]["r_squared_change"].to_list() == approx(
        [1, 0]
    )


@each_way
def test_the_warning_of_unequal_scatter_names_the_way_out_and_ends_with_it(options):
    assert warned(step("regression", funnel(200), **MODEL), "variance grows", "`standard_errors: robust`", "`weights`")
    assert sum(bool(step("regression", funnel(100, seed), **MODEL, **options).warnings) for seed in range(10)) <= 1


@each_way
def test_real_faults_are_still_named(options):
    data, x = funnel(200), pl.col("x")
    assert warned(step("regression", data.with_columns(y=pl.col("y") + (x - 5) ** 2), **MODEL, **options), "not linear")
    fan = data.with_columns(y=pl.col("y") + 2 * x * (pl.col("g") == "b"))
    assert warned(step("regression", fan, **MODEL, **options), "slopes on 'x' differ")
    lifted = data.with_columns(pl.col("y") + 9)
    assert warned(step("regression", lifted, **LINE, **options, intercept=False), "forced through the origin")


def test_wrong_weights_are_named():
    assert warned(step("regression", funnel(200), **MODEL, weights="x"), "weights do not fit the scatter")


def test_blocks_share_their_rows_and_stand_for_the_predictors():
    data = case_data("cars").with_columns(hp=pl.when(pl.col("hp") > 60).then("hp"))
    said = told("regression", data, response="mpg", blocks={"size": "wt", "engine": ["hp", ["hp", "wt"]]})
    assert said.result.tables["blocks"]["df2"].to_list() == [29, 27]
    assert "After size, the block engine adds" in said.headline and "size alone gives an R² of" in said.text


def test_the_first_block_has_the_limits_of_its_own_regression():
    for model in ("fixed", "random"):
        found = step("regression", funnel(), **MODEL, model=model, blocks={"a": "x", "b": ["z", "g"]})
        own = row(step("regression", funnel(), **LINE, model=model), "fit")
        assert row(found, "blocks", name="a")["eta_squared_lower"] == approx(own["r_squared_lower"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": "z"}, "cannot be negative"),
        ({"weights": "g"}, "numbers"),
        ({"weights": "none"}, "every weight in 'none' is zero"),
        ({"weights": "y"}, "already used as `response`"),
        (WEIGHTED | {"model": "random"}, "does not hold with `weights`"),
        (ROBUST | {"select": "backward"}, "assumes one variance"),
        (ROBUST | {"trivial": 0.1}, "Bound a coefficient instead"),
        (ROBUST | {"null_residual_sd": 1}, "assumes one variance"),
        (ROBUST | {"predictors": ["x", "lone"]}, "its leverage is 1"),
        ({"blocks": {"a": ["x"], "b": ["z"]}}, "no block has 'g'"),
        ({"blocks": {"a": ["x", "z"], "b": ["g", "x"]}}, "entered twice"),
        ({"blocks": {"a": ["x", "w"]}}, "not among `predictors`"),
        ({"blocks": {"a": ["x", "z", "g"], "b": []}}, "has no terms"),
        ({"predictors": [], "blocks": {"a": ["x", ["x", "z"]], "b": ["z"]}}, "would enter before 'z'"),
        ({"blocks": {"a": ["x", "z", "g"]}, "select": "forward"}, "keeps them all"),
        ({"blocks": {"a": ["x", "z", "g"]}, "intercept": False}, "through the origin"),
    ],
)
def test_refusals(options, cause):
    data = funnel().with_columns(none=0, lone=pl.Series(["p"] + ["q"] * 59))
    assert cause in refusal("regression", data, **(MODEL | options))


@each_way
def test_sums_and_new_observations_need_one_variance(options):
    sums = {"n": 9, "mean_x": 1, "mean_y": 1, "sxx": 1, "sxy": 0.5, "syy": 1}
    assert "needs `data`" in refusal("regression", summaries=sums, **options)
    with pytest.raises(Exception, match="how widely a new observation scatters"):
        told("predict", funnel(), {"type": "regression", **LINE, **options}, at=3, new_observations=1)


def line_fit(x, y, weights=None):
    return fit(reduce(Predictors(["x"], lambda some, dtype: [x[some].astype(dtype)]), y, weights=weights))


def test_robust_limits_cover_when_the_scatter_grows():
    random, covered, critical = rng(), [], stats.t.ppf(0.975, 28)
    for _ in range(600):
        x = random.uniform(1, 9, 30)
        found = with_robust_errors(line_fit(x, x**2 * random.normal(size=30)))
        covered.append(abs(found.coefficients[1]) < critical * found.std_errors[1])
        assert covered[-1] == (robust_test(found, [1]).p_value > 0.05)
    assert 0.92 < np.mean(covered) < 0.97


def test_the_weighted_f_is_noncentral_so_the_limits_of_r_squared_are_exact():
    x, random = np.linspace(1, 9, 30), rng(1)
    weights = x**-2
    signal = weights @ (x - np.average(x, weights=weights)) ** 2
    fits = [line_fit(x, x + x * random.normal(size=30), weights) for _ in range(500)]
    assert (
        stats.kstest([each.regression_ss / each.variance for each in fits], stats.ncf(1, 28, signal).cdf).pvalue > 0.05
    )
