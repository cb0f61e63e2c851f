"""Square tables of pairs, each classified twice: do the rows' shares differ from the columns'?"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, divide, floats
from ..distributions.tails import Alternative, sided, t_critical, tail_area, z_p_value
from .stacks import ChiSquares, flat, once_each, totals, with_limits


@dataclass(frozen=True)
class Discordance:
    """Of `n` pairs, those that are in a category by their first member alone, and by their second alone."""

    first: float
    second: float
    n: float

    @property
    def difference(self) -> float:
        """Between the category's two marginal shares."""
        return (self.first - self.second) / self.n


def for_category(function: Callable[[Discordance], Floats | float], tables: Floats, category: int) -> Floats:
    """A function of one category's discordant pairs, in each table."""
    both = tables[:, category, category]
    counts = [tables[:, category].sum(axis=1) - both, tables[:, :, category].sum(axis=1) - both, totals(tables)]
    stack = np.column_stack(counts)
    return once_each(lambda rows: np.array([function(Discordance(*row)) for row in rows.tolist()]), stack)


def mcnemar(tables: Floats, alternative: Alternative) -> ChiSquares:
    """`greater` looks for a larger share among the first members. Chi-square is NaN if no pair is discordant."""
    b, c = tables[:, 0, 1], tables[:, 1, 0]
    return ChiSquares.of(divide((b - c) ** 2, b + c), 1).directed(b - c, alternative)


def mcnemar_exact_p(tables: Floats, alternative: Alternative) -> Floats:
    b, c = tables[:, 0, 1], tables[:, 1, 0]
    return sided(_at_least(c, b, 0.5), _at_least(b, c, 0.5), alternative)


def _at_least(successes: Floats, failures: Floats, chance: float) -> Floats:
    """The binomial probability of so many successes or more."""
    return np.where(successes > 0, scipy.special.betainc(successes, failures + 1, chance), 1.0)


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


def paired_odds_ratio(tables: Floats, confidence: float) -> Floats:
    """The ratio of the two kinds of discordant pair, with exact limits from the binomial."""

    def lower(successes: Floats, failures: Floats) -> Floats:
        share = np.where(successes > 0, scipy.special.betaincinv(successes, failures + 1, tail_area(confidence)), 0.0)
        return divide(share, 1 - share)

    b, c = tables[:, 0, 1], tables[:, 1, 0]
    return with_limits(divide(b, c), lower(b, c), divide(1, lower(c, b)))


def paired_odds_equivalence_p(tables: Floats, bound: float) -> Floats:
    """The larger p of the exact one-sided tests against 1/bound and against bound."""
    b, c, chance = tables[:, 0, 1], tables[:, 1, 0], 1 / (1 + bound)
    return np.maximum(_at_least(b, c, chance), _at_least(c, b, chance))


def stuart_maxwell(tables: Floats) -> ChiSquares:
    """Whether the two margins agree. Categories that exchange no pairs with the rest add no degrees of freedom."""
    same = np.eye(tables.shape[1])
    exchanged = (tables + tables.mT) * (1 - same)
    covariance = exchanged.sum(axis=2, keepdims=True) * same - exchanged
    # The excesses sum to zero in each set of categories that exchange pairs, so the first of each set is redundant.
    linked = np.sign(exchanged + same)
    for _ in range(len(same).bit_length()):
        linked = np.sign(linked @ linked)
    free = linked.argmax(axis=2) < np.arange(len(same))
    excess = (tables.sum(axis=2) - tables.sum(axis=1)) * free
    solved = np.linalg.solve(np.where(free[:, :, None] & free[:, None, :], covariance, same), excess[:, :, None])
    return ChiSquares.of(totals(excess * solved[:, :, 0]), free.sum(axis=1))


def bowker(tables: Floats) -> ChiSquares:
    """Whether the table is symmetric. Two mirrored cells that are both empty add no degree of freedom."""
    above = np.triu(tables + tables.mT > 0, 1)
    parts = np.where(above, divide((tables - tables.mT) ** 2, tables + tables.mT), 0)
    return ChiSquares.of(totals(parts), flat(above).sum(axis=1))
