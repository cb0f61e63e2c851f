"""Whether the log hazard follows a straight line in a predictor."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..distributions.tails import Test, chi_square_test
from .cox import CoxFit

# A share of the spline's information that is rounding error.
_NEGLIGIBLE = 1e-9


class Bend(NamedTuple):
    test: Test
    # The standard deviation of the log hazard about the straight line, by one step of Newton's method.
    size: float


def bends(fit: CoxFit, predictors: Iterable[Floats]) -> list[Bend | None]:
    """For each predictor, the score test of adding a spline in it. None where the model holds that already.

    A square would let one row far out pass for a bend. The spline is straight beyond its outer knots.
    """
    sets, z, sums = fit.design.sets, fit.design.z, fit.maximum.sums
    means, expected = sums.means(z), sums.expected()

    def bend(x: Floats) -> Bend | None:
        if (spline := _spline(x[sets.rows])) is None:
            return None
        spline = sets.centre(spline)
        mean = sums.means(spline[None])[0]
        score, second_moment = (spline[sets.events] - mean).sum(), expected @ spline**2
        shared = z @ (expected * spline) - means @ mean
        variance = second_moment - mean @ mean - shared @ np.linalg.solve(fit.maximum.information, shared)
        if not variance > _NEGLIGIBLE * second_moment:
            return None
        return Bend(chi_square_test(float(score**2 / variance), 1), float(abs(score) / np.sqrt(variance * len(mean))))

    return list(map(bend, predictors))


def _spline(x: Floats) -> Floats | None:
    """The curved part of a natural cubic spline with knots at the 10th, 50th and 90th percentiles.

    Where those coincide, they are taken among the distinct values. None for fewer than three values.
    """
    low, middle, high = np.quantile(x, [0.1, 0.5, 0.9])
    if not low < middle < high:
        if len(distinct := np.unique(x)) < 3:
            return None
        low, middle, high = np.quantile(distinct, [0.1, 0.5, 0.9])
    place, knot = (x - low) / (high - low), (middle - low) / (high - low)
    within = np.clip(place, 0, 1)
    cubic = within**3 - np.maximum(within - knot, 0) ** 3 / (1 - knot)
    return floats(cubic + 3 * knot * np.maximum(place - 1, 0))
