"""From a linear fit to its corrected sums of squares and products (Zar 20.1), and from such sums to a line (17.2)."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide, floats
from ..errors import require
from .least_squares import triangular_factor
from .linear_model import LinearFit, Predictors, Problem


@dataclass(frozen=True)
class CrossProducts:
    """Matrices 20.5 and 20.7, with the response last. A perfect fit's has no finite `inverse`."""

    sums: Floats
    inverse: Floats
    # Times the residual variance, this is the covariance of the slopes.
    predictors_inverse: Floats


def cross_products(found: LinearFit) -> CrossProducts:
    """For a fit with an intercept. All come from the triangular factor, so no cross-products are inverted."""
    problem, root = found.problem, found.root[..., 1:, :]
    factor = problem.factor[..., 1:, 1:].copy()
    factor[..., :-1] *= problem.scale[..., None, :]
    residual = np.concatenate([-found.coefficients[..., 1:], np.ones_like(found.coefficients[..., :1])], axis=-1)
    inverse = divide(residual[..., :, None] * residual[..., None, :], found.residual_ss[..., None, None])
    predictors_inverse = root @ root.mT
    inverse[..., :-1, :-1] += predictors_inverse
    return CrossProducts(floats(factor.mT @ factor), inverse, floats(predictors_inverse))


@dataclass(frozen=True)
class SummarisedProblem(Problem):
    """A stack of one problem that is known by its factor alone. It has no rows."""

    size: int
    mean: float
    sd: float

    @property
    def n(self) -> int:
        return self.size

    @property
    def response_mean(self) -> Floats:
        return floats([self.mean])

    @property
    def response_sd(self) -> Floats:
        return floats([self.sd])


def line_problem(
    name: str, intercept: bool, n: int, mean_x: float, mean_y: float, sxx: float, sxy: float, syy: float
) -> Problem:
    """The regression on one predictor that these means, and sums about them, determine."""
    along = sxy / math.sqrt(sxx)
    # What is left of syy to within its last digits is rounding: the points lie on a line.
    left = syy - along * along if syy - along * along > 1e-15 * syy else 0.0
    about_means = floats([[math.sqrt(sxx), along], [0, math.sqrt(left)]])
    if intercept:
        factor = np.pad(about_means, (1, 0))
        factor[0, 0] = math.sqrt(n)
    else:
        factor = triangular_factor(np.vstack([math.sqrt(n) * floats([mean_x, mean_y]), about_means]))
    require(np.isfinite(factor**2).all(), "the sums are too large for floating point. Give them in larger units.")
    centre, middle = (mean_x, mean_y) if intercept else (0.0, 0.0)
    predictors, sd = Predictors([name], lambda rows, dtype: []), math.sqrt(syy / (n - 1))
    return SummarisedProblem(
        predictors, np.empty((1, 0)), intercept, floats([[centre]]), np.ones((1, 1)), floats([middle]), factor[None],
        n, mean_y, sd,
    )  # fmt: skip
