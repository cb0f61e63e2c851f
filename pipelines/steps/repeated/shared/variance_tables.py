"""The tables of a mixed model's random part: its groups, variances, correlations, predicted effects and fit."""

import math
from collections.abc import Sequence

import numpy as np

from .....stats.distributions.tails import t_critical
from .....stats.repeated.mixed_fit import Components, MixedFit
from .....stats.repeated.random_terms import is_within
from ...base.outcome import Outcome
from ...models.shared.model_terms import ModelMatrix
from .random_design import Level

RESIDUAL = "residual"


def add_groups(outcome: Outcome, levels: Sequence[Level], fit: MixedFit, matrix: ModelMatrix) -> None:
    """`groups` and `design`."""
    total = 1 + fit.relative_variances.sum()
    for level, variance in zip(levels, fit.relative_variances, strict=True):
        rows = np.bincount(level.term.codes)
        outer = max(filter(level.lies_in, levels), key=lambda each: each.term.levels, default=None)
        crossed = next(filter(level.crosses, levels), None)
        sizes = {"levels": len(rows), "fewest_rows": int(rows.min()), "most_rows": int(rows.max())}
        relations = {"nested_in": outer and outer.name, "crossed_with": crossed and crossed.name}
        outcome.add("groups", {"group": level.name, **sizes, **relations, "share": variance / total})
        for name, values in matrix.values.items():
            outcome.add(
                "design", {"group": level.name, "term": name, "within": not is_within(level.term.codes, values)}
            )


def add_variances(outcome: Outcome, levels: Sequence[Level], found: Components) -> None:
    """`variances` and `correlations`."""
    rows = [
        (level.name, effect, sd)
        for level, sds in zip(levels, found.sds, strict=True)
        for effect, sd in zip(level.effects, sds, strict=True)
    ]
    every = [*rows, (RESIDUAL, None, found.residual_sd)]
    for group, term, (sd, lower, upper) in every:
        limits = {"sd": sd, "lower": lower, "upper": upper}
        outcome.add("variances", {"group": group, "term": term, **limits, "variance": sd * sd})
    limited = [sd for *_, sd in every] + ([found.intraclass] if found.intraclass else [])
    for level, correlations in zip(levels, found.correlations, strict=True):
        for (first, second), correlation in correlations.items():
            pair = {"first": level.effects[first], "second": level.effects[second]}
            outcome.add("correlations", {"group": level.name, **pair, **correlation._asdict()})
            limited.append(correlation)
    if any(math.isnan(each.estimate) for each in limited):
        outcome.aside("A correlation with an effect whose SD is 0 has no value, and is shown as empty.")
    if any(math.isfinite(each.estimate) and not math.isfinite(each.lower + each.upper) for each in limited):
        outcome.undefined(
            "Some limits of the variances could not be found, and are shown as empty: the data say too little about "
            "them. Simplify `random`."
        )


def add_fit(outcome: Outcome, fit: MixedFit, found: Components) -> None:
    marginal, conditional = fit.r_squared
    names = ("intraclass", "intraclass_lower", "intraclass_upper")
    row = {
        "n": fit.problem.n,
        "reml_criterion": fit.reml_criterion,
        **dict(zip(names, found.intraclass or (None, None, None), strict=True)),
        "marginal_r_squared": marginal,
        "conditional_r_squared": conditional,
        "residual_share": 1 / (1 + fit.relative_variances.sum()),
        "singular": fit.ranks != [term.width for term in fit.terms],
    }
    outcome.add("fit", row)


def add_random_effects(outcome: Outcome, levels: Sequence[Level], fit: MixedFit, confidence: float) -> None:
    """Where a group's SDs are 0, so are all its predictions. Limits of no width would claim that they are known."""
    for level, predicted, rank in zip(levels, fit.predicted, fit.ranks, strict=True):
        for effect, estimate, std_error in zip(level.effects, predicted.estimate.T, predicted.std_error.T, strict=True):
            margin = t_critical(confidence) * std_error
            limits = {"std_error": std_error, "lower": estimate - margin, "upper": estimate + margin}
            whose = {"group": level.name, "level": list(level.labels), "term": effect}
            outcome.add(
                "random_effects", {**whose, "estimate": estimate, **(limits if rank else dict.fromkeys(limits))}
            )
