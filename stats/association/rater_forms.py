"""The two-way intraclass correlations of raters (McGraw and Wong 1996), for a stack of samples."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, divide
from ..distributions.tails import f_above, f_below, f_quantile, sided, tail_area
from ..equal_groups import deviations, squares
from ..models.least_squares import NEGLIGIBLE
from .intraclass import Classes, Intraclasses, Question, from_ratio, mean_squares


@dataclass(frozen=True)
class TwoWay:
    """The mean squares of n subjects by k raters. Those that are only rounding error are zero."""

    n: int
    k: int
    subjects: Floats
    raters: Floats
    error: Floats

    @classmethod
    def of(cls, ratings: Floats, one_way: Classes) -> "TwoWay":
        """From [samples, raters, subjects]."""
        _, k, n = ratings.shape
        floor = NEGLIGIBLE * (one_way.between + one_way.within)
        own = deviations(ratings)
        own -= own[:, :1].copy()
        error = squares(own - own.mean(axis=1, keepdims=True)).sum(axis=1)
        raters = n * squares(deviations((ratings - ratings[:, :1, :1]).mean(axis=2)))
        subjects, error = (np.where(each > floor, each, 0) for each in (one_way.between, error))
        return cls(n, k, subjects / (n - 1), raters / (k - 1), error / ((n - 1) * (k - 1)))


def rater_forms(two_way: TwoWay, one_way: Classes, question: Question) -> dict[str, Intraclasses]:
    """Agreement and consistency of one rater, and the three forms for the raters' average.

    `null_value` cannot be negative. An average's is a value of the average's own reliability.
    """
    n, k = two_way.n, two_way.k

    def forms(asked: Question) -> dict[str, Intraclasses]:
        consistency = from_ratio(divide(two_way.subjects, two_way.error), n - 1, (n - 1) * (k - 1), k, n, asked)
        return {"agreement": _agreement(two_way, asked), "consistency": consistency.without_z()}

    singly = replace(question, null_value=question.null_value / (k - (k - 1) * question.null_value))
    averages = {"mean_squares": mean_squares(one_way, singly), **forms(singly)}
    return forms(question) | {f"{name}_average": _average(single, k) for name, single in averages.items()}


def _agreement(two_way: TwoWay, question: Question) -> Intraclasses:
    """ICC(A,1), whose test and limits use Satterthwaite's degrees of freedom."""
    n, k, subjects, raters, error = two_way.n, two_way.k, two_way.subjects, two_way.raters, two_way.error

    def denominator(rho: Floats | float) -> tuple[Floats, Floats]:
        """The mean square that the subjects' would be expected to equal at `rho`, times 1 - rho; and its df."""
        of_raters, of_error = k * rho / n * raters, (1 - rho + k * rho * (n - 1) / n) * error
        df = divide((of_raters + of_error) ** 2, of_raters**2 / (k - 1) + of_error**2 / ((n - 1) * (k - 1)))
        return of_raters + of_error, np.where(df > 0, df, (n - 1) * (k - 1))

    noise = (k * raters + (k * n - k - n) * error) / n
    estimate = divide(subjects - error, subjects + noise)
    tail = tail_area(question.confidence)
    shrunk = divide(subjects, f_quantile([[1 - tail], [tail]], n - 1, denominator(estimate)[1]))
    lower, upper = np.where(np.isinf(shrunk), 1.0, divide(shrunk - error, shrunk + noise))
    expected, df = denominator(question.null_value)
    f = divide(subjects * (1 - question.null_value), expected)
    p_value = sided(f_below(f, n - 1, df), f_above(f, n - 1, df), question.alternative)
    return Intraclasses(estimate, lower, upper, f, n - 1, df, p_value)


def _average(single: Intraclasses, k: int) -> Intraclasses:
    """The Spearman-Brown step up to the mean of k raters. It falls without bound as r nears -1 / (k - 1)."""
    r = np.stack([single.estimate, single.lower, single.upper])
    estimate, lower, upper = divide(k * r, np.maximum(1 + (k - 1) * r, 0))
    return replace(single.without_z(), estimate=estimate, lower=lower, upper=upper)
