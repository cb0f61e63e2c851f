"""The ranks of all levels together, and each level's quartiles, for many `by` groups."""

from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.groups.rank_tests import SeveralLevels, friedman, kruskal_wallis, signed_ranks
from .....stats.groups.ranks import midranks, slack_of
from .layouts import Independent, Layout, Matched, differences
from .stacks import Runs, alike, gathered


@dataclass(frozen=True)
class Ranked:
    """Independent values are ranked within their `by` group, and matched ones within their subject."""

    ranks: Floats
    overall: SeveralLevels


def ranked(layout: Layout, groups: int) -> Ranked:
    runs, ranks, parts = Runs.of(layout.group, groups), np.empty_like(layout.values), []
    for batch in (batches := list(alike([runs.n]))):
        rows = runs.rows(batch)
        values = layout.values[rows].reshape(-1, len(layout.levels) if isinstance(layout, Matched) else rows.shape[1])
        ranks[rows] = own = midranks(values, slack_of(values)).of_values.reshape(*rows.shape, *ranks.shape[1:])
        if isinstance(layout, Matched):
            parts.append(friedman(own))
        else:
            parts.append(kruskal_wallis(own, layout.level[rows], len(layout.levels)))
    return Ranked(ranks, gathered(batches, parts))


def is_signed(layout: Layout) -> bool:
    """Whether differences are ranked, rather than the values."""
    return isinstance(layout, Matched) and len(layout.levels) <= 2


def has_order(layout: Layout, found: Ranked, null_value: float) -> Bools:
    """Which groups have anything to rank."""
    if not isinstance(layout, Matched) or not is_signed(layout):
        return found.overall.rank_variance > 0
    signs = signed_ranks(differences(layout)[:, None], np.abs(layout.values).max(axis=1, keepdims=True), null_value)
    return np.bincount(layout.group, np.abs(signs[:, 0])) > 0


def quartiles(layout: Layout, groups: int, is_ordered: bool) -> Floats:
    """[3, groups, levels]; NaN without values. Between two ordered levels, a quartile is the lower one."""
    rows = layout if isinstance(layout, Independent) else layout.stacked()
    runs = Runs.of(rows.cell(), groups * len(rows.levels))
    found = np.full((3, len(runs.n)), np.nan)
    for batch in alike([runs.n]):
        if runs.n[batch[0]]:
            values = rows.values[runs.rows(batch)]
            found[:, batch] = np.quantile(
                values, [0.25, 0.5, 0.75], 1, method="inverted_cdf" if is_ordered else "linear"
            )
    return found.reshape(3, groups, -1)
