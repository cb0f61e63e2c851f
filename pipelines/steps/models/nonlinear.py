"""The `nonlinear` step."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ....stats.arrays import centred, floats
from ....stats.models.formula import parse
from ....stats.models.growth_curves import CURVES, CurveName, fit_growth_curve
from ....stats.models.linear_model import row_lengths
from ....stats.models.nonlinear import Curve, fit_curve
from ....stats.models.polynomial import Basis
from ....stats.models.rounding import curve_digits, tolerance
from ...conclusions import Tables
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, listing, refuse_if, suggestion
from ...spec.options import Number, Text
from ..base.outcome import Outcome
from ..base.plots import scatter
from ..base.sample import Sample, Use, use
from ..base.step import Context, Lead
from .shared.decisions import CurveDecisions
from .shared.doubts import DOUBTS_TABLE, Doubts
from .shared.figures import fit_figure, residual_figures
from .shared.fit_tables import CurveStep
from .shared.fitted import Fitted
from .shared.fitted_rows import FittedRows

_USUAL_DIGITS = 4


class NonlinearStep(CurveStep):
    """A curve fitted by nonlinear least squares: a built-in one, or your own formula.

    A formula has numbers, columns (odd names in double quotes), the parameters in `start`, `pi`, `+ - * /`,
    `^` or `**`, and the functions exp, expm1, log or ln (both natural), log1p, log2, log10, sqrt, abs, sin, cos, tan,
    asin, acos, atan, sinh, cosh, tanh and erf. Intervals and tests are Wald's, and approximate. A fit that does not
    converge fails.

    | `curve` | Formula |
    |---|---|
    | `exponential_growth` | a·exp(rate·x) |
    | `exponential_decay` | a·exp(-rate·x) |
    | `asymptotic` | a - b·exp(-rate·x) |
    | `logistic` | a/(1 + b·exp(-rate·x)) |
    | `power` | a·x^b |
    """

    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each parameter with limits and test.",
        "fit": "The residual SD with limits, and `pseudo_r_squared`: 1 - residual / total sum of squares.",
        "tests": "Checks on the residuals: `lack_of_fit` where there are replicates, `glejser`, `normality`.",
        **DOUBTS_TABLE,
        "equation": "Each parameter, and the `digits` that it needs for the formula to give the fit.",
    }
    lead: ClassVar[Lead | None] = Lead("coefficients", ("term",))

    response: Text
    """The column to explain."""
    formula: Text | None = None
    """The curve's right-hand side, such as `top * conc / (half + conc)`."""
    start: dict[str, Number] = Field(default={}, max_length=50)
    """Each parameter's starting value. A `curve` needs none."""
    curve: CurveName | None = None
    """A built-in curve."""
    predictor: Text | None = None
    """The x of a built-in curve."""

    @field_validator("formula")
    @classmethod
    def _parses(cls, formula: str | None) -> str | None:
        return formula if formula is None or parse(formula) else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_if((self.formula is None) == (self.curve is None), "formula", "give either a `formula` or a `curve`.")
        if self.curve:
            self.require_present("a `curve` needs its x.", "predictor")
            names = CURVES[self.curve][1]
            refuse_if(self.start and {*self.start} != {*names}, "start", f"give all of {listing(names)}, or none.")
        else:
            refuse_if(not self.start, "start", "a formula needs a starting value for each parameter. Add `start:`.")
            named = parse(self.formula or "").names
            for name in self.start:
                refuse_if(
                    name not in named, "start", f"'{name}' is not in the formula. {suggestion(name, named, 'names')}"
                )
            refuse_if(not self.variables(), "formula", "names no column, so it is a constant.")
            refuse_if(self.predictor not in (None, *named), "predictor", "a formula names its own columns. Remove it.")
        for name in self.null_values:
            refuse_if(name not in self._parameters, "null_values", suggestion(name, self._parameters, "parameters"))
        return self

    @property
    def _parameters(self) -> list[str]:
        return list(CURVES[self.curve][1] if self.curve else self.start)

    def variables(self) -> list[str]:
        if self.formula is None:
            return [self.predictor] if self.predictor else []
        return [name for name in parse(self.formula).names if name not in self.start]

    def uses(self) -> list[Use]:
        return use("number", response=self.response, **{"predictor" if self.curve else "formula": self.variables()})

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        for fault in super().faults(dataset):
            unknown = isinstance(fault, OptionError) and fault.option == "formula"
            yield OptionError("formula", f"{fault} If it is a parameter, add it to `start`.") if unknown else fault

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        y, names = sample.numbers(self.response), self._parameters
        columns = {name: sample.numbers(name) for name in self.variables()}
        x = next(iter(columns.values()))
        formula, basis = (CURVES[self.curve][0], Basis(0, 1)) if self.curve else (self.formula or "", None)
        curve = Curve(parse(formula), names, {"x": x} if self.curve else columns, len(y))
        if self.curve and not self.start:
            growth = fit_growth_curve(self.curve, x, y)
            found, working, basis = growth.reported, growth.scaled, Basis(growth.shift, growth.scale)
        else:
            found = working = fit_curve(curve, y, [floats([self.start[name] for name in names])])
        variance, fitted, single = found.residual_ss / found.df, y - found.residuals, len(columns) == 1
        limits = self.add_coefficients(
            outcome, names, found.estimates, np.sqrt(variance) * row_lengths(found.root), found.df
        )
        explained = 1 - found.residual_ss / (centred(y) ** 2).sum()
        row = {"n": len(y), "df": found.df, "residual_ss": found.residual_ss, "pseudo_r_squared": explained}
        outcome.add("fit", row | self.residual_columns(found.residual_ss, found.df))
        allowed = tolerance(float(y.std(ddof=1)), variance**0.5)
        digits = curve_digits(curve.values, found.estimates, allowed, _USUAL_DIGITS)
        outcome.add("equation", {"term": names, "estimate": found.estimates, "digits": digits})
        if explained < -1e-9:
            outcome.warn(
                "The curve fits worse than a flat line: it has the wrong shape, or `start` led to a false minimum."
            )
        if self.curve in ("exponential_growth", "exponential_decay") and limits.upper[-1] < 0:
            outcome.warn("The rate is negative: the data go the other way than the curve's name says.")
        model = Fitted(
            response=self.response, ranges={name: (each.min(), each.max()) for name, each in columns.items()},
            variance=variance, df=found.df, coefficients=working.estimates, root=working.root, basis=basis,
            formula=formula, parameters=names,
        )  # fmt: skip
        outcome.models[0] = model.model_dump()
        self.check_residuals(outcome, FittedRows(sample, model, found.residuals))
        if context.figures:
            outcome.figures += [fit_figure(model, self.confidence, x, [scatter(x, y)])] if single else []
            outcome.figures += residual_figures(fitted, found.residuals, self.response)

    def decide(self, tables: Tables) -> CurveDecisions:
        variables = self.variables()
        return CurveDecisions(
            remarkable=self.remarkable(tables["coefficients"], tables),
            along=variables[0] if len(variables) == 1 else None,
            doubts=Doubts.of(tables),
            beats_flat_line=tables["fit"][0]["pseudo_r_squared"] > 0,
            sensitive=tables["equation"][0]["digits"] > _USUAL_DIGITS,
        )
