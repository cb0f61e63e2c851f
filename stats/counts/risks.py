"""The share of the first column in two rows of counts, first row against second: its difference and its ratio."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Interval, divide, floats
from ..distributions.tails import t_critical, z_p_value
from .stacks import four_cells, once_each, totals, with_limits

# No ratio of two shares, or limit of one, has a logarithm beyond this.
_LOG_REACH = 70.0
# The normal tail beyond this is zero in floating point.
_Z_REACH = 40.0
_BISECTIONS = 46


@dataclass(frozen=True)
class CommonRisks:
    """Over strata. The `shares` of the two rows are averaged with the same weights, so they give both estimates."""

    shares: Floats
    difference_std_error: Floats
    # Each is the estimate and its two limits.
    difference: Floats
    ratio: Floats


def shares(tables: Floats) -> Floats:
    """Of each row."""
    return divide(tables[..., 0], tables.sum(axis=-1))


def wilson_limits(successes: ArrayLike, n: ArrayLike, z: float | Floats) -> Interval:
    """The shares from which the one seen lies `z` standard errors away."""
    k, n = floats(successes), floats(n)
    centre, margin = k + z**2 / 2, z * np.sqrt(k * (n - k) / n + z**2 / 4)
    lower, upper = (centre - margin) / (n + z**2), (centre + margin) / (n + z**2)
    return Interval(np.where(k > 0, lower, 0.0), np.where(k < n, upper, 1.0))


def risk_difference(tables: Floats, confidence: float) -> Floats:
    """The estimate with Newcombe's hybrid score limits, which need no correction for an empty cell."""
    return _newcombe(tables, t_critical(confidence))


def _newcombe(tables: Floats, z: Floats) -> Floats:
    seen, limits = shares(tables), wilson_limits(tables[..., 0], tables.sum(axis=-1), z[..., None])
    below, above = seen - limits.lower, limits.upper - seen
    margins = with_limits(0, -np.hypot(below[..., 0], above[..., 1]), np.hypot(above[..., 0], below[..., 1]))
    return floats(np.clip(seen[..., :1] - seen[..., 1:] + margins, -1, 1))


def difference_equivalence_p(tables: Floats, bound: float) -> Floats:
    """The larger p of the tests against ±bound. Each is the tail at which a limit of Newcombe's meets that edge."""

    def z_to_upper_edge(different: Floats) -> Floats:
        z = np.zeros(len(different))
        for step in _Z_REACH / 2 ** np.arange(1, _BISECTIONS):
            _, lower, upper = _newcombe(different, np.abs(z)).T
            z += np.where(np.where(z > 0, upper, lower) < bound, step, -step)
        return z

    both_edges = once_each(z_to_upper_edge, np.concatenate([tables, tables[:, ::-1]])).reshape(2, -1)
    return z_p_value(both_edges.min(axis=0), "greater")


def risk_ratio(tables: Floats, confidence: float) -> Floats:
    """The estimate with Katz's log limits. A ratio of zero or infinity has none, and takes Koopman's score limit."""
    (a, b, c, d), z = four_cells(tables), float(t_critical(confidence))
    margin = np.where(a * c > 0, z * np.sqrt(divide(b, a * (a + b)) + divide(d, c * (c + d))), 0)
    sizes = divide(a / (a + b), c / (c + d))[:, None] * np.exp(with_limits(0, -margin, margin))

    def score_limits(different: Floats) -> list[float]:
        return [_upper_score_limit(table, z) for table in different]

    sizes[a == 0, 2] = once_each(score_limits, tables[a == 0])
    sizes[c == 0, 1] = 1 / once_each(score_limits, tables[c == 0, ::-1])
    return floats(sizes)


def _upper_score_limit(table: Floats, z: float) -> float:
    """Of the ratio, when the first row has nothing in the first column."""
    (_, n1), (c, d) = table.tolist()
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
    a, b, c, d = four_cells(strata)
    # A stratum that lacks a row adds nothing to any of the sums.
    n1, n2, n = a + b, c + d, np.maximum(a + b + c + d, 1)
    weight, first, second = totals(n1 * n2 / n), totals(a * n2 / n), totals(c * n1 / n)
    difference = (first - second) / weight
    sato_p = totals((n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / n**2)
    sato_q = totals((a * d + b * c) / (2 * n))
    variance = (difference * sato_p + sato_q) / weight**2
    std_error = np.sqrt(np.where(variance > 1e-12 * sato_q / weight**2, variance, np.nan))
    log_variance = divide(totals((a * d * n1 + b * c * n2) / n**2), first * second)
    log_std_error = np.sqrt(np.where((log_variance > 0) & (log_variance < np.inf), log_variance, np.nan))
    z, ratio = t_critical(confidence), divide(first, second)
    return CommonRisks(
        shares=np.column_stack([first, second]) / weight[:, None],
        difference_std_error=std_error,
        difference=with_limits(difference, difference - z * std_error, difference + z * std_error).clip(-1, 1),
        ratio=with_limits(ratio, ratio * np.exp(-z * log_std_error), ratio * np.exp(z * log_std_error)),
    )
