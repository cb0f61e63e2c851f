"""Intraclass correlations with exact tests of any value (Schönemann 1992; Zar 19.12).

For classes of k, (1 + (k - 1) r) / (1 - r) is a ratio of mean squares, and its quotient by the same function of the
population value is central F. For pairs that function is 1 / s(r), with Schönemann's s(x) = (1 - x) / (1 + x).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, divide, floats
from ..distributions.tails import Alternative, f_above, f_below, f_quantile, sided, t_critical, tail_area, z_p_value
from ..effects.effect_size import share
from ..equal_groups import deviations, squares
from ..errors import require
from ..means.cells import effective_size
from ..models.least_squares import NEGLIGIBLE


@dataclass(frozen=True)
class Question:
    """What to ask of each coefficient."""

    confidence: float = 0.95
    null_value: float = 0.0
    alternative: Alternative = "two_sided"


@dataclass(frozen=True)
class Intraclass:
    """A coefficient with its F-based limits and test, and Fisher's z version of both where there is one."""

    estimate: float
    lower: float
    upper: float
    statistic: float
    df1: float
    df2: float
    p_value: float
    z_statistic: float | None = None
    z_p_value: float | None = None
    z_lower: float | None = None
    z_upper: float | None = None


@dataclass(frozen=True)
class Intraclasses:
    """The same for each of a stack of samples. NaN where there is no z version."""

    estimate: Floats
    lower: Floats
    upper: Floats
    statistic: Floats
    df1: ArrayLike
    df2: ArrayLike
    p_value: Floats
    z_statistic: ArrayLike = np.nan
    z_p_value: ArrayLike = np.nan
    z_lower: ArrayLike = np.nan
    z_upper: ArrayLike = np.nan

    def without_z(self) -> "Intraclasses":
        return Intraclasses(self.estimate, self.lower, self.upper, self.statistic, self.df1, self.df2, self.p_value)


def intraclass_test(
    r: float,
    n: int,
    *,
    class_size: float = 2,
    null_value: float = 0.0,
    alternative: Alternative = "two_sided",
    confidence: float = 0.95,
) -> Intraclass:
    """The exact test and interval for a mean-squares intraclass correlation `r` from `n` classes of normal data.

    >>> twins = intraclass_test(0.8, 20, null_value=0.6, alternative="greater", confidence=0.90)
    >>> print(f"p = {twins.p_value:.3f} [{twins.lower:.2f}, {twins.upper:.2f}]")
    p = 0.040 [0.62, 0.90]
    """
    found = reported(r, n, class_size, Question(confidence, null_value, alternative))
    parts = {name: np.asarray(value).item() for name, value in vars(found).items()}
    return Intraclass(**{name: each for name, each in parts.items() if not (name.startswith("z_") and np.isnan(each))})


def reported(r: float, n: int, class_size: float, question: Question) -> Intraclasses:
    """A stack of one."""
    require(n >= 2 and class_size > 1, "an intraclass correlation needs at least two classes of two.")
    least = -1 / (class_size - 1)
    require(least <= r <= 1, f"r must lie between {least:.4g} and 1 for classes of {class_size:g}, not {r:g}.")
    require(can_test(question.null_value, class_size), null_fault(question.null_value, class_size))
    return from_ratio(ratio_of([r], class_size), n - 1, n * (class_size - 1), class_size, n, question)


def can_test(null_value: float, size: ArrayLike) -> Bools:
    return np.asarray((-1 / (floats(size) - 1) < null_value) & (null_value < 1))


def null_fault(null_value: float, size: float) -> str:
    return f"null_value must lie between {-1 / (size - 1):.4g} and 1 for classes of {size:.4g}, not {null_value:g}."


def ratio_of(r: ArrayLike, size: ArrayLike) -> Floats:
    """The ratio of between to within mean squares that a coefficient stands for."""
    return divide(np.maximum(1 + (floats(size) - 1) * floats(r), 0), 1 - floats(r))


def coefficient_of(ratio: ArrayLike, size: ArrayLike) -> Floats:
    return share((floats(ratio) - 1) / floats(size))


def z_variance(classes: ArrayLike, size: ArrayLike) -> Floats:
    """The variance of half the log of the ratio, which is Fisher's z. Infinite for two classes of more than two."""
    classes, size = floats(classes), floats(size)
    return np.where(size == 2, 1 / (classes - 1.5), divide(size, 2 * (size - 1) * (classes - 2)))


def z_statistic(ratio: ArrayLike, null_value: float, classes: float, size: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return divide(np.log(floats(ratio) / ratio_of(null_value, size)), 2 * np.sqrt(z_variance(classes, size)))


def from_ratio(
    ratio: Floats,
    df1: ArrayLike,
    df2: ArrayLike,
    size: ArrayLike,
    classes: int,
    question: Question,
    shown: Floats | None = None,
) -> Intraclasses:
    """From ratios of mean squares. `shown` are the ratios behind the estimate and its z, when those are others."""
    tail, shown = tail_area(question.confidence), ratio if shown is None else shown
    f = ratio / ratio_of(question.null_value, size)
    lower, upper = (coefficient_of(ratio / f_quantile(point, df1, df2), size) for point in (1 - tail, tail))
    p_value = sided(f_below(f, df1, df2), f_above(f, df1, df2), question.alternative)
    variance = z_variance(classes, size)
    z = np.where(np.isinf(variance), np.nan, z_statistic(shown, question.null_value, classes, size))
    margin = 2 * t_critical(question.confidence) * np.sqrt(np.where(np.isinf(variance), np.nan, variance))
    z_limits = (coefficient_of(shown * np.exp(side * margin), size) for side in (-1, 1))
    z_p = z_p_value(z, question.alternative)
    return Intraclasses(coefficient_of(shown, size), lower, upper, f, df1, df2, p_value, z, z_p, *z_limits)


def class_sums(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Sums of squares between and within equal classes, and the mean, for [members, ..., classes]. Overwrites them."""
    means = values.sum(axis=0)
    means *= 1 / len(values)
    values -= means
    mean = means.mean(axis=-1, keepdims=True)
    means -= mean
    return len(values) * np.vecdot(means, means), np.vecdot(values, values).sum(axis=0), mean[..., 0]


def class_moments(members: Floats) -> Floats:
    """For [..., members], the four of: the count, one member, the mean less that member, and the sum of squares."""
    anchor = members[..., 0]
    offset = (members - anchor[..., None]).mean(axis=-1)
    return np.stack([np.full_like(anchor, members.shape[-1]), anchor, offset, squares(deviations(members))])


@dataclass(frozen=True)
class Classes:
    """One-way layouts of `count` classes, reduced to their sums of squares. `size` is n0 where sizes differ."""

    count: int
    observations: Ints
    size: Floats
    between: Floats
    within: Floats
    mean: Floats

    @classmethod
    def of(cls, moments: Floats) -> "Classes":
        """From `class_moments` as [4, samples, classes]. Within classes, what is only rounding error becomes zero."""
        n, anchor, offset, ss = moments
        means, observations = anchor - anchor[:, :1] + offset, n.sum(axis=1)
        mean = (n * means).sum(axis=1) / observations
        between, within = (n * (means - mean[:, None]) ** 2).sum(axis=1), ss.sum(axis=1)
        within = np.where(within > NEGLIGIBLE * between, within, 0)
        return cls(n.shape[1], observations.astype(np.int64), effective_size(n), between, within, mean + anchor[:, 0])

    @property
    def df(self) -> tuple[int, Ints]:
        return self.count - 1, self.observations - self.count

    @property
    def ratio(self) -> Floats:
        return divide(self.between / self.df[0], self.within / self.df[1])


def mean_squares(classes: Classes, question: Question) -> Intraclasses:
    return from_ratio(classes.ratio, *classes.df, classes.size, classes.count, question)


def double_entry(pairs: Classes, question: Question) -> Intraclasses:
    """The product-moment correlation with each pair entered both ways (eq. 1.1). Its exact test is the same F."""
    return from_ratio(pairs.ratio, *pairs.df, 2, pairs.count, question, divide(pairs.between, pairs.within))


def known_mean(pairs: Classes, mean: float, question: Question) -> Intraclasses:
    """With deviations taken from the population's mean (eq. 1.5 and 2.4)."""
    between = pairs.between + pairs.observations * (pairs.mean - mean) ** 2
    return from_ratio(divide(between, pairs.within), pairs.count, pairs.count, 2, pairs.count, question)
