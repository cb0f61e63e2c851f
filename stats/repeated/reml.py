"""The REML estimates of the variances, and the curvature of the criterion there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from ..errors import AnalysisError, require
from .reml_charts import Chart, lower_root
from .reml_criterion import Criterion, Evaluation
from .reml_descent import descend

_ROUNDS = 40
# Small data can have several optima. Up to this much work for a value of the criterion, several starts are tried.
_CHEAP = 2e7
# A residual variance below this share of the variance about the fixed part is lost in rounding.
LEAST_RESIDUAL_SHARE = 1e-10
_NO_RESIDUAL = (
    "the groups leave no residual variance, or too little to compute with (an SD below 1/100,000 of theirs). If the "
    "response is the same in all rows of a group, keep one row for each group; otherwise simplify `random`."
)
NO_CONVERGENCE = (
    "the fit did not converge: these data do not settle all the variances. Simplify `random`, dropping slopes first, "
    "and then groups with few levels."
)


@dataclass(frozen=True)
class Optimum:
    """`uncertainty` is the covariance of the variance parameters that are not at zero, in some coordinates.

    Along the k-th of them, `sensitivity[k]` is the derivative of the coefficients' covariance, and `drift[k]` that of
    each term's Λ.
    """

    found: Evaluation
    uncertainty: Floats
    sensitivity: Floats
    drift: Sequence[Sequence[Floats]]


def optimum(criterion: Criterion, start: Sequence[Floats] | None = None) -> Optimum:
    best: Evaluation | None = None
    for factors in _starts(criterion) if start is None else [start]:
        found = _local_minimum(criterion, factors)
        if found and (best is None or found.value < best.value - 1e-7 - criterion.rounding(best)):
            best = found
    if best is None:
        raise AnalysisError(NO_CONVERGENCE)
    return _polished(criterion, _with_exact_zeros(criterion, best))


def _starts(criterion: Criterion) -> Iterator[list[Floats]]:
    widths = [term.width for term in criterion.terms]
    yield [0.7 * np.eye(width) for width in widths]
    if criterion.layout.work > _CHEAP:
        return
    for size in (0.1, 5.0):
        yield [size * np.eye(width) for width in widths]
    for sign in (1, -1) if max(widths) > 1 else ():
        # Each slope almost perfectly correlated with the intercept.
        yield [lower_root(np.c_[np.r_[1, np.full(width - 1, sign)], 0.1 * np.eye(width)]) for width in widths]


def _local_minimum(criterion: Criterion, start: Sequence[Floats]) -> Evaluation | None:
    """Short descents, each in coordinates made for where the last one ended."""
    found = criterion.at(start)
    for _ in range(_ROUNDS):
        if found is None:
            break
        chart, rounding = Chart(criterion, found, profiled=True), criterion.rounding(found)
        size = len(chart.origin)
        descent = descend(chart, chart(chart.origin), np.eye(size), max(1e-11, rounding**2), rounding, 12 + 4 * size)
        before, found = found, descent.point.found
        require(found and found.penalised_ss > LEAST_RESIDUAL_SHARE, _NO_RESIDUAL)
        if found and descent.converged and before.value - found.value < 1e-3 + rounding:
            if (lower := _off_saddle(chart, found)) is None:
                return found
            found = lower
    return None


def _off_saddle(chart: Chart, found: Evaluation) -> Evaluation | None:
    """Where Λ is singular its gradient vanishes, although the criterion may still fall as G grows."""
    for position, (frame, slope) in enumerate(zip(chart.frames, found.slopes, strict=True)):
        values, vectors = np.linalg.eigh(frame.matrix.T @ slope @ frame.matrix)
        for step in (1.0, 0.2, 0.04) if values[0] < -1e-4 else ():
            factors = list(found.factors)
            factors[position] = lower_root(np.c_[factors[position], step * frame.matrix @ vectors[:, 0]])
            moved = chart.criterion.at(factors)
            if moved and moved.value < found.value - 1e-8 - chart.criterion.rounding(found):
                return moved
    return None


def _with_exact_zeros(criterion: Criterion, found: Evaluation) -> Evaluation:
    """Set to zero each principal SD without which the fit is as good."""
    highest = found.value + 1e-8 + criterion.rounding(found)
    for position, term in enumerate(criterion.terms):
        axes, sds, _ = np.linalg.svd(found.factors[position])
        for rank in reversed(range(term.width)):
            if sds[rank] ** 2 * term.rows_per_level > 0.01:
                break
            factors = list(found.factors)
            factors[position] = axes * np.where(np.arange(term.width) < rank, sds, 0)
            simpler = criterion.at(factors)
            if simpler is None or simpler.value > highest:
                break
            found = simpler
    return found


def _polished(criterion: Criterion, found: Evaluation) -> Optimum:
    """Newton's steps, which need only gradients and so go on where the values no longer differ."""
    for _ in range(6):
        chart = Chart(criterion, found, profiled=False, keep_rank=True)
        step = float(np.clip(criterion.rounding(found) ** (1 / 3), 1e-3, 0.05))
        hessian, sensitivity, drift = _derivatives(chart, step)
        if np.linalg.eigvalsh(hessian)[0] < 1e-7:
            break
        point = chart(chart.origin)
        for _ in range(2):
            point = chart(point.x - np.linalg.solve(hessian, point.gradient))
        if point.found is None or point.value > found.value + 1e-6 + criterion.rounding(found):
            break
        found = point.found
        if np.abs(point.x - chart.origin).max() < max(1e-6, step**2):
            return Optimum(found, floats(2 * np.linalg.inv(hessian)), sensitivity, drift)
    largest = max(float(np.abs(factor).max()) for factor in found.factors)
    raise AnalysisError(_NO_RESIDUAL if largest > 300 else NO_CONVERGENCE)


def _derivatives(chart: Chart, step: float) -> tuple[Floats, Floats, list[list[Floats]]]:
    """The Hessian, and the derivatives of the coefficients' covariance and of each Λ, by central differences."""
    hessian, sensitivity, drift = [], [], []
    for unit in np.eye(len(chart.origin)):
        above, below = chart(chart.origin + step * unit), chart(chart.origin - step * unit)
        if above.found is None or below.found is None:
            raise AnalysisError(_NO_RESIDUAL)
        hessian.append((above.gradient - below.gradient) / (2 * step))
        sensitivity.append((above.found.covariance - below.found.covariance) / (2 * step))
        drift.append(
            [(one - other) / (2 * step) for one, other in zip(above.found.factors, below.found.factors, strict=True)]
        )
    return (floats(hessian) + floats(hessian).T) / 2, floats(sensitivity), drift
