"""Holds a step that takes all `by` groups together to what it gives for each group alone. The data are made up."""

import re

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from support import attempt, rng


def awkward_groups():
    """Groups that share a size and groups that do not, in shuffled rows, with ties, gaps and hopeless cases."""
    random, groups = rng(), []
    for size in (24, 24, 24, 24, 24, 24, 12, 12, 5, 5, 2):
        x, noise, z = random.normal(size=(3, size))
        groups.append({"x": x, "y": x + noise, "z": z, "place": np.arange(size)})
    for tied in (groups[1], groups[9]):
        tied |= {name: tied[name].round() for name in "xyz"}
    groups[2]["x"][:] = 3
    groups[3]["x"][0], groups[3]["y"][0] = 40, -40
    groups[4]["x"][::2] = np.nan
    groups[5]["z"][:] = np.nan
    groups[7]["y"] = groups[7]["x"]
    data = pl.concat(pl.DataFrame(each | {"site": site}) for site, each in enumerate(groups)).fill_nan(None)
    place = pl.col("place")
    data = data.with_columns(
        high=pl.when(pl.col("z") > 0).then(pl.lit("yes")).when(pl.col("z") <= 0).then(pl.lit("no")),
        positive=(pl.col("y") > 0).cast(pl.Int64),
        arm=pl.format("arm {}", place % (2 + pl.col("site") % 2)),
        item=place // 3,
        judge=place % 3,
    )
    return data.drop("place")[random.permutation(data.height)]


def assert_same_as_alone(kind, data=None, **options):
    data = awkward_groups() if data is None else data
    together, sites = attempt(kind, data, by=["site"], **options), data["site"].unique().sort()
    assert together.status == "ok", together.error
    for site in sites:
        alone = attempt(kind, data.filter(site=site), by=["site"], **options)
        own = {name: part for name, table in together.tables.items() if (part := table.filter(site=site)).height}
        filled = {name: table for name, table in alone.tables.items() if table.height}
        assert own.keys() == filled.keys()
        for name, whole in filled.items():
            table = whole.drop("line", strict=False)
            assert_frame_equal(own[name].select(table.columns), table, check_dtypes=False, rel_tol=1e-9)
            assert not any(column.count() for column in own[name].drop(whole.columns))
        told = [each for each in together.warnings if re.search(rf"site = {site}\b", each) or "site = " not in each]
        if alone.status == "ok":
            assert _remarks(told) == _remarks(alone.warnings)
        elif "no group could be analysed" in alone.error:
            assert any(each.endswith(alone.error.partition(f"site = {site}: ")[2]) for each in told)


def _remarks(warnings):
    """Without what depends on the other groups: their names, the rows' places, and the count of all incomplete rows."""
    own = (each for each in warnings if not re.search("left out for missing values|^Column |^Not analysed", each))
    return {re.sub(r" Applies to .*|one point \(.*?\)|, row \d+", "", each) for each in own}
