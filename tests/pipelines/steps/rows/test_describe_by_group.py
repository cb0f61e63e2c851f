"""`describe` for many groups at once."""

import polars as pl
from polars.testing import assert_frame_equal

from stacks import assert_same_as_alone, awkward_groups
from support import step


def test_each_group_gets_what_it_would_alone():
    # Alone, a column of text that is wholly missing would have no type.
    data = awkward_groups().filter(pl.col("site") != 5).with_columns(z=pl.when(pl.col("site") != 6).then("z"))
    assert_same_as_alone("describe", data, columns=["x", "high", "z"])


def test_against_polars():
    data, x = awkward_groups(), pl.col("x")
    expected = data.group_by("site").agg(n=x.count(), mean=x.mean(), sd=x.std(), q3=x.quantile(0.75, "linear"))
    found = step("describe", data, columns=["x"], by=["site"]).tables["summary"]
    assert_frame_equal(found.select(expected.columns), expected.sort("site"), check_dtypes=False)
