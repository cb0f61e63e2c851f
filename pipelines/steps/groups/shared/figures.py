"""The estimation plot: the observations, and beside them the difference against the trivial band."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.effects.verdicts import Band
from .....stats.factors import Factor
from ....figure import Axis, Figure, Intervals, Layer, Rule, Traces, Zone, word
from ...base.plots import LEVELS_DRAWN, by_level, scatter
from .layouts import Independent, Layout, Matched

SUBJECTS_JOINED = 200


def observations(
    name: str, layout: Layout, x_label: str, y_label: str, centres: Intervals, scale: Sequence[str] = ()
) -> Figure:
    """Of one `by` group. `centres` is drawn beside each level. `scale` names the values, if they are ordered levels."""
    values = layout.values + _scatter_within_levels(layout) if scale else layout.values
    centres = centres.model_copy(update={"at": [at + 0.22 for at in centres.at], "colour": 1})
    if isinstance(layout, Independent):
        figure = by_level(name, values, Factor(x_label, layout.level, layout.levels), y_label, [centres])
    elif len(layout.levels) == 1:
        figure = by_level(name, values[:, 0], Factor("", np.zeros(len(values), np.int8), [""]), y_label, [centres])
    else:
        figure = _joined(name, values, layout.levels, x_label, y_label, centres)
    if 0 < len(scale) <= LEVELS_DRAWN:
        figure.y = Axis(label=y_label, ticks=list(scale), limits=(-0.5, len(scale) - 0.5))
    return figure


def _scatter_within_levels(layout: Layout) -> Floats:
    """A fixed pattern, so that equal answers do not hide each other."""
    offsets = (np.arange(len(layout.values)) * 0.7548776662 % 1 - 0.5) * 0.4
    return floats(offsets[:, None] if isinstance(layout, Matched) else offsets)


def _joined(name: str, values: Floats, levels: Sequence[str], x_label: str, y_label: str, centres: Intervals) -> Figure:
    values, shown = values[:, :LEVELS_DRAWN], list(levels[:LEVELS_DRAWN])
    x = np.broadcast_to(np.arange(len(shown), dtype=float), values.shape)
    joined = np.linspace(0, len(values) - 1, min(len(values), SUBJECTS_JOINED)).astype(int)
    if len(shown) == 2:
        # Outside the lines.
        centres = centres.model_copy(update={"at": [-0.22, 1.22]})
    label = word("subjects" if len(values) <= SUBJECTS_JOINED else "some_subjects")
    layers: list[Layer] = [Traces(x=x[joined], y=values[joined], label=label), scatter(x.ravel(), values.ravel())]
    return Figure(
        name=name,
        x=Axis(label=x_label, ticks=shown, limits=(-0.6, len(shown) - 0.4)),
        y=Axis(label=y_label),
        layers=[*layers, centres],
        cut_from=len(levels) if len(levels) > LEVELS_DRAWN else None,
    )


def versus(sign: str, levels: Sequence[str]) -> str:
    """A label such as "first − second". One sample has none."""
    return word(sign, "\n".join(levels)) if len(levels) == 2 else ""


def difference_panel(
    estimate: float, lower: float, upper: float, null: float, band: Band | None, label: str, tick: str
) -> Figure:
    """The narrow panel of an estimation plot."""
    layers: list[Layer] = [Rule(y=null), Intervals(at=[0], estimate=[estimate], lower=[lower], upper=[upper])]
    if band:
        layers.insert(0, Zone(low=band.low, high=band.high, of_y=True, label=word("trivial_band"), colour=1))
    return Figure(name="difference", x=Axis(ticks=[tick], limits=(-1, 1)), y=Axis(label=label), layers=layers)
