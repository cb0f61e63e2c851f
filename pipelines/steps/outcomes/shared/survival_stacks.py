"""Which `by` groups of a `survival` step can be analysed, and the stacks in which their curves are found."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Ints, floats
from .....stats.equal_groups import Groups
from .....stats.factors import Codes, Factor, cross, members, renumber
from .....stats.outcomes.kaplan_meier import Curves, kaplan_meier
from .....stats.outcomes.log_rank import TIMES_COMPARED
from ...base.ledger import Ledger
from ...base.sample import Sample
from ...base.traps import is_measurement
from .survival_groups import Levels
from .times import FollowUp

MAX_LEVELS = 100
# About so many rows, and comparisons of two curves at a time, make a stack.
_STACK = 65_536


@dataclass(frozen=True)
class Layout:
    """The levels of the `column` that occur in each of the `groups`. Without a column, each has one."""

    column: str | None
    groups: Groups
    # Each row's cell, and each cell's level. A group's cells are the `counts` from its `first`.
    cell: Codes
    names: np.ndarray
    counts: Ints
    first: Ints

    @classmethod
    def of(cls, sample: Sample, column: str | None, groups: Groups) -> "Layout":
        factor = sample.categorical[column] if column else Factor("", np.zeros(sample.size, np.int8), [""])
        cell, cells = cross([groups.of_rows, factor.codes])
        counts = np.bincount(cells[:, 0], minlength=groups.count)
        return cls(
            column, groups, cell, np.array(factor.levels, object)[cells[:, 1]], counts, np.cumsum(counts) - counts
        )

    def check(self, sample: Sample, ledger: Ledger) -> None:
        if (name := self.column) is None:
            return
        instead = "use `cox_regression`, or cut it into classes in a transform step."
        sizes = floats(np.bincount(self.cell))
        for group, (count, first) in enumerate(zip(self.counts.tolist(), self.first.tolist(), strict=True)):
            if count == 1:
                only = self.names[first]
                ledger.refuse(f"'{name}' has only one level ('{only}'). For one curve, remove `group`.", group)
            elif count == self.groups.sizes[group]:
                ledger.refuse(f"'{name}' has a different level in every row. If it is a measurement, {instead}", group)
            elif count > MAX_LEVELS:
                many = f"{count:,} levels, past the limit of {MAX_LEVELS}"
                ledger.refuse(f"'{name}' has {many}. If it is a measurement, {instead}", group)
            elif is_measurement(sample, name, sizes[first : first + count]):
                each = "each of its values got a curve"
                ledger.warn(f"'{name}' looks like a measurement, but {each}. Instead, {instead}", group)

    def stacks(self, ledger: Ledger) -> Iterator[Ints]:
        """The rows of groups that are sound and have equally many levels, so many at a time that memory is bounded."""
        work = self.groups.sizes + TIMES_COMPARED * self.counts * (self.counts - 1) // 2
        stack, kinds = cross([np.where(ledger.sound, self.counts, 0), np.cumsum(work * ledger.sound) // _STACK])
        parts = members(stack[self.groups.of_rows], len(kinds))
        return (rows for rows, count in zip(parts, kinds[:, 0], strict=True) if count)

    def levels(self, rows: Ints, followed: FollowUp, time: str) -> tuple[Levels, list[tuple[Ints, Codes]]]:
        """The curves of a stack; and for each level its rows, with the place of each row's group in the stack."""
        group = self.groups.of_rows[rows]
        place, groups = renumber(group, self.groups.count)
        count = int(self.counts[groups[0]])
        parts = [(rows[each], place[each]) for each in members(self.cell[rows] - self.first[group], count)]

        def curves(some: Ints, owners: Codes) -> Curves:
            return kaplan_meier(followed.time[some], followed.event[some], Groups(owners, len(groups), len(some)))

        each = [curves(*part) for part in parts]
        names = self.names[self.first[groups] + np.arange(count)[:, None]]
        return Levels(self.column, time, groups, names, each, curves(rows, place) if count > 1 else each[0]), parts
