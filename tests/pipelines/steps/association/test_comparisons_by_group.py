"""`compare_correlations` for many groups at once."""

import pytest

from stacks import assert_same_as_alone


@pytest.mark.parametrize(
    "options",
    [
        {"alternative": "less"},
        {"method": "intraclass", "pairwise": "scheffe", "contrasts": {"last": {"arm 0": 1, "arm 2": -1}}},
    ],
)
def test_each_group_gets_what_it_would_alone(options):
    assert_same_as_alone("compare_correlations", columns=["x", "y"], group="arm", **options)
