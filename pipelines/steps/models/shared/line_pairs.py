"""The quantities of several lines that are compared in pairs, and the differences that would be trivial."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from .....stats.arrays import Floats, floats
from .....stats.models.lines import Lines, independent
from ....errors import loosely, refuse_if, suggestion
from ....spec.options import Options, Positive, Text
from .points import Point, as_number, value_of


class TrivialDifferences(Options):
    """The largest difference between two groups that would not matter, for each quantity that is to be judged."""

    slope: Positive | dict[Text, Positive] | None = None
    """In units of the response for one unit of the predictor: one number, or one for each predictor by name."""
    elevation: Positive | None = None
    """In units of the response."""
    point: Positive | None = None
    """For the heights at `at`, in units of the response."""

    @model_validator(mode="after")
    def _some(self) -> Self:
        refuse_if(not (self.slope or self.elevation or self.point), "slope", "give `slope`, `elevation` or `point`.")
        return self

    def check(self, predictors: Sequence[str], points: Sequence[Point]) -> None:
        refuse_if(self.point and not points, "trivial_difference", "`point` is for the heights at `at`. Add `at:`.")
        for name in self.slope if isinstance(self.slope, dict) else ():
            refuse_if(
                loosely(name) not in map(loosely, predictors),
                "trivial_difference",
                f"'{name}' is no predictor. {suggestion(name, predictors, 'predictors')}",
            )

    def bound(self, quantity: str, predictor: str | None = None) -> float | None:
        if quantity != "slope":
            return self.elevation if quantity == "elevation" else self.point
        if not isinstance(self.slope, dict):
            return self.slope
        by_loose_name = {loosely(name): bound for name, bound in self.slope.items()}
        return self.slope.get(predictor or "", by_loose_name.get(loosely(predictor or "")))


class Family(NamedTuple):
    """One quantity of every line of a stack, to be compared in pairs. `labels` are the columns that say which."""

    labels: Mapping[str, Any]
    estimates: Floats
    covariance: Floats
    df: int


def families(lines: Lines, predictors: Sequence[str], points: Sequence[Point]) -> list[Family]:
    """The slopes come first."""
    found = []
    for column, name in enumerate(predictors):
        slopes, variances = (
            lines.without_rounding(lines.slopes[..., column], column),
            lines.slope_variances()[..., column],
        )
        found.append(Family({"quantity": "slope", "predictor": name}, slopes, independent(variances), lines.pooled_df))
    elevations = lines.without_rounding(lines.elevations())
    found.append(Family({"quantity": "elevation"}, elevations, lines.elevation_covariance(), lines.common_df))
    for point in points:
        x = [as_number(value_of(point, name), name) for name in predictors]
        heights, variances = lines.points(floats(x))
        labels = {"quantity": "point", "at": x[0] if len(x) == 1 else ", ".join(f"{value:.10g}" for value in x)}
        found.append(Family(labels, lines.without_rounding(heights), independent(variances), lines.pooled_df))
    return found
