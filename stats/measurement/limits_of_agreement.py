"""The bias and the limits of agreement of two methods (Bland and Altman 1986), with exact intervals.

A limit of agreement is the percentile μ + zσ of the differences. Its distance from the mean difference, in standard
errors, is noncentral t on n - 1 df with noncentrality z√n.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide, floats
from ..distributions.noncentral_t import noncentral_t_above, noncentral_t_below, noncentral_t_quantile
from ..distributions.tails import Estimate, t_critical, t_estimate, tail_area
from ..means.assumptions import NormalityCheck, normal_errors, power_sums
from .by_group import Groups

# The limits enclose this share of the differences, whatever the confidence of their intervals.
ENCLOSED = 0.95


@dataclass(frozen=True)
class Differences:
    """First minus second, by group. `sd` is zero where the differences vary only in their last binary digits."""

    groups: Groups
    bias: Floats
    sd: Floats
    # For each row: its difference less the bias, and the mean of its two readings less the group's.
    deviations: Floats
    sizes: Floats

    @classmethod
    def of(cls, first: Floats, second: Floats, groups: Groups) -> "Differences":
        bias, deviations = groups.centre(first - second)
        sizes = groups.centre(first / 2 + second / 2)[1]
        rounding = groups.rounding(first) + groups.rounding(second)
        for values in (deviations, sizes):
            values *= (groups.total(values**2) > rounding)[groups.codes]
        return cls(groups, bias, np.sqrt(divide(groups.total(deviations**2), groups.n - 1)), deviations, sizes)

    @property
    def df(self) -> Floats:
        return np.maximum(self.groups.n - 1, 1)

    @property
    def std_error(self) -> Floats:
        """Of the bias. Undefined where the differences do not vary."""
        return np.where(self.sd > 0, self.sd / np.sqrt(self.groups.n), np.nan)


@dataclass(frozen=True)
class Limit:
    """A limit of agreement, which lies `z` standard deviations from the bias, and its confidence limits."""

    z: float
    estimate: Floats
    lower: Floats
    upper: Floats


def limits_of_agreement(found: Differences, confidence: float) -> tuple[Limit, Limit]:
    """The lower limit and the upper."""
    z, tail = float(t_critical(ENCLOSED)), tail_area(confidence)
    df, which = np.unique(found.df, return_inverse=True)
    near, far = (
        noncentral_t_quantile(probability, df, z * np.sqrt(df + 1))[which] * found.std_error
        for probability in (tail, 1 - tail)
    )
    return (
        Limit(-z, found.bias - z * found.sd, found.bias - far, found.bias - near),
        Limit(z, found.bias + z * found.sd, found.bias + near, found.bias + far),
    )


def p_within(found: Differences, limit: Limit, bound: float) -> Floats:
    """The larger p of the two exact one-sided tests that a limit lies between -bound and bound."""
    noncentrality = limit.z * np.sqrt(found.groups.n)
    # Further out than this, the tails are zero or one.
    low, high = (np.clip(divide(edge - found.bias, found.std_error), -1e6, 1e6) for edge in (-bound, bound))
    above_low = noncentral_t_below(low, found.df, noncentrality)
    return np.maximum(above_low, noncentral_t_above(high, found.df, noncentrality))


@dataclass(frozen=True)
class Trend:
    """A straight line on the size of the measurement, and the share of variance that it explains."""

    slope: Estimate
    df: Floats
    explained: Floats
    residuals: Floats


@dataclass(frozen=True)
class Checks:
    """Whether one bias and one SD hold at every size, and whether the differences are normal."""

    bias: Trend
    spread: Trend
    normality: NormalityCheck


def check_differences(found: Differences, confidence: float) -> Checks:
    """The spread is tested on the absolute residuals from the line of the bias (Bland and Altman 1999)."""
    groups = found.groups
    bias = _trend(found, found.deviations, confidence, fewest=3)
    spread = _trend(found, groups.centre(np.abs(bias.residuals))[1], confidence, fewest=6)
    standard = divide(found.deviations, found.sd[groups.codes])
    return Checks(bias, spread, normal_errors(power_sums([(standard, groups.codes)], len(groups))))


def _trend(found: Differences, deviations: Floats, confidence: float, fewest: int) -> Trend:
    groups = found.groups
    ss_sizes, ss_total = groups.total(found.sizes**2), groups.total(deviations**2)
    slope = divide(groups.total(found.sizes * deviations), ss_sizes)
    residuals = deviations - np.nan_to_num(slope)[groups.codes] * found.sizes
    # What an exact line leaves is rounding error, which has no trend of its own.
    residuals *= (groups.total(residuals**2) > 1e-20 * ss_total)[groups.codes]
    ss_left, df = groups.total(residuals**2), np.maximum(groups.n - 2, 1)
    slope = np.where((groups.n >= fewest) & (ss_total > 0), slope, np.nan)
    line = t_estimate(slope, np.sqrt(divide(ss_left / df, ss_sizes)), df, confidence)
    return Trend(line, df, floats(1 - divide(ss_left, ss_total)), residuals)
