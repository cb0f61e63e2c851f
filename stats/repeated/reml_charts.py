"""Coordinates for the variance parameters, in which the criterion is smooth, has no bounds, and curves by about 1.

Each term's Λ is a fixed frame times a lower triangular matrix, whose entries are the coordinates. A variance of zero is
then an ordinary point. The frame is made for the neighbourhood of one fit, from a rough guess at the standard errors.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, floats
from ..models.least_squares import triangular_factor
from .random_terms import RandomTerm
from .reml_criterion import Criterion, Evaluation


@dataclass(frozen=True)
class Point:
    """Where the criterion cannot be computed, `value` is infinite and nothing is `found`."""

    x: Floats
    value: float
    gradient: Floats
    found: Evaluation | None

    @classmethod
    def impossible(cls, x: Floats) -> "Point":
        return cls(x, math.inf, np.zeros(len(x)), None)


@dataclass(frozen=True)
class Frame:
    """One term's Λ is `matrix` times a triangle, of which the `free` entries are the coordinates in `span`."""

    matrix: Floats
    free: Bools
    span: slice

    def factor(self, x: Floats) -> Floats:
        triangle = np.zeros(self.free.shape)
        triangle[self.free] = x[self.span]
        return self.matrix @ triangle

    def entry(self, direction: Floats, column: int, size: int) -> Floats:
        """The weights that give `direction` · Λ[:, column] from the coordinates."""
        weights, in_triangle = np.zeros(size), np.zeros(self.free.shape)
        in_triangle[:, column] = direction @ self.matrix
        weights[self.span] = in_triangle[self.free]
        return weights


class Chart:
    """About the fit `centre`, which has the coordinates `origin`.

    If `profiled`, the residual variance follows from the rest. Otherwise the last coordinate moves the log of its SD,
    and leaves the other SDs where they are. With `keep_rank`, what is zero at the centre stays so. Λ is triangular
    along a term's principal axes, or along the orthonormal columns that `axes` has for it.
    """

    def __init__(
        self,
        criterion: Criterion,
        centre: Evaluation,
        profiled: bool,
        keep_rank: bool = False,
        axes: Mapping[int, Floats] | None = None,
    ) -> None:
        self.criterion, self.centre, self.profiled = criterion, centre, profiled
        self.log_sd_unit = 0.5 / math.sqrt(criterion.df)
        self.frames: list[Frame] = []
        origin: list[float] = []
        on_diagonal: list[bool] = []
        for position, (term, factor) in enumerate(zip(criterion.terms, centre.factors, strict=True)):
            along = axes[position] if axes and position in axes else np.linalg.svd(factor)[0]
            matrix, triangle = _frame(term, factor, along)
            free = np.tri(term.width, dtype=bool)
            free[:, rank_of(factor) if keep_rank else term.width :] = False
            self.frames.append(Frame(matrix, free, slice(len(origin), len(origin) + int(free.sum()))))
            origin += triangle[free].tolist()
            on_diagonal += np.eye(term.width, dtype=bool)[free].tolist()
        self.origin = floats(origin + [0.0] * (not profiled))
        self.on_diagonal = np.array(on_diagonal + [False] * (not profiled), dtype=bool)

    def __call__(self, x: Floats) -> Point:
        log_sd = 0.0 if self.profiled else float(x[-1]) * self.log_sd_unit
        if abs(log_sd) > 50:
            return Point.impossible(x)
        growth = math.exp(log_sd)
        factors = [frame.factor(x) / growth for frame in self.frames]
        found = self.criterion.at(factors, None if self.profiled else self.centre.variance * growth**2)
        if found is None:
            return Point.impossible(x)
        gradient = np.zeros(len(x))
        for frame, factor, slope in zip(self.frames, factors, found.slopes, strict=True):
            gradient[frame.span] = (frame.matrix.T @ slope @ factor)[frame.free] * (2 / growth)
        if not self.profiled:
            through_factors = -gradient @ x
            through_variance = 2 * (self.criterion.df - found.penalised_ss / found.variance)
            gradient[-1] = (through_factors + through_variance) * self.log_sd_unit
        return Point(x, found.value, gradient, found)


def rank_of(factor: Floats) -> int:
    """A singular fit's Λ has columns of exact zeros."""
    return int(factor.any(axis=0).sum())


def lower_root(matrix: Floats) -> Floats:
    """The lower triangular L with LL' = MM', and no negative diagonal."""
    root = triangular_factor(matrix.T).T
    return floats(root * np.where(root.diagonal() < 0, -1, 1))


def _frame(term: RandomTerm, factor: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """The frame, and the triangle that gives `factor` in it.

    A level's own estimate has a covariance near G + I/rows, so the root of that sets the scale of Λ's errors.
    """
    rotated = axes.T @ factor
    spread = lower_root(np.hstack([rotated, np.eye(term.width) / math.sqrt(term.rows_per_level)]))
    unit = spread / (2 * math.sqrt(term.levels))
    return axes @ unit, floats(np.linalg.solve(unit, lower_root(rotated)))
