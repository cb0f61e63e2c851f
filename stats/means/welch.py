"""One factor whose levels each have their own variance: Welch's F (1951), and limits for the size of its effect.

The size is that of the fit in which each observation is weighted by the inverse of its level's variance. Its
noncentrality is λ = Σ n (μ - weighted mean)² / σ², which is the usual one when the variances are equal.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, divide, floats
from ..distributions.noncentral import noncentral_above, noncentral_below
from ..distributions.tails import f_below
from ..effects.effect_size import FixedModel, share
from ..roots import positive_roots


@dataclass(frozen=True)
class WelchModel(FixedModel):
    """Welch's F ratios, and what they say about f² = λ/N.

    Welch matched two moments of the weighted sum of squares Q to a scaled F when λ = 0. The same is done here at
    each λ, because a large Q owes its noise to the variances of the levels that lie far out, and not to all alike.
    With ν a level's df, u one less its share of the weight, and c its share of Q, that takes three sums.
    """

    null_noise: Floats  # Σ u²/ν
    mixed_noise: Floats  # Σ cu/ν
    effect_noise: Floats  # Σ c²/ν

    @property
    def weighted_ss(self) -> Floats:
        return floats(self.f * self.df1 * _welch_divisor(self.df1, self.null_noise))

    @property
    def eta_squared(self) -> Floats:
        """The R² of the weighted fit, whose residual sum of squares equals its df."""
        return share(self.weighted_ss / (self.n - self.df1 - 1))

    def f_squared_at(self, point: float) -> Floats:
        rows = np.flatnonzero(f_below(self.f, self.df1, self.df2) > 1 - point)
        target = scipy.special.ndtri(1 - point)

        def gap(noncentrality: Floats, which: Ints) -> Floats:
            return floats(scipy.special.ndtri(noncentral_below(*self._matched(noncentrality, rows[which]))) - target)

        start = np.maximum(self.weighted_ss - self.df1, 1)[rows]
        spread = np.sqrt(4 * start + 2 * self.df1[rows] + 2 * start**2 * self.effect_noise[rows])
        limits = np.zeros(len(self.f))
        limits[rows] = positive_roots(gap, start, -1 / spread)
        return limits / self.n

    def tails(self, eta_squared: float) -> tuple[Floats, Floats]:
        arguments = self._matched(self.n * eta_squared / (1 - eta_squared), np.arange(len(self.f)))
        return noncentral_below(*arguments), noncentral_above(*arguments)

    def _matched(self, noncentrality: Floats, rows: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """The statistic, the two df and the noncentrality of the F that stands in for Q. At zero they are Welch's."""
        df1, null, mixed, effect = (
            each[rows] for each in (self.df1, self.null_noise, self.mixed_noise, self.effect_noise)
        )
        mean = df1 + noncentrality
        mean_square = mean**2 + 2 * (df1 + 2 * noncentrality)
        df2 = mean_square / (noncentrality**2 * effect + 6 * noncentrality * mixed + 3 * null)
        divisor = 1 + 2 * (noncentrality * mixed + null) / mean - 2 / df2
        return self.weighted_ss[rows] / df1 / divisor, df1, df2, noncentrality


def welch_anova(n: Floats, means: Floats, variances: Floats) -> WelchModel:
    """Each argument is [groups, levels]. Every level needs two values or more, and some variance."""
    df1, own_df, weights = np.full(len(n), n.shape[1] - 1.0), n - 1, n / variances
    leverage = weights / weights.sum(axis=1, keepdims=True)
    # Measured from the most precise mean, whose weight would otherwise magnify the rounding of the centre.
    distances = means - np.take_along_axis(means, weights.argmax(axis=1)[:, None], axis=1)
    squares = weights * (distances - (leverage * distances).sum(axis=1, keepdims=True)) ** 2
    total, free = squares.sum(axis=1), 1 - leverage
    shares = np.where(total[:, None] > 0, divide(squares, total[:, None]), free / df1[:, None])
    null_noise = (free**2 / own_df).sum(axis=1)
    return WelchModel(
        f=total / df1 / _welch_divisor(df1, null_noise),
        df1=df1,
        df2=df1 * (df1 + 2) / (3 * null_noise),
        n=n.sum(axis=1),
        null_noise=null_noise,
        mixed_noise=(shares * free / own_df).sum(axis=1),
        effect_noise=(shares**2 / own_df).sum(axis=1),
    )


def rejects_too_often(n: Floats) -> Bools:
    """For sizes [groups, levels]: whether a test at the 5% level would reject some 7% of true null hypotheses or more.

    That happens, by simulation, with a level of two or three beside much larger ones, and with many small levels. The
    second is measured by the term that Welch's expansion leaves out of the mean of Q, in SDs of a chi-square.
    """
    levels, smallest = n.shape[1], n.min(axis=1)
    free = 1 - 1 / levels
    neglected = (free * (2 * free / (n - 1)) ** 2).sum(axis=1) / np.sqrt(2 * (levels - 1))
    return np.asarray((smallest <= 3) & (n.max(axis=1) >= 3 * smallest) | (levels > 6) & (neglected > 1 / 3))


def joined(models: Sequence[WelchModel]) -> WelchModel:
    return WelchModel(*(np.concatenate([getattr(each, part.name) for each in models]) for part in fields(WelchModel)))


def satterthwaite_df(variances: Floats, df: Floats, weights: Floats) -> Floats:
    """Of weighted sums of independent estimates. `variances` and `df` are [groups, k]; the result is [groups, sums].

    `weights` is [sums, k], or [groups, sums, k].
    """
    relative = (variances / variances.max(axis=1, keepdims=True))[:, :, None]
    return divide((weights**2 @ relative) ** 2, weights**4 @ (relative**2 / df[:, :, None]))[:, :, 0]


def _welch_divisor(df1: ArrayLike, null_noise: Floats) -> Floats:
    df1 = floats(df1)
    return floats(1 + 2 * (df1 - 1) * null_noise / (df1 * (df1 + 2)))
