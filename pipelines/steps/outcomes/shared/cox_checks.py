"""What can be wrong with a Cox model: infinite coefficients, ratios that are not constant, odd predictors."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Bools, Floats, floats
from .....stats.errors import require
from .....stats.outcomes.cox import CoxFit, Proportionality
from .....stats.outcomes.cox_bends import bends
from ....errors import counted, listing
from ...base.outcome import Outcome, columns_of
from ...base.sample import Sample
from ...base.traps import is_measurement
from ...models.shared.model_terms import ModelMatrix
from .predictor_values import coded_groups

EVENTS_PER_COEFFICIENT = 5
# A hazard ratio that changes by less than this factor between the first and the last events is near enough constant.
_LEAST_DRIFT = 1.25
# A log hazard with a smaller standard deviation about its line is near enough straight.
_LEAST_BEND = 0.1


def name_infinite(outcome: Outcome, matrix: ModelMatrix, fit: CoxFit, event: Bools) -> None:
    """A warning, or a failure if no coefficient is left."""
    if not (infinite := np.flatnonzero(np.isnan(fit.coefficients)).tolist()):
        return
    involved = {name for column in infinite for name, _ in matrix.products[column]}
    eventless = [
        (f"{name}={level}", code == 0 and len(levels) > 2)
        for name, levels in matrix.levels.items()
        if name in involved
        for code, level in enumerate(levels)
        if not (matrix.values[name][event] == code).any()
    ]
    eventless += [
        (f"{name}={value}", False)
        for name, low in coded_groups(matrix).items()
        for value in (low, low + 1)
        if name in involved and not (matrix.values[name][event] == value).any()
    ]
    cause = (
        f"no event occurs in {listing(name for name, _ in eventless)}"
        if eventless
        else "the predictors put events in perfect order, as when one group has none, or has all before another's"
    )
    reorder = "put a level with events first under `levels`, " * any(is_reference for _, is_reference in eventless)
    message = (
        f"is no finite estimate for {listing(matrix.predictors.names[column] for column in infinite)}: "
        f"{cause}, so the fit improves without end as a hazard ratio becomes zero or infinite. Merge sparse "
        f"levels in a transform step, {reorder}use fewer terms, or compare groups by a `survival` step."
    )
    require(len(infinite) < len(fit.coefficients), f"there {message}")
    outcome.undefined(f"There {message} The other ratios are the limits that the fit approaches.")


def typical_changes(matrix: ModelMatrix, x: Sequence[Floats]) -> Floats:
    """For each column: the step of a dummy, or two standard deviations of a number."""
    is_dummy = [all(code is not None for _, code in product) for product in matrix.products]
    return floats([1 if dummy else 2 * column.std() for column, dummy in zip(x, is_dummy, strict=True)])


def add_proportionality(
    outcome: Outcome, names: Sequence[str], matrix: ModelMatrix, found: Proportionality, changes: Floats, level: float
) -> None:
    """The terms share the `level` of the check. Their drift is judged over the `typical_changes` of their columns."""
    outcome.add_test("proportional_hazards", found.overall)
    is_large = np.abs(found.drift * changes) > np.log(_LEAST_DRIFT)
    varying = []
    for name, term, test in zip(names, matrix.terms, found.terms, strict=True):
        varies = bool(test.p_value < level / len(names) and is_large[list(term.columns)].any())
        outcome.add("proportional_hazards", {"term": name} | columns_of(test) | {"varies": varies})
        varying += [name] * varies
    if np.isnan(found.overall.p_value):
        outcome.undefined("Proportional hazards cannot be tested overall: the events fall at too few distinct times.")
    if varying:
        outcome.warn(
            f"The hazards are not proportional: the ratio for {listing(varying)} changes with time, so the one given "
            "is an average that depends on the length of follow-up. Move a category that is only adjusted for to "
            "`strata`; compare groups by their restricted means in a `survival` step."
        )


def add_linearity(outcome: Outcome, names: Sequence[str], matrix: ModelMatrix, fit: CoxFit, level: float) -> None:
    """For those of the terms that are one number. They share the `level` of the check."""
    numbers = [
        name
        for name, term in zip(names, matrix.terms, strict=True)
        if name in matrix.values and name not in matrix.levels and np.isfinite(fit.coefficients[term.columns[0]])
    ]
    found = bends(fit, (floats(matrix.values[name]) for name in numbers)) if numbers else []
    tested, bent = {name: bend for name, bend in zip(numbers, found, strict=True) if bend}, []
    for name, (test, size) in tested.items():
        is_bent = bool(test.p_value < level / len(tested) and size > _LEAST_BEND)
        outcome.add("linearity", {"term": name} | columns_of(test) | {"bends": is_bent})
        bent += [name] * is_bent
    if bent:
        outcome.warn(
            f"The log hazard does not change in a straight line with {listing(bent)}, so one ratio is only an average, "
            "and may hide a strong relation. With a transform step, add the predictor's square, take its logarithm, "
            "or cut it into classes."
        )


def note_sparse(outcome: Outcome, sample: Sample, matrix: ModelMatrix, strata: Sequence[str], events: int) -> None:
    if events < EVENTS_PER_COEFFICIENT * (width := len(matrix.products)):
        had = f"{counted(events, 'event')} for {counted(width, 'coefficient')}, under {EVENTS_PER_COEFFICIENT} for each"
        # Without its numbers, one warning serves all `by` groups.
        had = had if sample.group is None else f"under {EVENTS_PER_COEFFICIENT} events for each coefficient"
        outcome.warn(
            f"With {had}, the ratios tend to be exaggerated and their intervals are rough. "
            + ("Use fewer terms." if width > 1 else "It takes more events to trust them.")
        )
    for name in (*matrix.levels, *strata):
        if is_measurement(sample, name, floats(np.bincount(sample.categorical[name].codes))):
            option, effect = ("strata", "a baseline hazard") if name in strata else ("factors", "a ratio")
            outcome.warn(
                f"'{name}' looks like a measurement, but under `{option}` each of its values gets {effect} of its "
                "own, and their order is ignored. For one ratio per unit, list it under `predictors` alone."
            )
