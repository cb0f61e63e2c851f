"""The `polynomial` step."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.distributions.tails import t_estimate
from ....stats.models.linear_model import LinearFit, residuals_of
from ....stats.models.polynomial import (
    MAX_DEGREE,
    choose_degree,
    fit_polynomial,
    highest_degree,
    polynomial_problem,
    turning_point,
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

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        x, y = sample.numbers(self.predictor), sample.numbers(self.response)
        degree = self.degree if isinstance(self.degree, int) else self._chosen(self.degree, x, y, outcome)
        found, basis = fit_polynomial(self.predictor, x, y, degree, self.intercept)
        residuals = residuals_of(found)
        self.add_coefficients(outcome, self.coefficient_names(found), found.coefficients, found.std_errors, found.df2)
        model = Fitted.of_linear(found, self.response, {self.predictor: (x.min(), x.max())}, basis=basis)
        split = self.check_residuals(outcome, FittedRows(sample, model, residuals.residuals, found))
        self.add_fit(outcome, found, residuals.press, split, {"degree": degree})
        outcome.models[0] = model.model_dump()
        add_polynomial_equation(outcome, found, basis, *model.ranges[self.predictor])
        if self.residuals:
            add_residuals(outcome, sample, model, found)
        if degree == 2:
            self._add_extremum(found, model, outcome)
        if context.figures:
            outcome.figures.append(fit_figure(model, self.confidence, x, [scatter(x, y)]))
            outcome.figures += residual_figures(residuals.fitted, residuals.residuals, self.response)

    def decide(self, tables: Tables) -> LinearDecisions:
        powers = enumerate(tables["equation"], 0 if self.intercept else 1)
        return LinearDecisions(
            equation=[Summand.of(row, [Part(self.predictor)] if power else [], power) for power, row in powers],
            # The lower powers' coefficients depend on where x has its zero.
            remarkable=self.remarkable(tables["coefficients"][-1:], tables),
            along=self.predictor,
            doubts=Doubts.of(tables),
        )

    def _chosen(self, direction: Literal["forward", "backward"], x: Floats, y: Floats, outcome: Outcome) -> int:
        most = max(1, min(self.max_degree, highest_degree(x, self.intercept)))
        problem, _ = polynomial_problem(self.predictor, x, y, most, self.intercept)
        chosen, tests = choose_degree(problem, direction, self.alpha)
        for degree, test in tests.items():
            outcome.add("selection", {"degree": degree, **columns_of(test), "chosen": degree == max(chosen, 1)})
        if most < self.max_degree:
            outcome.warn(f"These data allow a degree of {most} at most, so no higher one was tried.")
        return max(chosen, 1)

    def _add_extremum(self, found: LinearFit, model: Fitted, outcome: Outcome) -> None:
        assert model.basis is not None
        if not found.coefficients[-1]:
            outcome.warn("The quadratic term is zero, so the curve has no maximum or minimum.")
            return
        place = turning_point(found, model.basis, self.confidence)
        mean, leverage = model.mean_at({self.predictor: floats([place.estimate])}, 1)
        height = t_estimate(mean, np.sqrt(model.variance * leverage), model.residual_df, self.confidence)
        low, high = model.ranges[self.predictor]
        kind, outside = "maximum" if found.coefficients[-1] < 0 else "minimum", not low <= place.estimate <= high
        row = {"kind": kind, "x": place.estimate, "x_lower": place.lower, "x_upper": place.upper}
        heights = {"y": height.estimate, "y_lower": height.lower, "y_upper": height.upper}
        outcome.add("extremum", {**row, **heights, "extrapolation": outside})
        if np.isinf(place.lower):
            outcome.aside(f"The curvature is too uncertain for the position of the {kind} to have finite limits.")
