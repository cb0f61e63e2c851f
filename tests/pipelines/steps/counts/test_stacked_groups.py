"""`by` groups are analysed in stacks, and each must get what it gets alone."""

from dataclasses import dataclass

import numpy as np

from statspec.pipelines.steps.base.outcome import Outcome
from statspec.pipelines.steps.base.step import Context
from statspec.pipelines.steps.counts.shared.stacked import analyse_stacks
from statspec.stats.errors import require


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
    tables, warnings, _ = outcome.finish(["rows"])
    assert tables["rows"].rows() == [(0, 0), (2, 20), (4, 40)]
    assert warnings == ["Not analysed: g = 1: refused.", "Not analysed: g = 3: failed.", "Late. Applies to g = 4."]
