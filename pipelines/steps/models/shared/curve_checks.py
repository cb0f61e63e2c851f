"""The checks of what a least-squares fit assumes."""

from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, blocks
from .....stats.distributions.tails import Test
from .....stats.means.assumptions import normal_errors, power_sums
from .....stats.models.linear_model import LinearFit
from .....stats.models.residual_checks import LackOfFit, glejser, lack_of_fit
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...base.step import DataStep
from .fitted import Fitted


@dataclass(frozen=True)
class FittedRows:
    """A fit with the rows that it came from. `linear` is None for a nonlinear one."""

    sample: Sample
    model: Fitted
    residuals: Floats
    linear: LinearFit | None = None

    @property
    def predictor(self) -> str | None:
        """The x of a fit that is one curve in one column."""
        model = self.model
        is_curve = model.line or model.basis or (model.formula and len(model.ranges) == 1)
        return next(iter(model.ranges)) if is_curve else None


def check_curve(outcome: Outcome, step: DataStep, rows: FittedRows) -> LackOfFit | None:
    """Fill `tests`, and warn of what the residuals show."""
    model, residuals, predictor = rows.model, rows.residuals, rows.predictor
    ss = float(residuals @ residuals)
    if not ss:
        outcome.undefined("The fit is perfect: with no residual variance, t and F are unbounded or undefined.")
        return None
    along = rows.sample.numbers(predictor) if predictor else rows.sample.numbers(model.response) - residuals
    subject = f"'{predictor}'" if predictor else "the fitted value"
    split = lack_of_fit(along, residuals, len(residuals) - model.df) if predictor else None
    if split:
        outcome.add_test("linearity" if model.line else "lack_of_fit", split.test)
        if not split.pure_ss:
            outcome.undefined("The replicates agree exactly, so the F for lack of fit is unbounded.")
        if split.test.p_value < step.alpha:
            fault = "is not linear" if model.line else "does not have the fitted shape"
            outcome.warn(f"The replicates show that the relation {fault}. Do not predict from it; try another curve.")
    if spread := glejser(along, residuals):
        outcome.add_test("glejser", spread)
        if spread.p_value < step.alpha:
            outcome.warn(
                f"The variance {'grows' if (spread.statistic or 0) > 0 else 'shrinks'} with {subject}, and the "
                "intervals assume that it is constant. Transforming the response, as by a logarithm, may help."
            )
    sd = np.sqrt(ss / model.df)
    shape = normal_errors(power_sums(((residuals[block] / sd, None) for block in blocks(len(residuals))), 1))
    if np.isfinite(shape.statistic[0]):
        outcome.add_test("normality", Test(shape.statistic[0], shape.p_value[0], 2, method="approximate"))
    if shape.violated[0]:
        outcome.warn("The residuals are far from normal, which the intervals assume. Look for outliers.")
    return split
