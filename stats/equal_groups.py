"""Groups of rows, gathered by size into stacks: arrays [groups, rows] that NumPy works through in one call.

A statistic that works along the last axis serves a single sample and a stack alike, and what it gives for one group
does not depend on the others.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints, floats
from .factors import Codes

Kind = TypeVar("Kind", bound=np.generic)
Arrays = TypeVar("Arrays")


@dataclass(frozen=True)
class Stack:
    """Groups of `size` rows each. `rows` is [groups, size], or None for one group of all the rows."""

    groups: Ints
    size: int
    rows: Ints | None

    def of(self, values: NDArray[Kind]) -> NDArray[Kind]:
        """From [..., rows] to [..., groups, size]."""
        return values[..., None, :] if self.rows is None else values.take(self.rows, axis=-1)

    def row(self, member: int, place: int) -> int:
        return place if self.rows is None else int(self.rows[member, place])

    def only(self, chosen: Bools) -> "Stack":
        if chosen.all():
            return self
        rows = np.empty((0, self.size), np.int64) if self.rows is None else self.rows[chosen]
        return Stack(self.groups[chosen], self.size, rows)


@dataclass(frozen=True)
class Groups:
    """`length` rows in `count` groups. Without `codes` they are all in one."""

    codes: Codes | None
    count: int
    length: int

    @cached_property
    def of_rows(self) -> Codes:
        return np.zeros(self.length, np.int8) if self.codes is None else self.codes

    @cached_property
    def order(self) -> Ints:
        """The rows by group, and within one as they came."""
        return np.argsort(self.of_rows, kind="stable")

    @cached_property
    def sizes(self) -> Ints:
        return np.array([self.length]) if self.codes is None else np.bincount(self.codes, minlength=self.count)

    def tally(self, rows: Bools) -> Ints:
        """How many of those rows each group has."""
        if self.codes is None:
            return np.array([np.count_nonzero(rows)])
        return np.bincount(self.codes[rows], minlength=self.count)

    def stacks(self, kept: Bools | None = None) -> list[Stack]:
        """Of the rows that are `kept`, or of all. Groups that have none make a stack of size 0."""
        if kept is None or kept.all():
            return self._whole
        if self.codes is None:
            rows = np.flatnonzero(kept)
            return [Stack(np.zeros(1, np.int64), len(rows), rows[None])]
        return _by_size(self.order[kept[self.order]], self.tally(kept))

    @cached_property
    def _whole(self) -> list[Stack]:
        if self.codes is None:
            return [Stack(np.zeros(1, np.int64), self.length, None)]
        return _by_size(self.order, self.sizes)


def _by_size(order: Ints, sizes: Ints) -> list[Stack]:
    starts, ascending = np.cumsum(sizes) - sizes, np.argsort(sizes, kind="stable")
    parts = np.split(ascending, np.flatnonzero(np.diff(sizes[ascending])) + 1)
    return [Stack(part, size := int(sizes[part[0]]), order[starts[part, None] + np.arange(size)]) for part in parts]


def alike(keys: NDArray[Any]) -> list[Ints]:
    """The positions of the rows of a matrix, in sets of equal rows."""
    if len(keys) < 2:
        return [np.arange(1)] * len(keys)
    order = np.lexsort(keys.T)
    return np.split(order, np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1)


def part_of(arrays: Arrays, chosen: Bools | slice | int) -> Arrays:
    """A dataclass whose arrays run over groups, for some of the groups or for one."""
    return type(arrays)(**{name: each[chosen] if np.ndim(each) else each for name, each in vars(arrays).items()})


def deviations(values: Floats) -> Floats:
    """From the mean along the last axis: exact for constants, and unharmed by a large offset."""
    shifted = values - values[..., :1]
    shifted -= shifted.mean(axis=-1, keepdims=True)
    return floats(shifted)


def squares(values: Floats) -> Floats:
    """Their sum along the last axis."""
    return floats((values * values).sum(axis=-1))


def is_two_valued(values: Floats) -> Bools:
    """Along the last axis. A constant counts too."""
    is_end = (values == values.min(axis=-1, keepdims=True)) | (values == values.max(axis=-1, keepdims=True))
    return np.asarray(is_end.all(axis=-1))
