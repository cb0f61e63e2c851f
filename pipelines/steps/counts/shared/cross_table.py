"""Tables of counts with the names of their factors and levels: from rows or from the spec, and back into `cells`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, blocks, floats
from .....stats.counts.contingency import filled_shapes, margins
from .....stats.counts.stacks import flat
from .....stats.equal_groups import alike
from .....stats.factors import Codes, Factor, cross, members
from ....errors import listing
from ...base.outcome import Outcome
from ...base.sample import Sample
from .counting import MAX_CELLS, Labels, labels, refuse_wrong_counts
from .stacked import StackOutcome

Observed: TypeAlias = list[list[float]] | dict[str, dict[str, float]]
_OWN_COLUMNS = ("observed", "expected", "contribution", "adjusted_residual")
# The cells of a stack, unless one table has more.
_STACKED_CELLS = 100_000


@dataclass(frozen=True)
class Levels:
    """The levels that each group's table has for one column."""

    column: str
    # Each row's place among those of its group.
    places: Codes
    # How many each group has, and where they start in `names`.
    sizes: Ints
    starts: Ints
    names: Labels

    @classmethod
    def every(cls, factor: Factor, groups: int) -> "Levels":
        sizes = np.full(groups, len(factor.levels))
        return cls(factor.name, factor.codes, sizes, np.zeros_like(sizes), labels(factor.levels))

    @classmethod
    def occurring(cls, sample: Sample, column: str, groups: int) -> "Levels":
        factor = sample.factor(column)
        if sample.group is None:
            return cls.every(factor, 1)
        index, pairs = cross([sample.group, factor.codes])
        sizes = np.bincount(pairs[:, 0], minlength=groups)
        starts = np.cumsum(sizes) - sizes
        return cls(column, index - starts[sample.group], sizes, starts, labels(factor.levels)[pairs[:, 1]])

    def of(self, groups: Ints) -> Labels:
        """A row for each of some groups that have equally many."""
        return self.names[self.starts[groups, None] + np.arange(self.sizes[groups[0]])]


@dataclass(frozen=True)
class CrossTables:
    """A stack of groups whose tables have one shape. Every array's first axis runs over the groups.

    The second axis of `layers` runs over the replicates or strata. Without those it has one entry, and no name.
    """

    groups: Ints
    layers: Floats
    names: Sequence[str]
    levels: Sequence[Labels]
    layer_names: Labels

    @classmethod
    def single(cls, table: Floats, names: Sequence[str], levels: Sequence[Sequence[str]]) -> "CrossTables":
        rows = [labels(each)[None] for each in levels]
        return cls(np.zeros(1, np.int64), table[None, None], names, rows, labels([""])[None])

    @classmethod
    def written(cls, observed: Observed, names: Sequence[str]) -> "CrossTables":
        if isinstance(observed, dict):
            levels = [list(observed), list(next(iter(observed.values())))]
            table = floats([[row[column] for column in levels[1]] for row in observed.values()])
        else:
            table = floats(observed)
            levels = [[str(position + 1) for position in range(size)] for size in table.shape]
        return cls.single(table, names, levels)

    @property
    def counts(self) -> Floats:
        """Summed over the layers."""
        return floats(self.layers.sum(axis=1))

    @property
    def is_two_by_two(self) -> bool:
        return self.layers.shape[2:] == (2, 2)

    def take(self, which: Ints) -> "CrossTables":
        levels = [each[which] for each in self.levels]
        return CrossTables(self.groups[which], self.layers[which], self.names, levels, self.layer_names[which])

    def by_filled_shape(self) -> Iterator["CrossTables"]:
        """In stacks that keep one shape when they lose their empty levels and layers."""
        return map(self.take, alike(filled_shapes(self.layers)))

    def keeping(self, kept: Sequence[Bools]) -> "CrossTables":
        """The layers, and then each factor's levels, that are marked: equally many in every group."""
        layers, names = self.layers, []
        for axis, (every, marked) in enumerate(zip([self.layer_names, *self.levels], kept, strict=True), start=1):
            moved = np.moveaxis(layers, axis, 1)
            layers = np.moveaxis(moved[marked].reshape(len(moved), -1, *moved.shape[2:]), 1, axis)
            names.append(every[marked].reshape(len(every), -1))
        return replace(self, layers=np.ascontiguousarray(layers), layer_names=names[0], levels=names[1:])

    def without_empty_levels(self, outcome: StackOutcome, keep_layers: bool) -> "CrossTables":
        """Of a stack from `by_filled_shape`. Refused unless each factor keeps two levels."""
        layers, *filled = (flat(margin) > 0 for margin in margins(self.layers))
        outcome.require(layers.any(axis=1), "all counts are zero.")
        for name, every, kept in zip(self.names, self.levels, filled, strict=True):
            _tell_of_empty_levels(name, every, kept, outcome)
        return self.keeping([layers | keep_layers, *filled])

    def add_cells(self, outcome: StackOutcome, more: Mapping[str, Any] | None = None) -> None:
        """The observed counts, and `more` arrays of the same shape."""
        names = [f"factor_{name}" if name in _OWN_COLUMNS else name for name in self.names]
        places = flat(np.indices(self.layers.shape[2:]))
        named = {name: levels[:, place] for name, levels, place in zip(names, self.levels, places, strict=True)}
        outcome.add("cells", {**named, "observed": self.counts.astype(np.int64), **(more or {})})


def _tell_of_empty_levels(name: str, levels: Labels, kept: Bools, outcome: StackOutcome) -> None:
    outcome.require(kept.sum(axis=1) > 1, f"'{name}' has counts in only one level, so there is nothing to compare.")
    outcome.of(~kept.all(axis=1)).warn(
        lambda i: f"In '{name}', {listing(levels[i, ~kept[i]].tolist())} is empty and was dropped from the table."
    )


def count_tables(
    sample: Sample,
    factors: Sequence[Levels],
    layer: Levels | None,
    count: str | None,
    refused: Mapping[int, str],
    outcome: Outcome,
) -> Iterator[CrossTables]:
    """Every group's table, in stacks. Those that are `refused`, or have a wrong count, are left out."""
    refused = {**(refuse_wrong_counts(sample, count) if count else {}), **refused}
    for group, reason in refused.items():
        outcome.leave_out(group, reason)
    every = [*([layer] if layer else []), *factors]
    shapes, stacks = np.column_stack([each.sizes for each in every]), list[Ints]()
    for same in alike(shapes):
        groups = same[~np.isin(same, list(refused))]
        height = max(1, _STACKED_CELLS // math.prod(shapes[same[0]].tolist()))
        stacks += (groups[block] for block in blocks(len(groups), height))
    for groups, (rows, table_of_row) in zip(stacks, _rows_of(stacks, sample, len(shapes)), strict=True):
        shape = (len(groups), *shapes[groups[0]].tolist())
        cells = np.ravel_multi_index([table_of_row, *(each.places[rows] for each in every)], shape)
        counts = floats(np.bincount(cells, sample.numbers(count)[rows] if count else None, math.prod(shape)))
        yield CrossTables(
            groups,
            counts.reshape(len(groups), -1, *shape[-len(factors) :]),
            [each.column for each in factors],
            [each.of(groups) for each in factors],
            layer.of(groups) if layer else labels([""] * len(groups))[:, None],
        )


def _rows_of(stacks: Sequence[Ints], sample: Sample, groups: int) -> list[tuple[Ints | slice, Any]]:
    """Each stack's rows, and the place of each row's group in the stack."""
    if sample.group is None:
        return [(slice(None), 0)] * len(stacks)
    stack_of, place = np.full(groups, len(stacks)), np.zeros(groups, np.int64)
    for number, some in enumerate(stacks):
        stack_of[some], place[some] = number, np.arange(len(some))
    return [(rows, place[sample.group[rows]]) for rows in members(stack_of[sample.group], len(stacks) + 1)[:-1]]


def refuse_large_tables(sample: Sample, columns: Sequence[Levels], counted: bool) -> dict[int, str]:
    """By group, why its table cannot be made. Without `counted` rows, a level for each row is an ID."""
    shapes = np.column_stack([each.sizes for each in columns])
    rows, most = sample.size if sample.group is None else np.bincount(sample.group), shapes.max(axis=1)
    too_large = (floats(shapes).prod(axis=1) > MAX_CELLS) | ((most > 20) & (most == rows) & (not counted))
    return {
        group: f"'{columns[shapes[group].argmax()].column}' has {most[group]:,} levels, like an ID or a measurement, "
        f"and the table would have {math.prod(shapes[group].tolist()):,} cells (the limit is {MAX_CELLS:,}). Group "
        "its values, or take it out."
        for group in np.flatnonzero(too_large).tolist()
    }
