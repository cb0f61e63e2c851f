"""The forest of the strata, with their common association under them."""

import numpy as np

from .....stats.arrays import Floats
from .....stats.counts.strata import informative
from .....stats.effects.verdicts import Band
from ....figure import Axis, Figure, Intervals, word
from ...base.plots import FOREST_ROWS, forest
from ...base.trivial import trivial_zone
from .counting import Labels
from .table_options import TableOptions


def strata_figure(strata: Floats, names: Labels, own: Floats, common: Floats, step: TableOptions) -> Figure:
    """`own` and `common` hold estimates with their limits. Strata that say nothing of the association are not drawn."""
    square, telling = strata.shape[1:] == (2, 2), np.flatnonzero(informative(strata))
    shown = telling[: FOREST_ROWS - 1]
    labels = [*names[shown], word("common")]
    band = None if not step.trivial else Band.of_ratio(step.trivial) if square else Band.up_to(step.trivial)
    sizes, axis = np.vstack([own[shown], common]), word("odds_ratio" if square else "cramers_v")
    limits: tuple[float | None, float | None] = (None, None)
    if square:
        # A ratio of zero or infinity has no place on a log axis, and its interval runs off the edge.
        known = np.r_[sizes[(sizes > 0) & np.isfinite(sizes)], 1 / (step.trivial or 1), step.trivial or 1]
        room = (known.max() / known.min()) ** 0.08
        limits = float(known.min() / room), float(known.max() * room)
        sizes[(sizes[:, 0] == 0) | np.isinf(sizes[:, 0]), 0] = np.nan
        sizes = np.clip(sizes, *limits)
    estimate, lower, upper = sizes.T
    frame = forest("strata", labels, estimate, lower, upper, axis, zone=trivial_zone(band), ratios=square)
    layers = [
        Intervals(at=at, estimate=estimate[at], lower=lower[at], upper=upper[at], horizontal=True, colour=colour)
        for colour, at in ((0, np.arange(len(shown))), (2, np.array([len(shown)])))
    ]
    return frame.model_copy(
        update={
            "x": Axis(label=axis, log=square, limits=limits),
            "layers": [*frame.layers[:-1], *layers],
            "cut_from": len(telling) if len(telling) > len(shown) else None,
        }
    )
