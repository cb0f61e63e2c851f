"""The checks of what a rank test assumes."""

from dataclasses import replace

import numpy as np

from .....stats.arrays import Bools, Floats, Ints
from .....stats.groups.ranks import midranks, slack_of
from ...base.outcome import Outcome
from .comparison import ComparisonStep
from .design_checks import levels_of_checks, warn_of_dependence, warn_of_two_values
from .layouts import Independent, Layout, differences
from .rank_levels import Ranked, ranked
from .stacks import Runs, alike

# The Mann-Whitney test rejects too often when one group is both this much smaller and this much more spread out.
_LEAST_RATIO = 1.5


def add_rank_checks(
    outcome: Outcome, step: ComparisonStep, layout: Layout, found: Ranked, medians: Floats | None, groups: Ints
) -> None:
    """`medians` is [groups, levels], or None for ordered levels. `groups` are the outcome's numbers."""
    if medians is not None and warn_of_two_values(outcome, step, layout, "its ranks and their shift say little"):
        return
    warned = warn_of_dependence(outcome, step, layout, _residuals(layout, found), groups)
    if medians is not None and isinstance(layout, Independent) and len(layout.levels) == 2:
        outcome.warn(
            "The smaller group is the more spread out. The Mann-Whitney test then rejects too often, and the interval "
            "of the shift is too narrow. Go by the probability of superiority, whose interval allows for that, or use "
            "a `t_test` step.",
            groups[_smaller_is_wider(layout, medians, levels_of_checks(step, layout, len(groups))) & ~warned],
        )


def _residuals(layout: Layout, found: Ranked) -> Floats:
    """Each row's rank less its level's mean; or the centred rank of a subject's first difference."""
    if isinstance(layout, Independent):
        return found.ranks - found.overall.mean_ranks.take(layout.cell())
    values = differences(layout)
    runs, residuals = Runs.of(layout.group, len(found.overall.df)), np.empty(len(values))
    for batch in alike([runs.n]):
        rows = runs.rows(batch)
        residuals[rows] = midranks(values[rows], slack_of(values[rows])).of_values - (rows.shape[1] + 1) / 2
    return residuals


def _smaller_is_wider(layout: Independent, medians: Floats, level: Floats) -> Bools:
    """By a rank test of the distances from each level's median."""
    counts, cell = layout.counts(len(medians)), layout.cell()
    uneven = counts >= _LEAST_RATIO * counts[:, ::-1]
    if not uneven.any():
        return np.zeros(len(medians), dtype=bool)
    distances = np.abs(layout.values - medians.take(cell))
    spread = np.bincount(cell, distances).reshape(-1, 2) / counts
    test = ranked(replace(layout, values=distances), len(medians)).overall
    narrower = (_LEAST_RATIO * spread < spread[:, ::-1]) & (test.mean_ranks < test.mean_ranks[:, ::-1])
    return np.asarray((uneven & narrower).any(axis=1) & (test.p_value < level))
