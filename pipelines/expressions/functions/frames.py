"""The rows that each row's aggregate is taken over: its group, or with ORDER BY a stretch of it.

Sums are taken here, in a fixed order and in extended precision, so they do not depend on the number of cores.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....stats.arrays import Ints
from ..ordering import sort_key
from ..scope import Scope
from ..tree import Node, Window
from ..values import spread


@dataclass(frozen=True)
class Frames:
    """The rows sorted by group and then by the window's order. All arrays but `order` are in that sorted order."""

    window: Window
    order: Ints
    # Whether a row is the first of its group; and the first of its peers, which tie in every sort key.
    new_group: NDArray[np.bool_]
    new_peers: NDArray[np.bool_]

    @classmethod
    def of(cls, scope: Scope, node: Node) -> "Frames":
        window = node.window or Window()
        keys, descending, nulls_last = [pl.Series(scope.groups)], [False], [True]
        for key in window.order:
            value = spread(scope.value(key.node), scope.height)
            keys.append(sort_key(scope, value, advise=False))
            descending.append(key.descending)
            nulls_last.append(not (key.descending if key.missing_first is None else key.missing_first))
            if key.missing_first is None and keys[-1].has_nulls():
                scope.warn(
                    f"{key.node} is missing in {scope.where(keys[-1].is_null())}, which {node} puts "
                    f"{'last' if nulls_last[-1] else 'first'}. Filter those out, or write NULLS FIRST or NULLS LAST."
                )
        frame = pl.DataFrame(key.alias(str(place)) for place, key in enumerate(keys))
        order = pl.arange(0, scope.height, eager=True)
        if scope.keys or window.order:
            sorting = pl.arg_sort_by(frame.columns, descending=descending, nulls_last=nulls_last, maintain_order=True)
            order = frame.select(sorting).to_series()
        changes = frame[order].select(pl.all().ne_missing(pl.all().shift()))
        peers = changes.select(pl.any_horizontal(pl.all())).to_series()
        return cls(window, order.to_numpy().astype(np.int64), changes.to_series().to_numpy(), peers.to_numpy())

    @property
    def is_whole_group(self) -> bool:
        return self.window.frame == (None, None) or not (self.window.order or self.window.frame)

    @cached_property
    def group(self) -> tuple[Ints, Ints]:
        """The first position of each row's group, and the one after its last."""
        return _runs(self.new_group)

    @cached_property
    def peers(self) -> tuple[Ints, Ints]:
        return _runs(self.new_peers)

    @cached_property
    def stretch(self) -> tuple[Ints, Ints]:
        """Each row's frame. By default it runs from the start of the group to the last of the row's peers."""
        start, end = self.group
        if self.window.frame is None:
            return start, self.peers[1]
        (first, last), position = self.window.frame, np.arange(len(start))
        low = start if first is None else np.clip(position + first, start, end)
        return low, end if last is None else np.clip(position + last + 1, low, end)

    def reduce(self, combine: np.ufunc, values: NDArray[Any], empty: float) -> NDArray[Any]:
        """`combine` over each row's frame. Both `values` and the result are in the rows' own order."""
        values = values[self.order]
        if not len(values):
            return values
        if self.is_whole_group:
            totals = combine.reduceat(values, np.flatnonzero(self.new_group))
            return self.unsorted(totals[np.cumsum(self.new_group) - 1])
        # Each frame is cut into pieces whose lengths are powers of two, so that nothing is ever subtracted.
        position, length = self.stretch[0].copy(), self.stretch[1] - self.stretch[0]
        result, width = np.full(len(values), empty, values.dtype), 1
        while width <= length.max():
            rows = np.flatnonzero(length & width)
            result[rows] = combine(result[rows], values[position[rows]])
            position[rows] += width
            values, width = combine(values[:-width], values[width:]), 2 * width
        return self.unsorted(result)

    def unsorted(self, values: NDArray[Any]) -> NDArray[Any]:
        result = np.empty_like(values)
        result[self.order] = values
        return result

    def rows_at(self, positions: Ints, start: Ints, end: Ints) -> pl.Series:
        """The row at each sorted position, for `Value.take`; null outside `start` to `end`."""
        inside = (start <= positions) & (positions < end)
        rows = np.where(inside, self.order[np.where(inside, positions, 0)], -1)
        return pl.Series(self.unsorted(rows)).replace(-1, None)


def _runs(starts: NDArray[np.bool_]) -> tuple[Ints, Ints]:
    edges, run = np.append(np.flatnonzero(starts), len(starts)), np.cumsum(starts) - 1
    return edges[run], edges[run + 1]
