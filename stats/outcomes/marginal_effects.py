"""Effects on the probability or the rate itself, averaged over the rows, with delta-method standard errors.

Each row counts by its trials or its exposure. Predictors are numbered without the intercept.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from .families import mean_and_slope
from .generalized_fit import GeneralizedFit


@dataclass(frozen=True)
class Average:
    """An average over the rows, and its gradient in the fit's coordinates."""

    value: float
    gradient: Floats

    def __sub__(self, other: "Average") -> "Average":
        return Average(self.value - other.value, self.gradient - other.gradient)

    def std_error(self, fit: GeneralizedFit) -> float:
        return float(np.hypot.reduce(self.gradient @ fit.root))


def average_after(fit: GeneralizedFit, changes: Iterable[tuple[int, Floats]]) -> Average:
    """The mean probability or rate if these predictors changed, row by row, by so much. `changes` is read twice."""
    coefficients, conversion, eta = fit.coefficients[1:], fit.design.conversion[1:], fit.eta.copy()
    for predictor, change in changes:
        eta += coefficients[predictor] * change
    shares = _shares(fit)
    mean, slope = mean_and_slope(fit.family.link, eta)
    weighted = shares * slope
    gradient = fit.design.columns @ weighted
    for predictor, change in changes:
        gradient += conversion[predictor] * (weighted @ change)
    return Average(float(shares @ mean), gradient)


class Slopes:
    """Mean derivatives of the probability or rate."""

    def __init__(self, fit: GeneralizedFit) -> None:
        mean, slope = mean_and_slope(fit.family.link, fit.eta)
        self._fit, self._first = fit, _shares(fit) * slope
        self._second = self._first * (1 - 2 * mean) if fit.family.link == "logit" else self._first

    def along(self, rates: Iterable[tuple[int, Floats]]) -> Average:
        """In a variable with which these predictors change, row by row, at these rates."""
        coefficients, conversion = self._fit.coefficients[1:], self._fit.design.conversion[1:]
        eta_rate, gradient = np.zeros(len(self._first)), np.zeros(self._fit.design.size)
        for predictor, rate in rates:
            eta_rate += coefficients[predictor] * rate
            gradient += conversion[predictor] * (self._first @ rate)
        return Average(float(self._first @ eta_rate), gradient + self._fit.design.columns @ (self._second * eta_rate))


def _shares(fit: GeneralizedFit) -> Floats:
    return floats(fit.family.sizes / fit.family.sizes.sum())
