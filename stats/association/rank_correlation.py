"""Spearman's and top-down correlation (Zar 19.9 and 19.10). Observations run along the last axis."""

import itertools
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, floats
from ..distributions.tails import Alternative, sided, z_p_value
from ..equal_groups import alike
from .correlation import Coefficients, pearson

Weighting: TypeAlias = Literal["top_down", "bottom_up"]
EXACT_PAIRS = 10
# Sums of unit-length scores this close are tied.
TIE = 1e-10


@dataclass(frozen=True)
class Ties:
    """The runs of equal values in sorted samples that are laid end to end. `order` sorts each sample."""

    order: Ints
    starts: Ints
    lengths: Ints

    @classmethod
    def of(cls, values: NDArray[Any]) -> "Ties":
        order = np.argsort(values, axis=-1)
        rising, is_new = np.take_along_axis(values, order, axis=-1), np.ones(values.shape, dtype=bool)
        is_new[..., 1:] = rising[..., 1:] != rising[..., :-1]
        starts = np.flatnonzero(is_new)
        return cls(order, starts, np.diff(starts, append=values.size))

    def to_observations(self, by_run: NDArray[Any]) -> NDArray[Any]:
        found = np.empty(self.order.shape, by_run.dtype)
        np.put_along_axis(found, self.order, np.repeat(by_run, self.lengths).reshape(found.shape), axis=-1)
        return found

    def total(self, by_run: NDArray[Any]) -> NDArray[Any]:
        """Over the runs of each sample."""
        return np.add.reduceat(by_run, np.flatnonzero(self.starts % self.order.shape[-1] == 0))


def scores(values: Floats, weighting: Weighting | None = None) -> Floats:
    """Ranks; or Savage scores, largest for the smallest value (rank 1) when `top_down`. Ties share their mean."""
    n, ties = values.shape[-1], Ties.of(values)
    if weighting is None:
        return ties.to_observations(ties.starts % n + (ties.lengths + 1) / 2)
    by_place = np.cumsum(1 / np.arange(n, 0, -1))[:: -1 if weighting == "top_down" else 1]
    return ties.to_observations(np.add.reduceat(np.tile(by_place, values.size // n), ties.starts) / ties.lengths)


@cache
def orderings(n: int) -> Ints:
    return np.array(list(itertools.permutations(range(n))), dtype=np.int64).reshape(-1, n)


@cache
def _halves(n: int) -> tuple[Ints, Ints]:
    """Every choice of half the places, and the complement of each."""
    chosen, others = (np.array(list(itertools.combinations(range(n), size))) for size in (n // 2, n - n // 2))
    return chosen, others[::-1]


def permutation_tails(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """For [samples, n] of at most unit length: the shares of all pairings whose sum of products is at most, and at
    least, the one seen.

    The two halves of x are paired separately and their sums matched by search: 60,000 sums in place of 10!. Samples
    with the same ties share those sums.
    """
    n, half, seen = x.shape[1], x.shape[1] // 2, np.vecdot(x, y).round(13)
    chosen, others = _halves(n)
    # The sums lie within ±1, so these keep each choice's apart, and one search serves them all.
    offsets = 4.0 * np.arange(len(chosen))[:, None]
    patterns = np.hstack([np.sort(x), np.sort(y)]).round(13)
    at_most, at_least = np.empty((2, len(x)))
    for samples in alike(patterns):
        u, v = np.split(patterns[samples[0]], 2)
        wanted = np.sort(-v[chosen] @ u[:half][orderings(half)].T) + offsets
        seconds = np.sort(v[others] @ u[half:][orderings(n - half)].T) + offsets
        total = wanted.size * seconds.shape[1]
        of_earlier_choices = total * (len(chosen) - 1) // 2
        sums, which = np.unique(seen[samples], return_inverse=True)
        below = np.array(
            [[np.searchsorted(seconds.ravel(), wanted + (each + tie)).sum() for each in sums] for tie in (TIE, -TIE)]
        )
        below = below[:, which] - of_earlier_choices
        at_most[samples], at_least[samples] = below[0] / total, (total - below[1]) / total
    return at_most, at_least


def score_correlation(r: Floats, x: Floats, y: Floats, weighted: bool, alternative: Alternative) -> Coefficients:
    """Spearman's, or the weighted form, from unit-length scores [samples, n] and their correlations r."""
    n = x.shape[1]
    if weighted:
        z = floats(r * np.sqrt(n - 1))
        found = Coefficients(r, statistic=z, p_value=z_p_value(z, alternative))
    else:
        found = pearson(r, n, alternative, kind="spearman")
    if n > EXACT_PAIRS:
        return found
    p_value = sided(*permutation_tails(x, y), alternative)
    return replace(found, statistic=np.nan, df=np.nan, p_value=p_value, is_exact=True)
