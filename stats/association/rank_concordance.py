"""Kendall's W and its top-down form (Zar 20.16). Scores are [raters, objects], centred within each rater."""

import math

import numpy as np

from ..arrays import Floats, blocks, divide
from ..distributions.tails import Test, simulated_test
from .rank_correlation import EXACT_PAIRS, TIE, orderings, permutation_tails

# Enumeration gives up past this many partial sums kept, or this many final ones compared.
_MOST_STATES = 2_000_000
_MOST_FINAL = 200_000_000
_SHUFFLES = 20_000
_SHUFFLED_SCORES = 30_000_000


def concordance(scores: Floats) -> float:
    """The squared sums over objects, as a share of what full agreement would give. This handles ties."""
    return float(min((scores.sum(axis=0) ** 2).sum() / (len(scores) * (scores**2).sum()), 1))


def mean_correlation(scores: Floats) -> float:
    """The mean over all pairs of raters; NaN if one of them tells no objects apart."""
    raters = len(scores)
    total = divide(scores, np.linalg.norm(scores, axis=1, keepdims=True)).sum(axis=0)
    return float(np.clip((total @ total - raters) / (raters * (raters - 1)), -1, 1))


def exact_test(scores: Floats) -> Test | None:
    """Over all rankings by each rater; None when that would not be quick."""
    scores = scores[scores.any(axis=1)] / np.linalg.norm(scores)
    n = scores.shape[1]
    if len(scores) == 1 or (len(scores) == 2 and n <= EXACT_PAIRS):
        return Test(None, permutation_tails(*scores)[1] if len(scores) == 2 else 1.0)
    if n > 8:
        return None
    # Only the set of the objects' sums matters, so sums in sorted order stand for all their rearrangements.
    states, chances, work = np.sort(scores[:1]), np.ones(1), 0
    for rater in scores[1:-1]:
        if (work := work + len(states) * math.factorial(n) + 500) > _MOST_STATES:
            return None
        sums = np.sort((states[:, None] + rater[orderings(n)]).reshape(-1, n))
        _, first, alike = np.unique(np.round(sums, 12) + 0.0, axis=0, return_index=True, return_inverse=True)
        states, chances = (
            sums[first],
            np.bincount(alike.ravel(), np.repeat(chances, math.factorial(n))) / math.factorial(n),
        )
    last = scores[-1][orderings(n)]
    if len(states) * len(last) > _MOST_FINAL:
        return None
    needed = ((scores.sum(axis=0) ** 2).sum() - (states**2).sum(axis=1) - scores[-1] @ scores[-1]) / 2 - TIE
    pieces = blocks(len(states), 1 + 1_000_000 // len(last))
    return Test(
        None, min(sum(chances[at] @ (states[at] @ last.T >= needed[at, None]).mean(axis=1) for at in pieces), 1.0)
    )


def permutation_test(scores: Floats, generator: np.random.Generator) -> Test | None:
    """None for data so large that few shuffles could be afforded."""
    shuffles = min(_SHUFFLES, _SHUFFLED_SCORES // scores.size)
    if shuffles < 2000:
        return None
    seen, reached = (scores.sum(axis=0) ** 2).sum() * (1 - TIE), 0
    for piece in blocks(shuffles, 1 + 500_000 // scores.size):
        shuffled = generator.permuted(np.broadcast_to(scores, (piece.stop - piece.start, *scores.shape)), axis=2)
        reached += int(((shuffled.sum(axis=1) ** 2).sum(axis=1) >= seen).sum())
    return simulated_test(None, reached, shuffles)
