"""Figures of means and their differences. `steps/means/shared.jinja` has their headings and captions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .....stats.arrays import Floats, Ints
from .....stats.effects.verdicts import Band
from .....stats.factors import Codes
from ....figure import Axis, Figure, Intervals, Layer, Line, Points, word
from ...base.outcome import GROUPS_DRAWN
from ...base.plots import LEVELS_DRAWN, forest
from ...base.trivial import trivial_zone

# There are eight colours.
LINES_DRAWN = 8
# More observations than this would hide the means.
OBSERVATIONS_DRAWN = 400


def pair_forests(pairs: Mapping[str, Any], trivial: float | None = None) -> list[Figure]:
    """From what `add_pairs` returns: a forest for each of the first `by` groups, named as the table is."""
    zone, groups = trivial_zone(None if trivial is None else Band.about(trivial)), pairs["group"]
    figures = []
    for group in np.unique(groups[groups < GROUPS_DRAWN]):
        rows = groups == group
        labels = [f"{one} − {other}" for one, other in zip(pairs["first"][rows], pairs["second"][rows], strict=True)]
        if "at" in pairs:
            labels = [f"{cell}: {label}" for cell, label in zip(pairs["at"][rows], labels, strict=True)]
        estimate, lower, upper = (pairs[name][rows] for name in ("estimate", "lower", "upper"))
        name, axis = "simple_pairs" if "at" in pairs else "pairs", word("difference_by", pairs["term"])
        figure = forest(name, labels, estimate, lower, upper, axis, zone=zone)
        figures.append(figure.model_copy(update={"group": int(group)}))
    return figures


def interaction_plot(
    response: str,
    factors: Mapping[str, Sequence[str]],
    cells: Ints,
    estimate: Floats,
    lower: Floats,
    upper: Floats,
    observations: tuple[Floats, Codes] | None = None,
) -> Figure:
    """Cell means with their intervals: the first factor along the axis, and a line for each cell of the others.

    `factors` gives each factor's levels, and `cells` [cells, factors] each cell's positions among them. Cells may be
    missing or in any order. `observations` are values with their cells; they are drawn if they are few.
    """
    across, *others = factors
    present, place = np.unique(cells[:, 0], return_inverse=True)
    lines, line = np.unique(cells[:, 1:], axis=0, return_inverse=True)
    line, count = line.ravel(), min(len(lines), LINES_DRAWN)
    gap = min(0.2, 0.7 / count)
    x = place + gap * (line - (count - 1) / 2)
    shown = (place < LEVELS_DRAWN) & (line < count)
    layers: list[Layer] = []
    for colour, codes in enumerate(lines[:count]):
        own = np.flatnonzero(shown & (line == colour))
        own = own[np.argsort(place[own])]
        if observations and len(observations[0]) <= OBSERVATIONS_DRAWN:
            rows = np.isin(observations[1], own)
            values, cell = observations[0][rows], observations[1][rows]
            jitter = 0.2 + 0.3 * (np.arange(len(values)) * 0.6180339887 % 1)
            layers.append(Points(x=x[cell] - gap * jitter, y=values, colour=colour))
        label = _cell_label({name: factors[name][code] for name, code in zip(others, codes, strict=True)})
        layers += [
            Line(x=x[own], y=estimate[own], colour=colour),
            Intervals(
                at=x[own], estimate=estimate[own], lower=lower[own], upper=upper[own], colour=colour, label=label
            ),
        ]
    ticks = [factors[across][code] for code in present[:LEVELS_DRAWN]]
    return Figure(
        name="interaction",
        x=Axis(label=across, ticks=ticks, limits=(-0.5, len(ticks) - 0.5)),
        y=Axis(label=response),
        layers=layers,
        cut_from=None if shown.all() else len(cells),
    )


def _cell_label(levels: Mapping[str, str]) -> str:
    """The names of more than two factors would not fit a legend."""
    if len(levels) not in (1, 2):
        return ", ".join(levels.values())
    return word("level_of" if len(levels) == 1 else "levels_of", "\n".join(map("\n".join, levels.items())))
