"""The `predict` step."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from ....stats.errors import require
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.column import level_position
from ...errors import listing, refuse_if
from ...figure import Figure, Intervals, word
from ...spec.options import Alternative, Number, Whole
from ..base.outcome import Outcome
from ..base.plots import forest
from ..base.step import Context, Lead, Step
from .shared.fitted import Asked, Fitted, FittingStep, FromFitStep
from .shared.points import Point, Points, as_number, check_points, states, value_of

_OWN_COLUMNS = ("estimate", "std_error", "lower", "upper", "statistic", "p_value", "df", "extrapolation")


class PredictStep(FromFitStep):
    """The response that a fit predicts, with its interval.

    A point outside the range of a predictor is flagged as an extrapolation. For a nonlinear fit the interval comes
    from the delta method, and is approximate.

    A `logistic_regression` gives the probability of its event, and a `count_regression` the mean count. If that has an
    `exposure`, give it in every point for the count in so much exposure, or in none for the rate per unit. Their limits
    are normal on the scale of log odds or log rates. A `mixed_model` gives the population's mean, with the random
    effects at zero, and Satterthwaite's degrees of freedom in `df`.
    """

    tables: ClassVar[dict[str, str]] = {
        "predictions": "Each point with its prediction, limits, test and flag.",
        "event": "After a logistic regression of a column with two values: the `level` whose probability is predicted.",
    }

    at: Points = Field(min_length=1)
    """The points, each a mapping of predictors to values. With one predictor, plain numbers will do."""
    new_observations: Annotated[Whole, Field(ge=1)] | None = None
    """Predict the mean of so many new observations, in place of the population's mean. For least-squares fits."""
    null_value: Number | None = None
    """Test each prediction against this value."""
    alternative: Alternative = "two_sided"
    """The direction of that test."""

    @property
    def lead(self) -> Lead:  # type: ignore[override]
        return Lead("predictions", (), names=tuple(map(_name, self.at)) if self.at[1:] else ())

    def check_upstream(self, reference: str, upstream: Step, table: str) -> None:
        super().check_upstream(reference, upstream, table)
        assert isinstance(upstream, FittingStep)
        exposure = getattr(upstream, "exposure", None)
        check_points(self.at, upstream.variables(), not getattr(upstream, "select", None), exposure)
        if not upstream.predicts_observations:
            self.require_absent(f"a {upstream.type} step predicts the population's mean only.", "new_observations")
        refuse_if(
            self.null_value is None and self.alternative != "two_sided", "alternative", "this needs `null_value`."
        )

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        # The other columns are the user's predictors, which may be called `verdict`.
        own = {name: row.get(name) for name in _OWN_COLUMNS}
        return conclude(self.evidence(own, self.alternative, self.null_value or 0))

    def apply(self, model: Fitted, backdrop: Figure | None, outcome: Outcome, context: Context) -> None:
        shown: dict[str, Any] = {}
        values: dict[str, Any] = {}
        outside = np.zeros(len(self.at), dtype=bool)
        for name, (low, high) in model.ranges.items():
            shown[name] = values[name] = np.array([as_number(value_of(point, name), name) for point in self.at])
            outside |= (values[name] < low) | (values[name] > high)
        for name, levels in model.levels.items():
            values[name] = np.array([level_position(value_of(point, name), levels, name) for point in self.at])
            shown[name] = [levels[code] for code in values[name]]
        if (exposure := getattr(model, "exposure", None)) and states(self.at[0], exposure):
            exposures = np.array([as_number(value_of(point, exposure), exposure) for point in self.at])
            require((exposures > 0).all(), f"`at` should give the exposure '{exposure}' values above zero.")
            # The fitted step's curve is of the rate.
            shown[exposure], values[exposure], backdrop = exposures, exposures, None
        asked = Asked(self.confidence, self.null_value, self.alternative, self.new_observations)
        found, df, leverage = model.predict(values, len(self.at), asked)
        mean = found.estimate
        columns = {
            key: each for key, each in vars(found).items() if self.null_value is not None or key in _OWN_COLUMNS[:4]
        }
        points = {f"at_{name}" if name in _OWN_COLUMNS else name: each for name, each in shown.items()}
        flags = self.extrapolations(model, next(iter(values.values()), mean), outside, outcome)
        outcome.add("predictions", {**points, **columns, "df": df, "extrapolation": flags})

        names = [", ".join(f"{key} = {_text(each[row])}" for key, each in shown.items()) for row in range(len(mean))]
        if event := getattr(model, "event", None):
            outcome.add("event", {"level": event})
        if outside.any():
            outcome.warn(
                f"The prediction at {listing(np.array(names)[outside], 4)} is an extrapolation beyond the data. "
                "Its interval holds only if the fitted shape continues there."
            )
        most = model.largest_leverage
        if most and leverage is not None and (odd := ~outside & (leverage > most * (1 + 1e-9))).any():
            outcome.warn(
                f"At {listing(np.array(names)[odd], 4)} each predictor is within its range, but their combination is "
                "unlike any in the data, so this too is an extrapolation."
            )
        if backdrop:
            (x,) = values.values()
            marks = Intervals(
                at=x, estimate=mean, lower=found.lower, upper=found.upper, label=word("prediction"), colour=1
            )
            outcome.figures.append(
                backdrop.model_copy(update={"name": "on_curve", "layers": [*backdrop.layers, marks]})
            )
        elif context.figures:
            axis = word("estimate") if hasattr(model, "link") else model.response
            outcome.figures.append(forest("predictions", names, mean, found.lower, found.upper, axis, False))


def _name(point: Point) -> str:
    return "at " + (point if isinstance(point, str) else ", ".join(f"{key} = {each}" for key, each in point.items()))


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
