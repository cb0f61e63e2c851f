"""Descriptive statistics of one variable, in one sample or in each of a stack."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide
from ..distributions.tails import t_critical
from ..equal_groups import deviations, squares


@dataclass(frozen=True)
class Description:
    """The limits are the mean's. They and the spread are NaN for a single value."""

    mean: Floats
    std_error: Floats
    lower: Floats
    upper: Floats
    sd: Floats
    min: Floats
    q1: Floats
    median: Floats
    q3: Floats
    max: Floats


def describe(values: Floats, confidence: float) -> Description:
    """Along the last axis. Quartiles interpolate between order statistics, as R and NumPy do by default."""
    n = values.shape[-1]
    mean = values[..., 0] + (values - values[..., :1]).mean(axis=-1)
    sd = np.sqrt(divide(squares(deviations(values)), n - 1))
    std_error = sd / n**0.5
    margin = t_critical(confidence, n - 1) * std_error
    quantiles = np.quantile(values, [0, 0.25, 0.5, 0.75, 1], axis=-1)
    return Description(mean, std_error, mean - margin, mean + margin, sd, *quantiles)
