"""What a logistic or count regression leaves for `predict`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import Estimate, t_estimate
from .....stats.errors import require
from .....stats.models.linear_model import leverages
from .....stats.outcomes.design import Design
from .....stats.outcomes.families import Link, mean_and_slope
from .....stats.outcomes.generalized_fit import GeneralizedFit
from ....figure import Values
from ....numerals import short
from ...models.shared.fitted import Asked, Fitted, Predicted
from ...models.shared.model_terms import ModelMatrix, column_values


class LinkedFit(Fitted):
    """The linear model is for the log odds or the log rate. `values` may hold the `exposure`, which is otherwise 1."""

    link: Link
    exposure: str | None = None
    # The level of the response whose probability it gives.
    event: str | None = None
    # With it, a point's leverage among the rows, each counted alike.
    spread_root: Values

    @classmethod
    def of(cls, fit: GeneralizedFit, design: Design, matrix: ModelMatrix, response: str, **more: Any) -> "LinkedFit":
        """`design` is the one that the fit started from."""
        ranges, levels = matrix.domain(range(len(matrix.products)))
        return cls(
            response=response, ranges=ranges, levels=levels, products=[list(each) for each in matrix.products],
            variance=1, df=None, coefficients=fit.design.to_scaled @ fit.coordinates,
            root=fit.design.to_scaled @ fit.root, centre=design.centre, scale=design.scale, offset=0,
            link=fit.family.link, spread_root=design.to_scaled,
            largest_leverage=np.einsum("ij,ij->j", design.columns, design.columns).max(), **more,
        )  # fmt: skip

    def predict(self, values: Mapping[str, Any], size: int, asked: Asked) -> Predicted:
        """Normal limits and tests on the linear scale, so that the limits are possible values."""
        eta, variance = self.mean_at(values, size)
        if self.exposure and self.exposure in values:
            eta = eta + np.log(values[self.exposure])
        require(
            np.isfinite(variance).all() and (self.link == "logit" or (eta < 700).all()),
            "the prediction overflows at one of the points. Check `at`.",
        )
        linear = t_estimate(eta, np.sqrt(variance), np.inf, asked.confidence, self._null(asked), asked.alternative)
        mean, slope = mean_and_slope(self.link, eta)
        lower, upper = (self._mean(limit) for limit in (linear.lower, linear.upper))
        found = Estimate(mean, slope * linear.std_error, lower, upper, linear.statistic, linear.p_value)
        raw = np.column_stack([column_values(product, values) for product in self.products])
        scaled = np.column_stack([np.ones(size), (raw - floats(self.centre)) / floats(self.scale)])
        return Predicted(found, None, leverages(scaled, floats(self.spread_root)))

    def _mean(self, eta: Floats) -> Floats:
        return floats(np.exp(eta)) if self.link == "log" else mean_and_slope(self.link, eta)[0]

    def _null(self, asked: Asked) -> float:
        if (value := asked.null_value) is None:
            return 0.0
        if self.link == "log":
            require(value > 0, f"`null_value` should be a mean count or a rate above 0, not {short(value)}.")
            return float(np.log(value))
        require(0 < value < 1, f"`null_value` should be a probability between 0 and 1, not {short(value)}.")
        return float(np.log(value / (1 - value)))
