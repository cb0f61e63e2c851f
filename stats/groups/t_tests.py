"""t tests and standardized differences from counts, means and variances. Every array has one entry for each test."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, divide, floats
from ..distributions.noncentral_t import t_noncentrality_limits
from ..distributions.tails import f_above, f_below, sided, t_critical


@dataclass(frozen=True)
class Summary:
    """One sample. Its mean is `origin` + `offset`, so that a large common part costs a difference no digits."""

    n: Floats
    origin: Floats
    offset: Floats
    variance: Floats

    @property
    def mean(self) -> Floats:
        return self.origin + self.offset


@dataclass(frozen=True)
class Difference:
    """A mean, or a difference of two, with the df of its standard error."""

    estimate: Floats
    std_error: Floats
    df: Floats


@dataclass(frozen=True)
class Standardized:
    estimate: Floats
    lower: Floats
    upper: Floats


def one_mean(sample: Summary) -> Difference:
    return Difference(sample.mean, np.sqrt(sample.variance / sample.n), sample.n - 1)


def student(first: Summary, second: Summary) -> Difference:
    std_error = pooled_sd(first, second) * np.sqrt(1 / first.n + 1 / second.n)
    return Difference(_minus(first, second), std_error, first.n + second.n - 2)


def welch(first: Summary, second: Summary) -> Difference:
    """With Satterthwaite's degrees of freedom."""
    parts = first.variance / first.n, second.variance / second.n
    total = parts[0] + parts[1]
    df = 1 / (divide(parts[0], total) ** 2 / (first.n - 1) + divide(parts[1], total) ** 2 / (second.n - 1))
    return Difference(_minus(first, second), np.sqrt(total), df)


def _minus(first: Summary, second: Summary) -> Floats:
    return (first.origin - second.origin) + (first.offset - second.offset)


def pooled_sd(first: Summary, second: Summary) -> Floats:
    squares = (first.n - 1) * first.variance + (second.n - 1) * second.variance
    return floats(np.sqrt(squares / (first.n + second.n - 2)))


def average_sd(first: Summary, second: Summary) -> Floats:
    """The root of the mean variance."""
    return floats(np.sqrt((first.variance + second.variance) / 2))


def standardized(difference: Difference, null_value: float, sd: Floats, confidence: float) -> Standardized:
    """The distance from the null value in units of `sd`, with limits from the noncentral t."""
    distance, scale = difference.estimate - null_value, difference.std_error / sd
    limits = t_noncentrality_limits(distance / difference.std_error, difference.df, confidence)
    return Standardized(distance / sd, limits.lower * scale, limits.upper * scale)


def unbiased(d: Standardized, df: Floats) -> Standardized:
    """Hedges's g. It keeps the limits of d, which are for the same parameter. On 1 df no multiple of d is unbiased."""
    factor = scipy.special.poch((df - 1) / 2, 0.5) / np.sqrt(df / 2)
    return Standardized(np.where(df > 1, factor * d.estimate, np.nan), d.lower, d.upper)


def d_av(first: Summary, second: Summary, differences: Summary, null_value: float, confidence: float) -> Standardized:
    """A paired difference over the root of the mean variance, with Bonett's normal limits."""
    sd, df = average_sd(first, second), differences.n - 1
    d = (differences.mean - null_value) / sd
    v1, v2, of_differences = (each.variance / sd**2 for each in (first, second, differences))
    covariance = (v1 + v2 - of_differences) / 2
    variance = d**2 * (v1**2 + v2**2 + 2 * covariance**2) / (8 * df) + of_differences / df
    margin = t_critical(confidence) * np.sqrt(variance)
    return Standardized(d, d - margin, d + margin)


def variance_ratio_p(first: Summary, second: Summary) -> Floats:
    """The two-sided F test of equal variances."""
    ratio = divide(first.variance, second.variance), first.n - 1, second.n - 1
    return sided(f_below(*ratio), f_above(*ratio), "two_sided")
