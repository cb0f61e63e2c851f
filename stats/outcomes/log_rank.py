"""Comparisons of whole survival curves: the log-rank test, and whether two curves cross.

Each of the `levels` is a stack with a curve for each group, and so is `pooled`, which takes all levels together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, blocks, divide, floats
from ..distributions.tails import t_critical
from .kaplan_meier import Curves

TIMES_COMPARED = 40
# A gap between curves counts when it is this large, and both levels have so many at risk.
_LEAST_GAP, _LEAST_AT_RISK = 0.05, 5
# The level at which each of the two opposite gaps must stand out. Equal curves seldom show both.
_GAP_LEVEL = 0.02


@dataclass(frozen=True)
class LogRank:
    # [groups, levels]: the events if all levels had one hazard.
    expected: Floats
    # NaN if no event tells the levels apart.
    statistic: Floats
    df: Ints
    p_value: Floats


def log_rank(levels: Sequence[Curves], pooled: Curves) -> LogRank:
    """Observed against expected events, with the hypergeometric variance at tied times."""
    expected, covariance = _under_one_hazard(levels, pooled)
    # A level that is gone before the first event has no part, and one of the others is redundant.
    free = np.diagonal(covariance, axis1=1, axis2=2) > 0
    free &= np.cumsum(free, axis=1) > 1
    excess = np.where(free, np.column_stack([each.total(each.events) for each in levels]) - expected, 0)
    covariance = np.where(free[:, None] & free[..., None], covariance, np.eye(len(levels)))
    statistic = (excess * np.linalg.solve(covariance, excess[..., None])[..., 0]).sum(axis=1)
    is_defined = free.any(axis=1)
    statistic, df = np.where(is_defined, statistic, np.nan), np.where(is_defined, free.sum(axis=1), len(levels) - 1)
    return LogRank(expected, statistic, df, scipy.special.chdtrc(df, statistic))


def _under_one_hazard(levels: Sequence[Curves], pooled: Curves) -> tuple[Floats, Floats]:
    """The mean and covariance of the levels' events."""
    shape, same = (pooled.entries.count, len(levels)), np.eye(len(levels))
    expected, products = np.zeros(shape), np.zeros((*shape, len(levels)))
    for stack in pooled.entries.stacks(pooled.events > 0):
        time, at_risk, events = (stack.of(floats(each)) for each in (pooled.time, pooled.at_risk, pooled.events))
        spread = events * (at_risk - events) / np.maximum(at_risk - 1, 1)
        for some in blocks(stack.size):
            counts = np.stack([each.at_risk_at(time[:, some], stack.groups[:, None]) for each in levels], axis=1)
            shares = counts / at_risk[:, None, some]
            expected[stack.groups] += (shares @ events[:, some, None])[..., 0]
            products[stack.groups] += (shares * spread[:, None, some]) @ shares.swapaxes(1, 2)
    # The shares add up to 1, so each variance is minus the sum of its covariances.
    products *= 1 - same
    return expected, same * products.sum(axis=2, keepdims=True) - products


def crossings(levels: Sequence[Curves], pooled: Curves) -> Bools:
    """[groups, pairs], in the order of the upper triangle: whether each is clearly above the other at some time."""
    events, of = pooled.total(pooled.events)[:, None], np.arange(pooled.entries.count)[:, None]
    # Evenly from each group's first event to its last, counting on through the whole stack.
    numbers = np.cumsum(events, axis=0) - (events - 1) * np.arange(TIMES_COMPARED) // (TIMES_COMPARED - 1)
    times = pooled.time[np.searchsorted(np.cumsum(pooled.events), numbers)]
    share = np.array([each.read(each.survival, times, 1.0, of) for each in levels])
    log_variance = np.array([each.read(each.running(np.add, each.greenwood_terms), times, 0.0, of) for each in levels])
    variance = share**2 * log_variance
    enough = np.array([each.at_risk_at(times, of) >= _LEAST_AT_RISK for each in levels])
    # A curve that has not left 1 has no variance of its own, so neither gets less than the binomial's.
    first, second = np.triu_indices(len(levels), 1)
    n = floats([each.n for each in levels])[..., None]
    common = (n[first] * share[first] + n[second] * share[second]) / (n[first] + n[second])
    least = common * (1 - common) * (1 / n[first] + 1 / n[second])
    gap = share[first] - share[second]
    z = divide(gap, np.sqrt(np.maximum(variance[first] + variance[second], least)))
    critical = t_critical(1 - 2 * _GAP_LEVEL / np.sqrt(len(first)))
    clear = enough[first] & enough[second] & (np.abs(gap) >= _LEAST_GAP) & (np.abs(z) > critical)
    return np.asarray((clear & (gap > 0)).any(axis=-1) & (clear & (gap < 0)).any(axis=-1)).T
