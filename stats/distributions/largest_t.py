"""The distribution of the largest of several correlated t statistics: Tukey's range and Dunnett's many-to-one.

Both are found by fixed quadrature, so they are the same on every run and keep their relative accuracy in the far
tail. (SciPy's versions are a thousand times slower per value, or random.) Each is carried as an inflation: the chance
that any of the statistics passes a bound over the chance that one given statistic does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, blocks, broadcast, floats
from ..roots import positive_roots
from .tails import f_above, t_critical

# Beyond this many standard errors a normal tail nears underflow, and the inflation has stopped changing.
_FARTHEST = 30.0


@dataclass(frozen=True)
class LargestT:
    """`inflation(t, df)` multiplies one statistic's tail area; `sides` is 2 when signs are ignored."""

    inflation: Callable[[Floats, Floats], Floats]
    count: int
    sides: int = 2

    def above(self, t: ArrayLike, df: ArrayLike) -> Floats:
        """The chance that the largest statistic exceeds t."""
        t, df = broadcast(t, df)
        area = floats(self.sides * scipy.special.stdtr(df, -t))
        open_ = (area > 0) & (area < 1)
        # The answer lies between one comparison's area and Bonferroni's bound.
        area[open_] *= np.clip(self.inflation(t[open_], df[open_]), 1, self.count)
        return floats(np.minimum(area, 1))

    def critical(self, confidence: float, df: ArrayLike) -> Floats:
        """The multiplier of the standard errors that makes the intervals hold together."""
        distinct, which_df = np.unique(floats(df), return_inverse=True)
        target = scipy.special.ndtri(1 - confidence)

        def gap(t: Floats, which: Ints) -> Floats:
            return floats(scipy.special.ndtri(self.above(t, distinct[which])) - target)

        bonferroni = t_critical(1 - (1 - confidence) / self.count, distinct)
        return positive_roots(gap, bonferroni, -2 / bonferroni)[which_df].reshape(np.shape(df))


@lru_cache(maxsize=64)
def all_pairs(means: int) -> LargestT:
    """Tukey's: the studentized range of `means` means, divided by the square root of two."""

    def normal_tail(z: Floats) -> Floats:
        width, step = np.sqrt(2) * z[:, None], 0.05
        x = width / 2 + np.arange(-9, 9, step)
        below = scipy.special.ndtr(x)
        with np.errstate(divide="ignore"):
            wider = -np.expm1((means - 1) * np.log1p(-np.minimum(scipy.special.ndtr(x - width) / below, 1)))
        return floats(means * step * (_density(x) * below ** (means - 1) * wider).sum(axis=1))

    return LargestT(_studentized(normal_tail, 2), means * (means - 1) // 2)


def many_to_one(correlation: Floats, sides: int = 2) -> LargestT:
    """Dunnett's, for comparisons with the given correlations."""
    return _many_to_one(np.round(correlation, 12).tobytes(), len(correlation), sides)


@lru_cache(maxsize=256)
def _many_to_one(packed: bytes, count: int, sides: int) -> LargestT:
    correlation = np.frombuffer(packed).reshape(count, count)
    loadings = _one_factor(correlation)
    if loadings is None:
        return LargestT(_over_directions(correlation, sides), count, sides)
    own = np.sqrt(1 - loadings**2)

    def normal_tail(z: Floats) -> Floats:
        step = min(0.2, own.min() / 2)
        x = np.arange(-_FARTHEST - 8, _FARTHEST + 8, step)
        log_none = np.zeros((len(z), len(x)))
        for loading, spread in zip(loadings, own, strict=True):
            passes = sum(scipy.special.ndtr((sign * loading * x - z[:, None]) / spread) for sign in (1, -1)[:sides])
            with np.errstate(divide="ignore"):
                log_none += np.log1p(-np.minimum(passes, 1))
        return floats(step * (_density(x) * -np.expm1(log_none)).sum(axis=1))

    return LargestT(_studentized(normal_tail, sides), count, sides)


def _one_factor(correlation: Floats) -> Floats | None:
    """Loadings whose products are the correlations, if there are any, as for independent estimates."""
    r = correlation
    if len(r) == 2:
        first = np.sqrt(abs(r[0, 1]))
    else:
        first = np.sqrt(r[0, 1] * r[0, 2] / r[1, 2]) if r[0, 1] * r[0, 2] * r[1, 2] > 0 else 0
    if first == 0:
        return None
    loadings = np.array([first, *(r[0, 1:] / first)])
    implied = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    return loadings if np.abs(loadings).max() < 0.9995 and np.allclose(implied, r, rtol=0, atol=1e-9) else None


def _studentized(normal_tail: Callable[[Floats], Floats], sides: int) -> Callable[[Floats, Floats], Floats]:
    """Average the known-variance inflation over the standard deviations that could have given so large a t."""
    nearest = 0.0 if sides == 2 else -9.0
    known = Chebyshev.interpolate(
        lambda z: np.log(normal_tail(z) / (sides * scipy.special.ndtr(-z))), 200, domain=[nearest, _FARTHEST]
    ).trim(1e-12)

    def inflation(t: Floats, df: Floats) -> Floats:
        result = np.exp(known(np.clip(t, nearest, _FARTHEST)))
        estimated = np.flatnonzero(df < 1e12)
        for piece in blocks(len(estimated), 512):
            rows = estimated[piece]
            bound, nu = t[rows, None], df[rows, None]
            reach = 9 / np.sqrt(2 * nu)
            left, right = -reach - 30 / nu, np.minimum(reach, 3)
            peak = -np.log1p(np.maximum(bound, 0) ** 2 / nu) / 2
            log_sd = peak + left + (right - left) * np.linspace(0, 1, 400 if nu.min() < 10 else 80)
            z = bound * np.exp(log_sd)
            log_weights = nu * (log_sd - np.expm1(2 * log_sd) / 2) + scipy.special.log_ndtr(-z)
            weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
            result[rows] = (weights * np.exp(known(np.clip(z, nearest, _FARTHEST)))).sum(axis=1) / weights.sum(axis=1)
        return floats(result)

    return inflation


def _over_directions(correlation: Floats, sides: int) -> Callable[[Floats, Floats], Floats]:
    """For any correlations: along each direction the tail is an F tail, and directions are a fixed Sobol' set.

    Good to about three digits.
    """
    count = len(correlation)
    values, vectors = np.linalg.eigh(correlation)
    points = scipy.special.ndtri(scipy.stats.qmc.Sobol(count, rng=0).random_base2(17) + 2.0**-31)
    projections = points / np.linalg.norm(points, axis=1, keepdims=True) @ (vectors * np.sqrt(values.clip(0))).T
    reach = np.abs(projections).max(axis=1) if sides == 2 else np.r_[projections.max(axis=1), -projections.min(axis=1)]
    counts, edges = np.histogram(reach, 4000, (-1, 1 + 1e-9))
    shares, reach = counts[counts > 0] / len(reach), (np.histogram(reach, edges, weights=reach)[0] / counts.clip(1))
    reach = reach[counts > 0]

    def inflation(t: Floats, df: Floats) -> Floats:
        radius, nu = (t[:, None] / reach) ** 2, df[:, None]
        beyond = np.where(np.isinf(nu), scipy.special.chdtrc(count, radius), f_above(radius / count, count, nu))
        passes = np.where(t[:, None] > 0, beyond * (reach > 0), 1 - beyond * (reach < 0))
        return floats(passes @ shares / (sides * scipy.special.stdtr(df, -t)))

    return inflation


def _density(x: Floats) -> Floats:
    return floats(np.exp(-x * x / 2) / np.sqrt(2 * np.pi))
