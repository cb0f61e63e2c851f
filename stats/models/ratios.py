"""Fieller's exact limits for a ratio of normal estimates, and inverse prediction, which is one (Zar 17.6, 17.9b)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, centred, divide
from ..distributions.tails import t_critical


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
class Unknown:
    """Replicate readings of y at one unknown x. Without weights, `weight` is their number."""

    mean: float
    ss: float
    weight: float
    n: int

    @classmethod
    def of(cls, readings: Floats, weights: Floats | None = None) -> "Unknown":
        if weights is None:
            return cls(float(readings.mean()), float((centred(readings) ** 2).sum()), len(readings), len(readings))
        mean = float(readings[0] + np.average(readings - readings[0], weights=weights))
        return cls(mean, float(weights @ (readings - mean) ** 2), float(weights.sum()), len(readings))


def fieller(top: float, bottom: float, covariance: Floats, critical: float) -> Ratio:
    """The values r for which top - r * bottom is within `critical` standard errors of zero."""
    estimate = float(divide(top, bottom))
    (v11, v12), (_, v22) = critical**2 * covariance
    leading = bottom**2 - v22
    if leading <= 0:
        return Ratio(estimate, -np.inf, np.inf)
    # Solved for the distance from the estimate, which does not cancel when the limits are close.
    tilt, spread = estimate * v22 - v12, v11 - 2 * estimate * v12 + estimate**2 * v22
    half = np.sqrt(max(tilt**2 + leading * spread, 0))
    return Ratio(estimate, float(estimate + (tilt - half) / leading), float(estimate + (tilt + half) / leading))


def inverse_prediction(line: StraightLine, unknown: Unknown, confidence: float) -> tuple[Ratio, int]:
    """The x behind replicate readings of y, and the df. Their scatter is pooled with the line's residuals."""
    df = line.df + unknown.n - 1
    variance = (line.residual_ss + unknown.ss) / df
    covariance = variance * np.diag([1 / unknown.weight + line.height_variance, 1 / line.sxx])
    ratio = fieller(unknown.mean - line.y, line.slope, covariance, float(t_critical(confidence, df)))
    return ratio.rescaled(line.x), df
