"""Kendall's tau-b and its test (Kendall, Rank Correlation Methods, chapters 3 and 4), for a stack [samples, n]."""

from functools import cache

import numpy as np

from ..arrays import Floats, Ints, divide, floats
from ..distributions.tails import Alternative, sided, z_p_value
from .correlation import Coefficients
from .rank_correlation import Ties

_EXACT_BELOW = 50


def kendall(x: Floats, y: Floats, alternative: Alternative) -> Coefficients:
    """The variance of its z, 0.437 / (n - 4), is Fieller, Hartley and Pearson's."""
    n = x.shape[1]
    pairs, in_x, in_y = n * (n - 1) // 2, Ties.of(x), Ties.of(y)
    x_place, y_place = (ties.to_observations(ties.starts % n) for ties in (in_x, in_y))
    in_both = Ties.of(x_place * n + y_place)
    discordant = _inversions(np.take_along_axis(y_place, in_both.order, axis=1))
    tied_x, tied_y, tied_both = (ties.total(ties.lengths * (ties.lengths - 1) // 2) for ties in (in_x, in_y, in_both))
    excess = pairs - tied_x - tied_y + tied_both - 2 * discordant
    tau = excess / np.sqrt(pairs - tied_x) / np.sqrt(pairs - tied_y)
    tau = np.where(np.abs(tau) > 1 - 1e-15, np.sign(tau), tau)

    (triples_x, lost_x), (triples_y, lost_y) = _tie_terms(in_x), _tie_terms(in_y)
    variance = (
        (2.0 * pairs * (2 * n + 5) - lost_x - lost_y) / 18
        + floats(tied_x) * tied_y / pairs
        + triples_x * triples_y / (18.0 * pairs * (n - 2))
    )
    p_value, is_exact = z_p_value(excess / np.sqrt(variance), alternative), (tied_x + tied_y == 0) & (n < _EXACT_BELOW)
    if is_exact.any():
        at_most = _inversions_at_most(n)
        p_value = np.where(is_exact, sided(at_most[pairs - discordant], at_most[discordant], alternative), p_value)
    return Coefficients(tau, divide(0.437, max(n - 4, 0)), p_value=p_value, is_exact=is_exact)


def _tie_terms(ties: Ties) -> tuple[Floats, Floats]:
    """The sums of t(t - 1)(t - 2) and of t(t - 1)(2t + 5) over runs of t equal values."""
    t = floats(ties.lengths)
    return ties.total(t * (t - 1) * (t - 2)), ties.total(t * (t - 1) * (2 * t + 5))


def _inversions(places: Ints) -> Ints:
    """How many pairs of each row's values, which are below n, have the larger first. By merging ever longer runs."""
    samples, n = places.shape
    # The last bit marks the later of two runs, so that it stays behind an equal value of the earlier.
    keys = np.full((samples, 1 << (n - 1).bit_length()), 2 * n, dtype=np.int32 if n < 2**29 else np.int64)
    keys[:, :n] = 2 * places
    count, width = np.zeros(samples, np.int64), 1
    while width < n:
        runs = keys.reshape(samples, -1, 2 * width)
        runs[..., width:] |= 1
        runs.sort()
        # Each step forward that a value of the later run has taken is past one larger value.
        count += ((runs & 1).sum(axis=1) @ -np.arange(2 * width)) + runs.shape[1] * (width * (3 * width - 1) // 2)
        keys &= ~1
        width *= 2
    return count


@cache
def _inversions_at_most(n: int) -> Floats:
    """The distribution function over all orders. The kth value adds from 0 to k - 1 inversions, each as likely."""
    chances = np.ones(1)
    for k in range(2, n + 1):
        chances = np.convolve(chances, np.full(k, 1 / k))
    return floats(np.cumsum(chances) / chances.sum())
