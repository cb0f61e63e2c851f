"""The rows of a comparison once they are arranged: independent samples, or subjects matched across conditions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .....stats.arrays import Floats, Ints
from .....stats.factors import Codes
from ...base.sample import Sample


@dataclass(frozen=True)
class Independent:
    """One value for each row of `sample`, with its place in `levels` and its `by` group."""

    sample: Sample
    levels: Sequence[str]
    values: Floats
    level: Codes
    group: Codes

    def cell(self) -> Ints:
        """Each value's place in an array [groups, levels]."""
        return self.group.astype(np.int64) * len(self.levels) + self.level

    def counts(self, groups: int) -> Ints:
        return np.bincount(self.cell(), minlength=groups * len(self.levels)).reshape(groups, -1)

    def take(self, rows: Ints) -> "Independent":
        return Independent(self.sample.take(rows), self.levels, self.values[rows], self.level[rows], self.group[rows])


@dataclass(frozen=True)
class Matched:
    """`values` is [subjects, levels], and `sample` has each subject's first row. A single sample has one level."""

    sample: Sample
    levels: Sequence[str]
    values: Floats
    group: Codes

    def counts(self, groups: int) -> Ints:
        return np.tile(np.bincount(self.group, minlength=groups)[:, None], len(self.levels))

    def take(self, rows: Ints) -> "Matched":
        return Matched(self.sample.take(rows), self.levels, self.values[rows], self.group[rows])

    def stacked(self) -> Independent:
        """The same values, a row for each, without their matching."""
        subject, level = np.divmod(np.arange(self.values.size), len(self.levels))
        return Independent(self.sample.take(subject), self.levels, self.values.ravel(), level, self.group[subject])


Layout = Independent | Matched


def differences(layout: Matched) -> Floats:
    """First minus second; or a single sample's own values."""
    return layout.values[:, 0] - layout.values[:, 1] if len(layout.levels) > 1 else layout.values[:, 0]


def only_groups(layout: Layout, groups: Ints, count: int) -> Layout:
    """The rows of some of the `count` groups, which are numbered afresh in the order given."""
    if len(groups) == count:
        return layout
    number = np.full(count, -1)
    number[groups] = np.arange(len(groups))
    kept = layout.take(np.flatnonzero(number[layout.group] >= 0))
    return replace(kept, group=number[kept.group])
