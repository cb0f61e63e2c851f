"""`by` groups are analysed in stacks, and each must get what it gets alone."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from statspec.pipelines.steps.base.outcome import Outcome
from statspec.pipelines.steps.base.step import Context
from statspec.pipelines.steps.counts.shared.stacked import analyse_stacks
from statspec.stats.errors import require
from support import attempt, rng, step, warned

SIZES = [40, 3, 40, 12, 40, 2]


def uneven():
    """Groups that differ in their sizes, their levels and their empty levels; the last has a count that is none."""
    random, group = rng(), np.repeat(np.arange(len(SIZES)), SIZES)
    columns = {name: random.choice(list("pq" if name in "abs" else "pqr"), len(group)) for name in "abcds"}
    # Categories of pairs, and those with expected ratios, are taken from all the data, so every group has both.
    columns["a"] = np.resize(list("pq"), len(group))
    columns["c"][(group == 2) & (columns["c"] == "p")] = "q"
    k = np.where((group == 4) & (columns["c"] == "q"), 0, random.integers(1, 4, len(group))) + (group == 5) / 2
    return pl.DataFrame({"g": group, **columns, "k": k, "y": random.normal(size=len(group))})


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("contingency", {"factors": ["a", "c"], "count": "k", "trivial": 0.2}),
        ("contingency", {"factors": ["a", "b"], "replicates": "s", "trivial": 2, "trivial_difference": 0.1}),
        ("contingency", {"factors": ["a", "b", "c"], "subdivide": {"two": {"c": ["p", "r"]}}}),
        ("contingency", {"factors": ["a", "b"], "strata": "c", "count": "k"}),
        ("contingency", {"factors": ["a", "b"], "paired": True}),
        ("goodness_of_fit", {"column": "a", "count": "k", "replicates": "c", "ordered": True}),
        ("kolmogorov_smirnov", {"column": "y", "distribution": "normal"}),
        ("kolmogorov_smirnov", {"column": "y", "distribution": {"name": "t", "df": 3}}),
    ],
)
def test_a_group_gets_what_it_gets_alone(kind, options):
    data = uneven()
    together = step(kind, data, by="g", **options)
    for group in range(len(SIZES)):
        alone = attempt(kind, data.filter(g=group), **options)
        own = {name: rows.drop("g") for name, table in together.tables.items() if len(rows := table.filter(g=group))}
        assert own.keys() == alone.tables.keys()
        assert alone.status == "ok" or warned(together, "Not analysed", f"g = {group}")
        assert all(warned(together, warning) for warning in alone.warnings)
        for name, table in alone.tables.items():
            assert_frame_equal(own[name].select(table.columns), table, check_dtypes=False, rel_tol=1e-9)


@dataclass
class Numbers:
    groups: np.ndarray

    def take(self, which):
        return Numbers(self.groups[which])


def test_a_failure_costs_only_its_own_group_and_leaves_nothing_behind():
    def work(stack, outcome):
        outcome.add("rows", {"value": stack.groups * 10})
        outcome.of(stack.groups > 2).warn("Late.")
        outcome.require(stack.groups != 1, "refused.")
        require(3 not in stack.groups, "failed.")

    outcome = Outcome(["g"], [[group] for group in range(5)])
    analyse_stacks([Numbers(np.arange(5))], work, outcome, Context(0, False, map))
    tables, warnings, _ = outcome.finish("contingency", ["rows"])
    assert tables["rows"].rows() == [(0, 0), (2, 20), (4, 40)]
    assert warnings == ["Not analysed: g = 1: refused.", "Not analysed: g = 3: failed.", "Late. Applies to g = 4."]
