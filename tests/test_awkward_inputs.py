"""Small inputs on which statistics tools have gone wrong. The values were computed independently in R."""

import polars as pl
import pytest
from pytest import approx

from statspec.pipelines import run
from support import attempt, pick, problems, refusal, results, row, step, warned, write

UNBALANCED = pl.DataFrame(
    {"y": [1, 2, 3, 4, 6, 5, 7, 10, 12, 14, 16], "A": ["a1"] * 5 + ["a2"] * 6, "B": list("11122112222")}
)
LIMITS = ("eta_squared_lower", "eta_squared_upper")


def table(counts):
    cells = [(f"r{i}", f"c{j}", count) for i, line in enumerate(counts) for j, count in enumerate(line)]
    return step("contingency", pl.DataFrame(cells, ["r", "c", "k"], orient="row"), factors=["r", "c"], count="k")


def test_small_f_names_its_convention():
    found = results({"it": {"type": "effect_size", "f": 5, "df1": 2, "df2": 12}})
    assert pick(row(found.steps["it"], "effects"), *LIMITS) == approx([0, 0.6544], abs=5e-5)
    assert "λ/(λ + N)" in found.to_html() and warned(found.steps["it"], "one-sided")


@pytest.mark.parametrize("f", [0, 0.01])
def test_tiny_f(f):
    found = step("effect_size", f=f, df1=2, df2=12)
    assert pick(row(found, "effects"), *LIMITS) == [0, 0] and warned(found, "[0, 0]", "not a sign of precision")


def test_infinite_f():
    found = step("effect_size", f=float("inf"), df1=2, df2=12)
    assert pick(row(found, "effects"), *LIMITS, "f_squared_upper") == [1, 1, None] and warned(found, "infinite")


@pytest.mark.parametrize(("ss_type", "ss"), [(1, 152.048), (2, 94.428), (3, 90.947)])
def test_unbalanced(ss_type, ss):
    for data in (UNBALANCED, UNBALANCED.with_columns(pl.col("A").replace("a1", "z"))):
        found = step("anova", data, response="y", factors=["A", "B"], ss_type=ss_type)
        assert row(found, "anova", term="A")["ss"] == approx(ss, abs=5e-4)
    assert ss_type < 3 or row(found, "effects", term="A")["share_of_total"] == approx(0.3578, abs=5e-5)


def test_empty_cell():
    data, options = UNBALANCED.head(7), {"response": "y", "factors": ["A", "B"]}
    message = refusal("anova", data, **options)
    assert "A = a2, B = 2" in message and "interactions: false" in message and "ss_type: 2" in message
    for more in ({"interactions": False}, {}):
        found = step("anova", data, ss_type=2, **options, **more).tables["anova"]
        assert found["ss"].to_list() == approx([19.2, 10.8, 6]) and found["df"].to_list() == [1, 1, 4]


@pytest.mark.parametrize(
    ("y", "g", "cause"),
    [([1, 2, 3], "aaa", "only one level"), ([1, 2, 3], "abc", "like an ID"), ([2, 2, 2, 2], "aabb", "are equal")],
)
def test_degenerate_factors(y, g, cause):
    assert cause in refusal("anova", {"y": y, "g": list(g)}, response="y", factors=["g"])


def test_one_row_per_cell():
    data = {"y": [1, 2, 4, 8], "a": list("xxyy"), "b": list("uvuv")}
    assert "one row per cell" in refusal("anova", data, response="y", factors=["a", "b"])


@pytest.mark.parametrize("repeats", [1, 2])
def test_an_id_is_refused_without_a_design_matrix(repeats):
    data = pl.select(y=pl.int_range(200_000) % 7).with_row_index("id").with_columns(g=pl.col("id") % 2)
    data = data.with_columns(pl.col("id") // repeats, name=(pl.col("id") // repeats).cast(pl.String))
    assert "ID" in refusal("anova", data, response="y", factors=["id", "g"])
    assert "ID" in refusal("regression", data, response="y", predictors=["name"])


def test_unequal_classes():
    found = step("intraclass", {"y": [1, 2, 4, 5, 6, 8, 9, 10, 11], "g": list("aabbbcccc")}, response="y", group="g")
    assert pick(row(found, "estimates"), "estimate", "class_size") == approx([0.9254, 2.889], abs=5e-4)
    assert row(found, "estimates")["method"] == "approximate"


def test_rater_forms():
    found = step("intraclass", {"a": [1, 2, 3, 4, 5], "b": [3, 5, 5, 7, 7]}, columns=["a", "b"], raters=True)
    estimates = [
        row(found, "estimates", name=name)["estimate"] for name in ("mean_squares", "agreement", "consistency")
    ]
    assert estimates == approx([0.2638, 0.4545, 0.9434], abs=5e-5)


def test_perfect_relation():
    data = {"x": [1, 2, 3, 4], "y": [10, 20, 30, 40]}
    spearman = row(step("correlation", data, columns=["x", "y"], method="spearman"), "correlations")
    assert pick(spearman, "estimate", "p_value") == [1, approx(2 / 24)]
    found = step("regression", data, response="y", predictors=["x"])
    assert found.tables["coefficients"]["estimate"].to_list() == [0, 10]
    assert pick(row(found, "fit"), "r_squared", "residual_sd") == [1, 0] and warned(found, "perfect")


@pytest.mark.parametrize(("method", "value"), [("kendall", 0.6093), ("spearman", 0.7100)])
def test_tied_ranks(method, value):
    found = step("correlation", {"x": [1, 1, 2, 2, 3, 3], "y": [1, 2, 1, 3, 3, 3]}, columns=["x", "y"], method=method)
    assert row(found, "correlations")["estimate"] == approx(value, abs=5e-5)


def test_a_rater_who_ties_everything():
    found = step("rank_concordance", {"a": [1, 2, 3, 4], "b": [1, 1, 2, 2], "c": [5] * 4}, columns=list("abc"))
    assert row(found, "concordance")["estimate"] == approx(0.6296, abs=5e-5)


@pytest.mark.parametrize("offset", [0, 1e7])
def test_dependent_predictors(offset):
    data = pl.DataFrame(
        {"x1": [0.1, 0.7, 0.2, 0.9, 0.4, 0.3], "x2": [1.3, 0.2, 2.2, 0.8, 1.1, 3.0], "y": [1, 3, 2, 6, 4, 4]}
    )
    data = data.with_columns(pl.col("x1") + offset).with_columns(x3=pl.col("x1") + pl.col("x2"))
    message = refusal("regression", data, response="y", predictors=["x1", "x2", "x3"])
    assert all(f"'{name}'" in message for name in ("x1", "x2", "x3"))


def test_nonlinear_parameter_at_zero():
    data = {"x": [-2, -1, 0, 1, 2], "y": [2.9, 3.2, 3, 2.8, 3.1]}
    found = step("nonlinear", data, response="y", formula="a + b*x", start={"a": 1, "b": 1})
    assert pick(row(found, "coefficients", term="b"), "estimate", "std_error") == approx([0, 0.05774], abs=5e-6)


def test_zero_cells_stay_zero():
    found = table([[6, 0], [2, 5]])
    assert row(found, "tests", name="chi_square")["statistic"] == approx(6.964, abs=5e-4)
    assert row(found, "association", name="odds_ratio")["estimate"] is None and warned(found, "empty")


def test_empty_column():
    found = table([[5, 0, 3], [2, 0, 6]])
    assert pick(row(found, "tests", name="chi_square"), "statistic", "df") == approx([2.286, 1], abs=5e-4)
    assert warned(found, "'c1'", "dropped")


def test_tiny_p():
    found = results({"it": {"type": "contingency", "observed": [[60, 2], [2, 60]]}})
    assert row(found.steps["it"], "tests", name="chi_square")["p_value"] == approx(2.07e-25, rel=5e-3, abs=0)
    assert "<i>p</i> &lt; .001" in found.to_html()


def test_expected_and_observed_categories_differ():
    data = {"c": list("aabbb")}
    assert (
        row(step("goodness_of_fit", data, column="c", expected={"a": 1, "b": 1, "z": 1}), "cells", category="z")[
            "observed"
        ]
        == 0
    )
    assert "'b'" in refusal("goodness_of_fit", data, column="c", expected={"a": 1, "z": 1})


@pytest.mark.parametrize("written", [90, "90%", 0.9])
def test_confidence_as_a_percentage(written):
    found = results({"it": {"type": "effect_size", "f": 11.2213, "df1": 4, "df2": 50}}, confidence=written)
    assert pick(row(found.steps["it"], "effects"), *LIMITS) == approx([0.261, 0.565], abs=5e-4)


@pytest.mark.parametrize("levels", [["None", "F", "no", "01"], ["01", "02", "1", "010"], ["F", "T"], ["1.10", "1.25"]])
def test_levels_stay_as_written(levels, folder):
    write("d.csv", "g,y\n" + "".join(f"{level},{i + j * j}\n" for i, level in enumerate(levels) for j in range(3)))
    options = f"type: anova, data: d, response: y, factors: g, pairwise: dunnett, control: {levels[-1]}"
    text = f"data: {{d: d.csv}}\nsteps:\n  it: {{{options}}}"
    found = run(write("spec.yaml", text)).steps["it"]
    assert sorted(found.tables["means"]["level"]) == sorted(levels)
    assert set(found.tables["pairs"]["second"]) == {levels[-1]}


@pytest.mark.parametrize("length", [60_000, 400_000])
def test_stray_word_far_down(length, folder):
    lines = [f"{'ab'[i % 2]},{i}.5" for i in range(length)]
    lines[50_000 - 2] = "a,lost"
    write("d.csv", "g,weight\n" + "\n".join(lines))
    (message,) = problems("data: {d: d.csv}\nsteps: {it: {type: anova, data: d, response: weight, factors: g}}")
    assert message.startswith("d.csv:50000: column 'weight'") and "missing: [lost]" in message


def test_a_stray_word_does_not_turn_a_predictor_into_a_factor():
    data = {"x": ["1", "2", "oops", "4", "5", "5"], "y": [1, 2, 3, 5, 4, 6]}
    assert "'oops'" in refusal("regression", data, response="y", predictors=["x"])
    assert warned(attempt("describe", data), "'oops'")
