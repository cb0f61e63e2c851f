"""`effect_size` on long tables. The statistics are made up."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from statspec.stats.distributions.noncentral import noncentrality_at
from support import step

RATIOS = [0.01, 1, 4, 30, np.inf]


@pytest.mark.parametrize("model", ["fixed", "random"])
def test_a_long_table_gives_what_its_rows_give_in_a_short_one(model):
    short, long = (
        step("effect_size", {"f": RATIOS[:-1] * times}, f="f", df1=2, df2=30, model=model).tables["effects"]
        for times in (1, 2500)
    )
    assert long["term"][-1] == "row 10000"
    assert_frame_equal(long.drop("term"), pl.concat([short.drop("term")] * 2500))


def test_limits_keep_their_places_across_blocks():
    found = noncentrality_at(0.5, np.tile(RATIOS, 23_000), 2, 30).reshape(-1, len(RATIOS))
    assert (found == noncentrality_at(0.5, RATIOS, 2, 30)).all()
