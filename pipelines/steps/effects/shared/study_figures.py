"""The forest and the funnel of a meta-analysis."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import floats
from .....stats.distributions.tails import Estimate, t_critical
from .....stats.effects.meta_analysis import Pooled
from .....stats.effects.verdicts import Band
from ....figure import Axis, Figure, Intervals, Layer, Line, Rule, row_label, word
from ...base.plots import FOREST_ROWS, MAX_POINTS, scatter
from ...base.trivial import trivial_zone
from .study_measures import Scale

# On a log axis, a limit beyond this ratio or its reciprocal is drawn as an open end.
_LARGEST_RATIO = 1e9


def forest_of_studies(
    names: Sequence[str], studies: Estimate, pooled: Pooled, scale: Scale, band: Band | None
) -> Figure:
    """The first studies, and under them always the pooled effect and any prediction interval."""
    shown = slice(FOREST_ROWS)
    labels, effect = [row_label(name, ()) for name in names[shown]], pooled.effect

    def intervals(at: Sequence[int], values: Sequence[object], colour: int, weights: object = None) -> Intervals:
        estimate, lower, upper = (np.atleast_1d(scale.reported(np.asarray(each))) for each in values)
        if scale.is_ratio:
            lower, upper = (
                np.where(lower < 1 / _LARGEST_RATIO, -np.inf, lower),
                np.where(upper > _LARGEST_RATIO, np.inf, upper),
            )
        return Intervals(
            at=list(at), estimate=estimate, lower=lower, upper=upper, horizontal=True, colour=colour, weights=weights
        )

    own = [each[shown] for each in (studies.estimate, studies.lower, studies.upper)]
    zone = trivial_zone(band)
    layers: list[Layer] = [
        *([zone] if zone else []),
        Rule(x=float(scale.is_ratio)),
        intervals(range(len(labels)), own, 0, pooled.weights[shown]),
        intervals([len(labels)], [effect.estimate, effect.lower, effect.upper], 3),
    ]
    labels.append(word("pooled"))
    if pooled.prediction is not None:
        layers.append(intervals([len(labels)], [effect.estimate, *pooled.prediction], 7))
        labels.append(word("prediction"))
    return Figure(
        name="forest",
        x=Axis(label=word("measure"), log=scale.is_ratio),
        y=Axis(ticks=labels, limits=(len(labels) - 0.4, -0.6)),
        layers=layers,
        cut_from=len(names) if len(names) > FOREST_ROWS else None,
    )


def funnel(studies: Estimate, pooled: Pooled, scale: Scale, confidence: float) -> Figure:
    """On the scale of pooling, where its sides are straight. Ratios keep their own values, on a log axis."""
    as_ratios = scale.is_ratio and len(studies.estimate) <= MAX_POINTS
    place = scale.reported if as_ratios else floats
    centre, depth = float(pooled.effect.estimate), 1.08 * float(studies.std_error.max())
    reach = float(t_critical(confidence)) * depth
    return Figure(
        name="funnel",
        x=Axis(label=word("measure" if as_ratios else "pooled_scale"), log=as_ratios),
        y=Axis(label=word("funnel_error"), limits=(depth, 0)),
        layers=[
            Line(x=place([centre - reach, centre, centre + reach]), y=[depth, 0, depth], dashed=True, colour=7),
            Rule(x=float(place(centre))),
            scatter(place(studies.estimate), studies.std_error),
        ],
    )
