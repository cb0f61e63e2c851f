"""Functions of a row's place among the others."""

from dataclasses import replace

import numpy as np
import polars as pl

from ....stats.arrays import Ints
from ..logic import chosen
from ..ordering import sort_key
from ..scope import Scope
from ..tree import ExpressionError, Node, Window
from ..values import Type, Value, defined, spread
from .arguments import Function, whole_constant
from .frames import Frames


def _numbered(frames: Frames, numbers: Ints) -> Value:
    return Value(Type.NUMBER, defined(pl.Series(frames.unsorted(numbers))))


def _rank(scope: Scope, node: Node, value: Value | None = None) -> Value:
    """`rank(x)` is the statistician's: ties share the mean of their places, and a missing value has none.

    Without an argument it is SQL's, by the window's order. `dense_rank` numbers the distinct values.
    """
    order, dense = (node.window or Window()).order, node.word == "dense_rank"
    if value is None:
        if not order:
            raise ExpressionError(f"{node} does not say what to rank. Write {node.word}(x).")
        frames = Frames.of(scope, node)
        distinct, start = np.cumsum(frames.new_peers), frames.group[0]
        return _numbered(frames, (distinct - distinct[start] if dense else frames.peers[0] - start) + 1)
    if [key.node.text for key in order] not in ([], [value.node.text]):
        raise ExpressionError(f"{node} names two orders. Take ORDER BY out; for the largest first, write rank(-x).")
    frame = pl.DataFrame({"group": scope.groups, "key": sort_key(scope, spread(value, scope.height))})
    ranks = pl.col("key").rank("dense" if dense else "average", descending=any(key.descending for key in order))
    return Value(Type.NUMBER, defined(frame.select(ranks.over("group") if scope.keys else ranks).to_series()))


def _row_number(scope: Scope, node: Node) -> Value:
    frames = Frames.of(scope, node)
    return _numbered(frames, np.arange(scope.height) - frames.group[0] + 1)


def _ntile(scope: Scope, node: Node, count: Value) -> Value:
    """Parts as equal as can be, the larger first."""
    if (parts := whole_constant(node, count, "the number of parts")) < 1:
        raise ExpressionError(f"{node} needs at least one part.")
    frames = Frames.of(scope, node)
    start, end = frames.group
    place, (size, larger) = np.arange(scope.height) - start, np.divmod(end - start, parts)
    early = place < larger * (size + 1)
    return _numbered(frames, np.where(early, place // (size + 1), (place - larger) // np.maximum(size, 1)) + 1)


def _lag(scope: Scope, node: Node, value: Value, rows: Value | None = None, default: Value | None = None) -> Value:
    """Also `lead`. `default` stands in where there is no such row."""
    distance = (whole_constant(node, rows, "the number of rows") if rows else 1) * (-1 if node.word == "lag" else 1)
    frames = Frames.of(scope, node)
    sources = frames.rows_at(np.arange(scope.height) + distance, *frames.group)
    moved = spread(value, scope.height).take(sources)
    if default is None:
        return moved
    return chosen(scope, node, [Value(Type.TRUTH, sources.is_null())], [default, replace(moved, node=value.node)])


def _edge(scope: Scope, node: Node, value: Value) -> Value:
    """`first_value` and `last_value` of the frame."""
    frames = Frames.of(scope, node)
    start, end = frames.stretch
    rows = frames.rows_at(start if node.word == "first_value" else end - 1, start, end)
    return spread(value, scope.height).take(rows)


FUNCTIONS: dict[str, Function] = {
    **dict.fromkeys(("rank", "dense_rank"), _rank),
    "row_number": _row_number,
    "ntile": _ntile,
    **dict.fromkeys(("lag", "lead"), _lag),
    **dict.fromkeys(("first_value", "last_value"), _edge),
}
