"""The `inverse_predict` step."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ....stats.arrays import floats
from ....stats.errors import AnalysisError, require
from ....stats.models.ratios import inverse_prediction
from ...errors import refuse_if
from ...figure import Figure, Intervals, word
from ...spec.options import Many, Number
from ..base.outcome import Outcome
from ..base.step import Context, Lead, Step
from .shared.fitted import Fitted, FittingStep, FromFitStep

_NOT_A_LINE = "inverse prediction needs a straight line in one numeric predictor"


class InversePredictStep(FromFitStep):
    """The predictor's value behind an observed response, as from a calibration line, with Fieller's limits.

    The fit must be a straight line, with an intercept or through the origin. The scatter of replicates is pooled with
    the line's. When the slope cannot be told from zero the limits are unbounded, and the report says so.
    """

    tables: ClassVar[dict[str, str]] = {"predictions": "Each reading's mean and count, and the estimate with limits."}
    lead: ClassVar[Lead | None] = Lead("predictions", ("observed",))

    observed: Many[Number | Annotated[list[Number], Field(min_length=1)]] = Field(min_length=1, max_length=10_000)
    """The readings. A nested list holds replicates of one unknown."""

    def check_upstream(self, reference: str, upstream: Step, table: str) -> None:
        super().check_upstream(reference, upstream, table)
        refuse_if(
            isinstance(upstream, FittingStep) and upstream.unequal_scatter(),
            "fit",
            "the fit must have one variance for all observations.",
        )
        straight = isinstance(upstream, FittingStep) and upstream.is_straight_line()
        refuse_if(
            not straight, "fit", f"{_NOT_A_LINE}, which '{reference}' is not. Transform the data to straighten it."
        )

    def apply(self, model: Fitted, backdrop: Figure | None, outcome: Outcome, context: Context) -> None:
        if model.line is None:
            raise AnalysisError(f"{_NOT_A_LINE}, which '{self.fit}' did not turn out to be.")
        require(model.line.slope, "the line is flat, so a reading says nothing about the predictor.")
        readings = [np.atleast_1d(floats(each)) for each in self.observed]
        found = [inverse_prediction(model.line, each, self.confidence) for each in readings]
        limits = {key: floats([getattr(ratio, key) for ratio, _ in found]) for key in ("estimate", "lower", "upper")}
        ((low, high),) = model.ranges.values()
        means, outside = [each.mean() for each in readings], (limits["estimate"] < low) | (limits["estimate"] > high)
        columns = {"observed": floats(means), "n": [len(each) for each in readings], **limits}
        flags = self.extrapolations(model, limits["estimate"], outside, outcome)
        outcome.add("predictions", {**columns, "df": [df for _, df in found], "extrapolation": flags})
        if np.isinf(limits["lower"]).any():
            outcome.undefined(
                "The slope is too uncertain for finite limits: it cannot be told from zero at this confidence, "
                "so the interval is unbounded. Calibrate on more points or over a wider range."
            )
        if outside.any():
            outcome.warn("An estimate lies outside the calibrated range, so it is an extrapolation.")
        if backdrop:
            estimate, lower, upper = limits.values()
            marks = Intervals(
                at=floats(means),
                estimate=estimate,
                lower=lower,
                upper=upper,
                horizontal=True,
                label=word("inverse"),
                colour=1,
            )
            outcome.figures.append(
                backdrop.model_copy(update={"name": "calibration", "layers": [*backdrop.layers, marks]})
            )
