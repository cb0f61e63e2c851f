"""Square tables of pairs, each classified twice: do the rows' shares differ from the columns'?"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, divide, floats
from ..distributions.tails import Alternative, Test, chi_square_test, sided, t_critical, tail_area, z_p_value
from .goodness_of_fit import directed


@dataclass(frozen=True)
class Discordance:
    """Of `n` pairs, those that are in a category by their first member alone, and by their second alone."""

    first: float
    second: float
    n: float

    @classmethod
    def of(cls, table: Floats, category: int = 0) -> "Discordance":
        both = table[category, category]
        return cls(float(table[category].sum() - both), float(table[:, category].sum() - both), float(table.sum()))

    @property
    def difference(self) -> float:
        """Between the category's two marginal shares."""
        return (self.first - self.second) / self.n


def mcnemar_tests(pairs: Discordance, alternative: Alternative) -> dict[str, Test]:
    """`greater` looks for a larger share among the first members. Chi-square is NaN if no pair is discordant."""
    b, c = pairs.first, pairs.second
    chi_square = chi_square_test(float(divide((b - c) ** 2, b + c)), 1)
    exact = sided(_at_least(c, b, 0.5), _at_least(b, c, 0.5), alternative)
    return {"mcnemar": directed(chi_square, b - c, alternative), "mcnemar_exact": Test(None, float(exact))}


def _at_least(successes: float, failures: float, chance: float) -> float:
    """The binomial probability of so many successes or more."""
    return float(scipy.special.betainc(successes, failures + 1, chance)) if successes else 1.0


def _score_angle(pairs: Discordance, difference: float) -> float:
    """The arctangent of Tango's score statistic for a true difference. It stays finite where the variance is zero."""
    b, c, n = pairs.first, pairs.second, pairs.n
    if difference < 0:
        return -_score_angle(Discordance(c, b, n), -difference)
    # The likeliest share of the second kind of discordant pair is the larger root of 2n q² + linear q - constant.
    linear, constant = (2 * n - b + c) * difference - b - c, c * difference * (1 - difference)
    share = (math.sqrt(linear**2 + 8 * n * constant) - linear) / (4 * n)
    variance = (2 * share + difference * (1 - difference)) / n
    return math.atan2(pairs.difference - difference, math.sqrt(variance))


def marginal_difference(pairs: Discordance, confidence: float) -> Floats:
    """The estimate with Tango's score limits. They exclude zero just when McNemar's chi-square is significant."""
    estimate, critical = pairs.difference, math.atan(t_critical(confidence))

    def limit(end: float) -> float:
        def gap(difference: float) -> float:
            return _score_angle(pairs, difference) + end * critical

        return end if estimate == end else float(scipy.optimize.brentq(gap, estimate, end, xtol=1e-24, maxiter=500))

    return floats([estimate, limit(-1.0), limit(1.0)])


def marginal_equivalence_p(pairs: Discordance, bound: float) -> float:
    """The larger p of Tango's one-sided tests against -bound and against bound."""
    return float(z_p_value(math.tan(min(_score_angle(pairs, -bound), -_score_angle(pairs, bound))), "greater"))


def paired_odds_ratio(pairs: Discordance, confidence: float) -> Floats:
    """The ratio of the two kinds of discordant pair, with exact limits from the binomial."""

    def lower(successes: float, failures: float) -> float:
        share = scipy.special.betaincinv(successes, failures + 1, tail_area(confidence)) if successes else 0.0
        return float(share / (1 - share))

    b, c = pairs.first, pairs.second
    return divide([b, lower(b, c), 1], [c, 1, lower(c, b)])


def paired_odds_equivalence_p(pairs: Discordance, bound: float) -> float:
    """The larger p of the exact one-sided tests against 1/bound and against bound."""
    chance = 1 / (1 + bound)
    return max(_at_least(pairs.first, pairs.second, chance), _at_least(pairs.second, pairs.first, chance))


def stuart_maxwell(table: Floats) -> Test:
    """Whether the two margins agree. Categories that exchange no pairs with the rest add no degrees of freedom."""
    exchanged = table + table.T - 2 * np.diag(np.diag(table))
    covariance = np.diag(exchanged.sum(axis=1)) - exchanged
    excess = table.sum(axis=1) - table.sum(axis=0)
    # The excesses sum to zero in each set of categories that exchange pairs, so one of each set is redundant.
    sets = scipy.sparse.csgraph.connected_components(exchanged > 0, directed=False)[1]
    free = np.setdiff1d(np.arange(len(table)), np.unique(sets, return_index=True)[1])
    statistic = excess[free] @ np.linalg.solve(covariance[np.ix_(free, free)], excess[free])
    return chi_square_test(statistic, len(free))


def bowker(table: Floats) -> Test:
    """Whether the table is symmetric. Two mirrored cells that are both empty add no degree of freedom."""
    above = np.triu(table + table.T > 0, 1)
    return chi_square_test(((table - table.T)[above] ** 2 / (table + table.T)[above]).sum(), int(above.sum()))
