"""The negative binomial distribution, with variance μ + αμ². The usual θ is 1/α, and α = 0 is the Poisson.

Its likelihood is written with the error of Stirling's formula in place of log gammas, whose differences would lose
their digits for large counts and as α nears zero.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy

from ..arrays import Floats, floats
from .families import LARGEST_EXPONENT, Link, Poisson, RowTerms
from .likelihood import Likelihood, Local, summed

_MAX_STEPS = 100
_LARGEST_ALPHA = 1e12
# From here on, four terms of Stirling's series are good to 1e-15.
_SERIES_FROM = 25.0


@dataclass(frozen=True)
class NegativeBinomial:
    """The counts of `poisson` with a given α."""

    poisson: Poisson
    alpha: float
    link: Link = "log"

    @property
    def sizes(self) -> Floats:
        return self.poisson.sizes

    @property
    def flat_intercept(self) -> float:
        return self.poisson.flat_intercept

    @property
    def edges(self) -> Floats:
        return self.poisson.edges

    def terms(self, eta: Floats, rows: slice) -> RowTerms:
        if not self.alpha:
            return self.poisson.terms(eta, rows)
        y, mean = self.poisson.events[rows], _mean(eta + self.poisson.offset[rows])
        inflation, own_inflation = 1 + self.alpha * mean, 1 + self.alpha * y
        score = (y - mean) / inflation
        first = y * _log_ratio((y - mean) / (mean * own_inflation), np.maximum(y, 1) / mean * inflation / own_inflation)
        second = _log_ratio(self.alpha * score, own_inflation / inflation) / self.alpha
        return RowTerms(2 * float((first - second).sum()), score, mean / inflation * own_inflation / inflation)


class Spread:
    """The part of the likelihood that depends on α."""

    def __init__(self, poisson: Poisson) -> None:
        self.poisson = poisson
        values, times = np.unique(poisson.events, return_counts=True)
        self._values, self._times = floats(values), floats(times)
        # Each search starts from the last.
        self.alpha = 1.0

    def cost(self, alpha: float) -> float:
        """What α adds to the deviance of a perfect fit. With it, deviances at different α can be compared."""
        if not alpha:
            return 0.0
        stirling = _stirling_error(np.append(self._values, 0) + 1 / alpha, 0)
        return float(self._times @ (np.log1p(alpha * self._values) - 2 * (stirling[:-1] - stirling[-1])))

    def best(self, eta: Floats) -> float:
        """The likeliest α for this linear predictor."""
        y, mean = self.poisson.events, _mean(eta + self.poisson.offset)
        # Twice the score at α = 0. Where it is negative, zero is one peak of the likelihood, but there may be another.
        excess = float(((y - mean) ** 2 - y).sum())
        start = self.alpha or (excess / float(mean @ mean) if excess > 0 else 0.0)
        alpha = self._climb(mean, start, 1e-2 if excess <= 0 else 1e-9) if 0 < start < math.inf else 0.0
        if alpha and excess <= 0 and self._deviance(eta, 0) <= self._deviance(eta, alpha):
            alpha = 0.0
        self.alpha = alpha
        return alpha

    def _deviance(self, eta: Floats, alpha: float) -> float:
        return NegativeBinomial(self.poisson, alpha).terms(eta, slice(None)).deviance + self.cost(alpha)

    def _climb(self, mean: Floats, start: float, least: float) -> float:
        """Newton's steps in log α, within a bracket. It is zero once no variance is inflated by the share `least`."""
        largest = max(float(mean.max()), float(self._values[-1]))
        low, at, high = -math.inf, math.log(min(start, _LARGEST_ALPHA)), math.inf
        for _ in range(_MAX_STEPS):
            slope, curvature = self.derivatives(mean, math.exp(at))
            if slope <= 0 and math.exp(at) * largest < least:
                return 0.0
            low, high = (at, high) if slope > 0 else (low, at)
            step = max(-2, min(slope / curvature, 2)) if curvature > 0 else math.copysign(2, slope)
            if abs(step) < 1e-5 or high - low < 1e-9 or (slope > 0 and at > math.log(_LARGEST_ALPHA)):
                return math.exp(min(max(at + step, low), high))
            at = at + step if low < at + step < high else (low + high) / 2
        return math.exp(at)

    def derivatives(self, mean: Floats, alpha: float) -> tuple[float, float]:
        """The log likelihood's first derivative in log α, and minus its second."""
        theta, y, values = 1 / alpha, self.poisson.events, self._values
        shifted, relative = np.append(values, 0) + theta, (y - mean) / (mean + theta)
        first, second = _stirling_error(shifted, 1), _stirling_error(shifted, 2)
        share = values / (theta * shifted[:-1])
        in_theta = self._times @ (share / 2 + first[:-1] - first[-1])
        in_theta += (_log_ratio(relative, (y + theta) / (mean + theta)) - relative).sum()
        twice = self._times @ (second[:-1] - second[-1] - share * (alpha + 1 / shifted[:-1]) / 2)
        twice += relative @ (relative / (y + theta))
        return -theta * float(in_theta), -theta * float(in_theta + theta * twice)


@dataclass(frozen=True)
class Overdispersed(Likelihood):
    """The negative binomial likelihood, with α at its best for each point unless it is `fixed`."""

    family: Poisson
    fixed: float | None = field(default=None)
    is_exact: ClassVar[bool] = False

    @cached_property
    def spread(self) -> Spread:
        return Spread(self.family)

    def alpha_at(self, coordinates: Floats) -> float:
        return self.spread.best(coordinates @ self.design.columns) if self.fixed is None else self.fixed

    def at(self, coordinates: Floats, curved: bool) -> Local:
        alpha = self.alpha_at(coordinates)
        found = summed(self.design, NegativeBinomial(self.family, alpha), coordinates, curved)
        return found._replace(deviance=found.deviance + self.spread.cost(alpha))


def _mean(log_mean: Floats) -> Floats:
    return floats(np.exp(np.clip(log_mean, -LARGEST_EXPONENT, LARGEST_EXPONENT)))


def _log_ratio(less_one: Floats, ratio: Floats) -> Floats:
    """The logarithm of a ratio, from whichever form of it has kept its digits."""
    logs = np.log1p(np.maximum(less_one, -0.999))
    return floats(np.log(ratio, out=logs, where=less_one < -0.999))


def _stirling_error(x: Floats, derivative: int) -> Floats:
    """log Γ(x) - (x - ½) log x + x - ½ log 2π, or its first or second derivative."""
    r = 1 / x
    if derivative == 0:
        series = r * (1 / 12 - r**2 * (1 / 360 - r**2 * (1 / 1260 - r**2 / 1680)))
        direct = scipy.special.gammaln(x) - (x - 0.5) * np.log(x) + x - 0.5 * math.log(2 * math.pi)
    elif derivative == 1:
        series = -(r**2) * (1 / 12 - r**2 * (1 / 120 - r**2 * (1 / 252 - r**2 / 240)))
        direct = scipy.special.digamma(x) - np.log(x) + r / 2
    else:
        series = r**3 * (1 / 6 - r**2 * (1 / 30 - r**2 * (1 / 42 - r**2 / 30)))
        direct = scipy.special.zeta(2, x) - r - r**2 / 2
    return floats(np.where(x >= _SERIES_FROM, series, direct))
