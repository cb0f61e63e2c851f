"""Exact limits for R², with fixed predictors (Fleishman 1980) or with sampled, jointly normal ones."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, broadcast, floats
from ..distributions.noncentral import noncentral_below, noncentrality_at
from ..distributions.tails import tail_area
from ..roots import positive_roots
from .effect_size import share


def r_squared_limits(f: ArrayLike, df1: int, df2: int, confidence: float, sampled: bool) -> Floats:
    """The lower limit, the median estimate and the upper limit, along a new first axis."""
    tail, n = tail_area(confidence), df1 + df2 + 1
    probabilities, f = broadcast(np.reshape([1 - tail, 0.5, tail], (3,) + (1,) * np.ndim(f)), f)
    ratios = noncentrality_at(probabilities, f, df1, df2) / n
    unsolved = (ratios > 0) & np.isfinite(ratios)
    if sampled and unsolved.any():
        z, observed = scipy.special.ndtri(probabilities[unsolved]), f[unsolved]

        def gap(ratio: Floats, which: Ints) -> Floats:
            return floats(scipy.special.ndtri(sampled_below(observed[which], df1, df2, ratio)) - z[which])

        start = ratios[unsolved]
        ratios[unsolved] = positive_roots(gap, start, -np.sqrt(n / 4) / np.sqrt(start * (1 + start)))
    return share(ratios)


def r_squared_below(f: ArrayLike, df1: int, df2: int, bound: float, sampled: bool) -> Floats:
    """The p-value for a true R² below `bound`: the chance of so small an F if the bound were the truth."""
    ratio = bound / (1 - bound)
    if sampled:
        return sampled_below(f, df1, df2, floats(ratio))
    return noncentral_below(f, df1, df2, (df1 + df2 + 1) * ratio)


def sampled_below(f: ArrayLike, df1: int, df2: int, ratio: Floats) -> Floats:
    """P(F <= f) when the predictors are sampled and rho² / (1 - rho²) is `ratio`.

    Given the predictors, F is noncentral with `ratio` times a chi-square on n - 1 df.
    This averages over that chi-square by the trapezoid rule in its logarithm.
    """
    df = df1 + df2
    reach = 8 / np.sqrt(2 * df)
    log_sd = np.linspace(-reach - 26 / df, min(reach, 2.5), 160 if df < 12 else 48)
    weights = np.exp(df * (log_sd - np.expm1(2 * log_sd) / 2))
    areas = noncentral_below(floats(f)[..., None], df1, df2, ratio[..., None] * df * np.exp(2 * log_sd))
    return floats(np.minimum(np.vecdot(areas, weights) / weights.sum(), 1))
