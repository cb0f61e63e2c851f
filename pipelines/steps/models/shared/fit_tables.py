"""The tables and conclusions that regression, polynomial and nonlinear fits have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from .....stats.arrays import Bools, Floats, Ints, floats
from .....stats.distributions.tails import Estimate, t_estimate
from .....stats.effects.r_squared import r_squared_below, r_squared_limits
from .....stats.models.linear_model import INTERCEPT, LinearFit
from .....stats.models.residual_checks import LackOfFit, sd_limits, sd_test
from .....stats.models.robust import robust_test
from .....stats.models.stacked import Tests, dot, f_tests, sharing_faults
from ....conclusions import Conclusion, Direction, Row, Tables, conclude
from ....spec.options import Alternative, Number, Positive
from ...base.trivial import verdict_columns
from .bounds import bound_columns
from .curve_checks import check_curve
from .decisions import is_remarkable, share_conclusion
from .doubts import DOUBTS_TABLE
from .fitted import FittingStep
from .fitted_rows import FittedRows
from .model_terms import term_position
from .sheets import Sheet, by_member, only_where


class CurveStep(FittingStep):
    """Options and output of every least-squares fit."""

    null_values: dict[str, Number] = Field(default={})
    """By term: the value to test its coefficient against, in place of zero."""
    alternative: Alternative = "two_sided"
    """The direction of the tests of coefficients."""
    null_residual_sd: Positive | None = None
    """Also test the residual standard deviation against this value."""

    def nulls(self, names: Sequence[str]) -> Floats:
        nulls = np.zeros(len(names))
        for name, value in self.null_values.items():
            nulls[term_position(name, names, "null_values")] = value
        return nulls

    def residual_columns(self, ss: Floats | float, df: int) -> dict[str, Any]:
        lower, upper = sd_limits(ss, df, self.confidence)
        return {"residual_sd": (ss / df) ** 0.5, "residual_sd_lower": lower, "residual_sd_upper": upper}

    def check_residuals(self, sheet: Sheet, rows: FittedRows) -> LackOfFit | None:
        if self.null_residual_sd:
            ss, df = dot(rows.residuals, rows.residuals), rows.model.residual_df
            sheet.add_test("residual_sd", sd_test(ss, df, self.null_residual_sd, self.alternative))
        return check_curve(sheet, self, rows)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table != "tests":
            return conclude(self.evidence(row, self.alternative, row["null_value"] or 0))
        if row["name"] == "residual_sd":
            spread = self.evidence(tables["fit"][0], self.alternative, self.null_residual_sd or 0, "residual_sd")
            return conclude(replace(spread, p_value=row["p_value"], verdict=None, p_below_trivial=None))
        direction: Direction = "two_sided" if row["name"] == "glejser" else "unsigned"
        return conclude(replace(self.evidence(row, direction), estimate=row["statistic"]))

    def remarkable(self, rows: Sequence[Row], tables: Tables) -> list[Row]:
        """Those of these coefficients whose tests need a sentence, and any that `null_values` names."""
        every = tables["coefficients"]
        names = [row["term"] for row in every]
        terms = {names[term_position(name, names, "null_values")] for name in self.null_values}
        terms |= {row["term"] for row in rows if is_remarkable(self.conclude("coefficients", row, tables))}
        return [row for row in every if row["term"] in terms]


class LinearStep(CurveStep):
    """Adds what every linear fit has: R² with its interval, and the analysis of variance."""

    requested_by: ClassVar[dict[str, str]] = {
        "residuals": "residuals",
        "sums_of_products": "matrices",
        "inverse": "matrices",
    }

    intercept: bool = True
    """`false` forces the fit through the origin."""
    model: Literal["fixed", "random"] = "fixed"
    """`random` when the predictors were sampled, not set. It changes the interval for R²."""
    residuals: bool = False
    """Add the table `residuals`, which later steps can take as `data: step.residuals`."""

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "selection":
            return conclude(self.evidence(row, "unsigned"))
        if table == "blocks":
            return share_conclusion(self.evidence(row, "unsigned", size="eta_squared"), row["eta_squared_median"])
        if table == "fit":
            return share_conclusion(self.evidence(row, "unsigned", size="r_squared"), row["r_squared_median"])
        return super().conclude(table, row, tables)

    def is_robust(self) -> bool:
        return False

    def coefficient_names(self, found: LinearFit) -> list[str]:
        return [*([INTERCEPT] if self.intercept else []), *found.problem.predictors.names]

    def add_coefficients(self, sheet: Sheet, found: LinearFit, bounds: Floats | None = None, **more: Any) -> Estimate:
        with sharing_faults(len(sheet.groups)):
            nulls = self.nulls(names := self.coefficient_names(found))
        estimates = t_estimate(
            found.coefficients, found.std_errors, found.df2, self.confidence, nulls, self.alternative
        )
        columns = {"term": names, **vars(estimates), "df": found.df2, "null_value": nulls[None], **more}
        sheet.add("coefficients", columns | bound_columns(estimates, found.df2, nulls, bounds))
        return estimates

    def add_fit(
        self, sheet: Sheet, found: LinearFit, press: Floats | None, split: LackOfFit | None, more: Mapping[str, Any]
    ) -> Row:
        """Fill `fit` and `anova`, and return the columns of `fit`."""
        n, df1, df2 = found.problem.n, found.df1, found.df2
        row: dict[str, Any] = {"n": n, **more}
        test = f_tests(found.regression_ss, df1, found.residual_ss, df2) if df1 else None
        # The limits for R² and for the SD, and the F of the sums of squares, all rest on one variance for every row.
        robust = self.is_robust()
        if test and robust:
            test = robust_test(found, range(self.intercept, self.intercept + df1))
        if not self.intercept:
            row["uncentred_r_squared"] = found.r_squared
        else:
            row |= {"r_squared": found.r_squared, "adjusted_r_squared": 1 - (1 - found.r_squared) * (n - 1) / df2}
        if test and self.intercept and not robust:
            limits = r_squared_limits(test.statistic, df1, df2, self.confidence, self.model == "random")
            row |= dict(zip(("r_squared_lower", "r_squared_median", "r_squared_upper"), limits, strict=True))
            message = "The R² interval of [0, 0] is not a sign of precision: F is too small for any value to fit."
            sheet.warn(message, limits[2] == 0)
        row |= {"statistic": test and test.statistic, "df1": df1, "df2": df2, "p_value": test and test.p_value}
        row |= {"residual_sd": found.variance**0.5} if robust else self.residual_columns(found.residual_ss, df2)
        row["press"], mean = press, found.problem.response_mean
        row["relative_residual_sd"] = only_where(
            (mean > 0) & (found.problem.weights is None), row["residual_sd"] / mean
        )
        sheet.add("fit", row | self._verdict_on_share(sheet, row))
        if press is not None:
            sheet.aside("PRESS is undefined, because one row alone determines a coefficient.", np.isnan(press))
        self._add_anova(sheet, found, None if robust else test, split)
        return row

    def _add_anova(self, sheet: Sheet, found: LinearFit, test: Tests | None, split: LackOfFit | None) -> None:
        def add(term: str, ss: Floats, df: Ints | int, f: Tests | None = None, where: Bools | None = None) -> None:
            tested = {"statistic": f and f.statistic, "p_value": f and f.p_value}
            sheet.add("anova", {"term": term, "ss": ss, "df": df, "ms": ss / df, **tested}, where)

        if found.df1:
            add("regression", found.regression_ss, found.df1, test)
        add("residual", found.residual_ss, found.df2)
        if split:
            add("lack_of_fit", split.ss, split.df, split.test, split.exists)
            add("pure_error", split.pure_ss, split.pure_df, None, split.exists)
            pure = f_tests(found.regression_ss, found.df1, split.pure_ss, split.pure_df)
            sheet.add_test("regression_pure_error", pure, (split.test.p_value < self.alpha) & (split.pure_ss > 0))
        total = found.regression_ss + found.residual_ss
        sheet.add("anova", {"term": "total", "ss": total, "df": found.df1 + found.df2})

    def _verdict_on_share(self, sheet: Sheet, fit: Row) -> dict[str, Any]:
        if (band := self.lead_band()) is None:
            return {}
        if not fit["df1"]:
            return {"p_below_trivial": None, "verdict": None}
        df, sampled, upper = (fit["df1"], fit["df2"]), self.model == "random", fit["r_squared_upper"]
        # A tiny study must not prove R² negligible by the luck of a tiny F.
        is_lucky, bound = fit["p_value"] > 0.9, floats(band.high).item()
        typical = r_squared_limits(1, *df, self.confidence, sampled)[2] if (is_lucky | (upper == 0)).any() else 0
        p_below = r_squared_below(fit["statistic"], *df, bound, sampled)
        judged = verdict_columns(fit["r_squared_lower"], np.where(upper == 0, typical, upper), p_below, band)
        columns = by_member(judged, len(upper))
        sheet.warn(
            "The verdict `negligible` on R² rests on an F smaller than chance gives nine times in ten (p > .90). "
            "A typical F would have left it open, so confirm it on new data.",
            is_lucky & (columns["verdict"][:, 0] == "negligible") & (typical >= bound),
        )
        return columns


LINEAR_TABLES = {
    "fit": "R² with limits, F, the residual SD with limits, PRESS. Through the origin, only `uncentred_r_squared`.",
    "anova": "The sums of squares; with replicates, also lack of fit and pure error.",
    "tests": "On the residuals: `linearity` or `lack_of_fit` given replicates, `glejser` (spread), `normality`.",
    **DOUBTS_TABLE,
}
