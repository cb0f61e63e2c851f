"""Independence in stacks of tables of any number of factors (Zar, chapter 23)."""

from functools import reduce

import numpy as np

from ..arrays import Bools, Floats, Ints, divide, floats
from .goodness_of_fit import count_tests
from .stacks import ChiSquares, flat, totals


def margins(tables: Floats) -> list[Floats]:
    axes = range(1, tables.ndim)
    return [tables.sum(axis=tuple(other for other in axes if other != axis), keepdims=True) for axis in axes]


def filled_shapes(tables: Floats) -> Ints:
    """For each table, how many levels of each factor have counts."""
    return np.column_stack([np.count_nonzero(flat(margin), axis=1) for margin in margins(tables)])


def rarest_level(tables: Floats) -> Floats:
    """The smallest total of any level."""
    return floats(np.hstack([flat(margin) for margin in margins(tables)]).min(axis=1))


def largest_table_w(tables: Floats) -> Floats:
    """Of two-way tables. Cramér's V is Cohen's w as a share of this."""
    return floats(np.sqrt(filled_shapes(tables).min(axis=1) - 1))


def expected_counts(tables: Floats) -> Floats:
    """Under mutual independence."""
    n = _sizes(tables)
    return floats(reduce(np.multiply, (margin / np.maximum(n, 1) for margin in margins(tables)), n))


def independence_tests(tables: Floats) -> dict[str, ChiSquares]:
    """Of mutual independence. Empty levels are left out."""
    shapes = filled_shapes(tables)
    df = shapes.prod(axis=1) - shapes.sum(axis=1) + shapes.shape[1] - 1
    return count_tests(tables, expected_counts(tables), np.where(shapes.all(axis=1), df, 0))


def layer_tests(layers: Floats) -> dict[str, ChiSquares]:
    """Chi-square and G of each table along the second axis. Summed, they test conditional independence."""
    tests = independence_tests(layers.reshape(-1, *layers.shape[2:]))
    return {kind: tests[kind].in_rows(len(layers)) for kind in ("chi_square", "g")}


def adjusted_residuals(tables: Floats) -> Floats:
    """Each cell's departure over its standard error, standard normal under independence."""
    expected, factors = expected_counts(tables), tables.ndim - 1
    leverage = sum(expected / margin for margin in margins(tables)) - (factors - 1) * expected / _sizes(tables)
    return divide(tables - expected, np.sqrt(expected * (1 - leverage)))


def against_the_rest(tables: Floats, axis: int) -> Floats:
    """One factor by the combinations of the others. Its independence is partial independence (23.8b)."""
    return np.moveaxis(tables, axis, 1).reshape(len(tables), tables.shape[axis], -1)


def counts_are_small(expected: Floats, alpha: float) -> Bools:
    """By 23.4: a mean expected count under 6 (10 for alpha below .05). A single one under 1 counts too.

    Empty levels are left out.
    """
    filled = expected_counts(expected) > 0
    mean = totals(expected) / flat(filled).sum(axis=1)
    return np.asarray((mean < (6 if alpha >= 0.05 else 10)) | flat(filled & (expected < 1)).any(axis=1))


def _sizes(tables: Floats) -> Floats:
    return floats(tables.sum(axis=tuple(range(1, tables.ndim)), keepdims=True))
