"""The probability of superiority: the chance that the first value is the larger, counting half of the ties."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from ..arrays import Floats, divide, floats
from ..counts.paired import Discordance, marginal_difference, marginal_equivalence_p
from ..distributions.tails import t_critical
from ..effects.verdicts import Band, equivalence_p
from .ranks import midranks


@dataclass(frozen=True)
class Superiority:
    """One entry for each sample of a stack. `p_below_trivial` tests the band about one half; NaN without one."""

    estimate: Floats
    lower: Floats
    upper: Floats
    p_below_trivial: Floats


def superiority_between(ranks: Floats, m: int, confidence: float, trivial: float | None = None) -> Superiority:
    """From the pooled ranks of m first values and the rest, with Brunner and Munzel's limits on the logit scale.

    Their variance is zero when the samples do not overlap, and Newcombe's score limits stand in.
    """
    n, bound = ranks.shape[1] - m, trivial or math.nan
    # A value's placement is the share of the other sample that lies below it.
    first, second = (
        (own - midranks(own, np.zeros_like(own)).of_values) / others
        for own, others in ((ranks[:, :m], n), (ranks[:, m:], m))
    )
    estimate = (ranks[:, :m].sum(axis=1) - m * (m + 1) / 2) / (m * n)
    parts = [divide((each - each[:, :1]).var(axis=1), each.shape[1] - 1) for each in (first, second)]
    variance = parts[0] + parts[1]
    usual = variance > 0
    logit = scipy.special.logit(np.where(usual, estimate, 0.5))
    std_error = divide(np.sqrt(variance), estimate * (1 - estimate))
    df = np.where(usual, divide(variance**2, divide(parts[0] ** 2, m - 1) + divide(parts[1] ** 2, n - 1)), np.inf)
    margin = t_critical(confidence, df) * std_error
    lower, upper = scipy.special.expit(logit - margin), scipy.special.expit(logit + margin)
    p_value = equivalence_p(logit, std_error, df, Band.about(scipy.special.logit(0.5 + bound)))
    for row in np.flatnonzero(~usual):
        lower[row], upper[row], p_value[row] = _by_score(float(estimate[row]), m, n, confidence, bound)
    return Superiority(estimate, lower, upper, p_value)


@lru_cache(maxsize=1024)
def _by_score(estimate: float, m: int, n: int, confidence: float, bound: float) -> tuple[float, float, float]:
    """The limits and the equivalence test from Hanley and McNeil's variance at the value tested."""

    def z(theta: float) -> float:
        shared = ((m + n) / 2 - 1) * ((1 - theta) / (2 - theta) + theta / (1 + theta))
        return (estimate - theta) / math.sqrt(theta * (1 - theta) * (1 + shared) / (m * n))

    def limit(target: float) -> float:
        return float(scipy.optimize.brentq(lambda theta: z(theta) - target, 1e-15, 1 - 1e-15, xtol=1e-15))

    critical = float(t_critical(confidence))
    lower, upper = limit(critical) if estimate > 0 else 0.0, limit(-critical) if estimate < 1 else 1.0
    return lower, upper, float(scipy.special.ndtr(max(z(0.5 + bound), -z(0.5 - bound))))


def superiority_within(signs: Floats, confidence: float, trivial: float | None = None) -> Superiority:
    """From the signs of matched differences, with Tango's score limits for the share above less the share below."""
    counts = zip((signs > 0).sum(axis=1).tolist(), (signs < 0).sum(axis=1).tolist(), strict=True)
    found = [_of_signs(Discordance(above, below, signs.shape[1]), confidence, trivial) for above, below in counts]
    return Superiority(*floats(found).T)


@lru_cache(maxsize=4096)
def _of_signs(signs: Discordance, confidence: float, trivial: float | None) -> tuple[float, ...]:
    p_value = marginal_equivalence_p(signs, 2 * trivial) if trivial else math.nan
    return *((1 + marginal_difference(signs, confidence)) / 2).tolist(), p_value
