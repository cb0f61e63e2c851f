"""Kendall's W and its top-down form (Zar 20.16). Scores are [samples, raters, objects], centred within each rater."""

import math
from functools import cache, lru_cache

import numpy as np

from ..arrays import Floats, Ints, blocks, divide, floats
from ..equal_groups import alike, squares
from .rank_correlation import EXACT_PAIRS, TIE, Weighting, orderings, permutation_tails, scores

# Enumeration gives up past this many objects, this many partial sums kept, or this many final ones compared.
_MOST_OBJECTS = 8
_MOST_STATES = 2_000_000
_MOST_FINAL = 200_000_000
_SHUFFLES = 20_000
_SHUFFLED_SCORES = 30_000_000
# So many numbers stay in the processor's cache.
_AT_ONCE = 65_536
_SAMPLES_AT_ONCE = 128


def centred_scores(ranks: Floats, weighting: Weighting | None = None) -> Floats:
    """From mid-ranks. Exactly zero for a rater who tells no objects apart."""
    plain = ranks - (ranks.shape[-1] + 1) / 2
    # Savage scores average 1.
    return plain if weighting is None else np.where(plain.any(axis=-1, keepdims=True), scores(ranks, weighting) - 1, 0)


def concordance(scores: Floats) -> Floats:
    """The squared sums over objects, as a share of what full agreement would give. This handles ties."""
    return floats(np.minimum(squares(scores.sum(axis=1)) / (scores.shape[1] * squares(scores).sum(axis=1)), 1))


def mean_correlation(scores: Floats) -> Floats:
    """The mean over all pairs of raters; NaN if one of them tells no objects apart."""
    raters = scores.shape[1]
    total = divide(scores, np.sqrt(squares(scores))[..., None]).sum(axis=1)
    return floats(np.clip((squares(total) - raters) / (raters * (raters - 1)), -1, 1))


def exact_p(scores: Floats) -> Floats:
    """Over all rankings by each rater; NaN where that would not be quick. Samples with the same ties share the work."""
    n, ranks_any = scores.shape[2], np.asarray(scores.any(axis=2))
    raters = ranks_any.sum(axis=1)
    p_value = np.where(raters == 1, 1.0, np.nan)
    if n > EXACT_PAIRS:
        return p_value
    rising = np.sort(scores)
    length = np.sqrt(squares(rising).sum(axis=1))[:, None, None]
    scores, rising = scores / length, rising / length
    if (two := raters == 2).any():
        pairs = scores[two][ranks_any[two]]
        p_value[two] = permutation_tails(pairs[0::2], pairs[1::2])[1]
    counted, seen = np.flatnonzero((raters > 2) & (n <= _MOST_OBJECTS)), squares(scores.sum(axis=1))
    for which in alike(rising.reshape(len(scores), -1)[counted]):
        samples = counted[which]
        distinct, place = np.unique(seen[samples].round(13), return_inverse=True)
        p_value[samples] = _upper_tails(rising[samples[0], ranks_any[samples[0]]], distinct)[place]
    return p_value


def _upper_tails(rising: Floats, seen: Floats) -> Floats:
    """The chance of squared sums at least as large as each of those seen, from each rater's scores in order."""
    n = rising.shape[1]
    # Only the set of the objects' sums matters, so sums in sorted order stand for all their rearrangements.
    states, chances, work = rising[:1], np.ones(1), 0
    for rater in rising[1:-1]:
        if (work := work + len(states) * math.factorial(n) + 500) > _MOST_STATES:
            return np.full(len(seen), np.nan)
        ways = _arrangements(rater)
        sums = np.sort((states[:, None] + ways).reshape(-1, n))
        keys = np.rint(sums * 1e12).astype(np.int64) @ _hash_weights(n)
        _, first, state = np.unique(keys, return_index=True, return_inverse=True)
        states, chances = sums[first], np.bincount(state, np.repeat(chances, len(ways))) / len(ways)
    if len(states) * math.factorial(n) > _MOST_FINAL:
        return np.full(len(seen), np.nan)
    last, tails = np.ascontiguousarray(_arrangements(rising[-1]).T), np.zeros(len(seen))
    before = squares(states) + squares(rising[-1])
    for at in blocks(len(states), 1 + _AT_ONCE // last.shape[1]):
        reached = _reaching(states[at] @ last, (seen[:, None] - before[at]) / 2 - TIE)
        tails += (reached * chances[at]).sum(axis=1)
    return floats(np.minimum(tails / last.shape[1], 1))


def _reaching(values: Floats, needed: Floats) -> Ints:
    """How many values of each row reach each of the [thresholds, rows]. For many thresholds it pays to sort."""
    if len(needed) <= 8:
        bits = np.packbits(values >= needed[..., None], axis=2)
        return np.asarray(np.bitwise_count(bits).sum(axis=2, dtype=np.int64))
    below = [np.searchsorted(row, each) for row, each in zip(np.sort(values), needed.T, strict=True)]
    return np.asarray(values.shape[1] - np.column_stack(below))


def _arrangements(rising: Floats) -> Floats:
    """Every distinct order of a rater's scores. All are equally likely."""
    return rising[_distinct_orderings(tuple((np.diff(rising) == 0).tolist()))]


@lru_cache(maxsize=256)
def _distinct_orderings(ties_next: tuple[bool, ...]) -> Ints:
    """Those that keep tied places in their order."""
    places, tied = orderings(len(ties_next) + 1), np.flatnonzero(ties_next)
    return np.argsort(places[(places[:, tied] < places[:, tied + 1]).all(axis=1)])


@cache
def _hash_weights(n: int) -> Ints:
    """They fold a row of integers into one of 64 bits, which sorts many times faster."""
    return np.random.default_rng(0).integers(0, 2**63, n) | 1


def permutation_p(scores: Floats, generator: np.random.Generator) -> Floats:
    """NaN for data so large that few shuffles could be afforded. Every sample gets the same shuffles."""
    samples, raters, n = scores.shape
    shuffles = min(_SHUFFLES, _SHUFFLED_SCORES // (raters * n))
    if shuffles < 2000:
        return np.full(samples, np.nan)
    seen, reached = squares(scores.sum(axis=1)) * (1 - TIE), np.zeros(samples, np.int64)
    # Single precision is twice as fast. A total that its rounding leaves in doubt is found again in double.
    by_place, doubt = scores.reshape(samples, -1), _single_rounding(scores)
    tables = [(some, np.ascontiguousarray(by_place[some].T, np.float32)) for some in blocks(samples, _SAMPLES_AT_ONCE)]
    places = np.arange(raters * n).reshape(raters, n)
    for piece in blocks(shuffles, 1 + 500_000 // places.size):
        shuffled = generator.permuted(np.broadcast_to(places, (piece.stop - piece.start, raters, n)), axis=2)
        for some, table in tables:
            totals = np.empty((len(shuffled), table.shape[1]), table.dtype)
            for few in blocks(len(shuffled), 1 + 2 * _AT_ONCE // table.size):
                sums = table.take(shuffled[few], axis=0).sum(axis=1)
                np.einsum("sok,sok->sk", sums, sums, out=totals[few])
            reaches = totals >= (seen - doubt)[some]
            shuffle, member = np.divmod(np.flatnonzero(reaches & (totals < (seen + doubt)[some])), table.shape[1])
            for few in blocks(len(shuffle), 1 + _AT_ONCE // places.size):
                sample = some.start + member[few]
                sums = by_place[sample[:, None, None], shuffled[shuffle[few]]].sum(axis=1)
                reaches[shuffle[few], member[few]] = squares(sums) >= seen[sample]
            reached[some] += reaches.sum(axis=0)
    # The data count as one more shuffle, so that p is never zero.
    return (reached + 1) / (shuffles + 1)


def _single_rounding(scores: Floats) -> Floats:
    """A bound on the error of the squared sums in single precision. Small halves add and square without any."""
    _, raters, n = scores.shape
    most = raters * squares(scores).sum(axis=1)
    is_exact = ~(scores % 0.5).any(axis=(1, 2)) & (most < 2**22)
    return np.where(is_exact, 0, most * (n + 2 * raters) * 2.0**-23)
