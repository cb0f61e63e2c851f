"""Tests of what an analysis of variance leaves out of its model: separate slopes, and interactions."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Ints
from .....stats.distributions.tails import FTests
from .....stats.means.anova import Anova
from .....stats.means.assumptions import CHECK_LEVEL
from .....stats.means.cells import Cells
from .....stats.means.omitted_interactions import omitted_interactions
from ....errors import listing
from ...base.outcome import Outcome


def add_slopes(
    outcome: Outcome, test: FTests, analyses: Sequence[Anova], covariates: Sequence[str], alpha: float
) -> None:
    groups = np.sort(np.concatenate([each.groups for each in analyses]))
    warning = (
        f"The slopes on {listing(covariates)} differ between the groups, and the adjusted means and their tests assume "
        "that they do not: how far apart the groups are depends on where you look. "
        "Use `compare_regressions`, with `at`."
    )
    _add(outcome, "slopes", FTests(*(values[groups] for values in vars(test).values())), groups, warning, alpha)


def add_omitted_interactions(outcome: Outcome, analysis: Anova, cells: Cells, alpha: float) -> None:
    warning = (
        "The factors interact, and the model leaves that out: each effect is only an average over the other factors. "
        "Remove `interactions: false`, and add `simple_effects` to test one factor at each level of the others."
    )
    _add(outcome, "omitted_interactions", omitted_interactions(analysis, cells), analysis.groups, warning, alpha)


def _add(outcome: Outcome, table: str, test: FTests, groups: Ints, warning: str, alpha: float) -> None:
    if (known := ~np.isnan(test.p_value)).any():
        outcome.add(table, {name: values[known] for name, values in vars(test).items()}, groups[known])
    outcome.warn(warning, groups[test.p_value < min(alpha, CHECK_LEVEL)])
    outcome.undefined(
        f"The fuller model fits perfectly, so the F in `{table}` is unbounded.", groups[np.isinf(test.statistic)]
    )
