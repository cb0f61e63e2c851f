"""The figures of `correlation`."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Floats
from .....stats.effects.verdicts import Band
from ....figure import Axis, Figure, Layer, Line, Rule, Tiles, word
from ...base.plots import forest, scatter
from ...base.sample import Sample
from ...base.trivial import trivial_zone
from .correlation_table import Pair

COLUMNS_MAPPED = 30


def pair_scatter(sample: Sample, values: dict[str, Floats], identity: bool) -> Figure:
    kept = ~np.isnan(np.column_stack(list(values.values()))).any(axis=1)
    x, y = (each[kept] for each in values.values())
    axes = [Axis(label=name) for name in values]
    for position, (name, each) in enumerate(zip(values, (x, y), strict=True)):
        if levels := sample.levels(name):
            at = np.unique(each)
            ticks = [levels[int(code)] for code in at]
            axes[position] = Axis(label=name, ticks=ticks, at=at, limits=(at[0] - 0.5, at[-1] + 0.5))
            each += (np.arange(len(each)) * (0.618034, 0.754878)[position] % 1 - 0.5) * 0.3
    layers: list[Layer] = [scatter(x, y)]
    if identity:
        ends = [min(x.min(), y.min()), max(x.max(), y.max())]
        layers.append(Line(x=ends, y=ends, label=word("identity"), colour=1, dashed=True))
    return Figure(name="scatter", x=axes[0], y=axes[1], layers=layers)


def heat_map(rows: list[Pair], columns: Sequence[str]) -> Figure:
    place = {name: position for position, name in enumerate(columns[:COLUMNS_MAPPED])}
    shown = [row for row in rows if row.second in place and np.isfinite(row.estimate)]
    boxes = [(place[row.first] - 0.5, place[row.second] - 1.5, 1, 1) for row in shown]
    shade = [row.estimate for row in shown]
    text = [f"{r:.2f}".replace("0.", ".").replace("-", "−") for r in shade] if len(place) <= 12 else []
    return Figure(
        name="heat_map",
        x=Axis(ticks=list(place)[:-1]),
        y=Axis(ticks=list(place)[1:], limits=(len(place) - 1.5, -0.5)),
        layers=[Tiles(boxes=boxes, shade=shade, limit=1, text=text, label=word("estimate"))],
        square=True,
        cut_from=len(columns) if len(columns) > COLUMNS_MAPPED else None,
    )


def intervals(rows: list[Pair], null: float, band: Band | None) -> Figure:
    estimate, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows], dtype=float).T
    pairs = [word("pair", f"{row.first}\n{row.second}") for row in rows]
    rules = [Rule(x=null, label=word("null_value"), colour=1)] if null else []
    shaded = band and Band(np.clip(band.low, -1, 1), np.clip(band.high, -1, 1), null)
    return forest("intervals", pairs, estimate, lower, upper, word("estimate"), True, rules, trivial_zone(shaded))
