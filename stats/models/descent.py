"""Levenberg-Marquardt descent within a box, for the many refits of a profile.

Unlike a fit, a refit needs only its sum of squares, so it may end on a bound or where a parameter has no influence.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_MAX_STEPS = 300


@dataclass(frozen=True)
class Descent:
    at: Floats
    ss: float
    converged: bool


def descend(
    linearised: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
    tolerance: float = 1e-11,
    least_length: float = 1e-300,
) -> Descent:
    """`linearised` gives the residuals and the fit's Jacobian. It ends when a step gains under `tolerance` of the sum.

    Steps are damped by the Jacobian's column lengths, taken as `least_length` at least.
    """
    lower, upper = bounds
    at = np.clip(start, lower, upper)
    residuals, jacobian = linearised(at)
    ss, gain, damping, lengths = _sum(residuals, jacobian), np.inf, 1e-6, np.full(len(at), least_length)
    if np.isinf(ss):
        return Descent(at, ss, False)
    for _ in range(_MAX_STEPS):
        downhill = residuals @ jacobian
        free = np.where(downhill > 0, at < upper, at > lower) & (downhill != 0)
        if not free.any():
            return Descent(at, ss, True)
        lengths = np.maximum(lengths, np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)))
        left, sizes, right = np.linalg.svd(jacobian * (free / lengths), full_matrices=False)
        along = residuals @ left
        while True:
            shrunk = sizes / (sizes**2 + damping)
            promised = float(along**2 @ (1 - (1 - sizes * shrunk) ** 2))
            if promised <= tolerance * ss:
                # A valley that is nearly level can still be long, so it is tried once without damping.
                if damping <= 1e-16 or gain <= tolerance * ss:
                    return Descent(at, ss, True)
                damping, gain = 1e-16, 0.0
                continue
            trial = np.clip(at + (along * shrunk) @ right * free / lengths, lower, upper)
            there = linearised(trial)
            if (reached := _sum(*there)) < ss:
                break
            damping, gain = max(damping * 8, 1e-12), 0.0
        at, (residuals, jacobian), gain, ss = trial, there, ss - reached, reached
        damping *= 0.1 if gain > 0.75 * promised else 3 if gain < 0.3 * promised else 1
    return Descent(at, ss, gain <= 1e-7 * ss)


def _sum(residuals: Floats, jacobian: Floats) -> float:
    ss = float(residuals @ residuals)
    return ss if np.isfinite(ss + np.einsum("ij,ij->", jacobian, jacobian)) else np.inf
