"""The noncentral t distribution and its inversion, over whole arrays.

T' is (Z + noncentrality) / S, where S is the root of a chi-square over its df. Right for |t| up to 1e6 and degrees of
freedom, whole or not, from 1 to 1e8; infinite `df` gives the normal distribution. SciPy's `nctdtr` does the ordinary
cases. In small tails and at large arguments it loses digits, stalls or gives NaN, so there the defining integral is
taken here.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Interval, Ints, blocks, broadcast, floats
from ..roots import positive_roots
from .tails import tail_area

_LARGEST_NONCENTRALITY_FOR_SCIPY = 200
_LARGEST_DF_FOR_SCIPY = 1e5
_SMALLEST_AREA_FOR_SCIPY = 1e-4


def noncentral_t_below(t: ArrayLike, df: ArrayLike, noncentrality: ArrayLike) -> Floats:
    """P(T' <= t), with its relative accuracy kept far into the tail."""
    t, df, noncentrality = broadcast(t, df, noncentrality)
    area = np.full(t.shape, np.nan)
    normal = np.isinf(df) | np.isinf(t) | np.isinf(noncentrality)
    with np.errstate(invalid="ignore"):
        area[normal] = scipy.special.ndtr(t[normal] - noncentrality[normal])
    defined = ~normal & (df > 0) & ~np.isnan(t) & ~np.isnan(noncentrality)
    usual = defined & (np.abs(noncentrality) <= _LARGEST_NONCENTRALITY_FOR_SCIPY) & (df <= _LARGEST_DF_FOR_SCIPY)
    # SciPy squares t, and is wrong by as much as t itself when the square is lost beside df.
    usual &= np.abs(t) > 1e-3
    area[usual] = scipy.special.nctdtr(df[usual], noncentrality[usual], t[usual])
    rest = defined & ~(area >= _SMALLEST_AREA_FOR_SCIPY)
    area[rest] = _integral(t[rest], df[rest], noncentrality[rest])
    return area


def noncentral_t_above(t: ArrayLike, df: ArrayLike, noncentrality: ArrayLike) -> Floats:
    """P(T' > t), with its relative accuracy kept far into the tail."""
    return noncentral_t_below(-floats(t), df, -floats(noncentrality))


def noncentral_t_quantile(probability: ArrayLike, df: ArrayLike, noncentrality: ArrayLike) -> Floats:
    """The t at which P(T' <= t) equals `probability`."""
    probability, df, noncentrality = broadcast(probability, df, noncentrality)
    quantiles = np.where(np.isnan(df), np.nan, noncentrality)
    exists = np.isfinite(quantiles)
    z, df, noncentrality = scipy.special.ndtri(probability[exists]), df[exists], noncentrality[exists]
    # Mirror the problems whose root is negative, and search from -1, which is then surely below the root.
    sign = np.where(z + noncentrality < 0, -1.0, 1.0)
    z, noncentrality = sign * z, sign * noncentrality

    def gap(shifted: Floats, which: Ints) -> Floats:
        return floats(z[which] - _probit(shifted - 1, df[which], noncentrality[which], z[which]))

    spread = np.hypot(1, noncentrality / np.sqrt(2 * df))
    start = 1 + np.maximum(noncentrality + z * spread, np.maximum(noncentrality, 0) / 10)
    quantiles[exists] = sign * (positive_roots(gap, start, -1 / spread) - 1)
    return quantiles


def t_noncentrality_at(probability: ArrayLike, t: ArrayLike, df: ArrayLike) -> Floats:
    """The noncentrality at which P(T' <= t) equals `probability`. It is infinite or undefined where t is."""
    probability, t, df = broadcast(probability, t, df)
    roots = np.where(df > 0, t, np.nan)
    exists = np.isfinite(roots)
    probability, t, df = probability[exists], t[exists], df[exists]
    # Mirrored and shifted as for the quantile.
    sign = np.where(scipy.special.stdtr(df, t) < probability, -1.0, 1.0)
    z, t = sign * scipy.special.ndtri(probability), sign * t

    def gap(shifted: Floats, which: Ints) -> Floats:
        return floats(_probit(t[which], df[which], shifted - 1, z[which]) - z[which])

    # The first guess takes S to be normal.
    spread = np.hypot(1, t / np.sqrt(2 * df))
    start = 1 + np.maximum(t * (1 - 0.25 / df) - z * spread, np.maximum(t, 0) / 100)
    roots[exists] = sign * (positive_roots(gap, start, -1 / spread) - 1)
    return roots


def t_noncentrality_limits(t: ArrayLike, df: ArrayLike, confidence: float) -> Interval:
    """Confidence limits for the noncentrality behind an observed t."""
    tail = tail_area(confidence)
    # The CDF falls as noncentrality grows, so the lower limit takes the upper tail.
    return Interval(t_noncentrality_at(1 - tail, t, df), t_noncentrality_at(tail, t, df))


def _probit(t: Floats, df: Floats, noncentrality: Floats, target: Floats) -> Floats:
    """The CDF as a normal deviate, through the tail that is the smaller near the `target` deviate."""
    side = np.where(target > 0, -1.0, 1.0)
    return floats(side * scipy.special.ndtri(noncentral_t_below(side * t, df, side * noncentrality)))


def _integral(t: Floats, df: Floats, noncentrality: Floats) -> Floats:
    """The mean of Phi(t S - noncentrality), as an integral over log S.

    The integrand has one peak, and perhaps a cliff where Phi's argument passes zero. Gauss-Legendre panels double in
    width away from each, starting narrower than either, so every scale is resolved at a cost that is nearly fixed.
    """
    area = np.empty_like(t)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    for rows in blocks(len(t), 256):
        slope, freedom, shift = t[rows, None], df[rows, None], noncentrality[rows, None]
        peak = _peak(slope, freedom, shift)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            cliff = np.where(slope * shift > 0, np.log(shift / slope), peak)
        finest = 1 / (2 + np.sqrt(2 * freedom) + np.abs(shift))
        # The density of log S falls slowest on the left, as exp(df log S).
        reach = 50 / np.minimum(freedom, np.sqrt(freedom))
        steps = finest * 2.0 ** np.arange(np.ceil(np.log2((reach / finest).max())) + 1)
        edges = np.hstack([peak - steps, peak, peak + steps, cliff - steps, cliff, cliff + steps])
        edges = np.sort(np.clip(edges, peak - reach, peak + reach), axis=1)
        half_widths = np.diff(edges, axis=1) / 2
        row, panel = np.nonzero(half_widths)
        half_width = half_widths[row, panel]
        log_s = edges[row, panel, None] + half_width[:, None] * (1 + nodes)
        density = np.exp(freedom[row] * (log_s - np.expm1(2 * log_s) / 2))
        heights = density * scipy.special.ndtr(slope[row] * np.exp(log_s) - shift[row])
        area[rows] = np.bincount(row, half_width * (heights * weights).sum(axis=1), len(peak))
    return floats(np.minimum(area * _density_at_one(df), 1))


def _peak(t: Floats, df: Floats, noncentrality: Floats) -> Floats:
    """The log S at which the integrand is largest, by bisection on the slope of its logarithm."""
    low, high = np.full_like(t, -60.0), np.full_like(t, 5.0)
    for _ in range(36):
        middle = (low + high) / 2
        s = np.exp(middle)
        density_over_area = np.sqrt(2 / np.pi) / scipy.special.erfcx((noncentrality - t * s) / np.sqrt(2))
        rising = df * (1 - s**2) + t * s * density_over_area > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high) / 2


def _density_at_one(df: Floats) -> Floats:
    """The density of S at 1. Stirling's form does not cancel when df is huge."""
    a = df / 2
    stirling = np.log(a / (2 * np.pi)) / 2 - (1 / (12 * a) - 1 / (360 * a**3) + 1 / (1260 * a**5) - 1 / (1680 * a**7))
    return floats(2 * np.exp(np.where(a < 30, a * np.log(a) - a - scipy.special.gammaln(a), stirling)))
