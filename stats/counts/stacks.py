"""What the statistics of counts share. They take stacks: arrays whose first axis runs over separate samples.

A size comes with its limits, along a last axis of three: estimate, lower, upper.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, broadcast, floats
from ..distributions.tails import Alternative, z_p_value


@dataclass(frozen=True)
class ChiSquares:
    """A test of each sample. One that leaves nothing to test has no degrees of freedom, and NaN for its p-value."""

    statistic: Floats
    df: Ints
    p_value: Floats

    @classmethod
    def of(cls, statistic: ArrayLike, df: ArrayLike) -> "ChiSquares":
        degrees = np.broadcast_to(np.maximum(df, 0), np.shape(statistic)).astype(np.int64)
        values = np.where(degrees > 0, floats(statistic), 0.0)
        return cls(values, degrees, np.where(degrees > 0, scipy.special.chdtrc(degrees, values), np.nan))

    @property
    def tested(self) -> Bools:
        return self.df > 0

    def in_rows(self, samples: int) -> "ChiSquares":
        """Tests of the layers of several samples, with a row for each sample."""
        shape = samples, -1
        return ChiSquares(self.statistic.reshape(shape), self.df.reshape(shape), self.p_value.reshape(shape))

    def summed(self) -> "ChiSquares":
        """Along each row."""
        return ChiSquares.of(self.statistic.sum(axis=1), self.df.sum(axis=1))

    def directed(self, sign: Floats, alternative: Alternative) -> "ChiSquares":
        """On 1 df as a one-sided test, through the signed root."""
        if alternative == "two_sided":
            return self
        return replace(self, p_value=z_p_value(np.sign(sign) * np.sqrt(self.statistic), alternative))


def flat(stack: np.ndarray) -> np.ndarray:
    """Each sample's values in one row, so that they are summed in the same order however many samples there are."""
    return np.ascontiguousarray(stack).reshape(len(stack), math.prod(stack.shape[1:]))


def totals(stack: Floats) -> Floats:
    return floats(flat(stack).sum(axis=1))


def four_cells(tables: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Of 2 x 2 tables, row by row."""
    return tables[..., 0, 0], tables[..., 0, 1], tables[..., 1, 0], tables[..., 1, 1]


def with_limits(estimate: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    return np.stack(broadcast(estimate, lower, upper), axis=-1)


def once_each(function: Callable[[Floats], ArrayLike], stack: Floats) -> Floats:
    """A costly function of a stack, worked out only for its different samples. Small tables repeat a lot."""
    if len(stack) < 2:
        return floats(function(stack))
    different, which = np.unique(stack, axis=0, return_inverse=True)
    return floats(function(different))[which.ravel()]
