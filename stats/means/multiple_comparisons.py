"""Simultaneous comparisons among estimates: means, slopes, elevations, points on lines, transformed correlations."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, divide, floats
from ..distributions.largest_t import all_pairs, many_to_one
from ..distributions.tails import Alternative, Estimate, f_above, f_quantile, t_critical, t_estimate, t_p_value
from ..errors import require

Procedure: TypeAlias = Literal["tukey", "dunnett", "scheffe"]
MeansProcedure: TypeAlias = Literal["tukey", "dunnett", "scheffe", "holm"]
AnyProcedure: TypeAlias = Literal["tukey", "dunnett", "scheffe", "holm", "games_howell"]
MAX_COMPARED = 200
_MOST_SOLVED = 500


@dataclass(frozen=True)
class Comparisons(Estimate):
    """`first` minus `second`, with limits and p-values adjusted for the family. Arrays are [families, pairs]."""

    first: Ints
    second: Ints


@dataclass(frozen=True)
class Differences:
    """`first` minus `second` among `count` estimates, each with its own error. Arrays are [families, pairs]."""

    count: int
    first: Ints
    second: Ints
    estimate: Floats
    std_error: Floats
    # Anything that broadcasts against the estimates; infinite for known variances.
    df: Floats
    # [families, pairs, pairs]. Only Dunnett's procedure reads it, and only for the correlations.
    covariance: Floats | None = None


def compare(
    estimates: Floats,
    covariance: Floats,
    df: ArrayLike,
    procedure: AnyProcedure,
    confidence: float,
    control: int = 0,
    alternative: Alternative = "two_sided",
) -> Comparisons:
    """Compare the estimates in each row of a stack [families, k], given their covariances [families, k, k].

    `df` is one number, one for each family, or [families, pairs] in the order of `pair_weights`.
    """
    k, df = estimates.shape[1], floats(df)
    first, second = pairs_compared(k, procedure, control)
    variance = covariance[:, first, first] + covariance[:, second, second] - 2 * covariance[:, first, second]
    joint = None
    if procedure == "dunnett":
        weights = pair_weights(k, procedure, control)
        joint = weights @ covariance @ weights.T
    difference, std_error = estimates[:, first] - estimates[:, second], np.sqrt(np.maximum(variance, 0))
    differences = Differences(k, first, second, difference, std_error, df if df.ndim == 2 else df.reshape(-1, 1), joint)
    return compare_differences(differences, procedure, confidence, alternative)


def compare_differences(
    differences: Differences, procedure: AnyProcedure, confidence: float, alternative: Alternative = "two_sided"
) -> Comparisons:
    """Limits and p-values that hold over each family. `alternative` counts only where `has_direction`.

    Tukey's is the Tukey-Kramer form, and Games and Howell's is that on Welch's errors and degrees of freedom.
    Holm's steps give no limits of their own, so they come with Bonferroni's.
    """
    k, first, second = differences.count, differences.first, differences.second
    estimate, std_error, df = differences.estimate, differences.std_error, floats(differences.df)
    if k == 2:
        single = t_estimate(estimate, std_error, df, confidence, alternative=alternative)
        return Comparisons(**vars(single), first=first, second=second)
    t = divide(estimate, std_error)
    if procedure == "holm":
        critical, p_value = t_critical(1 - (1 - confidence) / len(first), df), holm(t_p_value(t, df))
    elif procedure == "scheffe":
        critical, p_value = scheffe(t, k - 1, df, confidence)
    elif procedure == "dunnett":
        assert differences.covariance is not None
        critical, p_value = _dunnett(t, differences.covariance, np.broadcast_to(df, t.shape), confidence, alternative)
    else:
        critical, p_value = _range_critical(k, confidence, df), all_pairs(k).above(np.abs(t), df)
    margin = critical * std_error
    return Comparisons(estimate, std_error, estimate - margin, estimate + margin, t, p_value, first, second)


def pairs_compared(count: int, procedure: AnyProcedure, control: int = 0) -> tuple[Ints, Ints]:
    """The positions of the first and the second estimate of each pair."""
    require_comparable(count)
    if procedure == "dunnett":
        return np.delete(np.arange(count), control), np.full(count - 1, control)
    first, second = np.triu_indices(count, 1)
    return first, second


def pair_weights(count: int, procedure: AnyProcedure, control: int = 0) -> Floats:
    """[pairs, count]: each pair as a contrast."""
    first, second = pairs_compared(count, procedure, control)
    return floats(np.eye(count)[first] - np.eye(count)[second])


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment along the last axis. A test that is undefined stays so, and still counts."""
    order = np.argsort(p_values, axis=-1, kind="stable")
    scaled = np.take_along_axis(p_values, order, axis=-1) * np.arange(p_values.shape[-1], 0, -1)
    adjusted = np.empty_like(scaled)
    np.put_along_axis(adjusted, order, np.minimum(np.maximum.accumulate(scaled, axis=-1), 1), axis=-1)
    return adjusted


def has_direction(procedure: AnyProcedure, count: int) -> bool:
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


def _range_critical(count: int, confidence: float, df: Floats) -> Floats:
    """Games and Howell give every pair its own df. For many, the smooth curve in 1/df is good to ten digits."""
    if df.shape[-1:] in ((), (1,)) or len(np.unique(df)) <= _MOST_SOLVED or not df.min() >= 1:
        return all_pairs(count).critical(confidence, df)
    curve = Chebyshev.interpolate(
        lambda inverse: np.log(all_pairs(count).critical(confidence, 1 / inverse)), 60, domain=[0, 1 / df.min()]
    )
    return floats(np.exp(curve(1 / df)))


def _dunnett(
    t: Floats, covariance: Floats, df: Floats, confidence: float, alternative: Alternative
) -> tuple[Floats, Floats]:
    extreme = {"two_sided": np.abs(t), "greater": t, "less": -t}[alternative]
    sd = np.sqrt(np.einsum("fii->fi", covariance))
    # Without error variance the margins are zero whatever the correlations are.
    correlation = np.nan_to_num(divide(covariance, sd[:, :, None] * sd[:, None, :]), nan=0.5)
    correlation[:, np.eye(t.shape[1], dtype=bool)] = 1
    distinct, kind = np.unique(correlation.round(12), axis=0, return_inverse=True)
    critical, p_value = np.empty_like(t), np.empty_like(t)
    for number, matrix in enumerate(distinct):
        rows = kind.ravel() == number
        critical[rows] = many_to_one(matrix).critical(confidence, df[rows])
        p_value[rows] = many_to_one(matrix, 2 if alternative == "two_sided" else 1).above(extreme[rows], df[rows])
    return critical, p_value
