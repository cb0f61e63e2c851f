"""Intraclass correlations with exact tests of any value (Schönemann 1992; Zar 19.12), and the two-way rater forms.

For classes of k, (1 + (k - 1) r) / (1 - r) is a ratio of mean squares, and its quotient by the same function of the
population value is central F. For pairs that function is 1 / s(r), with Schönemann's s(x) = (1 - x) / (1 + x).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, centred, divide, finite, floats
from ..distributions.tails import Alternative, f_above, f_below, f_quantile, sided, t_critical, tail_area, z_p_value
from ..effects.effect_size import share
from ..errors import require
from ..means.cells import effective_size
from ..models.least_squares import NEGLIGIBLE

_TWO_CLASSES = "an intraclass correlation needs at least two classes (rows, or levels of `group`)."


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
    require(n >= 2 and class_size > 1, "an intraclass correlation needs at least two classes of two.")
    least = -1 / (class_size - 1)
    require(least <= r <= 1, f"r must lie between {least:.4g} and 1 for classes of {class_size:g}, not {r:g}.")
    question = Question(confidence, null_value, alternative)
    return from_ratio(float(ratio_of(r, class_size)), n - 1, n * (class_size - 1), class_size, n, question)


def ratio_of(r: ArrayLike, size: float) -> Floats:
    """The ratio of between to within mean squares that a coefficient stands for."""
    return divide(np.maximum(1 + (size - 1) * floats(r), 0), 1 - floats(r))


def coefficient_of(ratio: ArrayLike, size: float) -> Floats:
    return share((floats(ratio) - 1) / size)


def z_variance(classes: float, size: float) -> float:
    """The variance of half the log of the ratio, which is Fisher's z. Infinite for two classes of more than two."""
    return 1 / (classes - 1.5) if size == 2 else float(divide(size, 2 * (size - 1) * (classes - 2)))


def z_statistic(ratio: ArrayLike, null_value: float, classes: float, size: float) -> Floats:
    with np.errstate(divide="ignore"):
        return divide(np.log(floats(ratio) / ratio_of(null_value, size)), 2 * np.sqrt(z_variance(classes, size)))


def from_ratio(
    ratio: float, df1: float, df2: float, size: float, classes: int, question: Question, reported: float | None = None
) -> Intraclass:
    """From a ratio of mean squares. `reported` is the ratio behind the estimate and its z, when that is another."""
    least = -1 / (size - 1)
    require(
        least < question.null_value < 1,
        f"null_value must lie between {least:.4g} and 1 for classes of {size:.4g}, not {question.null_value:g}.",
    )
    tail = tail_area(question.confidence)
    f = ratio / float(ratio_of(question.null_value, size))
    lower, upper = coefficient_of(ratio / f_quantile([1 - tail, tail], df1, df2), size).tolist()
    p_value = float(sided(f_below(f, df1, df2), f_above(f, df1, df2), question.alternative))
    reported = ratio if reported is None else reported
    exact = Intraclass(float(coefficient_of(reported, size)), lower, upper, f, df1, df2, p_value)
    if np.isinf(z_variance(classes, size)):
        return exact
    z = float(z_statistic(reported, question.null_value, classes, size))
    margin = 2 * t_critical(question.confidence) * np.sqrt(z_variance(classes, size))
    z_lower, z_upper = coefficient_of(reported * np.exp([-margin, margin]), size).tolist()
    z_p = float(z_p_value(z, question.alternative))
    return replace(exact, z_statistic=z, z_p_value=z_p, z_lower=z_lower, z_upper=z_upper)


def class_sums(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Sums of squares between and within equal classes, and the mean, for [members, ..., classes]. Overwrites them."""
    means = values.sum(axis=0)
    means *= 1 / len(values)
    values -= means
    mean = means.mean(axis=-1, keepdims=True)
    means -= mean
    return len(values) * np.vecdot(means, means), np.vecdot(values, values).sum(axis=0), mean[..., 0]


@dataclass(frozen=True)
class Classes:
    """A one-way layout reduced to its sums of squares. `size` is n0 when the classes differ in size."""

    count: int
    observations: int
    size: float
    between: float
    within: float
    mean: float

    @classmethod
    def of(cls, n: Floats, means: Floats, ss: Floats, origin: float = 0.0) -> "Classes":
        """From each class's size, mean (less `origin`) and sum of squares."""
        require(len(n) >= 2, _TWO_CLASSES)
        require(n.sum() > len(n), "every class has one member, so nothing shows how alike members are.")
        mean = float(n @ means / n.sum())
        between, within = float(n @ (means - mean) ** 2), float(ss.sum())
        return cls(len(n), int(n.sum()), float(effective_size(n)), between, within, mean + origin)._checked()

    @classmethod
    def of_rows(cls, values: Floats) -> "Classes":
        """From a matrix with one class in each row."""
        count, size = values.shape
        require(count >= 2, _TWO_CLASSES)
        between, within, mean = map(float, class_sums(values.T - values[0, 0]))
        return cls(count, values.size, size, between, within, mean + values[0, 0])._checked()

    def _checked(self) -> "Classes":
        """A sum of squares within classes that is only rounding error becomes zero."""
        require(self.between + self.within > 0, "all values are equal, so no correlation is defined.")
        return self if self.within > NEGLIGIBLE * self.between else replace(self, within=0.0)

    @property
    def df(self) -> tuple[int, int]:
        return self.count - 1, self.observations - self.count

    @property
    def ratio(self) -> float:
        return float(divide(self.between / self.df[0], self.within / self.df[1]))


def mean_squares(classes: Classes, question: Question) -> Intraclass:
    return from_ratio(classes.ratio, *classes.df, classes.size, classes.count, question)


def double_entry(pairs: Classes, question: Question) -> Intraclass:
    """The product-moment correlation with each pair entered both ways (eq. 1.1). Its exact test is the same F."""
    return from_ratio(pairs.ratio, *pairs.df, 2, pairs.count, question, float(divide(pairs.between, pairs.within)))


def known_mean(pairs: Classes, mean: float, question: Question) -> Intraclass:
    """With deviations taken from the population's mean (eq. 1.5 and 2.4)."""
    between = pairs.between + pairs.observations * (pairs.mean - mean) ** 2
    return from_ratio(float(divide(between, pairs.within)), pairs.count, pairs.count, 2, pairs.count, question)


def rater_forms(ratings: ArrayLike, question: Question) -> dict[str, Intraclass]:
    """Agreement and consistency of one rater, and the three forms for the raters' average. Rows are subjects.

    An average's `null_value` is a value of the average's own reliability.
    """
    values = finite(ratings, "ratings", ndim=2)
    one_way = Classes.of_rows(values)
    n, k = values.shape
    deviations = centred(values)
    floor = NEGLIGIBLE * (one_way.between + one_way.within)
    error = float((centred(deviations.T) ** 2).sum())
    error = (error if error > floor else 0.0) / ((n - 1) * (k - 1))
    subjects = one_way.between / (n - 1) if one_way.between > floor else 0.0
    raters = n * float((centred((values - values[0, 0]).mean(axis=0)) ** 2).sum()) / (k - 1)
    require(subjects + error > 0, "each rater gives every subject the same score, so agreement is undefined.")

    def forms(asked: Question) -> dict[str, Intraclass]:
        consistency = from_ratio(float(divide(subjects, error)), n - 1, (n - 1) * (k - 1), k, n, asked)
        return {
            "agreement": _agreement(subjects, raters, error, n, k, asked),
            "consistency": replace(consistency, z_statistic=None, z_p_value=None, z_lower=None, z_upper=None),
        }

    singly = replace(question, null_value=question.null_value / (k - (k - 1) * question.null_value))
    averages = {"mean_squares": mean_squares(one_way, singly), **forms(singly)}
    return forms(question) | {f"{name}_average": _average(single, k) for name, single in averages.items()}


def _agreement(subjects: float, raters: float, error: float, n: int, k: int, question: Question) -> Intraclass:
    """McGraw and Wong's ICC(A,1), whose test and limits use Satterthwaite's degrees of freedom."""
    require(question.null_value >= 0, "with `raters`, null_value cannot be negative.")

    def denominator(rho: float) -> tuple[float, float]:
        """The mean square that the subjects' would be expected to equal at `rho`, times 1 - rho; and its df."""
        parts = np.array([k * rho / n * raters, (1 - rho + k * rho * (n - 1) / n) * error])
        df = float(divide(parts.sum() ** 2, (parts**2 / [k - 1, (n - 1) * (k - 1)]).sum()))
        return float(parts.sum()), df if df > 0 else (n - 1) * (k - 1)

    noise = (k * raters + (k * n - k - n) * error) / n
    estimate = float(divide(subjects - error, subjects + noise))
    tail = tail_area(question.confidence)
    df = denominator(estimate)[1]
    shrunk = divide(subjects, f_quantile([1 - tail, tail], n - 1, df))
    lower, upper = np.where(np.isinf(shrunk), 1.0, divide(shrunk - error, shrunk + noise)).tolist()
    expected, df = denominator(question.null_value)
    f = float(divide(subjects * (1 - question.null_value), expected))
    p_value = float(sided(f_below(f, n - 1, df), f_above(f, n - 1, df), question.alternative))
    return Intraclass(estimate, lower, upper, f, n - 1, df, p_value)


def _average(single: Intraclass, k: int) -> Intraclass:
    """The Spearman-Brown step up to the mean of k raters. It falls without bound as r nears -1 / (k - 1)."""
    r = floats([single.estimate, single.lower, single.upper])
    estimate, lower, upper = divide(k * r, np.maximum(1 + (k - 1) * r, 0)).tolist()
    return Intraclass(estimate, lower, upper, single.statistic, single.df1, single.df2, single.p_value)
