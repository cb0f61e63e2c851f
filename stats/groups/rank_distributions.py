"""The exact null distributions of rank sums. Midranks are doubled, which makes them whole numbers."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats, Ints, blocks, floats

# Tests are exact up to this many values.
MOST_EXACT = 100
# Beside a group this small, U is far from normal however large the other is. Its untied distribution is still quick.
_SMALL_GROUP, _MOST_PAIRS = 20, 200_000
# Few enough to stay in the processor's cache.
_CELLS_AT_ONCE = 60_000


def rank_sum_tails(scores: Ints, drawn: int, seen: Ints) -> tuple[Floats, Floats]:
    """For each row of ascending scores, the chances that so many of them sum to at most, and at least, that seen."""
    top = scores[:, -1]
    is_high = seen * scores.shape[1] > drawn * scores.sum(axis=1)
    # A high sum is a low one of the scores counted down from the top.
    seen = np.where(is_high, drawn * top - seen, seen - drawn * scores[:, 0])
    scores = np.where(is_high[:, None], top[:, None] - scores[:, ::-1], scores - scores[:, :1])
    unit = np.maximum(np.gcd.reduce(scores, axis=1), 1)
    excess = (seen - scores[:, :drawn].sum(axis=1)) // unit
    return _tails(partial(_chances_of_excess, drawn=drawn), scores // unit[:, None], excess, is_high, drawn + 1)


def signed_rank_tails(scores: Ints, seen: Ints) -> tuple[Floats, Floats]:
    """The same for the sum of the scores that get a plus sign. A score of zero changes nothing."""
    rest = scores.sum(axis=1) - seen
    return _tails(_chances_of_signed_sum, scores, np.minimum(seen, rest), seen > rest, 1)


def _tails(
    chances_of: Callable[[Ints, int], Floats], scores: Ints, near: Ints, is_high: Bools, depth: int
) -> tuple[Floats, Floats]:
    """Only the tail from zero to `near` is counted, so that it keeps its digits; and only once for like scores.

    The counting keeps `depth` numbers for each total.
    """
    keys = np.ascontiguousarray(scores).view(f"V{scores.itemsize * scores.shape[1]}").ravel()
    _, firsts, pattern = np.unique(keys, return_index=True, return_inverse=True)
    own, other = np.empty(len(near)), np.empty(len(near))
    for block in blocks(len(firsts), 1 + _CELLS_AT_ONCE // (depth * (int(near.max()) + 1))):
        rows = np.flatnonzero((pattern >= block.start) & (pattern < block.stop))
        chances = chances_of(scores[firsts[block]], int(near[rows].max()) + 1)
        cells = pattern[rows] - block.start, near[rows]
        own[rows] = np.minimum(chances.cumsum(axis=1)[cells], 1)
        other[rows] = np.minimum(1 - (own[rows] - chances[cells]), 1)
    return np.where(is_high, other, own), np.where(is_high, own, other)


def _chances_of_excess(scores: Ints, totals: int, drawn: int) -> Floats:
    """[samples, totals]: the chances that so many scores exceed the smallest possible sum by 0, 1, 2 and so on."""
    (stack, n), margin = scores.shape, min(int(scores.max()), totals)
    # By the size of the subset. Zeros stand before the totals, so that a window further left moves the counts up.
    ways = np.zeros((stack, drawn + 1, margin + totals))
    ways[:, 0, margin] = 1
    windows, rows = sliding_window_view(ways, totals, axis=2), np.arange(stack)[:, None]
    for place in range(n):
        # Only subsets that can still be completed.
        fewest, most = max(drawn - n + place, 0), min(place + 1, drawn)
        added = np.minimum(scores[:, place, None] - scores[:, fewest:most], margin)
        ways[:, fewest + 1 : most + 1, margin:] += windows[rows, np.arange(fewest, most), margin - added]
    return floats(ways[:, drawn, margin:] / float(math.comb(n, drawn)))


def _chances_of_signed_sum(scores: Ints, totals: int) -> Floats:
    (stack, n), margin = scores.shape, int(scores.max())
    ways = np.zeros((stack, margin + totals))
    ways[:, margin] = 1
    windows, rows = sliding_window_view(ways, totals, axis=1), np.arange(stack)
    for added in scores.T:
        ways[:, margin:] += windows[rows, margin - added]
    return floats(ways[:, margin:] / 2.0**n)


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
    lower_half = _chances_of_signed_sum(np.arange(1, n + 1)[None], n * (n + 1) // 4 + 1)[0]
    return _count_below(np.cumsum(lower_half), tail)


def _count_below(cumulative: Floats, tail: float) -> int:
    """A chance that equals the tail, as 1/40 can, is not below it."""
    return int(np.searchsorted(cumulative, tail * (1 - 1e-10)))


def _by_normal(mean: float, variance: float, tail: float) -> int:
    return max(math.floor(mean + 0.5 + scipy.special.ndtri(tail) * math.sqrt(variance)), 0)
