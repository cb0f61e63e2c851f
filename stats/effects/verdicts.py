"""Whether an effect matters: where its interval stands against the band of values that would not."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, divide, floats
from ..distributions.tails import t_p_value


@dataclass(frozen=True)
class Band:
    """The trivial values, from `low` to `high` about the `null` value. Each is one number, or one for each effect."""

    low: ArrayLike
    high: ArrayLike
    null: ArrayLike = 0.0

    @classmethod
    def about(cls, bound: ArrayLike, null: ArrayLike = 0.0) -> "Band":
        """For a signed effect."""
        return cls(floats(null) - floats(bound), floats(null) + floats(bound), null)

    @classmethod
    def of_ratio(cls, bound: float) -> "Band":
        """From 1/bound to bound."""
        return cls(min(bound, 1 / bound), max(bound, 1 / bound), 1.0)

    @classmethod
    def up_to(cls, bound: float) -> "Band":
        """For a size that has no sign, such as a share of variance."""
        return cls(-np.inf, bound)


def verdicts(lower: ArrayLike, upper: ArrayLike, band: Band) -> NDArray[np.object_]:
    """None where a limit or the band is undefined. A limit on the band's edge is across it."""
    lower, upper, low, high, null = np.broadcast_arrays(*map(floats, (lower, upper, band.low, band.high, band.null)))
    real = (lower > null) | ((upper < null) & np.isfinite(low))
    outside, inside = (lower > high) | (upper < low), (lower > low) & (upper < high)
    names = ["important", "real_but_trivial", "negligible", "real"]
    found = np.select([outside, inside & real, inside, real], names, "inconclusive").astype(object)
    return np.where(np.isnan(lower) | np.isnan(upper) | np.isnan(high), np.array(None), found)


def equivalence_p(estimate: ArrayLike, std_error: ArrayLike, df: ArrayLike, band: Band) -> Floats:
    """The larger p of two one-sided t tests, each against an edge of the band. Infinite `df` gives z tests."""
    above_low = t_p_value(divide(floats(estimate) - floats(band.low), std_error), df, "greater")
    below_high = t_p_value(divide(floats(estimate) - floats(band.high), std_error), df, "less")
    return np.maximum(above_low, below_high)
