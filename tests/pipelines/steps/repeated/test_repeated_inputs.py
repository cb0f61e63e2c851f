"""Data and options that `repeated_anova` cannot take, and that its advice works when it is pasted. Data are made up."""

import re

import numpy as np
import polars as pl
import pytest

from statspec.pipelines import run
from support import problems, refusal, rng, row, step, write

SCORES = rng().normal(size=(6, 3)).round(2)
LONG = pl.DataFrame(
    {"id": np.repeat(range(6), 3), "arm": np.repeat(["a", "b"], 9), "time": ["t1", "t2", "t3"] * 6, "y": SCORES.ravel()}
)
OPTIONS = {"response": "y", "subject": "id", "within": "time"}


def spec(options, more=""):
    lines = "".join(f"    {name}: {value}\n" for name, value in options.items())
    return f"data: {{d: d.csv}}\nsteps:\n  it:\n    type: repeated_anova\n{lines}  {more}\n"


def pasted(options, without=()):
    """Follow the one message that these options get, and return the result."""
    (message,) = problems(spec({"data": "d", **options}))
    added, *settings = re.findall(r"`(\w+: [^`]+)`", message)
    kept = {name: value for name, value in options.items() if name not in without}
    return run(write("spec.yaml", spec(kept | dict(each.split(": ", 1) for each in settings), added))).steps["it"]


def expected(**more):
    return pytest.approx(step("repeated_anova", LONG, **OPTIONS, **more).tables["anova"]["p_value"].to_list())


@pytest.mark.parametrize("has_id", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"response": "score", "subject": "id", "within": "time"},
        {"subject": "id", "within": '[week 1, week 2, "week 3"]'},
        {"response": "score", "subject": "id", "within": "[week 1, week 2, week 3]"},
        {"response": "[week 1, week 2, week 3]", "subject": "id", "within": "time"},
        {"columns": "[week 1, week 2, week 3]"},
    ],
)
def test_wide_data_get_the_lines_that_stack_them(folder, options, has_id):
    wide = {"arm": list("aaabbb"), "age": range(30, 36)} | {f"week {i + 1}": SCORES[:, i] for i in range(3)}
    pl.DataFrame(wide | ({"id": range(6)} if has_id else {})).write_csv("d.csv")
    if not has_id and options.get("response") != "score":
        options = {name: value for name, value in options.items() if name != "subject"}
    found = pasted(options | {"between": "arm"}, without=["columns"])
    assert found.tables["anova"]["p_value"].to_list() == expected(between="arm")


@pytest.mark.parametrize("more", [{}, {"response": "score", "subject": "ids"}])
def test_a_misspelt_column_in_long_data_is_not_called_wide(more):
    message = refusal("repeated_anova", LONG.with_columns(z=1.0), **OPTIONS | {"within": "tiem"} | more)
    assert "Did you mean 'time'?" in message and "to_long" not in message


@pytest.mark.parametrize("arm", ["arm", "study arm", "case"])
def test_ids_that_restart_get_the_lines_that_tell_them_apart(folder, arm):
    LONG.with_columns(pl.col("id") % 3).rename({"arm": arm}).write_csv("d.csv")
    (message,) = problems(spec({"data": "d", **OPTIONS, "between": arm}))
    assert f"'{arm}' varies within a subject: id '0' has both 'a' (d.csv:2) and 'b' (d.csv:11)" in message
    assert pasted(OPTIONS | {"between": arm}).tables["anova"]["p_value"].to_list() == expected(between="arm")


def test_ids_may_restart_in_each_by_group():
    other = LONG.with_columns(pl.col("arm").reverse(), site=2).filter(pl.col("id") != 0)
    found = step("repeated_anova", pl.concat([LONG.with_columns(site=1), other]), **OPTIONS, between="arm", by="site")
    assert found.tables["design"]["n"].to_list() == [6, 5] and not row(found, "design", site=2)["subjects_left_out"]


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (LONG, {"within": ["time", "arm"]}, "'arm' is the same in all the rows of a subject"),
        (LONG.with_columns(id=pl.int_range(18)), {}, "each 'id' has only one row"),
        (LONG.with_columns(time=1), {}, "'time' has only the level '1'"),
        (LONG.with_columns(arm=1), {"between": "arm"}, "Remove it from `between`"),
        (LONG.with_columns(y=0.1), {}, "'y' has the same value throughout"),
        (LONG.head(3), {}, "only one subject"),
        (LONG.head(11), {"between": "arm"}, "among the complete subjects"),
        (LONG.filter(pl.int_range(18) % 4 > 0), {}, "1 of 6 subjects have a value in all 3 conditions"),
        (LONG.with_columns(late=pl.col("time") > "t1"), {"within": ["time", "late"]}, "condition 't1, true'"),
        (LONG.with_columns(z=pl.col("id") > 4), {"between": ["arm", "z"]}, "no subject has 'a, true'"),
        (LONG.with_columns(age=pl.col("id") + 0.5), {"between": "age"}, "6 groups for 6 subjects"),
        (pl.DataFrame({"id": 1, "time": range(1001), "y": 0.0}), {}, "the limit is 1,000"),
        (LONG, {"between": "time"}, "already used as `within`"),
        (LONG, {"between": list("abcdefgh")}, "at most 8 factors"),
        (LONG, {"simple_effects": "time"}, "within the levels of another"),
        (LONG, {"between": "arm", "simple_effects": "tiem"}, "Did you mean 'time'?"),
        (LONG, {"trivial_difference": 1}, "Add `pairwise: holm`"),
        (LONG, {"alternative": "less"}, "F tests have no direction"),
        (LONG, {"factors": "arm"}, "under `between`"),
        (LONG, {"covariates": "arm"}, "`mixed_model`"),
        (LONG, {"pairwise": "bonferroni"}, "use `holm`"),
        (LONG, {"control": "t1"}, "needs `pairwise: dunnett`"),
        (LONG, {"contrasts": {"c": {"t1": 1, "t9": -1}}}, "no level 't9'"),
    ],
)
def test_refusals(data, options, words):
    assert words in refusal("repeated_anova", data, **OPTIONS | options)


def test_two_conditions_take_a_trivial_difference_and_a_direction_without_pairwise():
    two, options = LONG.filter(pl.col("time") != "t3"), OPTIONS | {"trivial_difference": 9, "alternative": "less"}
    alone, asked = (row(step("repeated_anova", two, **options, **more), "pairs") for more in ({}, {"pairwise": "holm"}))
    assert alone == asked and alone["verdict"] == "negligible"


def test_subjects_left_out_are_named_in_the_order_of_the_by_groups():
    lacking = [[0], [1, 2], [2]]
    sites = [LONG.filter(~pl.col("id").is_in(ids) | (pl.col("time") > "t1")) for ids in lacking]
    data = pl.concat(each.with_columns(site=number) for number, each in enumerate(sites))
    warnings = step("repeated_anova", data, **OPTIONS, by="site").warnings
    assert [each[-2] for each in warnings if "left out" in each] == ["0", "1", "2"]
