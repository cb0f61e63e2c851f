"""Midranks along the rows of a stack, with ties among values that differ only by rounding."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats

# Two numbers that were read from decimals, and their difference, carry this relative error between them.
ROUNDING = 2 * float(np.finfo(float).eps)
# A value may itself have been calculated, as a change score is, from numbers a thousand times larger.
INHERITED = 1e-12


@dataclass(frozen=True)
class Ranks:
    """[samples, n]: in the order of the values, and sorted."""

    of_values: Floats
    ascending: Floats


def slack_of(values: Floats) -> Floats:
    """How far each value may lie from the decimal that it stands for. A common offset adds only its own rounding."""
    size = np.abs(values)
    return floats(ROUNDING * size + INHERITED * np.minimum(size, np.ptp(values, axis=-1, keepdims=True)))


def midranks(values: Floats, slack: Floats) -> Ranks:
    """Neighbours are tied when they are within the slack of either."""
    order = np.argsort(values, axis=1)
    values, slack = np.take_along_axis(values, order, 1), np.take_along_axis(slack, order, 1)
    starts_tie = np.ones(values.shape, dtype=bool)
    starts_tie[:, 1:] = np.diff(values, axis=1) > np.maximum(slack[:, 1:], slack[:, :-1])
    starts = np.flatnonzero(starts_tie)
    sizes = np.diff(starts, append=values.size)
    ascending = np.repeat(starts % values.shape[1] + (sizes + 1) / 2, sizes).reshape(values.shape)
    of_values = np.empty_like(ascending)
    np.put_along_axis(of_values, order, ascending, 1)
    return Ranks(of_values, ascending)


def as_decimal(values: Floats, slack: Floats | float) -> Floats:
    """The short decimal within the slack of each value, if there is one: 0.3 for 0.30000000000000004.

    A limit that is a difference of observations often falls just on zero or on a trivial bound, and its last binary
    digit must not decide the side.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        places = np.floor(-np.log10(4 * floats(slack)))
        power = 10 ** np.abs(places)
        rounded = np.where(places > 0, np.round(values * power) / power, np.round(values / power) * power)
        return floats(np.where(np.abs(rounded - values) <= slack, rounded, values) + 0.0)
