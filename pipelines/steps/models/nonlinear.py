"""The `nonlinear` step."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ....stats.arrays import Floats, centred, floats
from ....stats.distributions.tails import Estimate, t_critical, t_estimate
from ....stats.errors import AnalysisError, require
from ....stats.models.curve_profiles import Profiled, assay_profile, curve_profile, growth_profile, profiled_estimate
from ....stats.models.dose_response import ASSAYS, SIGMOID, fit_assay
from ....stats.models.formula import parse
from ....stats.models.growth_curves import CURVES, GrowthFit, fit_fixed_growth_curve, fit_growth_curve
from ....stats.models.nonlinear import Curve, NonlinearFit, fit_curve
from ....stats.models.polynomial import Basis
from ....stats.models.residual_checks import Scatter
from ....stats.models.rounding import curve_digits, tolerance
from ...conclusions import Tables
from ...errors import listing
from ..base.outcome import Outcome, applicable
from ..base.plots import scatter
from ..base.sample import Sample
from ..base.step import Context, Lead
from .shared.assays import dose_figure, warn_of_assay, why_unusable
from .shared.curve_course import fitted_course, growth_course
from .shared.curve_options import CurveOptions
from .shared.decisions import CurveDecisions
from .shared.doubts import DOUBTS_TABLE, Doubts
from .shared.figures import fit_figure, residual_figures
from .shared.fitted import Fitted
from .shared.fitted_rows import FittedRows
from .shared.sheets import single_sheet
from .shared.stacks import Stack
from .shared.weighting import weighted_rows

_USUAL_DIGITS = 4
# Profile limits of a formula take some forty refits for each parameter. This bounds rows × parameters³.
_MOST_PROFILED = 10_000_000


@dataclass(frozen=True)
class _Solved:
    """`working` is the fit that predictions use, with `model` the rest of what they need."""

    working: NonlinearFit
    model: dict[str, Any]
    found: Estimate
    digits: int
    # More columns for `fit`.
    more: dict[str, float]
    is_determined: bool = True
    is_step: bool = False


class NonlinearStep(CurveOptions):
    """A curve fitted by nonlinear least squares: a built-in one, or your own formula.

    A formula has numbers, columns (odd names in double quotes), the parameters in `start` and `fixed`, `pi`,
    `+ - * /`, `^` or `**`, and the functions exp, expm1, log or ln (both natural), log1p, log2, log10, sqrt, abs, sin,
    cos, tan, asin, acos, atan, sinh, cosh, tanh and erf. Intervals and tests are approximate; `interval: profile` is
    the more accurate. A fit that does not converge fails.

    | `curve` | Formula |
    |---|---|
    | `exponential_growth` | a·exp(rate·x) |
    | `exponential_decay` | a·exp(-rate·x) |
    | `asymptotic` | a - b·exp(-rate·x) |
    | `logistic` | a/(1 + b·exp(-rate·x)) |
    | `power` | a·x^b |
    | `dose_response` | bottom + (top - bottom)/(1 + (ec50/x)^hill); hill is negative if it falls |
    | `michaelis_menten` | vmax·x/(km + x) |
    """

    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each parameter that is not fixed, with limits and test. An open limit is empty.",
        "fit": "The residual SD with limits, and `pseudo_r_squared`: 1 - residual / total sum of squares. For an "
        "assay, the EC50 or Km again as `midpoint`, with limits, unless the curve is no better than a flat line.",
        "tests": "Checks on the residuals: `lack_of_fit` where there are replicates, `glejser`, `normality`. For an "
        "assay, `flat` tests the curve against a flat line.",
        **DOUBTS_TABLE,
        "equation": "Each parameter, and the `digits` that it needs for the formula to give the fit.",
    }

    @property
    def lead(self) -> Lead:  # type: ignore[override]
        if self._midpoint in self._parameters:
            return Lead("fit", (), "midpoint", "midpoint_lower", "midpoint_upper", ratio=True)
        return Lead("coefficients", ("term",))

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        sample, weights = weighted_rows(sample, self.weights, outcome)
        y, roots = sample.numbers(self.response), None if weights is None else np.sqrt(weights)
        columns = {name: sample.numbers(name) for name in self.variables()}
        x = next(iter(columns.values()))
        solved = self._assay(x, y, weights, outcome) if self._midpoint else self._curve(columns, y, roots, outcome)
        found = solved.working
        self._add_parameters(solved, outcome)
        total = (centred(y) ** 2).sum() if weights is None else weights @ (y - np.average(y, weights=weights)) ** 2
        explained = 1 - found.residual_ss / total
        row = {"n": len(y), "df": found.df, "residual_ss": found.residual_ss, "pseudo_r_squared": explained}
        outcome.add("fit", row | self.residual_columns(found.residual_ss, found.df) | solved.more)
        if explained < -1e-9 and not self._midpoint:
            cause = "a value in `fixed` is wrong" if self.fixed else "`start` led to a false minimum"
            outcome.warn(f"The curve fits worse than a flat line: it has the wrong shape, or {cause}.")
        model = Fitted(
            response=self.response, ranges={name: (each.min(), each.max()) for name, each in columns.items()},
            variance=found.variance, df=found.df, coefficients=found.estimates, root=found.root,
            equal_scatter=weights is None, **solved.model,
        )  # fmt: skip
        outcome.models[0] = model.model_dump()
        stack, spread = Stack.of(sample, [], np.arange(1)), Scatter(None if roots is None else roots[None])
        rows = FittedRows(stack, model, found.residuals[None], scatter=spread, is_determined=solved.is_determined)
        with single_sheet(outcome) as sheet:
            self.check_residuals(sheet, rows)
        if context.figures:
            if model.least_dose and model.least_dose < x.max():
                outcome.figures.append(dose_figure(model, self.confidence, x, y, solved.is_step))
            elif len(columns) == 1:
                outcome.figures.append(fit_figure(model, self.confidence, x, [scatter(x, y)]))
            outcome.figures += residual_figures(rows.fitted[0], found.residuals, self.response)

    def _curve(self, columns: dict[str, Floats], y: Floats, roots: Floats | None, outcome: Outcome) -> _Solved:
        """A formula, or a growth curve."""
        names, x, built_in = (
            self._parameters,
            next(iter(columns.values())),
            self.curve if self.curve in CURVES else None,
        )
        formula, basis = (CURVES[built_in][0], Basis(0, 1)) if built_in else (self.formula or "", None)
        curve = Curve(parse(formula), names, {"x": x} if built_in else columns, len(y), self.fixed, roots)
        growth: GrowthFit | None = None
        if self.start or not built_in:
            reported = working = fit_curve(curve, y, [floats([self.start[name] for name in names])])
        elif self.fixed:
            reported = working = fit_fixed_growth_curve(built_in, curve, y)
        else:
            growth = fit_growth_curve(built_in, x, y, roots)
            reported, working, basis = growth.reported, growth.scaled, Basis(growth.shift, growth.scale)
        found = self._wald(reported.estimates, reported.std_errors, reported.df)
        if self._is_profiled and reported.residual_ss:
            found = self._profiled(curve, y, reported, growth, outcome)
        if built_in in ("exponential_growth", "exponential_decay") and names[-1] == "rate" and found.upper[-1] < 0:
            outcome.warn("The rate is negative: the data go the other way than the curve's name says.")
        digits = curve_digits(curve.values, reported.estimates, _allowed(y, reported, roots), _USUAL_DIGITS)
        model = {"basis": basis, "formula": formula, "parameters": names, "constants": self.fixed}
        return _Solved(working, model, found, digits, {})

    def _profiled(
        self, curve: Curve, y: Floats, fit: NonlinearFit, growth: GrowthFit | None, outcome: Outcome
    ) -> Estimate:
        names, critical = self._parameters, float(t_critical(self.confidence, fit.df))
        require(
            len(y) * len(names) ** 3 <= _MOST_PROFILED,
            f"with {len(names)} parameters, `interval: profile` has a limit of {_MOST_PROFILED // len(names) ** 3:,} "
            "rows. Remove it, for Wald's limits.",
        )
        try:
            profiles = [
                growth_profile(growth, curve, y, *each, critical)
                if growth
                else curve_profile(curve, y, fit, *each, critical)
                for each in enumerate(self.nulls(names))
            ]
        except AnalysisError as error:
            raise AnalysisError(f"{error} Try other values in `start`.") from None
        if opened := [name for name, each in zip(names, profiles, strict=True) if np.isinf(each[:2]).any()]:
            outcome.undefined(
                f"A limit is open for {listing(opened)}: however far it goes, the other parameters make up for it, as "
                "when the data do not reach a plateau. Add data over a wider range, or hold a parameter with `fixed`."
            )
        return self._from_profiles(fit.estimates, fit.std_errors, profiles, fit.df)

    def _assay(self, x: Floats, y: Floats, weights: Floats | None, outcome: Outcome) -> _Solved:
        assert self.curve
        assay = fit_assay(self.curve, x, y, weights, self.fixed, self.start)
        fit, own = assay.working, {role: name for name, role in ASSAYS[self.curve].items()}
        found = self._wald(*assay.estimates(), fit.df)
        critical = float(t_critical(self.confidence, fit.df))
        if self._is_profiled and fit.residual_ss:
            nulls = [self.null_values.get(own[role], None if role == "ec50" else 0.0) for role in assay.free]
            profiles = [assay_profile(assay, *each, critical) for each in zip(assay.free, nulls, strict=True)]
            found = self._from_profiles(found.estimate, found.std_error, profiles, fit.df)
        lost = [own[role] for role in sorted(assay.unbounded)]
        require(
            self._is_profiled or not lost,
            f"the fit did not converge: these doses do not determine {listing(lost)}. "
            "Remove `interval` for the limits that can be had, or give a parameter that you know under `fixed`.",
        )
        if not self._is_profiled and (
            opened := {own[role] for role, _ in assay.open_sides(critical**2 * assay.variance)}
        ):
            outcome.warn(
                f"These doses leave a limit open for {listing(sorted(opened))}, as when a plateau is not reached, but "
                "Wald's limits cannot show that and are too narrow. Remove `interval`, for profile limits."
            )
        warn_of_assay(outcome, assay, found, own, x, self.alpha)
        more, logged = {}, np.array(assay.free) == "ec50"
        is_flat = not assay.flat_test.p_value < self.alpha
        if logged.any():
            if self._is_profiled:
                found = replace(found, lower=np.where(logged & (found.lower == 0), -np.inf, found.lower))
            ends = {"midpoint": found.estimate, "midpoint_lower": found.lower, "midpoint_upper": found.upper}
            # Groups are compared on these, where an inactive compound must not pass for a potent one.
            more = {name: np.nan if is_flat else each[logged].item() for name, each in ends.items()}

        def values(printed: Floats) -> Floats:
            return assay.curve.values(np.where(logged, np.log(np.abs(printed)), printed))

        allowed = _allowed(y, fit, assay.curve.roots)
        digits = _USUAL_DIGITS if assay.unbounded else curve_digits(values, found.estimate, allowed, _USUAL_DIGITS)
        model = {
            "basis": Basis(0, 1), "formula": SIGMOID, "parameters": assay.curve.parameters,
            "constants": assay.curve.constants, "least_dose": x[x > 0].min(),
            "unusable": why_unusable(assay, self.alpha),
        }  # fmt: skip
        return _Solved(fit, model, found, digits, more, not (assay.unbounded or is_flat), "hill" in assay.unbounded)

    def _wald(self, estimates: Floats, std_errors: Floats, df: int) -> Estimate:
        return t_estimate(estimates, std_errors, df, self.confidence, self.nulls(self._parameters), self.alternative)

    def _from_profiles(self, estimates: Floats, std_errors: Floats, profiles: list[Profiled], df: int) -> Estimate:
        failed = [name for name, each in zip(self._parameters, profiles, strict=True) if np.isnan(each[:2]).any()]
        require(
            not failed,
            f"the search for the profile limits of {listing(failed)} did not converge. Hold a parameter with `fixed`, "
            "or use `interval: wald`.",
        )
        return profiled_estimate(estimates, std_errors, profiles, df, self.alternative)

    def _add_parameters(self, solved: _Solved, outcome: Outcome) -> None:
        """No dose is half-way at zero, so the midpoint is tested only against a value that is asked for."""
        names, found = self._parameters, solved.found
        tests: dict[str, Any] = {"statistic": found.statistic, "p_value": found.p_value, "df": solved.working.df}
        tests["null_value"] = self.nulls(names)
        if self._midpoint in names and self._midpoint not in self.null_values:
            tested = np.array(names) != self._midpoint
            tests |= {key: applicable(tests[key], tested) for key in ("statistic", "p_value", "null_value")}
        outcome.add("coefficients", {"term": names, **vars(found), **tests})
        outcome.add("equation", {"term": names, "estimate": found.estimate, "digits": solved.digits})

    def decide(self, tables: Tables) -> CurveDecisions:
        variables, rows = self.variables(), tables["coefficients"]
        flat = [row for row in tables["tests"] if row["name"] == "flat"]
        midpoint = next((row for row in rows if row["term"] == self._midpoint), None)
        course = None
        if self.curve and self._midpoint:
            course = fitted_course(self.curve, rows, self.fixed)
        elif self.curve:
            course = growth_course(self.curve, rows, self.fixed, lambda row: self.conclude("coefficients", row, tables))
        return CurveDecisions(
            remarkable=self.remarkable([row for row in rows if row["p_value"] is not None], tables),
            along=variables[0] if len(variables) == 1 else None,
            doubts=Doubts.of(tables),
            beats_flat_line=tables["fit"][0]["pseudo_r_squared"] > 0,
            sensitive=tables["equation"][0]["digits"] > _USUAL_DIGITS,
            midpoint=midpoint,
            flat=next((row for row in flat if not self.conclude("tests", row, tables).significant), None),
            course=course,
            is_loose=midpoint is not None and None in (midpoint["lower"], midpoint["upper"]),
            is_step=bool(self._midpoint) and any(row["term"] == "hill" and row["estimate"] is None for row in rows),
        )


def _allowed(y: Floats, fit: NonlinearFit, roots: Floats | None) -> Floats:
    """The error in a fitted value that the rounding of printed parameters may cause."""
    return tolerance(float(y.std(ddof=1)), (fit.variance / (1 if roots is None else np.mean(roots**2))) ** 0.5)
