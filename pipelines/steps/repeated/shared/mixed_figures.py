"""The figures of a mixed model: the subjects behind the means, the variance components, and the random effects."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .....stats.arrays import Floats, Ints, floats
from .....stats.distributions.tails import t_critical
from .....stats.factors import Factor
from .....stats.repeated.mixed_fit import Components, MixedFit
from .....stats.repeated.random_terms import is_within
from ....figure import Axis, Band, Figure, Intervals, Layer, Line, Rule, Traces, word
from ...base.plots import LEVELS_DRAWN, by_level, forest
from .mixed_tables import FixedPart
from .random_design import Level

_SUBJECTS_DRAWN = 100
_POINTS_ON_A_TRACE = 25
_COLOURS = 6
_LEVELS_NAMED = 25
_EFFECTS_DRAWN = 4


def subjects_figure(levels: Sequence[Level], fixed: FixedPart, y: Floats, response: str) -> Figure:
    """Along a predictor that varies within a group, by preference one with slopes. `levels` are in the spec's order."""
    values = fixed.matrix.values
    within = [
        (level, name)
        for level in levels
        for name in values
        if not is_within(level.term.codes, values[name]) and len(fixed.matrix.levels.get(name, ())) <= LEVELS_DRAWN
    ]
    if not within:
        return by_level("observations", y, Factor(levels[0].name, levels[0].term.codes, levels[0].labels), response)
    level, along = min(within, key=lambda each: each[1] not in each[0].slopes.values)
    codes, x, ticks = level.term.codes, floats(values[along]), fixed.matrix.levels.get(along)
    between = (name for name, own in fixed.matrix.levels.items() if len(own) <= _COLOURS)
    split = next((name for name in between if is_within(codes, values[name])), None)
    drawn = _evenly(level.term.levels, _SUBJECTS_DRAWN)
    rows = np.flatnonzero(np.isin(codes, drawn))
    of_subjects = [rows[codes[rows] == subject] for subject in drawn]
    behind: list[Layer] = []
    before: list[Layer] = []
    for colour, name in enumerate(fixed.matrix.levels[split] if split else [""]):
        traces = [_trace(x[own], y[own]) for own in of_subjects if not split or values[split][own[0]] == colour]
        if traces:
            behind.append(Traces(x=[each[0] for each in traces], y=[each[1] for each in traces], colour=colour))
        label = word("level_of", f"{split}\n{name}") if split else word("model_mean")
        before += _means(fixed, along, split, colour, label)
    return Figure(
        name="subjects",
        x=Axis(label=along, ticks=ticks, limits=(-0.3, len(ticks) - 0.7) if ticks else (None, None)),
        y=Axis(label=word("of_each", f"{response}\n{level.noun}")),
        layers=[*behind, *before],
    )


def _trace(x: Floats, y: Floats) -> tuple[list[float], list[float]]:
    """The mean at each x, or in runs of neighbouring x where there are many."""
    distinct, place = np.unique(x, return_inverse=True)
    if len(distinct) > _POINTS_ON_A_TRACE + 5:
        place = place * 10 // len(distinct)
    counts = np.bincount(place)
    return (np.bincount(place, x) / counts).tolist(), (np.bincount(place, y) / counts).tolist()


def _means(fixed: FixedPart, along: str, split: str | None, code: int, label: str) -> list[Layer]:
    outer, grid = [split] if split else [], fixed.grid
    if count := grid.levels.get(along):
        found, _ = fixed.estimates(grid.means([*outer, along])[code * count : (code + 1) * count])
        at = np.arange(count) + (0.06 * (code - (grid.levels[split] - 1) / 2) if split else 0)
        limits = Intervals(at=at, estimate=found.estimate, lower=found.lower, upper=found.upper, colour=code)
        return [Line(x=at, y=found.estimate, colour=code, label=label), limits]
    values = fixed.matrix.values[along]
    x = np.linspace(values.min(), values.max(), 30)
    # The model is linear in each number, so the weights at the ends give those between.
    first, last = (replace(grid, at={**grid.at, along: end}).means(outer)[code] for end in (x[0], x[-1]))
    found, _ = fixed.estimates(np.linspace(first, last, len(x)))
    band = Band(x=x, lower=found.lower, upper=found.upper, colour=code)
    return [band, Line(x=x, y=found.estimate, colour=code, label=label)]


def variances_figure(levels: Sequence[Level], found: Components, response: str) -> Figure:
    """Slopes share the axis once they are multiplied by their predictor's SD. A dummy's are differences already."""
    labels, rows = [], []
    for level, (intercept, *slopes) in zip(levels, found.sds, strict=True):
        labels.append(word("intercepts_of", level.noun))
        rows.append(intercept)
        for name, product, spread, sd in zip(
            level.effects[1:], level.slopes.products, level.spreads, slopes, strict=True
        ):
            is_dummy = all(code is not None for _, code in product)
            labels.append(word("differences_of" if is_dummy else "slopes_per_sd", f"{level.noun}\n{name}"))
            rows.append(sd if is_dummy else sd.times(spread))
    estimate, lower, upper = floats([*rows, found.residual_sd]).T
    return forest("variances", [*labels, word("residual")], estimate, lower, upper, word("sd_of", response))


def effects_figures(levels: Sequence[Level], fit: MixedFit, confidence: float) -> Iterator[Figure]:
    """Intercepts first. Of many levels, some at even steps of rank are drawn."""
    varying = [(effect, k) for k, level in enumerate(levels) if fit.ranks[k] for effect in range(level.term.width)]
    for effect, position in sorted(varying)[:_EFFECTS_DRAWN]:
        level, predicted = levels[position], fit.predicted[position]
        ranks = _evenly(level.term.levels, _SUBJECTS_DRAWN)
        shown = np.argsort(-predicted.estimate[:, effect], kind="stable")[ranks]
        estimate, margin = (
            predicted.estimate[shown, effect],
            t_critical(confidence) * predicted.std_error[shown, effect],
        )
        lower, upper = estimate - margin, estimate + margin
        axis = word("own_slope", f"{level.effects[effect]}\n{level.noun}") if effect else word("own_mean", level.noun)
        if len(shown) <= _LEVELS_NAMED:
            yield forest("random_effects", [level.labels[each] for each in shown], estimate, lower, upper, axis)
        else:
            layers: list[Layer] = [Rule(y=0), Intervals(at=ranks + 1, estimate=estimate, lower=lower, upper=upper)]
            yield Figure(name="ranked_effects", x=Axis(label=word("rank")), y=Axis(label=axis), layers=layers)


def _evenly(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
