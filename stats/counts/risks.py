"""The share of the first column in two rows of counts, first row against second: its difference and its ratio."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Interval, divide, floats
from ..distributions.tails import t_critical, z_p_value

# No ratio of two shares, or limit of one, has a logarithm beyond this.
_LOG_REACH = 70.0
# The normal tail beyond this is zero in floating point.
_Z_REACH = 40.0


@dataclass(frozen=True)
class CommonRisks:
    """Over strata. The `shares` of the two rows are averaged with the same weights, so they give both estimates."""

    shares: Floats
    difference_std_error: float
    # Each is the estimate and its two limits.
    difference: Floats
    ratio: Floats


def shares(table: Floats) -> Floats:
    """Of each row, in one table or a stack of them."""
    return divide(table[..., 0], table.sum(axis=-1))


def wilson_limits(successes: ArrayLike, n: ArrayLike, z: float) -> Interval:
    """The shares from which the one seen lies `z` standard errors away."""
    k, n = floats(successes), floats(n)
    centre, margin = k + z**2 / 2, z * np.sqrt(k * (n - k) / n + z**2 / 4)
    lower, upper = (centre - margin) / (n + z**2), (centre + margin) / (n + z**2)
    return Interval(np.where(k > 0, lower, 0.0), np.where(k < n, upper, 1.0))


def risk_difference(table: Floats, confidence: float) -> Floats:
    """The estimate with Newcombe's hybrid score limits, which need no correction for an empty cell."""
    return _newcombe(table, float(t_critical(confidence)))


def _newcombe(table: Floats, z: float) -> Floats:
    seen, limits = shares(table), wilson_limits(table[:, 0], table.sum(axis=1), z)
    below, above = seen - limits.lower, limits.upper - seen
    margins = [0, -math.hypot(below[0], above[1]), math.hypot(above[0], below[1])]
    return floats(np.clip(seen[0] - seen[1] + floats(margins), -1, 1))


def difference_equivalence_p(table: Floats, bound: float) -> float:
    """The larger p of the tests against ±bound. Each is the tail at which a limit of Newcombe's meets that edge."""

    def z_to_upper_edge(rows: Floats) -> float:
        def gap(z: float) -> float:
            return float(_newcombe(rows, abs(z))[2 if z > 0 else 1] - bound)

        if gap(-_Z_REACH) * gap(_Z_REACH) > 0:
            return -math.copysign(_Z_REACH, gap(0))
        return float(scipy.optimize.brentq(gap, -_Z_REACH, _Z_REACH))

    return float(z_p_value(min(map(z_to_upper_edge, (table, table[::-1]))), "greater"))


def risk_ratio(table: Floats, confidence: float) -> Floats:
    """The estimate with Katz's log limits. A ratio of zero or infinity has none, and takes Koopman's score limit."""
    (a, b), (c, d) = table
    z = float(t_critical(confidence))
    if not a:
        return floats([0, 0, _upper_score_limit(table, z)])
    if not c:
        return floats([np.inf, 1 / _upper_score_limit(table[::-1], z), np.inf])
    margin = z * math.sqrt(b / (a * (a + b)) + d / (c * (c + d)))
    return floats(a / (a + b) / (c / (c + d)) * np.exp([0, -margin, margin]))


def _upper_score_limit(table: Floats, z: float) -> float:
    """Of the ratio, when the first row has nothing in the first column."""
    (_, n1), (c, d) = table
    n2 = c + d

    def gap(log_ratio: float) -> float:
        ratio = math.exp(log_ratio)
        # The likeliest second share at this ratio is the smaller root of (n1 + n2) ratio p² - linear p + c.
        linear = ratio * (n1 + c) + n2
        second = min(2 * c / (linear + math.sqrt(max(linear**2 - 4 * (n1 + n2) * ratio * c, 0))), 1)
        first = ratio * second
        variance = first * (1 - first) / n1 + ratio**2 * second * (1 - second) / n2
        return math.atan2(ratio * c / n2, math.sqrt(max(variance, 0))) - math.atan(z)

    return math.exp(scipy.optimize.brentq(gap, -_LOG_REACH, _LOG_REACH))


def common_risks(strata: Floats, confidence: float) -> CommonRisks:
    """Mantel and Haenszel's estimates, with Sato's variance for the difference and Greenland and Robins's for the
    log of the ratio. Limits are NaN where a variance is zero or undefined. Some stratum must have both rows."""
    a, b, c, d = strata[strata.sum(axis=2).all(axis=1)].reshape(-1, 4).T
    n1, n2, n = a + b, c + d, a + b + c + d
    weight, first, second = (n1 * n2 / n).sum(), (a * n2 / n).sum(), (c * n1 / n).sum()
    difference = (first - second) / weight
    sato_p = ((n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / n**2).sum()
    sato_q = ((a * d + b * c) / (2 * n)).sum()
    variance = (difference * sato_p + sato_q) / weight**2
    std_error = math.sqrt(variance) if variance > 1e-12 * sato_q / weight**2 else math.nan
    log_variance = float(divide(((a * d * n1 + b * c * n2) / n**2).sum(), first * second))
    log_std_error = math.sqrt(log_variance) if 0 < log_variance < math.inf else math.nan
    sides, ratio = t_critical(confidence) * floats([-1, 1]), float(divide(first, second))
    return CommonRisks(
        shares=floats([first, second]) / weight,
        difference_std_error=std_error,
        difference=np.r_[difference, np.clip(difference + sides * std_error, -1, 1)],
        ratio=np.r_[ratio, ratio * np.exp(sides * log_std_error)],
    )
