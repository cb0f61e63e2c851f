"""Wide or long data as classes within `by` groups, for `intraclass`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, Ints, floats
from .....stats.association.intraclass import class_moments
from .....stats.equal_groups import Groups
from .....stats.factors import cross
from ...base.ledger import Ledger
from ...base.sample import Sample


@dataclass(frozen=True)
class ClassLayout:
    """`classes` says which group each class is in, and `moments` is their `class_moments`."""

    classes: Groups
    moments: Floats
    # Where raters are known: all the ratings, class by class in the raters' order, and where each class's begin.
    ratings: Floats
    starts: Ints

    def by_rater(self, classes: Ints, raters: int) -> Floats:
        """[groups, raters, subjects] for classes given as [groups, subjects]."""
        return floats(self.ratings[self.starts[classes][:, None] + np.arange(raters)[:, None]])


def wide_layout(sample: Sample, columns: Sequence[str], ledger: Ledger) -> ClassLayout:
    matrix = sample.matrix(columns)
    starts = np.arange(0, matrix.size, len(columns))
    return ClassLayout(ledger.groups_of(sample), class_moments(matrix), matrix.ravel(), starts)


def long_layout(sample: Sample, response: str, group: str, rater: str | None, ledger: Ledger) -> ClassLayout:
    """With a `rater`, groups that lack a rating or repeat one are refused."""
    values, groups = sample.numbers(response), ledger.groups_of(sample)
    of_rows, cells = cross([groups.of_rows, sample.categorical[group].codes])
    members, classes = Groups(of_rows, len(cells), sample.size), Groups(cells[:, 0], groups.count, len(cells))
    moments = np.empty((4, len(cells)))
    for stack in members.stacks():
        moments[:, stack.groups] = class_moments(stack.of(values))
    if rater:
        raters = sample.categorical[rater].codes
        place, rated = cross([of_rows, raters])
        distinct = np.bincount(cells[rated[:, 0], 0])
        wanted = classes.sizes * np.bincount(cross([groups.of_rows, raters])[1][:, 0])
        ledger.refuse(
            f"the two-way forms need exactly one rating of each '{group}' by each '{rater}'. "
            "Filter out the subjects that lack one, or drop `raters` and `rater`.",
            np.flatnonzero((distinct != groups.sizes) | (distinct != wanted)),
        )
        values = values[np.argsort(place)]
    return ClassLayout(classes, moments, values, np.cumsum(members.sizes) - members.sizes)
