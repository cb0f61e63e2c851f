"""Quasi-Newton descent (BFGS), which can start from a known curvature and keep to a plane."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from .reml_charts import Point

Surface = Callable[[Floats], Point]


@dataclass(frozen=True)
class Descent:
    point: Point
    converged: bool


def descend(surface: Surface, point: Point, inverse: Floats, tolerance: float, rounding: float, steps: int) -> Descent:
    """Until a step promises to gain less than `tolerance`. Steps stay in the span of `inverse`, the inverse Hessian."""
    for _ in range(steps):
        direction = -inverse @ point.gradient
        if -direction @ point.gradient <= 2 * tolerance:
            return Descent(point, point.found is not None)
        reached = _along(surface, point, direction, rounding)
        if reached is None:
            break
        moved, turned = reached.x - point.x, reached.gradient - point.gradient
        if (curvature := float(moved @ turned)) > 0:
            projection = np.eye(len(moved)) - np.outer(moved, turned / curvature)
            inverse = projection @ inverse @ projection.T + np.outer(moved, moved / curvature)
        point = reached
    return Descent(point, False)


def _along(surface: Surface, start: Point, direction: Floats, rounding: float) -> Point | None:
    """A point that meets Wolfe's conditions, or failing that any that is lower."""
    slope = float(start.gradient @ direction)
    short, long, best = 0.0, np.inf, None
    # A first step may not go far beyond the size of the coordinates themselves.
    length = min(1.0, (2 + float(np.linalg.norm(start.x))) / float(np.linalg.norm(direction)))
    for _ in range(25):
        point = surface(start.x + length * direction)
        excess = point.value - start.value - slope * length
        if point.value > start.value + 1e-4 * slope * length + rounding:
            long = length
            parabola = -slope * length**2 / (2 * excess)
            length = (short + long) / 2 if short else max(parabola, length / 10)
        elif point.gradient @ direction < 0.9 * slope:
            short, best = length, point
            length = min(3 * length, (short + long) / 2)
        else:
            return point
    return best


def rough_inverse_hessian(surface: Surface, point: Point) -> Floats:
    """From forward differences, made positive so that it can guide a descent from anywhere."""
    step = 1e-2
    rows = floats([(surface(point.x + step * unit).gradient - point.gradient) / step for unit in np.eye(len(point.x))])
    values, vectors = np.linalg.eigh((rows + rows.T) / 2)
    return floats(vectors / np.maximum(np.abs(values), 0.02) @ vectors.T)
