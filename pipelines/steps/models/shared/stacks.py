"""The `by` groups of a sample, gathered into stacks that are fitted together. A single sample is a stack of one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .....stats.arrays import Bools, Floats, Ints, blocks
from .....stats.equal_groups import Groups, alike
from .....stats.factors import Factor, cross
from ...base.sample import Sample

# A stack of several groups keeps within these, so that its arrays stay in the processor's cache.
MOST_STACKED_ROWS, _MOST_CELLS = 32_768, 500_000


@dataclass(frozen=True)
class Stack:
    """Groups with `size` rows each and the same levels of each factor. Arrays are [members, rows]."""

    sample: Sample
    groups: Ints
    size: int
    numeric: Mapping[str, Floats]
    # With only the levels that occur.
    categorical: Mapping[str, Factor]
    # Positions in the sample; None for one group that is all of it.
    rows: Ints | None

    @classmethod
    def of(cls, sample: Sample, factors: Sequence[str], groups: Ints, rows: Ints | None = None) -> "Stack":
        def stacked(values: NDArray[Any]) -> NDArray[Any]:
            return values[None] if rows is None else values[rows]

        categorical = {}
        for name in factors:
            factor = sample.categorical[name]
            found = replace(factor, codes=stacked(factor.codes).ravel()).compact()
            categorical[name] = replace(found, codes=found.codes.reshape(len(groups), -1))
        numeric = {name: stacked(values) for name, values in sample.numeric.items()}
        return cls(sample, groups, sample.size if rows is None else rows.shape[1], numeric, categorical, rows)

    def __len__(self) -> int:
        return len(self.groups)

    def numbers(self, name: str) -> Floats:
        return self.numeric[name]

    def factor(self, name: str) -> Factor:
        return self.categorical[name]

    def counts(self, name: str) -> Ints:
        """[members, levels]"""
        codes, levels = self.categorical[name].codes, len(self.categorical[name].levels)
        cells = codes if len(self) == 1 else codes + levels * np.arange(len(self))[:, None]
        return np.bincount(cells.ravel(), minlength=len(self) * levels).reshape(-1, levels)

    def place(self, member: int, row: int) -> str:
        return self.sample.place(row if self.rows is None else self.rows[member, row])

    def flat(self, members: Ints | slice | int = slice(None)) -> Sample:
        """The rows of these members, one member after another."""
        return self.sample if self.rows is None else self.sample.take(self.rows[members].ravel())

    def take(self, members: Ints | Bools) -> "Stack":
        """Some members, of several."""
        assert self.rows is not None
        return Stack.of(self.sample, list(self.categorical), self.groups[members], self.rows[members])


@dataclass(frozen=True)
class Stacking:
    """`width` gives the most columns that a model can have, from the numbers of levels of its `factors`."""

    sample: Sample
    count: int
    factors: Sequence[str]
    width: Callable[[Mapping[str, int]], int]

    def stacks(self, wanted: Bools, keys: NDArray[Any] | None = None) -> Iterator[Stack]:
        """Of the groups that are wanted. Groups also share a stack only if they have the same key, or row of keys."""
        if self.count == 1:
            yield from [Stack.of(self.sample, self.factors, np.arange(1))] if wanted[0] else []
            return
        sizes, groups = self._groups.sizes, np.flatnonzero(wanted)
        starts = np.cumsum(sizes) - sizes
        shapes = np.column_stack([sizes, *self._layouts, *([] if keys is None else [keys])])
        for same in sorted((groups[part] for part in alike(shapes[groups])), key=min):
            rows = self._groups.order[starts[same, None] + np.arange(sizes[same[0]])]
            levels = {name: len(np.unique(self.sample.categorical[name].codes[rows[0]])) for name in self.factors}
            most = min(MOST_STACKED_ROWS, _MOST_CELLS // self.width(levels)) // rows.shape[1]
            for some in blocks(len(same), max(most, 1)):
                yield Stack.of(self.sample, self.factors, same[some], rows[some])

    @cached_property
    def _groups(self) -> Groups:
        return Groups(self.sample.group, self.count, self.sample.size)

    @cached_property
    def _layouts(self) -> list[list[int]]:
        """For each factor, a number that the groups with the same levels share."""
        layouts = []
        for name in self.factors:
            _, cells = cross([self._groups.of_rows, self.sample.categorical[name].codes])
            ends, levels = cells[:, 0].searchsorted(np.arange(self.count + 1)).tolist(), cells[:, 1].tolist()
            seen: dict[tuple[int, ...], int] = {}
            layouts.append([seen.setdefault(tuple(levels[start:end]), len(seen)) for start, end in pairwise(ends)])
        return layouts
