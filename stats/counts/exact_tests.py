"""The binomial test and Fisher's, whose two-sided p sums the outcomes that are no likelier than the one seen."""

from typing import Any

import numpy as np
import scipy

from ..arrays import Floats, floats
from ..distributions.tails import Alternative
from .stacks import four_cells, once_each

# Chances this close are taken as equal, as they would be without rounding.
_TIE = 1e-7


def binomial_p(successes: Floats, n: Floats, chance: float, alternative: Alternative) -> Floats:
    def p_value(samples: Floats) -> Floats:
        seen, size = samples.T
        mode = np.minimum(np.floor((size + 1) * chance), size)
        return _exact_p(scipy.stats.binom, (size, chance), seen, mode, size, alternative)

    return once_each(p_value, np.column_stack([successes, n]))


def fisher_p(tables: Floats, alternative: Alternative) -> Floats:
    """Of 2 x 2 tables. `greater` looks for a positive association."""

    def p_value(different: Floats) -> Floats:
        a, b, c, d = four_cells(different)
        n, row, column = a + b + c + d, a + b, a + c
        mode = np.floor((row + 1) * (column + 1) / (n + 2))
        return _exact_p(scipy.stats.hypergeom, (n, row, column), a, mode, np.minimum(row, column), alternative)

    return once_each(p_value, tables)


def _exact_p(
    law: Any, parameters: tuple[Floats | float, ...], seen: Floats, mode: Floats, most: Floats, alternative: Alternative
) -> Floats:
    """`law` is one of SciPy's distributions, on the counts up to `most`, with a single peak."""
    if alternative != "two_sided":
        tail = law.cdf(seen, *parameters) if alternative == "less" else law.sf(seen - 1, *parameters)
        return floats(np.minimum(tail, 1))
    chance = law.pmf(seen, *parameters) * (1 + _TIE)
    # The other tail starts at the first count past the mode that is no likelier, which is found by bisection.
    likelier, other = mode, np.where(seen < mode, most + 1, -1)
    while (apart := np.abs(other - likelier) > 1).any():
        middle = np.floor((likelier + other) / 2)
        in_tail = law.pmf(middle, *parameters) <= chance
        likelier, other = np.where(apart & ~in_tail, middle, likelier), np.where(apart & in_tail, middle, other)
    tails = law.cdf(np.minimum(seen, other), *parameters) + law.sf(np.maximum(seen, other) - 1, *parameters)
    return np.where(law.pmf(mode, *parameters) <= chance, 1.0, np.minimum(tails, 1) * (chance > 0))
