"""Figures and layers that several step types use. Each stays small however many rows there are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ....stats.arrays import Floats, Ints, blocks, floats
from ....stats.factors import Factor
from ...figure import Axis, Bars, Density, Figure, Intervals, Layer, Points, Rule, Zone, word

MAX_POINTS = 1500
FOREST_ROWS = 40
LEVELS_DRAWN = 30


def scatter(x: Floats, y: Floats, label: str = "", colour: int = 0, most: int = MAX_POINTS) -> Points | Density:
    """The points, or their counts on a grid when there are more than `most`."""
    if len(x) <= most:
        return Points(x=x, y=y, label=label, colour=colour)
    across, up = _edges(x, 90), _edges(y, 60)
    counts = np.zeros(90 * 60, dtype=np.int64)
    for rows in blocks(len(x)):
        counts += np.bincount(_bin(x[rows], across) * 60 + _bin(y[rows], up), minlength=len(counts))
    return Density(x=across, y=up, counts=counts.reshape(90, 60), label=label, colour=colour)


def histogram(values: Floats) -> Bars:
    edges = _edges(values, int(np.clip(np.sqrt(len(values)), 5, 40)))
    counts = np.bincount(_bin(values, edges), minlength=len(edges) - 1)
    return Bars(x=(edges[:-1] + edges[1:]) / 2, height=counts, width=0.95 * (edges[1] - edges[0]))


def forest(
    name: str,
    labels: Sequence[str],
    estimate: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    axis: str,
    zero: bool = True,
    rules: Sequence[Rule] = (),
    zone: Zone | None = None,
    ratios: bool = False,
) -> Figure:
    """One interval on each row, read from the top. `ratios` are drawn on a log axis, where `zero` marks 1."""
    if zone and isinstance(zone.high, list):
        zone = zone.model_copy(update={"low": zone.low[:FOREST_ROWS], "high": zone.high[:FOREST_ROWS]})
    middle, low, high = (np.atleast_1d(floats(values))[:FOREST_ROWS] for values in (estimate, lower, upper))
    intervals = Intervals(at=np.arange(len(middle)), estimate=middle, lower=low, upper=high, horizontal=True)
    return Figure(
        name=name,
        x=Axis(label=axis, log=ratios),
        y=Axis(ticks=list(labels[:FOREST_ROWS]), limits=(len(middle) - 0.4, -0.6)),
        layers=[*([zone] if zone else []), *([Rule(x=float(ratios))] if zero else []), *rules, intervals],
        cut_from=len(labels) if len(labels) > FOREST_ROWS else None,
    )


def by_level(name: str, values: Floats, factor: Factor, label: str, over: Sequence[Layer] = ()) -> Figure:
    """The observations of each level side by side, spread by a fixed pattern rather than at random."""
    shown = factor.codes < LEVELS_DRAWN
    codes, values = (factor.codes, values) if shown.all() else (factor.codes[shown], values[shown])
    # Room is left on the right for what is drawn `over` them. A few observations need no spreading.
    width = 0.36 if over or len(values) > 5 * len(factor.levels) else 0
    x = np.resize((np.arange(987) * 0.6180339887 % 1 - 0.5) * width - 0.1 * bool(over), len(codes))
    x += codes
    levels = list(factor.levels[:LEVELS_DRAWN])
    return Figure(
        name=name,
        x=Axis(label=factor.name, ticks=levels, limits=(-0.6, len(levels) - 0.4)),
        y=Axis(label=label),
        layers=[scatter(x, values, word("observations") if over else ""), *over],
        cut_from=len(factor.levels) if len(factor.levels) > LEVELS_DRAWN else None,
    )


def _edges(values: Floats, bins: int) -> Floats:
    low, high = values.min(), values.max()
    pad = 0 if high - low > 1e-12 * abs(high) else max(abs(high) * 1e-3, 0.5)
    return floats(np.linspace(low - pad, high + pad, bins + 1))


def _bin(values: Floats, edges: Floats) -> Ints:
    bins = len(edges) - 1
    return np.asarray((values - edges[0]) * (bins / (edges[-1] - edges[0])), dtype=np.int64).clip(0, bins - 1)
