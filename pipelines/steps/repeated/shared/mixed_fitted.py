"""What a mixed model leaves for `predict`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .....stats.arrays import floats
from .....stats.distributions.tails import t_estimate
from .....stats.errors import require
from .....stats.repeated.mixed_fit import MixedFit
from .....stats.repeated.mixed_inference import FixedEffects
from ....figure import Values
from ...models.shared.fitted import Asked, Fitted, Predicted
from ...models.shared.model_terms import ModelMatrix, column_values


class MixedFitted(Fitted):
    """It predicts the mean over all groups, each point with its own df. The fields are those of `FixedEffects`."""

    unit: float
    covariance: Values
    sensitivity: Values
    uncertainty: Values

    @classmethod
    def of(cls, fit: MixedFit, matrix: ModelMatrix, response: str) -> "MixedFitted":
        fixed, (ranges, levels) = fit.fixed, matrix.domain(range(len(matrix.products)))
        return cls(
            response=response, ranges=ranges, levels=levels, products=[list(each) for each in matrix.products],
            variance=fit.residual_sd * fit.residual_sd, df=None, coefficients=fixed.coefficients, root=fixed.rotation,
            centre=fixed.centre, scale=fixed.scale, offset=fixed.origin, unit=fixed.unit, covariance=fixed.covariance,
            sensitivity=fixed.sensitivity, uncertainty=fixed.uncertainty,
        )  # fmt: skip

    def predict(self, values: Mapping[str, Any], size: int, asked: Asked) -> Predicted:
        fixed = FixedEffects(
            floats(self.centre), floats(self.scale), floats(self.root), self.offset or 0.0, self.unit,
            floats(self.coefficients), floats(self.covariance), floats(self.sensitivity), floats(self.uncertainty),
        )  # fmt: skip
        weights = floats(np.column_stack([np.ones(size), *(column_values(each, values) for each in self.products)]))
        mean = fixed.combine(weights)
        require(np.isfinite(mean.estimate).all(), "the prediction overflows at one of the points. Check `at`.")
        null = asked.null_value or 0
        return Predicted(
            t_estimate(mean.estimate, mean.std_error, mean.df, asked.confidence, null, asked.alternative), mean.df
        )
