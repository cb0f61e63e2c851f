"""Rank tests on stacks of samples that have the same sizes. The first axis of every array runs over the stack."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, divide, floats
from ..factors import Codes
from .rank_distributions import MOST_EXACT, rank_sum_tails, signed_rank_tails
from .ranks import INHERITED, ROUNDING, Ranks, midranks, slack_of


@dataclass(frozen=True)
class RankTest:
    """`below` and `above` are the chances of a statistic at most, and at least, the one seen."""

    statistic: Floats
    below: Floats
    above: Floats
    is_exact: Bools
    # The values, or the nonzero differences, that were ranked.
    n: Ints
    # Zero when no difference was ranked.
    rank_biserial: Floats


@dataclass(frozen=True)
class SeveralLevels:
    """`share` is the part of the ranks' variance that lies between the levels: ε² or Kendall's W. NaN without any."""

    statistic: Floats
    df: Ints
    share: Floats
    # [samples, levels]; NaN for a level without values.
    mean_ranks: Floats
    rank_variance: Floats

    @property
    def p_value(self) -> Floats:
        return floats(scipy.special.chdtrc(self.df, self.statistic))


def pooled_ranks(first: Floats, second: Floats, shift: float = 0.0) -> Ranks:
    """Of the first sample less `shift`, followed by the second."""
    values = np.hstack([first - shift, second])
    return midranks(values, slack_of(values) + ROUNDING * abs(shift))


def mann_whitney(ranks: Ranks, m: int, exact: bool = True) -> RankTest:
    """Of the first m values against the rest. U counts the pairs in which the first is larger, and half the ties."""
    stack, total = ranks.of_values.shape
    n, rank_sum = total - m, ranks.of_values[:, :m].sum(axis=1)
    u = rank_sum - m * (m + 1) / 2
    variance = m * n / (total - 1) * ranks.ascending.var(axis=1)
    below, above = _normal_tails(u - m * n / 2, variance)
    if is_exact := exact and total <= MOST_EXACT:
        # The smaller group has the fewer subsets to count.
        sums = 2 * rank_sum if m <= n else total * (total + 1) - 2 * rank_sum
        tails = rank_sum_tails((2 * ranks.ascending).astype(np.int64), min(m, n), sums.astype(np.int64))
        below, above = tails if m <= n else tails[::-1]
    return RankTest(u, below, above, np.full(stack, is_exact), np.full(stack, total), 2 * u / (m * n) - 1)


def signed_ranks(differences: Floats, size: Floats, shift: float = 0.0) -> Floats:
    """The ranks of the distances from `shift`, with their signs; zero for a difference that equals it.

    `size` is that of the numbers which were subtracted.
    """
    distance = np.abs(differences - shift)
    reach = np.minimum(np.abs(differences), distance.max(axis=1, keepdims=True))
    slack = ROUNDING * (size + abs(shift)) + INHERITED * reach
    is_zero = distance <= slack
    ranks = midranks(np.where(is_zero, -1.0, distance), np.where(is_zero, 0, slack)).of_values
    return floats(np.where(is_zero, 0, np.sign(differences - shift) * (ranks - is_zero.sum(axis=1, keepdims=True))))


def signed_rank(signed: Floats) -> RankTest:
    """Wilcoxon's test. The statistic is the sum of the positive ranks."""
    positive, n = np.maximum(signed, 0).sum(axis=1), np.count_nonzero(signed, axis=1)
    below, above = _normal_tails(signed.sum(axis=1), (signed**2).sum(axis=1))
    is_exact = n <= MOST_EXACT
    if is_exact.any():
        scores = np.sort(2 * np.abs(signed[is_exact]), axis=1)[:, -MOST_EXACT:].astype(np.int64)
        below[is_exact], above[is_exact] = signed_rank_tails(scores, (2 * positive[is_exact]).astype(np.int64))
    return RankTest(positive, below, above, is_exact, n, signed.sum(axis=1) / np.maximum(n * (n + 1) / 2, 1))


def _normal_tails(deviation: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Without a continuity correction. A statistic that cannot vary is in both tails."""
    z = divide(deviation, np.sqrt(variance))
    return np.where(variance > 0, scipy.special.ndtr(z), 1), np.where(variance > 0, scipy.special.ndtr(-z), 1)


def kruskal_wallis(ranks: Floats, level: Codes, levels: int) -> SeveralLevels:
    """`ranks` and `level` are [samples, values]. Taking the variance from the ranks corrects for ties."""
    stack, total = ranks.shape
    cell, centred = (np.arange(stack)[:, None] * levels + level).ravel(), ranks - (total + 1) / 2
    n, sums = (np.bincount(cell, each, stack * levels).reshape(stack, levels) for each in (None, centred.ravel()))
    squares = (centred**2).sum(axis=1)
    share = np.minimum(divide((sums**2 / np.maximum(n, 1)).sum(axis=1), squares), 1)
    mean_ranks = divide(sums, n) + (total + 1) / 2
    return SeveralLevels((total - 1) * share, (n > 0).sum(axis=1) - 1, share, mean_ranks, squares / (total - 1))


def dunn_z(mean_ranks: Floats, n: Ints, rank_variance: Floats) -> Floats:
    """`mean_ranks` and `n` are [2, pairs], for the first and the second level of each."""
    return divide(mean_ranks[0] - mean_ranks[1], np.sqrt(rank_variance * (1 / n[0] + 1 / n[1])))


def friedman(ranks: Floats) -> SeveralLevels:
    """`ranks` is [samples, subjects, levels], ranked within each subject."""
    stack, subjects, levels = ranks.shape
    centred, df = ranks - (levels + 1) / 2, np.full(stack, levels - 1)
    squares = (centred**2).sum(axis=(1, 2))
    w = np.minimum(divide((centred.sum(axis=1) ** 2).sum(axis=1), subjects * squares), 1)
    return SeveralLevels(subjects * df * w, df, w, ranks.mean(axis=1), divide(squares, subjects * df))
