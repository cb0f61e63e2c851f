"""The exact null distributions of rank sums. Midranks are doubled, which makes them whole numbers."""

import math
from functools import lru_cache

import numpy as np
import scipy

from ..arrays import Floats, floats

# Tests are exact up to this many values.
MOST_EXACT = 100
# Beside a group this small, U is far from normal however large the other is. Its untied distribution is still quick.
_SMALL_GROUP, _MOST_PAIRS = 20, 200_000


@lru_cache(maxsize=256)
def rank_sum_tails(doubled: tuple[int, ...], drawn: int) -> Floats:
    """[2, totals]: the chances that so many of the ascending scores sum to at most, and at least, each total."""
    unit = math.gcd(*doubled)
    scores = [score // unit for score in doubled]
    ways = np.zeros((drawn + 1, sum(scores[-drawn:]) + 1))
    ways[0, 0] = 1
    for seen, score in enumerate(scores):
        # Only subsets that can still be completed, and the sums that they can have so far.
        fewest, most = max(drawn - len(scores) + seen, 0), min(seen, drawn - 1)
        low, high = sum(scores[:fewest]), sum(scores[seen - most : seen]) + 1
        ways[fewest + 1 : most + 2, low + score : high + score] += ways[fewest : most + 1, low:high]
    return _tails(ways[drawn], unit)


@lru_cache(maxsize=256)
def signed_rank_tails(doubled: tuple[int, ...]) -> Floats:
    """The same for the sum of the scores that get a plus sign."""
    ways, reach = np.zeros(sum(doubled) + 1), 1
    ways[0] = 1
    for score in doubled:
        ways[score : reach + score] += ways[:reach]
        reach += score
    return _tails(ways, 1)


def _tails(ways: Floats, unit: int) -> Floats:
    """Each tail is summed from its own end, so that a small one keeps its digits."""
    tails = np.stack([np.cumsum(ways), np.cumsum(ways[::-1])[::-1]]) / ways.sum()
    return floats(np.repeat(np.minimum(tails, 1), unit, axis=1))


@lru_cache(maxsize=4096)
def critical_u(m: int, n: int, tail: float) -> int:
    """How many of the smallest values of an untied U have less than `tail` between them."""
    m, n = sorted((m, n))
    if m + n > MOST_EXACT and (m > _SMALL_GROUP or m * n > _MOST_PAIRS):
        return _by_normal(m * n / 2, m * n * (m + n + 1) / 12, tail)
    # The lower half of the Gaussian binomial coefficient: the product over i of (1 - q^(n + i)) / (1 - q^i).
    ways = np.zeros(m * n // 2 + 1)
    ways[0] = 1
    for i in range(1, m + 1):
        ways[n + i :] -= ways[: -(n + i)].copy()
        ways = np.append(ways, np.zeros(-len(ways) % i)).reshape(-1, i).cumsum(axis=0).ravel()[: len(ways)]
    return _count_below(np.cumsum(ways) / float(math.comb(m + n, m)), tail)


@lru_cache(maxsize=4096)
def critical_signed_rank(n: int, tail: float) -> int:
    """The same for the sum of n untied signed ranks."""
    if n > MOST_EXACT:
        return _by_normal(n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24, tail)
    return _count_below(signed_rank_tails(tuple(range(1, n + 1)))[0], tail)


def _count_below(cumulative: Floats, tail: float) -> int:
    """A chance that equals the tail, as 1/40 can, is not below it."""
    return int(np.searchsorted(cumulative, tail * (1 - 1e-10)))


def _by_normal(mean: float, variance: float, tail: float) -> int:
    return max(math.floor(mean + 0.5 + scipy.special.ndtri(tail) * math.sqrt(variance)), 0)
