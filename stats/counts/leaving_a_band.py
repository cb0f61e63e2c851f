"""The exact calculation behind every Kolmogorov-Smirnov test: the chance that a running count leaves a band."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Bools, Floats, blocks, divide, floats

_MOST_TRANSITIONS = 30_000_000
# The transitions that are worked out at a time.
_BLOCK = 250_000


def leaves_band(n: Floats, points: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The chance that, of n uniform values, the number up to some point is outside its bounds; NaN if too slow.

    Each sample has its n, and a row of rising points with their bounds.
    """
    lowest = np.maximum.accumulate(np.maximum(lowest, 0), axis=1)
    highest = np.minimum.accumulate(np.minimum(highest, n[:, None])[:, ::-1], axis=1)[:, ::-1]
    is_step = (np.diff(points, axis=1, prepend=0) > 0) & (points < 1)
    transitions = ((highest - lowest + 50) ** 2 * is_step).sum(axis=1)
    is_shut = (lowest > highest).any(axis=1)
    chances = np.where(is_shut, 1.0, np.nan)
    # Bands of about the same width are followed together.
    widths = np.where(is_shut | (transitions > _MOST_TRANSITIONS), 0, (highest - lowest).max(axis=1) // 4 * 4 + 4)
    for width in np.unique(widths[widths > 0]).tolist():
        alike = np.flatnonzero(widths == width)
        for block in blocks(len(alike), 1 + int(_BLOCK // width**2)):
            some = alike[block]
            chances[some] = _follow(n[some, None], points[some], lowest[some], highest[some])
    return chances


def order_statistics_leave(lower: Floats, upper: Floats) -> Floats:
    """The chance that some sorted uniform value is outside its own interval; NaN if too slow."""
    points = np.sort(np.hstack([lower, upper]).clip(0, 1))
    at_least = floats([ends.searchsorted(row, "right") for ends, row in zip(upper, points, strict=True)])
    at_most = floats([starts.searchsorted(row, "left") for starts, row in zip(lower, points, strict=True)])
    chances = leaves_band(np.full(len(lower), float(lower.shape[1])), points, at_least, at_most)
    return np.where((lower >= upper).any(axis=1), 1.0, chances)


def _follow(n: Floats, points: Floats, lowest: Floats, highest: Floats) -> Floats:
    """Point by point, with the chance of each count that has stayed inside.

    The paths that leave are summed as they do, so a tiny chance keeps its digits.
    """
    reached = np.hstack([np.zeros_like(n), points[:, :-1]])
    shares = np.where(reached < 1, np.minimum(divide(points - reached, 1 - reached), 1), 1.0)
    counts, chances, left = np.zeros_like(n), np.ones_like(n), np.zeros(len(n))
    for share, low, high in zip(*(each.T[:, :, None] for each in (shares, lowest, highest)), strict=True):
        # Rows are padded to one length with counts below the band, which have no chance.
        allowed = high - np.arange((high - low).max(), -1, -1)
        moves = _moves(n, counts, allowed, share)
        leaving = _too_few(n, counts, low, share, chances > 0) + _too_many(n, counts, high, share, moves)
        left += (chances * leaving).sum(axis=1)
        counts, chances = allowed, (chances[:, None, :] @ moves)[:, 0] * (allowed >= low)
    return floats(np.minimum(left, 1))


def _moves(n: Floats, counts: Floats, allowed: Floats, share: Floats) -> Floats:
    """The binomial chance of going from each count to each allowed one, if `share` of the rest is due to come."""
    added = allowed[:, :1] - counts[:, -1:] + np.arange(counts.shape[1] + allowed.shape[1] - 1)
    of_added = scipy.special.xlogy(np.maximum(added, 0), share) - scipy.special.gammaln(np.maximum(added, -1) + 1)
    of_rest = scipy.special.xlog1py(n - allowed, -share) - scipy.special.gammaln(n - allowed + 1)
    # The number added is the same along each diagonal.
    logs = sliding_window_view(of_added, allowed.shape[1], axis=1)[:, ::-1] + of_rest[:, None, :]
    logs += scipy.special.gammaln(n - counts + 1)[:, :, None]
    return floats(np.exp(logs, out=logs))


def _too_few(n: Floats, counts: Floats, low: Floats, share: Floats, possible: Bools) -> Floats:
    """The chance of staying below `low`, from each possible count."""
    short = possible & (counts < low)
    return floats(scipy.special.betaincc(low - counts, n - low + 1, share, out=np.zeros_like(counts), where=short))


def _too_many(n: Floats, counts: Floats, high: Floats, share: Floats, moves: Floats) -> Floats:
    """The chance of passing `high`, from each count. One more in hand adds a part of the chance of just reaching it."""
    from_least = np.where(high < n, scipy.special.betainc(high - counts[:, :1] + 1, n - high, share), 0)
    gains = moves[:, :-1, -1] * (n - high) / (n - counts[:, :-1])
    return np.cumsum(np.hstack([from_least, gains]), axis=1)
