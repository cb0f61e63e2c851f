"""Simultaneous comparisons among estimates: means, slopes, elevations, points on lines, transformed correlations."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, divide, floats
from ..distributions.largest_t import all_pairs, many_to_one
from ..distributions.tails import Alternative, Estimate, f_above, f_quantile, t_estimate
from ..errors import require

Procedure: TypeAlias = Literal["tukey", "dunnett", "scheffe"]
MAX_COMPARED = 200


@dataclass(frozen=True)
class Comparisons(Estimate):
    """`first` minus `second`, with limits and p-values adjusted for the family. Arrays are [families, pairs]."""

    first: Ints
    second: Ints


def compare(
    estimates: Floats,
    covariance: Floats,
    df: ArrayLike,
    procedure: Procedure,
    confidence: float,
    control: int = 0,
    alternative: Alternative = "two_sided",
) -> Comparisons:
    """Compare the estimates in each row of a stack [families, k], given their covariances [families, k, k].

    `df` is infinite for known variances. Tukey's is the Tukey-Kramer form. `alternative` counts only where
    `has_direction`.
    """
    families, k = estimates.shape
    require_comparable(k)
    df = np.broadcast_to(floats(df), families)[:, None]
    if procedure == "dunnett":
        first, second = np.delete(np.arange(k), control), np.full(k - 1, control)
    else:
        first, second = np.triu_indices(k, 1)
    difference = estimates[:, first] - estimates[:, second]
    variance = covariance[:, first, first] + covariance[:, second, second] - 2 * covariance[:, first, second]
    std_error = np.sqrt(np.maximum(variance, 0))
    if k == 2:
        single = t_estimate(difference, std_error, df, confidence, alternative=alternative)
        return Comparisons(**vars(single), first=first, second=second)
    t = divide(difference, std_error)
    if procedure == "tukey":
        critical, p_value = all_pairs(k).critical(confidence, df), all_pairs(k).above(np.abs(t), df)
    elif procedure == "scheffe":
        critical, p_value = scheffe(t, k - 1, df, confidence)
    else:
        weights = np.eye(k)[first] - np.eye(k)[second]
        critical, p_value = _dunnett(t, weights @ covariance @ weights.T, df, confidence, alternative)
    margin = critical * std_error
    return Comparisons(difference, std_error, difference - margin, difference + margin, t, p_value, first, second)


def has_direction(procedure: Procedure, count: int) -> bool:
    """Comparisons of all pairs among three or more have no first and second to be one-sided about."""
    return procedure == "dunnett" or count == 2


def require_comparable(count: int) -> None:
    require(count <= MAX_COMPARED, f"{count:,} levels are too many to compare in pairs; the limit is {MAX_COMPARED}.")


def scheffe(t: Floats, dimensions: int, df: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """The critical t and the p-values that hold over all contrasts at once."""
    if np.isinf(df).all():
        return floats(np.sqrt(scipy.special.chdtri(dimensions, 1 - confidence))), floats(
            scipy.special.chdtrc(dimensions, t**2)
        )
    return np.sqrt(dimensions * f_quantile(confidence, dimensions, df)), f_above(t**2 / dimensions, dimensions, df)


def _dunnett(
    t: Floats, covariance: Floats, df: Floats, confidence: float, alternative: Alternative
) -> tuple[Floats, Floats]:
    extreme = {"two_sided": np.abs(t), "greater": t, "less": -t}[alternative]
    sd = np.sqrt(np.einsum("fii->fi", covariance))
    # Without error variance the margins are zero whatever the correlations are.
    correlation = np.nan_to_num(divide(covariance, sd[:, :, None] * sd[:, None, :]), nan=0.5)
    correlation[:, np.eye(t.shape[1], dtype=bool)] = 1
    distinct, kind = np.unique(correlation.round(12), axis=0, return_inverse=True)
    critical, p_value = np.empty_like(df), np.empty_like(t)
    for number, matrix in enumerate(distinct):
        rows = kind.ravel() == number
        critical[rows] = many_to_one(matrix).critical(confidence, df[rows])
        p_value[rows] = many_to_one(matrix, 2 if alternative == "two_sided" else 1).above(extreme[rows], df[rows])
    return critical, p_value
