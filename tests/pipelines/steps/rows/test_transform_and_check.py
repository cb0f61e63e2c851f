import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from statspec.pipelines import run
from support import attempt, case_data, command, pick, problems, refusal, results, row, rows, step, warned, write

CHICKS = case_data("chicks")


def transformed(data, **options):
    """The rows that a transform makes, through a check that every row breaks."""
    steps = {
        "t": {"type": "transform", "data": "d", **options},
        "it": {"type": "check", "data": "t", "expect": "false"},
    }
    found = results(steps, data).steps
    assert found["t"].status == "ok", found["t"].error
    return found["it"].tables["offending"].drop("expectation", "problem", "line").to_dict(as_series=False)


def test_the_textbooks_transformations():
    derive = {"l": "log10(p + 1)", "s": "sqrt(p + 0.5)", "a": "asin(sqrt(p))", "r": "rank(p)", "twice": "2 * r"}
    p = np.array([0.1, 0.5, 0.1, 0.9])
    found = transformed({"p": p}, derive=derive)
    expected = [np.log10(p + 1), np.sqrt(p + 0.5), np.arcsin(np.sqrt(p)), stats.rankdata(p), 2 * stats.rankdata(p)]
    assert np.array(pick(found, *derive)) == approx(np.array(expected))


def test_by_takes_aggregates_and_ranks_within_groups():
    data = {"g": list("abab"), "x": [1, 30, 3, 10]}
    found = transformed(data, by="g", derive={"c": "x - avg(x)", "r": "rank(x)", "k": "count(*)", "one": "1"})
    assert pick(found, "c", "r", "k", "one") == [[-1, 10, 1, -10], [1, 2, 2, 1], [2] * 4, [1] * 4]


def test_a_filter_may_name_a_new_column():
    assert transformed({"x": [1, 2, 3]}, filter=["y > 2", "x < 3"], derive={"y": "2 * x"}) == {"x": [2], "y": [4]}


def test_wide_to_long_and_back():
    wide = {"id": ["b", "a"], "pre": [1.0, 2.0], "post": [3.0, None]}
    long = transformed(wide, to_long={"columns": ["pre", "post"], "names_to": "time"})
    assert long == {"id": list("bbaa"), "time": ["pre", "post"] * 2, "value": [1, 3, 2, None]}
    assert transformed(pl.DataFrame(long).head(3), to_wide={"names_from": "time", "values_from": "value"}) == wide
    assert "would be lost" in refusal(
        "transform", pl.concat([pl.DataFrame(long)] * 2), to_wide={"names_from": "time", "values_from": "value"}
    )


def test_undefined_results_are_announced():
    found = step("transform", {"x": [-1, 0, 4]}, derive={"s": "sqrt(x)", "l": "ln(x)"}, filter="1 / x < 5")
    assert warned(found, "1 row left out") and warned(found, "'s' is missing in 1 row")
    assert pick(row(found, "rows"), "before", "after") == [3, 2]


def test_levels_set_the_order():
    steps = {
        "t": {
            "type": "transform",
            "data": "d",
            "filter": "feed IN ('casein', 'soybean')",
            "levels": {"feed": ["soybean", "casein"]},
        }
    }
    found = results(steps | {"it": {"type": "anova", "data": "t", "response": "weight", "factors": "feed"}}, CHICKS)
    assert found.steps["it"].tables["means"]["level"].to_list() == ["soybean", "casein"]


def test_describe_against_numpy_and_scipy():
    found, weights = step("describe", CHICKS), CHICKS["weight"].to_numpy()
    limits = stats.ttest_1samp(weights, 0).confidence_interval()
    assert pick(row(found, "summary", name="weight"), "mean", "sd", "q1", "lower") == approx(
        [weights.mean(), weights.std(ddof=1), np.quantile(weights, 0.25), limits.low]
    )
    assert row(found, "counts", level="casein")["n"] == 12


def test_a_check_shows_the_offending_rows_with_their_lines(folder):
    write("d.csv", "A title\n\nid,age\na,30\nb,-4\n\nc,\n")
    found = run(write("s.yaml", "data: {d: d.csv}\nsteps: {it: {type: check, data: d, expect: age >= 0}}"))
    assert found.status == "check_failed" and "d.csv:5" in found.steps["it"].error
    assert [pick(each, "id", "line", "problem") for each in rows(found.steps["it"], "offending")] == [
        ["b", 5, "false"],
        ["c", 7, "undefined"],
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"where": "x > 9", "expect": "x > 0"},
        {"expect": "sqrt(x - 2) >= 0"},
        {"expect": "(x - 1) / (x - 1) > 0"},
        {"by": "g", "where": "x > 1", "expect": "true"},
    ],
)
def test_no_rows_and_undefined_values_fail_a_check(options):
    assert attempt("check", {"x": [1, 2], "g": ["a", "b"]}, **options).status == "check_failed"


def test_a_range_fails_a_check_on_a_value_outside_it():
    found = attempt("check", {"y": [500, 501, 9999, 3]}, expect="498 < y < 502")
    assert found.status == "check_failed" and row(found, "checks")["failed"] == 2


def test_validate_finds_every_type_fault_with_its_line(folder):
    write("d.csv", "year,x,born\n2007,1,2001-02-03\n2008,,2002-03-04\n")
    spec = """
        data: {d: d.csv}
        steps:
          t:
            type: transform
            data: d
            filter: year = '2007'
            derive:
              late: born > 2001
              fine: late OR x > 0
              gap: x != NA
          c:
            type: check
            data: d
            expect:
              - x > 0
              - year
          fit: {type: effect_size, f: 3, df1: 1, df2: 9}
          gate: {type: check, data: fit.effects, expect: p_value < '0.05'}
          listed: {type: check, data: fit.effects, expect: df1 = 1 OR 2}
    """
    found = problems(spec)
    assert [problem.split(": ")[:2] for problem in found] == [
        ["spec.yaml:6", "steps.t.filter"],
        ["spec.yaml:8", "steps.t.derive.late"],
        ["spec.yaml:10", "steps.t.derive.gap"],
        ["spec.yaml:16", "steps.c.expect[2]"],
        ["spec.yaml:18", "steps.gate.expect"],
        ["spec.yaml:19", "steps.listed.expect"],
    ]
    assert command("validate", "spec.yaml", code=2).stderr.splitlines()[:6] == found


def test_a_fault_that_shows_only_in_a_result_table_fails_the_step():
    steps = {
        "fit": {"type": "effect_size", "f": 3, "df1": 1, "df2": 9},
        "it": {"type": "check", "data": "fit.effects", "expect": "eta_squared > '0.1'"},
    }
    assert "`eta_squared > 0.1`" in results(steps).steps["it"].error


def test_a_filter_can_take_the_words_out_of_a_column_of_numbers():
    assert transformed({"mass": ["10", "9", "lost"]}, filter=["mass <> 'lost'", "mass > 9"]) == {"mass": ["10"]}


def test_levels_that_no_row_has():
    data = {"site": ["a", "a", "b"], "g": ["main", "main", "pilot"]}
    assert warned(step("transform", data, filter="g != 'Pilot'"), "Did you mean 'pilot'?")
    assert warned(step("transform", data, filter="'G ' != 'pilot'"), "names no column")
    assert warned(step("transform", data, filter="'group' != 'pilot'"), "names no column")
    assert not step("transform", data, filter=["site = 'a'", "g != 'pilot'"]).warnings
    # A check may well say that something never occurs, but not with a slip in its spelling.
    assert not step("check", data, expect="g <> 'withdrawn'").warnings
    assert warned(step("check", data, expect="g <> 'pilto'"), "Did you mean 'pilot'?")


def test_a_steps_own_levels_order_its_expressions():
    data, levels = {"size": ["low", "high", "medium", "pilot", None]}, ["low", "medium", "high"]
    options = {"filter": ["size IS DISTINCT FROM 'pilot'", "filled >= 'medium'"], "levels": {"size": levels}}
    found = transformed(data, derive={"filled": "coalesce(size, 'high')", "r": "rank(size)"}, **options)
    assert pick(found, "filled", "r") == [["high", "medium", "high"], [3, 2, None]]


def test_values_that_were_left_missing_on_purpose_draw_no_warning():
    derive = {"a": "x - lag(x)", "b": "nullif(x, 4)", "c": "ifelse(x >= 0, sqrt(x), NULL)", "d": "sqrt(x) + lag(x)"}
    (warning,) = step("transform", {"x": [4, -1, 9]}, derive=derive).warnings
    assert warning.startswith("'d' is missing in 1 row")


def test_what_the_reader_noted_of_a_column_reaches_an_expression(folder):
    write("d.csv", "share,y\n60%,1\n95%,#DIV/0!\n")
    spec = "data: {d: d.csv}\nsteps: {it: {type: check, data: d, expect: [share <= 50, sum(y) = 1]}}"
    found = run(write("s.yaml", spec)).steps["it"]
    assert warned(found, "`share <= 0.5`") and warned(found, "#DIV/0!")
