"""Estimates and exact limits for the correlation ratio eta² and the signal-to-noise ratio f² (Fleishman 1980).

The limits assume independent normal errors of equal variance. Every function takes scalars or arrays.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Interval, broadcast, divide, floats
from ..distributions.noncentral import noncentral_above, noncentral_below, noncentral_quantile, noncentrality_at
from ..distributions.tails import f_above, f_below, f_quantile, tail_area
from ..errors import require


@dataclass(frozen=True)
class EffectSize:
    """An effect's share of variance (eta²) and its ratio to the error variance (f²)."""

    eta_squared: Floats
    eta_squared_lower: Floats
    eta_squared_median: Floats
    eta_squared_upper: Floats
    f_squared_lower: Floats
    f_squared_median: Floats
    f_squared_upper: Floats


@dataclass(frozen=True)
class FixedEffectSize(EffectSize):
    """Adds what only the fixed model has. The last two are NaN unless df2 exceeds 2 and 4."""

    noncentrality_lower: Floats
    noncentrality_median: Floats
    noncentrality_upper: Floats
    omega_squared: Floats
    epsilon_squared: Floats
    f_squared_unbiased: Floats
    f_squared_mse: Floats


def fixed_effect_size(
    f: ArrayLike, df1: ArrayLike, df2: ArrayLike, n: ArrayLike | None = None, *, confidence: float = 0.95
) -> FixedEffectSize:
    """The size of a fixed effect, from its F ratio (eq. 5, 9 and 19 to 22).

    `n` is the number of observations. It defaults to df1 + df2 + 1, which is right only for a one-factor design.

    >>> size = fixed_effect_size(11.2213, 4, 50, confidence=0.90)
    >>> print(f"{size.eta_squared_lower:.3f} {size.eta_squared_median:.3f} {size.eta_squared_upper:.3f}")
    0.261 0.429 0.565
    """
    f, df1, df2 = _checked(f, df1, df2)
    f, df1, df2, n = broadcast(f, df1, df2, df1 + df2 + 1 if n is None else n)
    require(np.all(n >= (df1 + df2) * (1 - 1e-12)), "n counts all observations, so it cannot be below df1 + df2.")
    limits = [noncentrality_at(1 - point, f, df1, df2) for point in _points(confidence)]
    unbiased = np.where(df2 > 2, f * df1 * np.where(df2 > 2, 1 - 2 / df2, 1) - df1, np.nan)
    mse = divide(2 * ((df1 + unbiased) ** 2 + (df1 + 2 * unbiased) * (df2 - 2)), n**2 * (df2 - 4))
    parts = (
        share(f * df1 / df2),
        *(share(limit / n) for limit in limits),
        *(limit / n for limit in limits),
        *limits,
        omega_squared(f, df1, n),
        epsilon_squared(f, df1, df2),
        unbiased / n,
        np.where(df2 > 4, mse, np.nan),
    )
    return FixedEffectSize(*map(_unwrapped, parts))


def random_effect_size(
    f: ArrayLike,
    df1: ArrayLike,
    df2: ArrayLike,
    group_size: ArrayLike,
    *,
    confidence: float = 0.95,
    keep_negative: bool = False,
) -> EffectSize:
    """The size of one random factor (eq. 17 and 18, dividing by the observations per level).

    >>> size = random_effect_size(11.2213, 4, 50, 11)
    >>> print(f"{size.eta_squared_lower:.3f} {size.eta_squared_upper:.3f}")
    0.196 0.894
    """
    f, df1, df2 = _checked(f, df1, df2)
    require(np.all(floats(group_size) > 1), "group_size is the number of observations per level and must exceed 1.")
    model = RandomModel(f, df1, df2, floats(group_size), keep_negative)
    limits = [model.f_squared_at(point) for point in _points(confidence)]
    return EffectSize(*map(_unwrapped, (share((f - 1) / model.group_size), *map(share, limits), *limits)))


@dataclass(frozen=True)
class FixedModel:
    """What observed F ratios say about f² when the levels were chosen."""

    f: Floats
    df1: Floats
    df2: Floats
    n: Floats

    def f_squared_at(self, point: float) -> Floats:
        """The limit that falls above the true f² with probability `point`."""
        return noncentrality_at(1 - point, self.f, self.df1, self.df2) / self.n

    def tails(self, eta_squared: float) -> tuple[Floats, Floats]:
        """The chances of a smaller and of a larger F if `eta_squared` were the truth."""
        arguments = self.f, self.df1, self.df2, self.n * eta_squared / (1 - eta_squared)
        return noncentral_below(*arguments), noncentral_above(*arguments)


@dataclass(frozen=True)
class RandomModel:
    """The same questions when the levels were sampled."""

    f: Floats
    df1: Floats
    df2: Floats
    group_size: Floats
    keep_negative: bool = False

    def f_squared_at(self, point: float) -> Floats:
        limit = (self.f / f_quantile(1 - point, self.df1, self.df2) - 1) / self.group_size
        return limit if self.keep_negative else np.maximum(limit, 0)

    def tails(self, eta_squared: float) -> tuple[Floats, Floats]:
        central = self.f / (1 + self.group_size * eta_squared / (1 - eta_squared))
        return f_below(central, self.df1, self.df2), f_above(central, self.df1, self.df2)


def confidence_belt(noncentrality: Floats, df1: float, df2: float, confidence: float) -> Interval:
    """The central range of F at each noncentrality (Figure 1). Read across at an observed F, it gives the limits."""
    lower, _, upper = _points(confidence)
    return Interval(*(noncentral_quantile(point, df1, df2, noncentrality) for point in (lower, upper)))


def share(f_squared: ArrayLike) -> Floats:
    """eta² from f² (eq. 8)."""
    f_squared = floats(f_squared)
    return np.where(np.isposinf(f_squared), 1.0, divide(f_squared, 1 + f_squared))


def omega_squared(f: Floats, df1: ArrayLike, n: ArrayLike) -> Floats:
    return share(floats(df1) * (f - 1) / floats(n))


def epsilon_squared(f: Floats, df1: ArrayLike, df2: ArrayLike) -> Floats:
    return share(floats(df1) * (f - 1) / (floats(df1) + floats(df2)))


def _unwrapped(values: Floats) -> Floats:
    """A plain number where the caller gave plain numbers."""
    return floats(values)[()]


def _points(confidence: float) -> tuple[float, float, float]:
    tail = tail_area(confidence)
    return tail, 0.5, 1 - tail


def _checked(f: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> tuple[Floats, ...]:
    f, df1, df2 = broadcast(f, df1, df2)
    require(np.all(f >= 0), "F must be zero or more.")
    require(np.all((df1 > 0) & (df2 > 0) & np.isfinite(df1 + df2)), "degrees of freedom must be positive and finite.")
    return f, df1, df2
