"""The checks of what a least-squares fit assumes. One fault trips several, so only the likeliest cause is named."""

from dataclasses import dataclass, replace

import numpy as np

from .....stats.arrays import Floats, blocks, floats
from .....stats.distributions.tails import Test
from .....stats.means.assumptions import NormalityCheck, normal_errors, power_sums
from .....stats.models.residual_checks import Bend, LackOfFit, bend, glejser, lack_of_fit, span, spread_matters
from ...base.dependent_rows import Leftovers, autocorrelated, candidates, series_warning, warn_of_subjects
from ...base.outcome import Outcome
from ...base.step import DataStep
from ...base.traps import check_level, is_measurement, measurement_warning, two_valued
from .fitted_rows import FittedRows, Probe
from .one_row import deciding_row

_MOST_PREDICTORS_TRIED = 50


@dataclass(frozen=True)
class _Checks:
    """The rows of `tests`."""

    split: LackOfFit | None
    spread: Test | None
    shape: NormalityCheck

    @classmethod
    def of(cls, rows: FittedRows, along: Floats, residuals: Floats) -> "_Checks":
        split = lack_of_fit(along, residuals, rows.parameters) if rows.predictor else None
        sd = np.sqrt(residuals @ residuals / (len(residuals) - rows.parameters))
        sums = power_sums(((residuals[block] / sd, None) for block in blocks(len(residuals))), 1)
        return cls(split, glejser(along, residuals), normal_errors(sums))


@dataclass(frozen=True)
class _Fault:
    message: str
    bend: Bend | None = None


def check_curve(outcome: Outcome, step: DataStep, rows: FittedRows) -> LackOfFit | None:
    """Fill `tests`, and warn of what the residuals show."""
    sample, model = rows.sample, rows.model
    if yes_or_no := two_valued(sample, model.response):
        outcome.warn(yes_or_no)
    if not rows.residuals @ rows.residuals:
        outcome.undefined("The fit is perfect: with no residual variance, t and F are unbounded or undefined.")
        return None
    checks = _Checks.of(rows, rows.along, rows.residuals)
    _add_tests(outcome, rows, checks)
    numbered = [name for name in model.levels if len(model.levels[name]) > 5]
    measured = [name for name in numbered if is_measurement(sample, name, rows.counts(name))]
    for name in measured:
        outcome.warn(measurement_warning(name, "For one slope, list it under `predictors` only."))
    if not measured and not yes_or_no:
        _warn_of_residuals(outcome, step, rows, checks)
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


def _warn_of_residuals(outcome: Outcome, step: DataStep, rows: FittedRows, checks: _Checks) -> None:
    sample, model, probe = rows.sample, rows.model, rows.probe()
    level = float(check_level(sample, step.by, sample.size))
    subjects, times = candidates(sample, model.response, step.columns_read() or [])
    fault = _fault(rows, probe, checks, level)
    if subjects or times:
        leftovers = Leftovers(
            sample, model.response, [*model.ranges, *model.levels], step.by, rows.residuals,
            np.zeros(sample.size, np.int8), floats([model.df]), floats([level]),
            "curve" if model.basis or model.formula else "regression",
        )  # fmt: skip
        if warn_of_subjects(outcome, leftovers, subjects).any():
            return
        for name in autocorrelated(leftovers, times):
            # A bend in time also makes neighbours alike. It is the cause if they are no longer so without it.
            bent = fault.bend if fault else None
            if not bent or len(bent.residuals) < sample.size:
                outcome.warn(series_warning(name))
                return
            if autocorrelated(replace(leftovers, residuals=bent.residuals, level=floats([0.2])), [name]):
                outcome.warn(f"{series_warning(name)} A trend that bends can also cause it: see `polynomial`.")
                return
            assert fault
            fault = replace(fault, message=f"{fault.message} In a series, autocorrelation can look like a bend.")
    if point := deciding_row(rows, probe, level / 2, step.confidence):
        # What the other rows still show is a fault of its own, of which this row may be only the extreme.
        rest = point.rest if fault else None
        fault = _fault(rows, rest, _Checks.of(rows, rest.of(rows.along), rest.residuals), level) if rest else None
        if point.is_gross or not fault:
            outcome.warn(point.message)
    if fault:
        outcome.warn(fault.message)


def _fault(rows: FittedRows, probe: Probe, checks: _Checks, level: float) -> _Fault | None:
    """A wrong shape, else a changing variance, else errors that are not normal."""
    subject = f"'{rows.predictor}'" if rows.predictor else "the fitted value"
    name, bent = _sharpest_bend(rows, probe, level)
    misfit = checks.split and checks.split.test.p_value < level / 2 and checks.split.matters
    if bent or misfit:
        message = _shape_warning(rows, name, replicated=bool(misfit))
        spread = glejser(probe.of(rows.along), bent.residuals) if bent else None
        if spread and spread.p_value < level and spread_matters(spread):
            message += (
                f" Also, the variance {_trend(spread)} with {subject}: a logarithm of the response may mend both."
            )
        return _Fault(message, bent)
    skewed = checks.shape.matters[0] and checks.shape.p_value[0] < level / 2
    if (spread := checks.spread) and spread.p_value < level and spread_matters(spread):
        return _Fault(
            f"The variance {_trend(spread)} with {subject}, and the intervals assume that it is constant. "
            + "The residuals are also far from normal. " * bool(skewed)
            + "Transforming the response, as by a logarithm, may help."
        )
    if skewed:
        return _Fault(
            "The residuals are far from normal, which the intervals assume. "
            "Look for outliers, or transform the response."
        )
    return None


def _trend(spread: Test) -> str:
    return "grows" if (spread.statistic or 0) > 0 else "shrinks"


def _sharpest_bend(rows: FittedRows, probe: Probe, level: float) -> tuple[str, Bend | None]:
    """Along each numeric predictor, tries the next two powers beyond those that the model can follow."""
    model = rows.model
    names = list(model.ranges)[:_MOST_PREDICTORS_TRIED]
    degree = rows.parameters + 1 if model.formula else len(model.centre) + 2 if model.basis else 3
    columns, numbers = span(probe.basis), rows.sample.numbers
    tried = {name: bend(columns, probe.residuals, probe.of(numbers(name)), degree, not model.formula) for name in names}
    bends = {name: found for name, found in tried.items() if found}
    name = min(bends, key=lambda each: (bends[each].p_value, -bends[each].share), default="")
    is_clear = bends and bends[name].p_value < level / len(bends) and bends[name].matters
    return name, bends[name] if is_clear else None


def _shape_warning(rows: FittedRows, name: str, replicated: bool) -> str:
    model = rows.model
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
