"""The checks of what a least-squares fit assumes. One fault trips several, so only the likeliest cause is named."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .....stats.arrays import Floats, blocks, floats
from .....stats.distributions.tails import Test
from .....stats.means.assumptions import NormalityCheck, normal_errors, power_sums
from .....stats.models.residual_checks import (
    Bend,
    LackOfFit,
    Scatter,
    bend,
    glejser,
    lack_of_fit,
    missed_origin,
    span,
    spread_matters,
)
from ....data.row_labels import runs_like_time
from ...base.dependent_rows import Leftovers, autocorrelated, candidates, series_warning, warn_of_subjects
from ...base.outcome import Outcome
from ...base.step import DataOrReportedStep
from ...base.traps import check_level, is_measurement, measurement_warning, two_valued
from .doubts import Doubt, add_doubts
from .fitted_rows import FittedRows, Probe
from .one_row import deciding_row
from .unequal_slopes import slopes_warning, unequal_slopes

_MOST_PREDICTORS_TRIED = 50


@dataclass(frozen=True)
class _Checks:
    """The rows of `tests`."""

    split: LackOfFit | None
    spread: Test | None
    shape: NormalityCheck

    @classmethod
    def of(cls, rows: FittedRows, along: Floats, residuals: Floats, scatter: Scatter) -> "_Checks":
        # The F for lack of fit pools the replicates' variances.
        pools = rows.predictor and not scatter.robust
        split = lack_of_fit(along, residuals, rows.parameters, scatter.roots) if pools else None
        sd = np.sqrt(residuals @ residuals / (len(residuals) - rows.parameters))
        sums = power_sums(((residuals[block] / sd, None) for block in blocks(len(residuals))), 1)
        return cls(split, glejser(along, residuals), normal_errors(sums))


@dataclass(frozen=True)
class _Fault:
    message: str
    doubts: Sequence[Doubt] = ()
    bend: Bend | None = None
    # Robust errors allow for it. It still explains why some row stands out.
    is_allowed: bool = False

    @property
    def is_of_model(self) -> bool:
        return any(each.fault != "spread" for each in self.doubts)

    def adding(self, words: str) -> "_Fault":
        return replace(self, message=f"{self.message} {words}")


def check_curve(outcome: Outcome, step: DataOrReportedStep, rows: FittedRows) -> LackOfFit | None:
    """Fill `tests`, and warn of what the residuals show."""
    sample, model = rows.sample, rows.model
    if yes_or_no := two_valued(sample, model.response):
        outcome.warn(yes_or_no)
    if not rows.residuals @ rows.residuals:
        outcome.undefined("The fit is perfect: with no residual variance, t and F are unbounded or undefined.")
        return None
    checks = _Checks.of(rows, rows.along, rows.residuals, rows.scatter)
    _add_tests(outcome, rows, checks)
    numbered = [name for name in model.levels if len(model.levels[name]) > 5]
    measured = [name for name in numbered if is_measurement(sample, name, rows.counts(name))]
    for name in measured:
        outcome.warn(measurement_warning(name, "For one slope, list it under `predictors` only."))
    if not measured and not yes_or_no:
        warn_of_residuals(outcome, step, rows, checks)
    return checks.split


def _add_tests(outcome: Outcome, rows: FittedRows, checks: _Checks) -> None:
    if split := checks.split:
        outcome.add_test("linearity" if rows.model.line else "lack_of_fit", split.test)
        if not split.pure_ss:
            outcome.undefined("The replicates agree exactly, so the F for lack of fit is unbounded.")
    if checks.spread:
        outcome.add_test("glejser", checks.spread)
    if np.isfinite((shape := checks.shape).statistic[0]):
        outcome.add_test("normality", Test(shape.statistic[0], shape.p_value[0], 2, method="approximate"))


def warn_of_residuals(
    outcome: Outcome,
    step: DataOrReportedStep,
    rows: FittedRows,
    checks: _Checks | None = None,
    shape_only: bool = False,
) -> None:
    """With `shape_only`, nothing is said of the errors' variance or distribution."""
    probe, level = rows.probe(), float(check_level(rows.sample, step.by, rows.sample.size))

    # Compared lines also have a check of their own, of the groups' scatter, which shares the false alarms.
    strict = level / 2 if rows.slopes else level

    def fault_in(some: Probe, known: _Checks) -> _Fault | None:
        return _wrong_model(rows, some, known, strict) or (None if shape_only else _wrong_errors(rows, known, strict))

    fault = fault_in(probe, checks or _Checks.of(rows, rows.along, rows.residuals, rows.scatter))
    is_explained, fault = _warn_of_dependence(outcome, step, rows, fault, level)
    if not is_explained and (point := deciding_row(rows, probe, level / 2, step.confidence)):
        # What the other rows still show is a fault of its own, of which this row may be only the extreme.
        rest = point.rest if fault else None
        fault = fault_in(rest, _Checks.of(rows, rest.of(rows.along), rest.residuals, rest.scatter)) if rest else None
        if point.is_gross or not fault:
            outcome.warn(point.message)
    if fault:
        add_doubts(outcome, fault.doubts)
        if not is_explained and not fault.is_allowed:
            outcome.warn(fault.message)


def _warn_of_dependence(
    outcome: Outcome, step: DataOrReportedStep, rows: FittedRows, fault: _Fault | None, level: float
) -> tuple[bool, _Fault | None]:
    """Whether it warned; and the fault, with what a series would add to it."""
    sample, model = rows.sample, rows.model
    subjects, times = candidates(sample, model.response, step.columns_read() or [])
    unnamed = [
        name
        for name in list(model.ranges)[:_MOST_PREDICTORS_TRIED]
        if sample.dataset.resolve(name) not in times and runs_like_time(sample.numbers(name))
    ]
    if not (subjects or times or unnamed):
        return False, fault
    leftovers = Leftovers(
        sample, model.response, [*model.ranges, *model.levels], step.by, rows.residuals,
        np.zeros(sample.size, np.int8), floats([model.residual_df]), floats([level]),
        "curve" if model.basis or model.formula else "lines" if rows.slopes else "regression",
    )  # fmt: skip
    if warn_of_subjects(outcome, leftovers, subjects).any():
        return True, fault
    for name in autocorrelated(leftovers, [*times, *unnamed]):
        # A bend in time also makes neighbours alike. It is the cause if they are no longer so without it.
        bent, warning = fault.bend if fault else None, series_warning(name)
        if fault and bent and len(bent.residuals) == sample.size:
            if not autocorrelated(replace(leftovers, residuals=bent.residuals, level=floats([0.2])), [name]):
                return False, fault.adding("In a series, autocorrelation can look the same.")
            warning += " A trend that bends can also cause it: see `polynomial`."
        if name in unnamed:
            # These may as well be doses, along which only a wrong model makes neighbours alike.
            if fault and fault.is_of_model:
                return False, fault.adding(f"If '{name}' counts time, there is another cause. {series_warning(name)}")
            warning += f" If '{name}' does not count time, the curve may have the wrong shape."
        outcome.warn(warning)
        return True, fault
    return False, fault


def _wrong_model(rows: FittedRows, probe: Probe, checks: _Checks, level: float) -> _Fault | None:
    """A wrong shape or a missing interaction, whichever is clearer."""
    bends, slopes = _bends(rows, probe, level), unequal_slopes(rows, probe, level)
    misfit = checks.split and checks.split.test.p_value < level / 2 and checks.split.matters
    name, bent = next(iter(bends.items()), (rows.predictor or "", None))
    doubts = [Doubt("shape", each) for each in bends or [name] * bool(misfit)]
    doubts += (Doubt("interaction", *pair) for pair in slopes)
    if slopes and not (bent and bent.p_value <= min(slopes.values())):
        return _Fault(slopes_warning(rows, *next(iter(slopes))), doubts)
    if not bent and (forced := _forced_origin(rows, probe, level)):
        return replace(forced, doubts=doubts)
    if not doubts:
        return None
    message = _shape_warning(rows, name, replicated=bool(misfit))
    spread = glejser(probe.of(rows.along), bent.residuals) if bent else None
    if spread and spread.p_value < level and spread_matters(spread) and not rows.scatter.robust:
        cure = "see `weights`" if rows.model.least_dose else "a logarithm of the response may mend both"
        message += f" Also, the variance {_trend(rows, spread)}: {cure}."
        doubts.append(Doubt("spread"))
    return _Fault(message, doubts, bent)


def _forced_origin(rows: FittedRows, probe: Probe, level: float) -> _Fault | None:
    if not rows.linear or rows.linear.problem.intercept:
        return None
    missed = missed_origin(span(probe.basis), probe.residuals, probe.scatter)
    if not missed or missed.p_value >= level or not missed.matters:
        return None
    return _Fault(
        "The fit is forced through the origin, but the data do not head there, so its coefficients are biased and its "
        "residuals drift. Remove `intercept: false`.",
        bend=missed,
    )


def _wrong_errors(rows: FittedRows, checks: _Checks, level: float) -> _Fault | None:
    """A changing variance, else errors that are not normal."""
    skewed = checks.shape.matters[0] and checks.shape.p_value[0] < level / 2
    if (spread := checks.spread) and spread.p_value < level and spread_matters(spread):
        fault = (
            f"The variance {_trend(rows, spread)}, and the intervals assume that it is constant. "
            if rows.scatter.roots is None
            else f"The weights do not fit the scatter: once weighted, the variance {_trend(rows, spread)}. "
        )
        message = fault + "The residuals are also far from normal. " * bool(skewed) + _spread_advice(rows)
        return _Fault(message, [Doubt("spread")], is_allowed=rows.scatter.robust)
    if skewed:
        return _Fault(
            "The residuals are far from normal, which the intervals assume. "
            "Look for outliers, or transform the response.",
            is_allowed=rows.scatter.robust,
        )
    return None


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


def _trend(rows: FittedRows, spread: Test) -> str:
    subject = f"'{rows.predictor}'" if rows.predictor else "the fitted value"
    return f"{'grows' if (spread.statistic or 0) > 0 else 'shrinks'} with {subject}"


def _bends(rows: FittedRows, probe: Probe, level: float) -> dict[str, Bend]:
    """Along each numeric predictor, tries the next two powers beyond those that the model follows. Sharpest first."""
    model = rows.model
    names = list(model.ranges)[:_MOST_PREDICTORS_TRIED]
    degree = rows.parameters + 1 if model.formula else len(model.centre) + 2 if model.basis else 3
    columns, numbers = span(probe.basis), rows.axis
    tried = {
        name: bend(columns, probe.residuals, probe.of(numbers(name)), degree, not model.formula, probe.scatter)
        for name in names
    }
    bends = {name: found for name, found in tried.items() if found}
    ranked = sorted(bends.items(), key=lambda each: (each[1].p_value, -each[1].share))
    return {name: found for name, found in ranked if found.p_value < level / len(bends) and found.matters}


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
