"""Samples of many sizes as stacks of one size each, so that many `by` groups cost few calls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from .....stats.arrays import Ints, blocks
from .....stats.factors import Codes, cross, members

Found = TypeVar("Found")
_MOST_VALUES = 1_000_000


@dataclass(frozen=True)
class Runs:
    """The rows of each cell."""

    order: Ints
    start: Ints
    n: Ints

    @classmethod
    def of(cls, cell: Codes, cells: int) -> "Runs":
        n = np.bincount(cell, minlength=cells)
        return cls(np.argsort(cell, kind="stable"), np.cumsum(n) - n, n)

    def rows(self, cells: Ints) -> Ints:
        """[cells, n], for cells of one size."""
        return self.order[self.start[cells, None] + np.arange(self.n[cells[0]])]


def alike(sizes: Sequence[Ints], *others: Ints) -> Iterator[Ints]:
    """The positions that agree in all `sizes` and `others`, in batches that hold a bounded number of values."""
    kind, kinds = cross([*sizes, *others])
    for positions, key in zip(members(kind, len(kinds)), kinds, strict=True):
        for batch in blocks(len(positions), 1 + _MOST_VALUES // max(int(key[: len(sizes)].sum()), 1)):
            yield positions[batch]


def gathered(positions: Sequence[Ints], parts: Sequence[Found]) -> Found:
    """One dataclass of arrays from those of the batches, in the order of the positions."""
    order = np.argsort(np.concatenate(positions))
    first: Any = parts[0]
    columns = (np.concatenate([getattr(part, field.name) for part in parts])[order] for field in fields(first))
    whole: Found = type(first)(*columns)
    return whole
