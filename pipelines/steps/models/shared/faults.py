"""What the residuals of a stack of fits show to be wrong with each model, or with its errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .....stats.arrays import Bools, Floats, Ints
from .....stats.means.assumptions import NormalityCheck
from .....stats.models.residual_checks import (
    Bend,
    LackOfFit,
    bend,
    glejser,
    lack_of_fit,
    missed_origin,
    normality,
    spread_matters,
)
from .....stats.models.stacked import Tests
from .doubts import Doubt
from .fitted_rows import FittedRows, Probe
from .unequal_slopes import slopes_warning, unequal_slopes

MOST_PREDICTORS_TRIED = 50
_FORCED = (
    "The fit is forced through the origin, but the data do not head there, so its coefficients are biased and its "
    "residuals drift. Remove `intercept: false`."
)
_NOT_NORMAL = (
    "The residuals are far from normal, which the intervals assume. Look for outliers, or transform the response."
)


@dataclass(frozen=True)
class Checks:
    """The rows of `tests`."""

    split: LackOfFit | None
    spread: Tests
    shape: NormalityCheck

    @classmethod
    def of(cls, rows: FittedRows, probe: Probe | None = None) -> "Checks":
        """Of all the rows, or of a probe."""
        along, source = (probe.of(rows.along), probe) if probe else (rows.along, rows)
        residuals, scatter = source.residuals, source.scatter
        # The F for lack of fit pools the replicates' variances.
        pools = rows.predictor and not scatter.robust
        split = lack_of_fit(along, residuals, rows.parameters, scatter.roots) if pools else None
        return cls(split, glejser(along, residuals), normality(residuals))


@dataclass(frozen=True)
class Fault:
    message: str
    doubts: Sequence[Doubt] = ()
    # The probed residuals once a bend is allowed for.
    straightened: Floats | None = None
    # Robust errors allow for it. It still explains why some row stands out.
    is_allowed: bool = False

    @property
    def is_of_model(self) -> bool:
        return any(each.fault != "spread" for each in self.doubts)

    def adding(self, words: str) -> "Fault":
        return replace(self, message=f"{self.message} {words}")


def faults_in(rows: FittedRows, probe: Probe, checks: Checks, level: float, shape_only: Bools) -> dict[int, Fault]:
    """By member of the stack. `checks` has a value for each member of the probe.

    Of members that are `shape_only`, nothing is said of the errors' variance or distribution.
    """
    found = _wrong_errors(rows, checks, level, ~shape_only[probe.members]) | _wrong_models(rows, probe, checks, level)
    return {int(probe.members[place]): fault for place, fault in found.items()}


def _wrong_models(rows: FittedRows, probe: Probe, checks: Checks, level: float) -> dict[int, Fault]:
    """A wrong shape or a missing interaction, whichever is clearer."""
    bends, all_slopes = _Bends.of(rows, probe, level), unequal_slopes(rows, probe, level)
    misfits = forced = np.zeros(len(probe.members), dtype=bool)
    if checks.split:
        misfits = (checks.split.test.p_value < level / 2) & checks.split.matters
    if rows.linear and not rows.linear.problem.intercept:
        missed = missed_origin(probe.span, probe.residuals, probe.scatter)
        forced = (missed.p_value < level) & missed.matters

    def fault_at(place: int) -> Fault:
        names, slopes, misfit = bends.clear.get(place, []), all_slopes.get(place, {}), bool(misfits[place])
        name, bent = (names[0], bends.tried[names[0]]) if names else (rows.predictor or "", None)
        doubts = [Doubt("shape", each) for each in names or [name] * misfit]
        doubts += (Doubt("interaction", *pair) for pair in slopes)
        if slopes and not (bent and bent.p_value[place] <= min(slopes.values())):
            return Fault(slopes_warning(rows, *next(iter(slopes))), doubts)
        if not bent and forced[place]:
            return Fault(_FORCED, doubts, missed.residuals[place])
        message = _shape_warning(rows, name, replicated=misfit)
        if bent and (t := bends.spread[name][place]) and not rows.scatter.robust:
            cure = "see `weights`" if rows.model.least_dose else "a logarithm of the response may mend both"
            message += f" Also, the variance {_trend(rows, t)}: {cure}."
            doubts.append(Doubt("spread"))
        return Fault(message, doubts, bent.residuals[place] if bent else None)

    return {place: fault_at(place) for place in {*bends.clear, *all_slopes, *_places(misfits | forced)}}


@dataclass(frozen=True)
class _Bends:
    tried: Mapping[str, Bend]
    # By place in the probe: the predictors along which it bends, the sharpest first.
    clear: Mapping[int, list[str]]
    # By predictor: the `_changing_spread` that is left without its bend.
    spread: Mapping[str, Floats]

    @classmethod
    def of(cls, rows: FittedRows, probe: Probe, level: float) -> "_Bends":
        """Along each numeric predictor, tries the next two powers beyond those that the model follows."""
        model = rows.model
        degree = rows.parameters + 1 if model.formula else len(model.centre) + 2 if model.basis else 3
        tried = {
            name: bend(probe.span, probe.residuals, probe.of(rows.axis(name)), degree, not model.formula, probe.scatter)
            for name in list(model.ranges)[:MOST_PREDICTORS_TRIED]
        }
        count, spread, clear = sum(~np.isnan(each.p_value) for each in tried.values()), {}, dict[int, list[str]]()
        for name, found in tried.items():
            if places := _places((found.p_value < level / np.maximum(count, 1)) & found.matters):
                t = _changing_spread(glejser(probe.of(rows.along), found.residuals), level)
                # Where the bend explains everything, what it leaves is rounding.
                spread[name] = np.where(found.share < 1 - 1e-12, t, 0)
            for place in places:
                clear.setdefault(place, []).append(name)
        for place, names in clear.items():
            names.sort(key=lambda name: (tried[name].p_value[place], -tried[name].share[place]))
        return cls(tried, clear, spread)


def _places(mask: Bools | Ints) -> list[int]:
    return [int(place) for place in np.flatnonzero(mask)]


def _changing_spread(test: Tests, level: float) -> Floats:
    """Glejser's t where it is clear and large enough to matter, else 0."""
    return np.where((test.p_value < level) & spread_matters(test.statistic, test.df1), test.statistic, 0)


def _wrong_errors(rows: FittedRows, checks: Checks, level: float, asked: Bools) -> dict[int, Fault]:
    """A changing variance, else errors that are not normal."""
    skewed = checks.shape.matters & (checks.shape.p_value < level / 2)
    found = dict.fromkeys(_places(skewed & asked), Fault(_NOT_NORMAL, is_allowed=rows.scatter.robust))
    spread = _changing_spread(checks.spread, level)
    for place in _places((spread != 0) & asked):
        fault = (
            f"The variance {_trend(rows, spread[place])}, and the intervals assume that it is constant. "
            if rows.scatter.roots is None
            else f"The weights do not fit the scatter: once weighted, the variance {_trend(rows, spread[place])}. "
        )
        message = fault + "The residuals are also far from normal. " * bool(skewed[place]) + _spread_advice(rows)
        found[place] = Fault(message, [Doubt("spread")], is_allowed=rows.scatter.robust)
    return found


def _spread_advice(rows: FittedRows) -> str:
    robust, weights = "`standard_errors: robust`", "`weights` in proportion to 1 / variance"
    if rows.scatter.roots is not None:
        return "They should be in proportion to 1 / variance. Change them" + (
            f", or add {robust}." if rows.linear else "."
        )
    if not rows.linear:
        way_out = f"Add {weights}"
    elif rows.slopes or rows.model.basis:
        terms = "the interaction" if rows.slopes else "the powers as columns"
        way_out = f"Use a `regression` step with {terms} and {robust}"
    else:
        way_out = f"Add {robust}, or {weights}"
    return f"{way_out}. Transforming the response, as by a logarithm, may also help."


def _trend(rows: FittedRows, t: float) -> str:
    subject = f"'{rows.predictor}'" if rows.predictor else "the fitted value"
    return f"{'grows' if t > 0 else 'shrinks'} with {subject}"


def _shape_warning(rows: FittedRows, name: str, replicated: bool) -> str:
    model = rows.model
    if model.least_dose:
        return (
            "The response departs from the fitted shape by more than its scatter explains, so the limits may not hold. "
            "Replicates that share one dilution can cause this: average them first. If the figure shows a real misfit, "
            "free what is `fixed`, or write another curve as a `formula`."
        )
    if model.formula:
        way_out = "try another curve"
    elif model.line:
        way_out = "try another curve, with a `polynomial` or `nonlinear` step"
    elif model.basis:
        way_out = "try a higher `degree`, or a `nonlinear` step"
    else:
        way_out = (
            f"derive the square of '{name}' in a transform step and add it to `predictors`, or look at the curve in "
            "that column alone with a `polynomial` step"
        )
    fault = "does not have the fitted shape" if (model.formula or model.basis) and not model.line else "is not linear"
    evidence = "The replicates show that" if replicated else f"The residuals bend along '{name}', so"
    return f"{evidence} the relation {fault}. Do not predict from it; {way_out}."
