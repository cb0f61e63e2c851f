"""Comparisons of whole survival curves: the log-rank test, and whether two curves cross."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, blocks, divide, floats
from ..distributions.tails import Test, chi_square_test, t_critical
from .kaplan_meier import Curve

_TIMES_COMPARED = 40
# A gap between curves counts when it is this large, and both groups have so many at risk.
_LEAST_GAP, _LEAST_AT_RISK = 0.05, 5
# The level at which each of the two opposite gaps must stand out. Equal curves seldom show both.
_GAP_LEVEL = 0.02


@dataclass(frozen=True)
class LogRank:
    # Each group's events if all had one hazard.
    expected: Floats
    # NaN if no event tells the groups apart.
    test: Test


def log_rank(curves: Sequence[Curve], pooled: Curve) -> LogRank:
    """Observed against expected events, with the hypergeometric variance at tied times."""
    happened = pooled.events > 0
    time, at_risk, events = pooled.time[happened], pooled.at_risk[happened], pooled.events[happened]
    spread = events * (at_risk - events) / np.maximum(at_risk - 1, 1)
    expected, products = np.zeros(len(curves)), np.zeros((len(curves), len(curves)))
    for rows in blocks(len(time)):
        shares = np.array([curve.at_risk_at(time[rows]) for curve in curves]) / at_risk[rows]
        expected += shares @ events[rows]
        products += (shares * spread[rows]) @ shares.T
    # The shares add up to 1, so each variance is minus the sum of its covariances.
    np.fill_diagonal(products, 0)
    covariance = np.diag(products.sum(axis=1)) - products
    # A group that is gone before the first event has no part, and one of the others is redundant.
    free = np.flatnonzero(np.diag(covariance) > 0)[1:]
    if not free.size:
        return LogRank(expected, Test(np.nan, np.nan, len(curves) - 1, method="approximate"))
    excess = (floats([curve.events.sum() for curve in curves]) - expected)[free]
    statistic = excess @ np.linalg.solve(covariance[np.ix_(free, free)], excess)
    return LogRank(expected, chi_square_test(float(statistic), len(free)))


def crossings(curves: Sequence[Curve], pooled: Curve) -> Bools:
    """For each pair, in the order of the upper triangle: whether each curve is clearly above the other at some time."""
    so_far = np.cumsum(pooled.events)
    times = pooled.time[np.searchsorted(so_far, np.linspace(1, so_far[-1], _TIMES_COMPARED))]
    share = np.array([each.read(each.survival, times, 1.0) for each in curves])
    log_variance = np.array([each.read(np.cumsum(each.greenwood_terms), times, 0.0) for each in curves])
    variance = share**2 * log_variance
    enough = np.array([each.at_risk_at(times) >= _LEAST_AT_RISK for each in curves])
    # A curve that has not left 1 has no variance of its own, so neither gets less than the binomial's.
    first, second = np.triu_indices(len(curves), 1)
    n = floats([each.n for each in curves])[:, None]
    common = (n[first] * share[first] + n[second] * share[second]) / (n[first] + n[second])
    least = common * (1 - common) * (1 / n[first] + 1 / n[second])
    gap = share[first] - share[second]
    z = divide(gap, np.sqrt(np.maximum(variance[first] + variance[second], least)))
    critical = t_critical(1 - 2 * _GAP_LEVEL / np.sqrt(len(first)))
    clear = enough[first] & enough[second] & (np.abs(gap) >= _LEAST_GAP) & (np.abs(z) > critical)
    return np.asarray((clear & (gap > 0)).any(axis=1) & (clear & (gap < 0)).any(axis=1))
