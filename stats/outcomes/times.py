"""Times to an event: which of them are ties."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, floats

# Times this close, as a share of their size, differ only by the arithmetic that made them.
_ROUNDING = 1e-10
# The same for a time that should have come out as zero, as a share of the middle time.
_ROUNDING_OF_ZERO = 1e-14


def with_ties(time: Floats) -> Floats:
    """The times, with those that differ only by rounding error made equal to the smallest of them."""
    distinct = np.unique(time)
    same = _are_tied(distinct[:-1], distinct[1:], distinct[len(distinct) // 2])
    if not same.any():
        return time
    smallest = np.maximum.accumulate(np.where(np.append(True, ~same), distinct, 0))
    # Only those that move are looked up: they are usually few.
    moved, target = distinct[1:][same], smallest[1:][same]
    place = np.searchsorted(moved, time).clip(max=len(moved) - 1)
    return np.where(moved[place] == time, target[place], time)


def snapped(asked: ArrayLike, time: Floats) -> Floats:
    """Each time asked for, or the observed time that it is tied with."""
    asked = floats(asked)
    nearest = floats([time[np.abs(time - each).argmin()] for each in asked])
    return np.where(_are_tied(asked, nearest, 0.0), nearest, asked)


def _are_tied(first: Floats, second: Floats, middle: float) -> Bools:
    """Whole numbers are exact, however large."""
    near = np.abs(second - first) <= np.maximum(_ROUNDING * second, _ROUNDING_OF_ZERO * middle)
    return np.asarray(near & ((first != np.floor(first)) | (second != np.floor(second))))
