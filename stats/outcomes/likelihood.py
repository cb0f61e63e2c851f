"""A model's deviance as a function of its coordinates, plain or with Firth's penalty, and the search for its least."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays import Floats, floats
from .design import Design
from .families import Family, mean_and_slope

_MAX_STEPS = 300
_SHORTEST_STEP = 1e-40


class Local(NamedTuple):
    """The deviance at a point, the gradient of the log likelihood, and if asked for, its curvature."""

    deviance: float
    score: Floats
    curvature: Floats


class Optimum(NamedTuple):
    coordinates: Floats
    deviance: float


@dataclass(frozen=True)
class Likelihood:
    design: Design
    family: Family
    # Whether `curvature` is the whole of the second derivative, or only a guide to it.
    is_exact: ClassVar[bool] = True

    def at(self, coordinates: Floats, curved: bool) -> Local:
        return summed(self.design, self.family, coordinates, curved)


@dataclass(frozen=True)
class Penalized(Likelihood):
    """Firth's (1993) binomial likelihood, which is multiplied by the root of the information's determinant."""

    is_exact: ClassVar[bool] = False

    def at(self, coordinates: Floats, curved: bool) -> Local:
        deviance, score, information = summed(self.design, self.family, coordinates, True)
        if not math.isfinite(deviance) or (spectrum := np.linalg.eigh(information)).eigenvalues[0] <= 0:
            return Local(math.inf, score, information)
        root = spectrum.eigenvectors / np.sqrt(spectrum.eigenvalues)
        for rows in self.design.blocks():
            block = self.design.columns[:, rows]
            probability, variance = mean_and_slope("logit", coordinates @ block)
            leverage = self.family.sizes[rows] * variance * ((root.T @ block) ** 2).sum(axis=0)
            # As if each row had half its leverage added to its events, and half to its other outcomes.
            score += block @ (leverage * (0.5 - probability))
            if curved:
                information += (block * (leverage * variance)) @ block.T
        return Local(deviance - float(np.log(spectrum.eigenvalues).sum()), score, information)


def summed(design: Design, family: Family, coordinates: Floats, curved: bool) -> Local:
    """One pass over the rows."""
    deviance, score, curvature = 0.0, np.zeros(design.size), np.zeros((design.size, design.size))
    for rows in design.blocks():
        block = design.columns[:, rows]
        terms = family.terms(coordinates @ block, rows)
        deviance += terms.deviance
        score += block @ terms.score
        if curved:
            curvature += (block * terms.weight) @ block.T
    return Local(deviance, score, curvature)


def inverse_root(curvature: Floats) -> Floats:
    """W with W W' the inverse. A direction that is flat to within rounding is given a little curvature."""
    values, vectors = np.linalg.eigh(curvature)
    return floats(vectors / np.sqrt(np.maximum(values, 1e-15 * values.max(initial=1e-30))))


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def minimise(
    likelihood: Likelihood,
    start: Floats,
    free: Floats,
    tolerance: float,
    held: Floats | None = None,
    here: Local | None = None,
) -> Optimum | None:
    """The least deviance that can be reached from `start` along the columns of `free`. None if the search fails.

    It stops when the next step promises less than `tolerance`, and takes that step on trust. The steps are Newton's.
    Where the curvature is only a guide, or is `held` from a fit nearby to save passes, the scores correct it (BFGS).
    `here` is the likelihood at `start`, if that is known.
    """
    at, here = start, here or likelihood.at(start, held is None)
    if not math.isfinite(here.deviance):
        return None
    curvature = free.T @ (here.curvature if held is None else held) @ free
    is_newton, length = held is None and likelihood.is_exact, 1.0
    for count in range(_MAX_STEPS):
        if not np.isfinite(curvature).all():
            return None
        root, score = inverse_root(curvature), here.score @ free
        step = root @ (score @ root)
        if (promise := float(step @ score)) <= tolerance:
            return Optimum(at + free @ step, here.deviance - promise)
        afresh = is_newton or length < 1 or count % 10 == 9
        rounding, length = 1e-7 + 1e-14 * abs(here.deviance), 1.0
        while not (
            (there := likelihood.at(at + free @ (length * step), afresh)).deviance
            <= here.deviance - 1e-4 * length * promise + rounding
        ):
            if (length := length / 4) < _SHORTEST_STEP:
                return None
        moved, fall = length * step, score - there.score @ free
        curvature = free.T @ there.curvature @ free if afresh else _corrected(curvature, moved, fall)
        at, here = at + free @ moved, there
    return None


def _corrected(curvature: Floats, moved: Floats, fall: Floats) -> Floats:
    """The BFGS update, after a move over which the score fell by `fall`."""
    expected = curvature @ moved
    if not fall @ moved > 1e-10 * (expected @ moved) > 0:
        return curvature
    return floats(curvature + np.outer(fall, fall) / (fall @ moved) - np.outer(expected, expected) / (expected @ moved))
