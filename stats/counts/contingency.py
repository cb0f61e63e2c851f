"""Independence in tables of any number of factors (Zar, chapter 23)."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from ..arrays import Floats, divide, floats
from ..distributions.tails import Test, chi_square_test
from .goodness_of_fit import count_tests


def margins(table: Floats) -> list[Floats]:
    axes = range(table.ndim)
    return [table.sum(axis=tuple(other for other in axes if other != axis), keepdims=True) for axis in axes]


def without_empty_levels(table: Floats) -> Floats:
    return table[np.ix_(*(margin.ravel() > 0 for margin in margins(table)))]


def expected_counts(table: Floats) -> Floats:
    """Under mutual independence."""
    return floats(reduce(np.multiply, (margin / table.sum() for margin in margins(table)), table.sum()))


def degrees_of_freedom(shape: Sequence[int]) -> int:
    return math.prod(shape) - sum(shape) + len(shape) - 1


def independence_tests(table: Floats) -> dict[str, Test]:
    """Of mutual independence. Empty levels are left out; there are no tests when that leaves nothing to test."""
    table = without_empty_levels(table)
    df = degrees_of_freedom(table.shape) if table.size else 0
    return count_tests(table, expected_counts(table), df) if df else {}


def adjusted_residuals(table: Floats) -> Floats:
    """Each cell's departure over its standard error, standard normal under independence."""
    expected, n = expected_counts(table), table.sum()
    leverage = sum(expected / margin for margin in margins(table)) - (table.ndim - 1) * expected / n
    return divide(table - expected, np.sqrt(expected * (1 - leverage)))


def against_the_rest(table: Floats, axis: int) -> Floats:
    """One factor by the combinations of the others that occur. Its independence is partial independence (23.8b)."""
    return without_empty_levels(np.moveaxis(table, axis, 0).reshape(table.shape[axis], -1))


def conditional_tests(table: Floats, given: int) -> dict[str, Test]:
    """Chi-square and G of whether the other factors are independent within every level of one."""
    return summed_tests([independence_tests(layer) for layer in np.moveaxis(table, given, 0)])


def summed_tests(layers: Sequence[Mapping[str, Test]]) -> dict[str, Test]:
    """Chi-square and G over separate samples. There are none when no sample could be tested."""
    tested = [layer for layer in layers if layer]
    df = sum(layer["g"].df1 or 0 for layer in tested)
    kinds = ("chi_square", "g") if tested else ()
    return {kind: chi_square_test(sum(layer[kind].statistic or 0 for layer in tested), df) for kind in kinds}
