"""The figures of logistic and count regression, besides the forest."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .....stats.arrays import Bools, Floats, floats
from .....stats.counts.goodness_of_fit import proportion_limits
from .....stats.factors import cross
from .....stats.outcomes.families import mean_and_slope
from .....stats.outcomes.fit_checks import Ranked
from ....figure import Axis, Band, Figure, Intervals, Layer, Line, Points, word
from ...base.plots import LEVELS_DRAWN, scatter
from ...models.shared.fitted import Asked
from .link_checks import FittedEvents
from .linked_fit import LinkedFit

_MOST_CURVES, _MOST_CLASSES, _LEAST_IN_CLASS = 6, 10, 15


def fitted_figure(
    rows: FittedEvents, model: LinkedFit, confidence: float, y: Axis, pooled: bool = False
) -> Figure | None:
    """The fit over the data, if two axes can show it. If `pooled`, the rows at one place are one point."""
    asked = Asked(confidence, None, "two_sided", None)
    if not model.ranges:
        return _cells(rows, model, asked, y)
    levels = [level for each in model.levels.values() for level in each]
    if len(model.ranges) > 1 or len(model.levels) > 1 or len(levels) > _MOST_CURVES:
        return None
    (name,) = model.ranges
    x = floats(rows.matrix.values[name])
    if not model.levels:
        curve = _curve(model, asked, *_points(rows, x, slice(None), pooled), {})
        return Figure(name="fit", x=Axis(label=name), y=y, layers=curve)
    (factor,), layers = model.levels, []
    for code, level in enumerate(levels):
        own = rows.matrix.values[factor] == code
        layers += _curve(model, asked, *_points(rows, x, own, pooled), {factor: code}, f"{factor}={level}", code)
    return Figure(name="curves", x=Axis(label=name), y=y, layers=layers)


def _points(rows: FittedEvents, x: Floats, own: slice | Bools, pooled: bool) -> tuple[Floats, Floats]:
    x, events, sizes = x[own], rows.events[own], rows.fit.family.sizes[own]
    if not pooled:
        return x, events / sizes
    places, index = np.unique(x, return_inverse=True)
    return places, floats(np.bincount(index, events) / np.bincount(index, sizes))


def _curve(
    model: LinkedFit, asked: Asked, x: Floats, y: Floats, held: Mapping[str, int], label: str = "", colour: int = 0
) -> list[Layer]:
    grid = np.linspace(x.min(), x.max(), 120)
    values: dict[str, Any] = {name: np.full(len(grid), code) for name, code in held.items()}
    found = model.predict(values | dict.fromkeys(model.ranges, grid), len(grid), asked).found
    band_label = "" if label else word("confidence_band")
    return [
        Band(x=grid, lower=found.lower, upper=found.upper, label=band_label, colour=colour, faint=bool(label)),
        scatter(x, y, colour=colour, most=1500 // (3 if label else 1)),
        Line(x=grid, y=found.estimate, label=label, colour=colour),
    ]


def _cells(rows: FittedEvents, model: LinkedFit, asked: Asked, y: Axis) -> Figure | None:
    index, cells = cross([np.asarray(rows.matrix.values[name], dtype=np.int64) for name in model.levels])
    if len(cells) > LEVELS_DRAWN:
        return None
    found = model.predict(dict(zip(model.levels, cells.T, strict=True)), len(cells), asked).found
    observed, at = np.bincount(index, rows.events) / np.bincount(index, rows.fit.family.sizes), np.arange(len(cells))
    ticks = [", ".join(each[code] for each, code in zip(model.levels.values(), cell, strict=True)) for cell in cells]
    layers: list[Layer] = [
        Points(x=at - 0.12, y=observed, label=word("observed"), colour=1),
        Intervals(at=at + 0.12, estimate=found.estimate, lower=found.lower, upper=found.upper, label=word("model")),
    ]
    x = Axis(label=":".join(model.levels), ticks=ticks, limits=(-0.6, len(cells) - 0.4))
    return Figure(name="cells", x=x, y=y, layers=layers)


def log_odds_figure(rows: FittedEvents, y: Axis, pooled: bool) -> Figure:
    """Any logistic model is one curve in its own log odds."""
    eta = rows.fit.eta
    grid = np.linspace(eta.min(), eta.max(), 120)
    layers: list[Layer] = [
        scatter(*_points(rows, eta.round(9), slice(None), pooled)),
        Line(x=grid, y=mean_and_slope("logit", grid)[0]),
    ]
    return Figure(name="log_odds", x=Axis(label=word("log_odds")), y=y, layers=layers)


def calibration_figure(ranked: Ranked, confidence: float) -> Figure:
    classes = ranked.pooled(int(np.clip(ranked.trials.sum() // _LEAST_IN_CLASS, 3, _MOST_CLASSES)))
    limits = [proportion_limits(*each, confidence) for each in zip(classes.events, classes.trials, strict=True)]
    fitted, upper = classes.expected / classes.trials, floats([each.upper for each in limits])
    lower = floats([each.lower for each in limits])
    ends = [min(lower.min(), fitted.min()), max(upper.max(), fitted.max())]
    layers: list[Layer] = [
        Line(x=ends, y=ends, colour=7),
        Intervals(at=fitted, estimate=classes.events / classes.trials, lower=lower, upper=upper),
    ]
    return Figure(
        name="calibration", x=Axis(label=word("fitted_probability")), y=Axis(label=word("share")), layers=layers
    )
