"""Fieller's exact limits for a ratio of normal estimates, and inverse prediction, which is one (Zar 17.6, 17.9b)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, divide, floats
from ..distributions.tails import t_critical
from ..factors import Codes


@dataclass(frozen=True)
class Ratio:
    """The limits are infinite when the denominator cannot be told from zero."""

    estimate: float
    lower: float
    upper: float

    def rescaled(self, origin: float, unit: float = 1.0) -> "Ratio":
        return Ratio(*(origin + unit * value for value in (self.estimate, self.lower, self.upper)))


@dataclass(frozen=True)
class StraightLine:
    """A fitted line through (x, y), where its height and slope are uncorrelated: the means, or the origin."""

    x: float
    y: float
    slope: float
    sxx: float
    height_variance: float  # in units of the error variance: 1/n (or 1/Σw), or 0 through the origin
    residual_ss: float
    df: int


@dataclass(frozen=True)
class Unknowns:
    """Replicate readings of y at each of some unknown x. Without weights, `weight` is their number."""

    mean: Floats
    ss: Floats
    weight: Floats
    n: Ints

    @classmethod
    def of(cls, readings: Floats, unknown: Codes, weights: Floats | None = None) -> "Unknowns":
        """`unknown` numbers each reading's unknown from zero, without gaps."""
        weights = np.ones(len(readings)) if weights is None else weights
        total, first = floats(np.bincount(unknown, weights)), readings[np.unique(unknown, return_index=True)[1]]
        # Measured from each one's first reading, so that equal replicates have no scatter at all.
        offsets = readings - first[unknown]
        shift = np.bincount(unknown, weights * offsets) / total
        ss = floats(np.bincount(unknown, weights * (offsets - shift[unknown]) ** 2))
        return cls(first + shift, ss, total, np.bincount(unknown))

    def __len__(self) -> int:
        return len(self.n)

    def pooled(self, residual_ss: float, df: int, confidence: float) -> tuple[Floats, Floats]:
        """The error variance, from each one's replicates and the fit's residuals together; and its critical t."""
        dfs, place = np.unique(df + self.n - 1, return_inverse=True)
        return (residual_ss + self.ss) / dfs[place], t_critical(confidence, floats(dfs))[place]


def fieller(top: float, bottom: float, covariance: Floats, critical: float) -> Ratio:
    """The values r for which top - r * bottom is within `critical` standard errors of zero."""
    (v11, v12), (_, v22) = critical**2 * covariance
    return Ratio(*map(float, _fieller(floats(top), bottom, v11, v12, v22)))


def _fieller(
    top: Floats, bottom: float, v11: Floats, v12: Floats | float, v22: Floats
) -> tuple[Floats, Floats, Floats]:
    """The estimates and their limits. The variances and covariance come multiplied by the critical value's square."""
    estimate, leading = divide(top, bottom), bottom**2 - v22
    with np.errstate(divide="ignore", invalid="ignore"):
        # Solved for the distance from the estimate, which does not cancel when the limits are close.
        tilt, spread = estimate * v22 - v12, v11 - 2 * estimate * v12 + estimate**2 * v22
        half = np.sqrt(np.maximum(tilt**2 + leading * spread, 0))
        lower, upper = (
            np.where(leading <= 0, side * np.inf, estimate + (tilt + side * half) / leading) for side in (-1, 1)
        )
    return estimate, lower, upper


def inverse_prediction(line: StraightLine, unknowns: Unknowns, confidence: float) -> tuple[Floats, Floats, Floats]:
    """The x behind each unknown's readings of y, and its lower and upper limit."""
    variance, critical = unknowns.pooled(line.residual_ss, line.df, confidence)
    reach = critical**2 * variance
    of_height, of_slope = reach * (1 / unknowns.weight + line.height_variance), reach / line.sxx
    estimate, lower, upper = _fieller(unknowns.mean - line.y, line.slope, of_height, 0, of_slope)
    return line.x + estimate, line.x + lower, line.x + upper
