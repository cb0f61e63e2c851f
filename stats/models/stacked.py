"""What the fits of a stack share. A stack is groups of equal size, its *members*, along the first axis of each array.

Where a shape is written [..., rows], a single sample may also come without that axis.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, divide, floats
from ..distributions.tails import f_above
from ..errors import AnalysisError, RefusedError


def require_each(sound: ArrayLike, reason: str | Callable[[int], str]) -> None:
    """Refuse the members that are not sound. A function gives the reason for the member of that number."""
    if refused := np.flatnonzero(np.logical_not(sound)).tolist():
        raise RefusedError({member: reason if isinstance(reason, str) else reason(member) for member in refused})


@contextmanager
def sharing_faults(size: int) -> Iterator[None]:
    """For work that depends only on what the members have in common, so that it fails for all of them or for none."""
    try:
        yield
    except AnalysisError as error:
        raise RefusedError(dict.fromkeys(range(size), str(error))) from None


@dataclass(frozen=True)
class Tests:
    """One test for each member. Degrees of freedom may be one number for all."""

    statistic: Floats
    p_value: Floats
    df1: Ints | int
    df2: Ints | int | None = None
    method: Literal["exact", "approximate"] = "exact"


def f_tests(ss1: ArrayLike, df1: Ints | int, ss2: ArrayLike, df2: Ints | int) -> Tests:
    """Ratios of two mean squares."""
    f = divide(divide(ss1, df1), divide(ss2, df2))
    return Tests(f, f_above(f, df1, df2), df1, df2)


def dot(first: Floats, second: Floats) -> Floats:
    """Along the last axis."""
    return floats(np.vecdot(first, second))


def count_distinct(values: Floats) -> Ints:
    """Along the last axis."""
    ordered = np.sort(values)
    return np.asarray(np.count_nonzero(ordered[..., 1:] != ordered[..., :-1], axis=-1) + 1)
