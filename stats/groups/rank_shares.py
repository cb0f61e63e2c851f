"""Limits for the share of the ranks' variance that lies between levels: ε² and Kendall's W."""

import numpy as np
import scipy

from ..arrays import Floats, Interval, Ints, floats
from ..distributions.noncentral import noncentral_below
from ..distributions.tails import tail_area
from ..roots import positive_roots

_LARGEST_NONCENTRALITY_FOR_SCIPY = 1e6


def share_limits(share: Floats, df: Ints, total_df: Ints, confidence: float) -> Interval:
    """Score limits for a share whose test statistic is `total_df` × `share`.

    With a true share s, the ranks keep 1 - s of their variance within the levels. The statistic over 1 - s is then
    taken as chi-square with noncentrality `total_df` × s / (1 - s). At s = 0 that is the test itself.

    A statistic below its df takes the upper limit of one that equals it, or luck could give an interval of [0, 0].
    """
    tail, statistic = tail_area(confidence), total_df * share
    lower, upper = np.zeros(len(share)), np.ones(len(share))
    some = scipy.special.chdtrc(df, statistic) < tail * (1 - 1e-9)
    lower[some] = _share_at(1 - tail, share[some], df[some], total_df[some])
    some = share < 1 - 1e-12
    upper[some] = _share_at(tail, np.maximum(share, df / total_df)[some], df[some], total_df[some])
    return Interval(lower, upper)


def _share_at(probability: float, share: Floats, df: Ints, total_df: Ints) -> Floats:
    """The true share at which one no larger than that seen has the given probability."""
    z = scipy.special.ndtri(probability)

    def gap(noncentrality: Floats, which: Ints) -> Floats:
        scaled, own_df = share[which] * (total_df[which] + noncentrality), df[which]
        area, huge = np.empty_like(scaled), noncentrality > _LARGEST_NONCENTRALITY_FOR_SCIPY
        area[~huge] = scipy.special.chndtr(scaled[~huge], own_df[~huge], noncentrality[~huge])
        if huge.any():
            area[huge] = noncentral_below(scaled[huge] / own_df[huge], own_df[huge], np.inf, noncentrality[huge])
        return floats(scipy.special.ndtri(area) - z)

    start = floats(1 + total_df * share)
    noncentrality = positive_roots(gap, start, -0.5 / np.sqrt(start))
    return floats(noncentrality / (noncentrality + total_df))
