"""Functions of a whole column, or of a group. They leave out missing values, and are missing if none is left."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..ordering import sort_key
from ..scope import Scope
from ..tree import ExpressionError, Node
from ..values import MOMENTS, Type, Value, constant, defined, identity, spread, timed
from .arguments import Function
from .frames import Frames


def _column(scope: Scope, node: Node, value: Value) -> Value:
    """An argument, row by row. With DISTINCT, the repeats within a group are missing."""
    value = spread(value, scope.height)
    if node.word != "count" and (lost := scope.unanswered(value)) is not None:
        scope.warn(f"{value.node} has no answer in {scope.where(lost)}, which {node.word} left out.")
    if not node.distinct:
        return value
    frame = pl.DataFrame({"group": scope.groups, "value": identity(value)})
    first = pl.when(pl.struct("group", "value").is_first_distinct()).then(pl.int_range(pl.len()))
    return value.take(frame.select(first).to_series())


def _quantity(scope: Scope, node: Node, value: Value, *kinds: Type) -> Value:
    """A number, or one of the other `kinds` as microseconds."""
    value = _column(scope, node, timed(value.sound()))
    if value.type not in (*kinds, Type.UNKNOWN):
        return scope.need(value, Type.NUMBER, node.word)
    if value.type in MOMENTS:
        return value.like(Type.TIME, value.series.cast(pl.Datetime("us"), strict=False).to_physical())
    return value


def _result(like: Value, values: NDArray[Any] | pl.Series) -> Value:
    if isinstance(values, np.ndarray):
        values = pl.Series(values.astype(np.float64) if values.dtype.kind == "f" else values)
    series = defined(values)
    if like.type is Type.TIME:
        series = series.cast(pl.Float64).round().cast(pl.Int64).cast(pl.Datetime("us"))
    return Value(like.type, series, undefined=series.is_null() if series.has_nulls() else None)


def _wide(value: Value) -> NDArray[np.longdouble]:
    return value.series.fill_null(0).to_numpy().astype(np.longdouble)


def _counts(frames: Frames, value: Value) -> NDArray[np.int64]:
    return frames.reduce(np.add, value.series.is_not_null().to_numpy().astype(np.int64), 0)


def _whole_groups(scope: Scope, node: Node) -> Frames:
    if not (frames := Frames.of(scope, node)).is_whole_group:
        raise ExpressionError(f"{node.word} is taken over whole groups. Take ORDER BY and ROWS out of {node}.")
    return frames


def _count(scope: Scope, node: Node, value: Value | None = None) -> Value:
    if value and value.type is Type.TRUTH and value.node.kind != "column" and not value.series.all():
        scope.warn(f"{node} counts false rows as well as true ones. For the true ones, write sum({value.node.text}).")
    present = _column(scope, node, value or constant(Type.TRUTH, True))
    return Value(Type.NUMBER, defined(pl.Series(_counts(Frames.of(scope, node), present))))


def _sum(scope: Scope, node: Node, value: Value) -> Value:
    value, frames = _quantity(scope, node, value, Type.DURATION), Frames.of(scope, node)
    exact = value.series.dtype == pl.Int64 and value.series.cast(pl.Float64).abs().sum() < 2**62
    totals = _result(value, frames.reduce(np.add, value.series.fill_null(0).to_numpy() if exact else _wide(value), 0))
    return replace(totals, series=totals.series.set(pl.Series(_counts(frames, value) == 0), None))


def _mean(scope: Scope, node: Node, value: Value) -> Value:
    value = _quantity(scope, node, value, Type.DURATION, Type.CLOCK, *MOMENTS)
    frames = Frames.of(scope, node)
    return _result(value, frames.reduce(np.add, _wide(value), 0) / _counts(frames, value))


def _deviations(frames: Frames, value: Value) -> NDArray[np.longdouble]:
    """From the group's mean, and 0 where missing. Taken from one of the values first, so that a constant gives 0."""
    present = value.series.is_not_null().to_numpy()
    shifted = np.where(present, _wide(value) - frames.reduce(np.fmax, np.where(present, _wide(value), np.nan), 0), 0)
    return np.where(present, shifted - frames.reduce(np.add, shifted, 0) / _counts(frames, value), 0)


def _variance(scope: Scope, node: Node, value: Value) -> Value:
    """Also the standard deviation. Both divide by n - 1."""
    squared = node.word.startswith("var")
    value, frames = _quantity(scope, node, value, *[Type.DURATION] * (not squared)), _whole_groups(scope, node)
    freedom = _counts(frames, value) - 1
    variance = frames.reduce(np.add, _deviations(frames, value) ** 2, 0) / np.where(freedom > 0, freedom, np.nan)
    return _result(value, variance if squared else np.sqrt(variance))


def _corr(scope: Scope, node: Node, x: Value, y: Value) -> Value:
    """Pearson's, on the rows that have both."""
    x, y, frames = _quantity(scope, node, x), _quantity(scope, node, y), _whole_groups(scope, node)
    lacking = x.series.is_null() | y.series.is_null()
    dx, dy = (_deviations(frames, replace(each, series=each.series.set(lacking, None))) for each in (x, y))
    xy, xx, yy = (frames.reduce(np.add, product, 0) for product in (dx * dy, dx * dx, dy * dy))
    return _result(constant(Type.NUMBER, 0), np.clip(xy / np.sqrt(xx * yy), -1, 1))


def _quantile(scope: Scope, node: Node, value: Value, share: Value) -> Value:
    """Linear between the order statistics, as R's default is."""
    if share.type is not Type.NUMBER or share.literal is None or not 0 <= share.literal <= 1:
        raise ExpressionError(f"{node.word} needs a share from 0 to 1, written out, not {share.node}.")
    value = _quantity(scope, node, value, Type.DURATION, Type.CLOCK, *MOMENTS)
    _whole_groups(scope, node)
    frame = pl.DataFrame({"group": scope.groups, "x": value.series.cast(pl.Float64)})
    low, high = (pl.col("x").quantile(float(share.literal), side).over("group") for side in ("lower", "higher"))
    part = (pl.col("x").count().over("group").cast(pl.Float64) - 1) * share.literal % 1
    between = pl.when(part == 0.5).then(low / 2 + high / 2).otherwise(low + part * (high - low))
    return _result(value, frame.with_columns(x=pl.when(low == high).then(low).otherwise(between))["x"])


def _median(scope: Scope, node: Node, value: Value) -> Value:
    return _quantile(scope, node, value, constant(Type.NUMBER, 0.5))


def _extreme(scope: Scope, node: Node, value: Value) -> Value:
    """`min` and `max`, of anything that has an order."""
    value, frames = _column(scope, node, value.sound()), Frames.of(scope, node)
    combine = np.fmax if node.word == "max" else np.fmin
    if value.series.dtype == pl.Float64 and not value.levels:
        return _result(value, frames.reduce(combine, value.series.to_numpy(), np.nan))
    key = sort_key(scope, value)
    best = frames.reduce(combine, key.rank("ordinal").cast(pl.Float64).to_numpy(), np.nan)
    return value.take(key.arg_sort(nulls_last=True).gather(pl.Series(best - 1).fill_nan(None).cast(pl.Int64)))


FUNCTIONS: dict[str, Function] = {
    **dict.fromkeys(("avg", "mean"), _mean),
    "sum": _sum,
    **dict.fromkeys(("min", "max"), _extreme),
    "median": _median,
    "count": _count,
    **dict.fromkeys(("sd", "stddev", "stdev", "var", "variance"), _variance),
    "quantile_cont": _quantile,
    "corr": _corr,
}
