"""The `polynomial` step."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, Ints, floats
from ....stats.distributions.tails import t_estimate
from ....stats.models.linear_model import LinearFit, residuals_of
from ....stats.models.polynomial import (
    MAX_DEGREE,
    Bases,
    choose_degree,
    fit_polynomial,
    height_at,
    highest_degree,
    polynomial_problem,
    turning_points,
)
from ...conclusions import Tables
from ...spec.options import Text, Whole
from ..base.outcome import Outcome, columns_of
from ..base.plots import scatter
from ..base.sample import Sample, Use, use
from ..base.step import Context, Lead
from .shared.decisions import LinearDecisions, Summand
from .shared.doubts import Doubts
from .shared.equation import EQUATION_TABLE, add_polynomial_equation
from .shared.figures import fit_figure, residual_figures
from .shared.fit_tables import LINEAR_TABLES, LinearStep
from .shared.fitted import Fitted
from .shared.fitted_rows import FittedRows
from .shared.model_terms import Part
from .shared.requested_tables import RESIDUALS_TABLE, add_residuals
from .shared.sheets import Binder, Sheet
from .shared.stacks import Stack, Stacking
from .shared.stored_fits import stored_fits

Degree = Annotated[Whole, Field(ge=1, le=MAX_DEGREE)]


class PolynomialStep(LinearStep):
    """A polynomial in one predictor, of a given degree or of one chosen by testing.

    `forward` adds powers while they are significant at `alpha`, and looks two terms past a failure. `backward` drops
    the highest power until one is significant. Lower powers always stay, and the coefficients are in your units.
    Where they would need many digits to give the fit, as with calendar years, the printed equation is centred.
    """

    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each power's coefficient with limits and test.",
        **LINEAR_TABLES,
        "selection": "The test of the highest power at each degree that was tried.",
        "extremum": "A quadratic's maximum or minimum: `x` with Fieller's limits, and the mean `y` there with its own.",
        **EQUATION_TABLE,
        **RESIDUALS_TABLE,
    }
    lead: ClassVar[Lead | None] = Lead("fit", (), "r_squared", "r_squared_lower", "r_squared_upper")

    response: Text
    """The column to explain."""
    predictor: Text
    """The column whose powers explain it."""
    degree: Degree | Literal["forward", "backward"] = "forward"
    """The highest power, or how to choose it."""
    max_degree: Degree = 6
    """The highest power that `forward` and `backward` try."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if isinstance(self.degree, int):
            self.require_absent("this is for `degree: forward` or `backward`.", "max_degree")
        return self

    def variables(self) -> list[str]:
        return [self.predictor]

    def is_straight_line(self) -> bool:
        return self.degree == 1 or isinstance(self.degree, str)

    def is_one_curve(self) -> bool:
        return True

    def uses(self) -> list[Use]:
        return use("number", response=self.response, predictor=self.predictor)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        most = self.degree if isinstance(self.degree, int) else self.max_degree
        binder, stacking = Binder(outcome, context), Stacking(sample, len(outcome.groups), [], lambda levels: most + 1)
        degrees = np.full(len(outcome.groups), most)

        def allow(stack: Stack, sheet: Sheet) -> None:
            degrees[stack.groups] = np.clip(highest_degree(stack.numbers(self.predictor), self.intercept), 1, most)

        def choose(stack: Stack, sheet: Sheet) -> None:
            degrees[stack.groups] = self._chosen(stack, sheet, int(degrees[stack.groups[0]]))

        if isinstance(self.degree, str):
            binder.prepare(stacking, allow)
            binder.prepare(stacking, choose, degrees.copy())
        binder.solve(stacking, lambda stack, sheet: self._fit(stack, sheet, int(degrees[stack.groups[0]])), degrees)

    def _fit(self, stack: Stack, sheet: Sheet, degree: int) -> None:
        x, y = stack.numbers(self.predictor), stack.numbers(self.response)
        found, bases = fit_polynomial(self.predictor, x, y, degree, self.intercept)
        residuals, low, high = residuals_of(found), x.min(axis=1), x.max(axis=1)
        self.add_coefficients(sheet, found)
        sheet.keep_models(stored := stored_fits(found, self.response, {self.predictor: (low, high)}, bases=bases))
        split = self.check_residuals(
            sheet, FittedRows(stack, Fitted.model_validate(stored[0]), residuals.residuals, found)
        )
        self.add_fit(sheet, found, residuals.press, split, {"degree": degree})
        add_polynomial_equation(sheet, found, bases, low, high)
        if self.residuals:
            add_residuals(sheet, stack, (), found)
        if degree == 2:
            self._add_extremum(sheet, found, bases, low, high)
        for member, figures in sheet.drawn():
            model = Fitted.model_validate(stored[member])
            figures.append(fit_figure(model, self.confidence, x[member], [scatter(x[member], y[member])]))
            figures += residual_figures(residuals.fitted[member], residuals.residuals[member], self.response)

    def selects_terms(self) -> bool:
        return isinstance(self.degree, str)

    def decide(self, tables: Tables) -> LinearDecisions:
        powers = enumerate(tables["equation"], 0 if self.intercept else 1)
        return LinearDecisions(
            equation=[Summand.of(row, [Part(self.predictor)] if power else [], power) for power, row in powers],
            # The lower powers' coefficients depend on where x has its zero.
            remarkable=self.remarkable(tables["coefficients"][-1:], tables),
            along=self.predictor,
            doubts=Doubts.of(tables),
        )

    def _chosen(self, stack: Stack, sheet: Sheet, most: int) -> Ints:
        assert isinstance(self.degree, str)
        x, y = stack.numbers(self.predictor), stack.numbers(self.response)
        problem, _ = polynomial_problem(self.predictor, x, y, most, self.intercept)
        chosen, tests = choose_degree(problem, self.degree, self.alpha)
        chosen = np.maximum(chosen, 1)
        for degree, (tried, test) in tests.items():
            sheet.add("selection", {"degree": degree, **columns_of(test), "chosen": chosen == degree}, tried)
        if most < self.max_degree:
            sheet.warn(f"These data allow a degree of {most} at most, so no higher one was tried.")
        return chosen

    def _add_extremum(self, sheet: Sheet, found: LinearFit, bases: Bases, low: Floats, high: Floats) -> None:
        curvature = found.coefficients[:, -1]
        sheet.warn("The quadratic term is zero, so the curve has no maximum or minimum.", curvature == 0)
        places = turning_points(found, bases, self.confidence)
        x, lower, upper = floats([(each.estimate, each.lower, each.upper) for each in places]).T
        height = t_estimate(*height_at(found, bases, x), found.df2, self.confidence)
        row: dict[str, Any] = {
            "x": x,
            "x_lower": lower,
            "x_upper": upper,
            "y": height.estimate,
            "y_lower": height.lower,
        }
        row |= {"y_upper": height.upper, "extrapolation": ~((low <= x) & (x <= high))}
        for kind, has_it in (("maximum", curvature < 0), ("minimum", curvature > 0)):
            sheet.add("extremum", {"kind": kind, **row}, has_it)
            message = f"The curvature is too uncertain for the position of the {kind} to have finite limits."
            sheet.aside(message, has_it & np.isinf(lower))
