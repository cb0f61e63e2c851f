"""A `by` column that is named like a result."""

import re

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from every_step import frame
from support import results

SHARES = {"type": "contingency", "factors": ["b", "high"], "adjust_by": "holm"}
LINES = {"response": "y", "predictors": ["x"]}


def grouped_by(name, options):
    data = frame().with_columns(high=pl.col("x") > 5, bowl=(pl.col("x") - 5) ** 2).rename({"site": name})
    return results({"it": {**options, "data": "d", "by": [name]}}, data)


@pytest.mark.parametrize(
    ("name", "table", "options"),
    [
        ("first", "risks", SHARES),
        ("odds_ratio", "replicates", SHARES | {"replicates": "a"}),
        ("slight", "homogeneity", {"type": "goodness_of_fit", "column": "a", "replicates": "b"}),
        ("gap_above", "distance", {"type": "kolmogorov_smirnov", "column": "y", "distribution": "normal"}),
        ("shape", "correlations", {"type": "correlation", "columns": ["x", "bowl"]}),
        ("residual_sd", "lines", {"type": "compare_regressions", **LINES, "group": "a"}),
        ("centre", "equation", {"type": "regression", **LINES}),
    ],
)
def test_a_result_added_since_the_release_renames_no_by_column(name, table, options, monkeypatch):
    monkeypatch.setattr("statspec.pipelines.report.drawing.draw", lambda figure: b"<svg></svg>")
    clashing, plain = grouped_by(name, options), grouped_by("site", options)
    for each, expected in plain.steps["it"].tables.items():
        renamed = expected.rename({name: f"result_{name}", "site": name}, strict=False)
        assert_frame_equal(clashing.steps["it"].tables[each], renamed)
    assert any(f"'{table}'" in each and f"'result_{name}'" in each for each in clashing.steps["it"].warnings)
    # The report still reads the result, and not the groups.
    shown, expected = (re.findall(r"\d*\.\d+", each.to_html()) for each in (clashing, plain))
    assert shown == expected


def test_a_by_column_gives_way_to_a_released_result():
    tables = grouped_by("n", SHARES).steps["it"].tables
    assert {table.columns[0] for table in tables.values()} == {"by_n"}
