"""`rank_concordance` for many groups at once."""

import itertools

import numpy as np
from pytest import approx

from stacks import assert_same_as_alone
from support import step


def test_each_group_gets_what_it_would_alone():
    assert_same_as_alone("rank_concordance", columns=["x", "y", "z"])


def test_exact_p_is_the_share_of_all_rankings_that_agree_as_well():
    """There is a group for each way in which two raters can rank four objects beside a third."""
    y, z = np.array(list(itertools.product(itertools.permutations(range(4)), repeat=2))).transpose(1, 0, 2)
    data = {"site": np.arange(len(y)).repeat(4), "x": np.tile(range(4), len(y)), "y": y.ravel(), "z": z.ravel()}
    found = step("rank_concordance", data, columns=["x", "y", "z"], by=["site"]).tables["tests"].filter(name="exact")
    sums = ((np.arange(4) + y + z) ** 2).sum(axis=1)
    assert found["p_value"].to_numpy() == approx((sums >= sums[:, None]).mean(axis=1))
