"""Descriptive statistics of one variable."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, centred, divide
from ..distributions.tails import t_critical


@dataclass(frozen=True)
class Description:
    """The limits are the mean's. They and the spread are NaN for a single value."""

    mean: float
    std_error: float
    lower: float
    upper: float
    sd: float
    min: float
    q1: float
    median: float
    q3: float
    max: float


def describe(values: Floats, confidence: float) -> Description:
    """Quartiles interpolate between order statistics, as R and NumPy do by default."""
    n = len(values)
    mean = float(values[0] + (values - values[0]).mean())
    sd = float(np.sqrt(divide((centred(values) ** 2).sum(), n - 1)))
    std_error = sd / n**0.5
    margin = float(t_critical(confidence, n - 1)) * std_error
    quantiles = np.quantile(values, [0, 0.25, 0.5, 0.75, 1]).tolist()
    return Description(mean, std_error, mean - margin, mean + margin, sd, *quantiles)
