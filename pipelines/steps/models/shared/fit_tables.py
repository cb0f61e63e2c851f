"""The tables, checks and figures that regression, polynomial and nonlinear fits have in common."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import Estimate, f_test, t_critical, t_estimate
from .....stats.effects.r_squared import r_squared_limits
from .....stats.errors import AnalysisError
from .....stats.models.linear_model import INTERCEPT, LinearFit, Residuals
from .....stats.models.residual_checks import LackOfFit, normal_quantiles, sd_limits, sd_test
from ....data.column import find_level
from ....errors import suggestion
from ....figure import Axis, Band, Figure, Layer, Line, Points, Rule, word
from ....spec.options import Alternative, Number, Positive
from ...base.outcome import Outcome
from ...base.plots import scatter
from .curve_checks import FittedRows, check_curve
from .fitted import Fitted, FittingStep


def term_position(written: str, names: Sequence[str], option: str) -> int:
    name = find_level(written, names) or find_level(f"({written})", names)
    if name is None:
        raise AnalysisError(
            f"`{option}` names '{written}', which is not in the model. {suggestion(written, names, 'terms')}"
        )
    return list(names).index(name)


class CurveStep(FittingStep):
    """Options and output of every least-squares fit."""

    null_values: dict[str, Number] = Field(default={})
    """By term: the value to test its coefficient against, in place of zero."""
    alternative: Alternative = "two_sided"
    """The direction of the tests of coefficients."""
    null_residual_sd: Positive | None = None
    """Also test the residual standard deviation against this value."""

    def add_coefficients(
        self, outcome: Outcome, names: Sequence[str], estimates: Floats, std_errors: Floats, df: int, **more: Any
    ) -> Estimate:
        nulls = np.zeros(len(names))
        for name, value in self.null_values.items():
            nulls[term_position(name, names, "null_values")] = value
        found = t_estimate(estimates, std_errors, df, self.confidence, nulls, self.alternative)
        outcome.add("coefficients", {"term": list(names), **vars(found), "df": df, "null_value": nulls, **more})
        return found

    def residual_columns(self, ss: float, df: int) -> dict[str, float]:
        lower, upper = sd_limits(ss, df, self.confidence)
        return {"residual_sd": (ss / df) ** 0.5, "residual_sd_lower": lower, "residual_sd_upper": upper}

    def check_residuals(self, outcome: Outcome, rows: FittedRows) -> LackOfFit | None:
        if self.null_residual_sd:
            ss = float(rows.residuals @ rows.residuals)
            outcome.add_test("residual_sd", sd_test(ss, rows.model.df, self.null_residual_sd, self.alternative))
        return check_curve(outcome, self, rows)

    def fit_figure(self, model: Fitted, x: Floats, y: Floats) -> Figure:
        """The data and the curve of a model with one predictor, with its confidence and prediction bands."""
        ((name, (low, high)),) = model.ranges.items()
        grid = np.linspace(low, high, 120)
        mean, leverage = model.mean_at({name: grid}, len(grid))
        layers: list[Layer] = []
        for band, extra in (("prediction_band", 1), ("confidence_band", 0)):
            margin = t_critical(self.confidence, model.df) * np.sqrt(model.variance * (leverage + extra))
            layers.append(Band(x=grid, lower=mean - margin, upper=mean + margin, label=word(band), faint=bool(extra)))
        layers += [scatter(x, y), Line(x=grid, y=floats(mean))]
        return Figure(name="fit", x=Axis(label=name), y=Axis(label=model.response), layers=layers)


def residual_figures(fitted: Floats, residuals: Floats, response: str) -> list[Figure]:
    if not residuals.any():
        return []
    expected, observed = normal_quantiles(residuals, 400)
    ends, y = expected[[0, -1]], Axis(label=word("residual"))
    against_fitted: list[Layer] = [Rule(y=0), scatter(fitted, residuals)]
    against_normal: list[Layer] = [Line(x=ends, y=ends * residuals.std(), colour=7), Points(x=expected, y=observed)]
    return [
        Figure(name="residuals", x=Axis(label=word("fitted", response)), y=y, layers=against_fitted),
        Figure(name="quantiles", x=Axis(label=word("normal_quantile")), y=y, layers=against_normal),
    ]


class LinearStep(CurveStep):
    """Adds what every linear fit has: R² with its interval, and the analysis of variance."""

    intercept: bool = True
    """`false` forces the fit through the origin."""
    model: Literal["fixed", "random"] = "fixed"
    """`random` when the predictors were sampled, not set. It changes the interval for R²."""

    def coefficient_names(self, found: LinearFit) -> list[str]:
        return [*([INTERCEPT] if self.intercept else []), *found.problem.predictors.names]

    def add_fit(
        self, outcome: Outcome, found: LinearFit, residuals: Residuals, split: LackOfFit | None, more: Mapping[str, Any]
    ) -> None:
        n, df1, df2 = found.problem.n, found.df1, found.df2
        row: dict[str, Any] = {"n": n, **more}
        test = f_test(found.regression_ss, df1, found.residual_ss, df2) if df1 else None
        if not self.intercept:
            row["uncentred_r_squared"] = found.r_squared
        else:
            row |= {"r_squared": found.r_squared, "adjusted_r_squared": 1 - (1 - found.r_squared) * (n - 1) / df2}
        if test and self.intercept:
            limits = r_squared_limits(test.statistic or 0, df1, df2, self.confidence, self.model == "random")
            row |= dict(zip(("r_squared_lower", "r_squared_median", "r_squared_upper"), limits, strict=True))
            if not limits[2]:
                outcome.warn(
                    "The R² interval of [0, 0] is not a sign of precision: F is too small for any value to fit."
                )
        row |= {"statistic": test and test.statistic, "df1": df1, "df2": df2, "p_value": test and test.p_value}
        row |= self.residual_columns(found.residual_ss, df2) | {"press": residuals.press}
        mean = found.problem.response.mean()
        outcome.add("fit", row | {"relative_residual_sd": row["residual_sd"] / mean if mean > 0 else None})
        if np.isnan(residuals.press):
            outcome.undefined("PRESS is undefined, because one row alone determines a coefficient.")

        parts = [("regression", found.regression_ss, df1, test), ("residual", found.residual_ss, df2, None)]
        if split:
            parts += [
                ("lack_of_fit", split.ss, split.df, split.test),
                ("pure_error", split.pure_ss, split.pure_df, None),
            ]
            if split.test.p_value < self.alpha and split.pure_ss:
                outcome.add_test(
                    "regression_pure_error", f_test(found.regression_ss, df1, split.pure_ss, split.pure_df)
                )
        for term, ss, df, f in parts[not df1 :]:
            tested = {"statistic": f and f.statistic, "p_value": f and f.p_value}
            outcome.add("anova", {"term": term, "ss": ss, "df": df, "ms": ss / df, **tested})
        outcome.add("anova", {"term": "total", "ss": found.regression_ss + found.residual_ss, "df": df1 + df2})


LINEAR_TABLES = {
    "fit": "R² with limits, F, the residual SD with limits, PRESS. Through the origin, only `uncentred_r_squared`.",
    "anova": "The sums of squares; with replicates, also lack of fit and pure error.",
    "tests": "On the residuals: `linearity` or `lack_of_fit` given replicates, `glejser` (spread), `normality`.",
}
