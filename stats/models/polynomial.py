"""Polynomial regression (Zar, chapter 21), fitted on powers of a centred, scaled x and reported in x's own units."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..arrays import Floats
from ..distributions.tails import Test, f_test, t_critical
from ..errors import require
from .linear_model import LinearFit, Predictors, Problem, Wide, fit, reduce
from .ratios import Ratio, fieller

MAX_DEGREE = 20


@dataclass(frozen=True)
class Basis:
    """Powers of t = (x - centre) / scale."""

    centre: float
    scale: float

    @classmethod
    def of(cls, x: Floats, intercept: bool) -> "Basis":
        centre = float(x.min() / 2 + x.max() / 2) if intercept else 0.0
        return cls(centre, float(2.0 ** np.ceil(np.log2(np.abs(x - centre).max() or 1))))

    def powers(self, x: Wide, degree: int) -> list[Wide]:
        t = (x - self.centre) / self.scale
        return [t**power for power in range(1, degree + 1)]

    def conversion(self, degree: int, intercept: bool) -> Wide:
        """From coefficients of the powers of t to those of the powers of x."""
        shift, scale = np.longdouble(-self.centre), np.longdouble(self.scale)
        powers = range(0 if intercept else 1, degree + 1)
        return np.array([[math.comb(j, i) * shift ** max(j - i, 0) / scale**j for j in powers] for i in powers])


def highest_degree(x: Floats, intercept: bool) -> int:
    """The most that the rows and the distinct values of x allow."""
    return min(len(np.unique(x if intercept else x[x != 0])), len(x) - 1) - intercept


def polynomial_problem(name: str, x: Floats, y: Floats, degree: int, intercept: bool) -> tuple[Problem, Basis]:
    require(np.ptp(x) > 0, f"all values of '{name}' are equal, so it explains nothing.")
    require(
        degree <= highest_degree(x, intercept),
        f"degree {degree} needs at least {degree + intercept} distinct values of '{name}' and {degree + intercept + 1} "
        "rows. Lower the degree.",
    )
    basis = Basis.of(x, intercept)

    def columns(rows: slice, dtype: type[np.floating[Any]]) -> list[Wide]:
        return basis.powers(x[rows].astype(dtype, copy=False), degree)

    names = [name, *(f"{name}^{power}" for power in range(2, degree + 1))]
    return reduce(Predictors(names, columns), y, intercept), basis


def fit_polynomial(name: str, x: Floats, y: Floats, degree: int, intercept: bool = True) -> tuple[LinearFit, Basis]:
    problem, basis = polynomial_problem(name, x, y, degree, intercept)
    return fit(problem, basis.conversion(degree, intercept)), basis


def choose_degree(
    problem: Problem, direction: Literal["forward", "backward"], alpha: float
) -> tuple[int, dict[int, Test]]:
    """The degree (0 when no term is significant), and the test of the top term of each degree that was tried.

    Forward goes on for two terms past a failure, in case a higher term matters where a lower one does not.
    """
    first = int(problem.intercept)
    squares = problem.factor[first:, -1] ** 2
    squares[squares <= problem.rounding_ss] = 0
    degrees = range(1, len(squares))
    chosen, tests = 0, {}
    for degree in degrees if direction == "forward" else reversed(degrees):
        tests[degree] = f_test(squares[degree - 1], 1, squares[degree:].sum(), problem.n - degree - first)
        if tests[degree].p_value < alpha:
            chosen = degree
        if (degree - chosen == 3) if direction == "forward" else chosen:
            break
    return chosen, tests


def turning_point(quadratic: LinearFit, basis: Basis, confidence: float) -> Ratio:
    """Where a quadratic peaks or bottoms out, -b1 / 2 b2, with Fieller's limits."""
    weights = np.array([-1, 2]) / quadratic.problem.scale
    root = weights[:, None] * quadratic.scaled_root[-2:]
    critical = float(t_critical(confidence, quadratic.df2))
    top, bottom = weights * quadratic.scaled[-2:]
    return fieller(top, bottom, quadratic.variance * root @ root.T, critical).rescaled(basis.centre, basis.scale)
