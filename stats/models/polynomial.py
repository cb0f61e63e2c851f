"""Polynomial regression (Zar, chapter 21), fitted on powers of a centred, scaled x and reported in x's own units."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..arrays import Bools, Floats, Ints, floats
from ..distributions.tails import t_critical
from .linear_model import LinearFit, Predictors, Problem, Wide, fit, leverages, reduce
from .ratios import Ratio, fieller
from .stacked import Tests, count_distinct, dot, f_tests, require_each

MAX_DEGREE = 20


@dataclass(frozen=True)
class Basis:
    """Powers of t = (x - centre) / scale."""

    centre: float
    scale: float

    def powers(self, x: Wide, degree: int) -> list[Wide]:
        return _powers((x - self.centre) / self.scale, degree)


@dataclass(frozen=True)
class Bases:
    """The `Basis` of each member of a stack."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, x: Floats, intercept: bool) -> "Bases":
        low, high = x.min(axis=-1), x.max(axis=-1)
        centre = low / 2 + high / 2 if intercept else np.zeros_like(low)
        reach = np.maximum(high - centre, centre - low)
        return cls(centre, 2.0 ** np.ceil(np.log2(np.where(reach > 0, reach, 1))))

    def powers(self, x: Wide, degree: int) -> list[Wide]:
        return _powers((x - self.centre[:, None]) / self.scale[:, None], degree)

    def conversion(self, degree: int, intercept: bool) -> Wide:
        """From coefficients of the powers of t to those of the powers of x."""
        shift, scale = -self.centre.astype(np.longdouble), self.scale.astype(np.longdouble)
        powers = range(0 if intercept else 1, degree + 1)
        entries = [[math.comb(j, i) * shift ** max(j - i, 0) / scale**j for j in powers] for i in powers]
        return np.moveaxis(np.array(entries), -1, 0)


def _powers(t: Wide, degree: int) -> list[Wide]:
    return [t**power for power in range(1, degree + 1)]


def highest_degree(x: Floats, intercept: bool) -> Ints:
    """The most that the rows and the distinct values of x allow. Through the origin, an x of zero tells nothing."""
    distinct = count_distinct(x) - (0 if intercept else (x == 0).any(axis=-1))
    return np.asarray(np.minimum(distinct, x.shape[-1] - 1) - intercept)


def polynomial_problem(name: str, x: Floats, y: Floats, degree: int, intercept: bool) -> tuple[Problem, Bases]:
    """Of a stack."""
    require_each(np.ptp(x, axis=-1) > 0, f"all values of '{name}' are equal, so it explains nothing.")
    require_each(
        degree <= highest_degree(x, intercept),
        f"degree {degree} needs at least {degree + intercept} distinct values of '{name}' and {degree + intercept + 1} "
        "rows. Lower the degree.",
    )
    bases = Bases.of(x, intercept)

    def columns(rows: slice, dtype: type[np.floating[Any]]) -> list[Wide]:
        return bases.powers(x[:, rows].astype(dtype, copy=False), degree)

    names = [name, *(f"{name}^{power}" for power in range(2, degree + 1))]
    return reduce(Predictors(names, columns), y, intercept), bases


def fit_polynomial(name: str, x: Floats, y: Floats, degree: int, intercept: bool = True) -> tuple[LinearFit, Bases]:
    problem, bases = polynomial_problem(name, x, y, degree, intercept)
    return fit(problem, bases.conversion(degree, intercept)), bases


def choose_degree(
    problem: Problem, direction: Literal["forward", "backward"], alpha: float
) -> tuple[Ints, dict[int, tuple[Bools, Tests]]]:
    """Each member's degree (0 when no term is significant); and by degree, who tried it and the test of its top term.

    Forward goes on for two terms past a failure, in case a higher term matters where a lower one does not.
    """
    first = int(problem.intercept)
    squares = problem.factor[:, first:, -1] ** 2
    squares[squares <= problem.rounding_ss[:, None]] = 0
    degrees = range(1, problem.width + 1)
    chosen, trying, tests = np.zeros(len(squares), np.int64), np.ones(len(squares), dtype=bool), {}
    for degree in degrees if direction == "forward" else reversed(degrees):
        test = f_tests(squares[:, degree - 1], 1, squares[:, degree:].sum(axis=1), problem.n - degree - first)
        tests[degree] = trying, test
        chosen[trying & (test.p_value < alpha)] = degree
        trying = trying & (degree - chosen < 3 if direction == "forward" else chosen == 0)
    return chosen, tests


def turning_points(quadratic: LinearFit, bases: Bases, confidence: float) -> list[Ratio]:
    """Where each quadratic peaks or bottoms out, -b1 / 2 b2, with Fieller's limits."""
    weights = np.array([-1, 2]) / quadratic.problem.scale
    root = weights[:, :, None] * quadratic.scaled_root[:, -2:]
    critical, covariances = (
        float(t_critical(confidence, quadratic.df2)),
        quadratic.variance[:, None, None] * root @ root.mT,
    )
    members = zip(weights * quadratic.scaled[:, -2:], covariances, bases.centre, bases.scale, strict=True)
    return [
        fieller(top, bottom, covariance, critical).rescaled(centre, scale)
        for (top, bottom), covariance, centre, scale in members
    ]


def height_at(found: LinearFit, bases: Bases, x: Floats) -> tuple[Floats, Floats]:
    """The mean of each member at an x of its own, and the standard error."""
    problem = found.problem
    scaled = (np.hstack(bases.powers(x[:, None], problem.width)) - problem.centre) / problem.scale
    design = floats(np.hstack([np.ones((len(x), int(problem.intercept))), scaled]))
    leverage = leverages(design[:, None], found.scaled_root)[:, 0]
    return dot(design, found.scaled) + problem.response_centre, np.sqrt(found.variance * leverage)
