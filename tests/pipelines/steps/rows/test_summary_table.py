"""Table 1, against Polars and the defining equations."""

import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sentences import told
from stacks import assert_same_as_alone, awkward_groups
from statspec.stats.effects.balance import of_shares
from support import case_data, pick, refusal, results, row, step, warned

BIRTHS = case_data("births")
TABLE = {"columns": ["age", "lwt", "race", "smoke"], "group": "low", "factors": "race", "medians": "lwt"}


def test_numbers_against_polars():
    found = step("summary_table", BIRTHS, **TABLE)
    ages = [BIRTHS.filter(low=low)["age"] for low in (0, 1)]
    assert pick(row(found, "summary", name="age", group="1"), "n", "mean", "sd") == pytest.approx(
        [59, ages[1].mean(), ages[1].std()]
    )
    quartiles = [BIRTHS["lwt"].quantile(share, "linear") for share in (0.25, 0.5, 0.75)]
    assert pick(row(found, "summary", name="lwt", group=None), "q1", "median", "q3") == quartiles
    expected = (ages[0].mean() - ages[1].mean()) / ((ages[0].var() + ages[1].var()) / 2) ** 0.5
    assert row(found, "differences", name="age")["estimate"] == pytest.approx(expected)
    # R's table(birthwt$low, birthwt$smoke).
    a, b = 44 / 130, 30 / 59
    assert pick(row(found, "counts", name="smoke", group="0", level="1"), "n", "share") == [44, a]
    assert row(found, "differences", name="smoke")["estimate"] == pytest.approx(
        (a - b) / ((a - a * a + b - b * b) / 2) ** 0.5
    )
    assert not found.warnings


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=6))
def test_the_distance_of_shares_is_mahalanobiss(counts):
    a, b = (each / each.sum() for each in np.array([*counts, (1, 1)]).T)
    covariance = (np.diag(a) - np.outer(a, a) + np.diag(b) - np.outer(b, b)) / 2
    expected = ((a - b) @ np.linalg.pinv(covariance, rcond=1e-10) @ (a - b)) ** 0.5
    assert of_shares(a, b) == pytest.approx(expected, abs=1e-7)


def test_the_page_shows_it_as_a_paper_does(folder):
    data = BIRTHS.with_columns(pl.col("age").cast(pl.Float64).shift(1).alias("gappy"))
    options = TABLE | {"columns": [*TABLE["columns"], "gappy"], "type": "summary_table", "data": "d"}
    results({"it": options}, data, labels={"lwt": {"name": "Weight", "unit": "lb"}}).write(folder, ["md"])
    page = re.sub(" +", " ", (folder / "report.md").read_text("utf-8"))
    assert "| Characteristic | Overall | 0 | 1 | Standardized difference |\n|:--|--:|--:|--:|--:|" in page
    assert "| n | 189 | 130 | 59 | |" in page
    assert "| age, mean (SD) | 23.2 (5.3) | 23.7 (5.6) | 22.3 (4.5) | 0.27 |" in page
    assert "| Weight (lb), median [quartiles] | 121 [110, 140] | 124 [113, 147] | 120 [104, 130] | 0.38 |" in page
    assert "| smoke, n (%) | | | | −0.35 |" in page and "1 | 74 (39.2%) | 44 (33.8%) | 30 (50.8%) | |" in page
    assert "| &emsp;Missing, n | 1 | 1 | 0 | |" in page


def test_sentences():
    assert told("summary_table", BIRTHS, **TABLE).headline == (
        "The sample has 189 rows: 130 with low = 0 and 59 with low = 1. "
        "The largest standardized difference is in lwt: 0.38."
    )
    assert "differences are 0 minus 1; for a category" in told("summary_table", BIRTHS, **TABLE).text
    assert told("summary_table", BIRTHS, columns="smoke", group="low").headline.endswith("in smoke: −0.35.")
    assert "between 1 and 3" in told("summary_table", BIRTHS, columns="smoke", group="race").headline
    assert told("summary_table", BIRTHS, columns="age").headline == "The sample has 189 rows."


def test_rows_without_a_group_are_left_out_of_the_overall_column_too():
    found = step("summary_table", {"g": ["a", "a", None, "b"], "y": [1, 3, 50, 5]}, columns="y", group="g")
    assert row(found, "summary", group=None)["mean"] == 3 and warned(found, "1 of 4 rows left out")
    assert row(found, "differences")["estimate"] is None and warned(found, "no standardized difference")


def test_traps_and_mistakes():
    assert warned(step("summary_table", BIRTHS, columns="race"), "`factors: [race]`")
    assert warned(step("summary_table", case_data("therapy"), columns="gender"), "240 rows", "16 values of 'id'")
    assert "not under `columns`" in refusal("summary_table", BIRTHS, columns="age", medians="lwt")
    assert "room for 12" in refusal("summary_table", BIRTHS, columns="lwt", group="age")
    assert "If it is an ID" in refusal("summary_table", BIRTHS, columns="lwt", factors="lwt")


@pytest.mark.parametrize("group", [None, "arm", "high"])
def test_each_by_group_gets_what_it_would_alone(group):
    columns = [name for name in ("x", "z", "high", "arm") if name != group]
    # Levels are those of the whole data set, so every site must have them all.
    data = awkward_groups().filter(pl.col("site").is_in([1, 3, 7, 9]) if group != "arm" else pl.col("site") != 5)
    assert_same_as_alone("summary_table", data.filter(pl.col("site") < 9), columns=columns, medians=["z"], group=group)
