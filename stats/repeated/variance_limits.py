"""Profile limits on the REML criterion: for each SD, each correlation, and the intraclass correlation.

In coordinates where a term's Λ is triangular with the effect in question first, holding its SD or its correlation with
the second is a linear constraint. So every refit is a descent within a plane.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..distributions.tails import t_critical
from ..models.profile import profile_limits
from .reml_charts import Chart, Point, rank_of
from .reml_criterion import Criterion, Evaluation
from .reml_descent import Surface, descend, rough_inverse_hessian

# A residual SD this many times e below its estimate stands for zero.
_LOG_FLOOR = 7.0
# The gradient vanishes where a diagonal entry is zero, so no refit starts with one nearer than this.
_OFF_ZERO = 0.3


class Limited(NamedTuple):
    """NaN is undefined, or a limit that could not be found."""

    estimate: float
    lower: float
    upper: float

    def times(self, unit: float) -> "Limited":
        return Limited(self.estimate * unit, self.lower * unit, self.upper * unit)


class BetterFit(Exception):
    """A refit did better than the supposed optimum, and the search should start again from its `factors`."""

    def __init__(self, factors: Sequence[Floats]) -> None:
        super().__init__()
        self.factors = factors


@dataclass(frozen=True)
class _Curved:
    chart: Chart
    inverse_hessian: Floats

    def std_error(self, weights: Floats) -> float:
        return math.sqrt(2 * weights @ self.inverse_hessian @ weights)


class Profiles:
    """SDs are on the scale of the criterion's response, for a unit of the user's predictor."""

    def __init__(self, criterion: Criterion, best: Evaluation, confidence: float) -> None:
        self.criterion, self.best, self.critical = criterion, best, float(t_critical(confidence))
        self.rounding = criterion.rounding(best)

    def residual_sd(self) -> Limited:
        curved = self._principal
        weights = np.eye(len(curved.chart.origin))[-1] * curved.chart.log_sd_unit
        rise = self._rise(curved, curved.chart, lambda log_sd: (weights, log_sd), 0.0)
        lower, upper = self._limits(rise, 0.0, curved.std_error(weights), (-_LOG_FLOOR, math.inf))
        ratios = Limited(1.0, 0.0 if lower == -_LOG_FLOOR else math.exp(lower), math.exp(upper))
        return ratios.times(math.sqrt(self.best.variance))

    def sd(self, term: int, effect: int) -> Limited:
        direction = self.criterion.terms[term].conversion[effect]
        length = math.hypot(*direction)
        curved = self._along(term, [direction / length])
        weights = curved.chart.frames[term].entry(direction / length, 0, len(curved.chart.origin))
        estimate = math.hypot(*(direction / length @ self.best.factors[term]))
        rise = self._rise(curved, curved.chart, lambda sd: (weights, sd), estimate)
        limits = self._limits(rise, estimate, curved.std_error(weights), (0.0, math.inf))
        return Limited(estimate, *limits).times(length * math.sqrt(self.best.variance))

    def correlation(self, term: int, first: int, second: int, sds: Sequence[Limited]) -> Limited:
        """The cosine of the angle between two rows of Λ. Where either SD may be zero, it may be anything."""
        if not (sds[first].estimate and sds[second].estimate):
            return Limited(math.nan, math.nan, math.nan)
        one, other = (row / math.hypot(*row) for row in self.criterion.terms[term].conversion[[first, second]])
        rows = floats([one, other]) @ self.best.factors[term]
        estimate = float(np.clip(rows[0] @ rows[1] / np.prod(np.linalg.norm(rows, axis=1)), -1, 1))
        estimate = math.copysign(1, estimate) if rank_of(self.best.factors[term]) == 1 else estimate
        if not (sds[first].lower and sds[second].lower):
            return Limited(estimate, -1.0, 1.0)
        curved = self._along(term, [one, other])
        chart, origin = curved.chart, curved.chart.origin
        own, along, across = (
            chart.frames[term].entry(*each, len(origin)) for each in ((one, 0), (other, 0), (other, 1))
        )
        angle = math.atan2(abs(across @ origin), along @ origin)

        def plane(at: float) -> tuple[Floats, float]:
            return math.sin(at) * along - math.cos(at) * across, 0.0

        held = angle

        def surface(x: Floats) -> Point:
            # Beyond an SD of zero, the same plane holds the opposite correlation.
            is_beyond = own @ x <= 0 or (math.cos(held) * along + math.sin(held) * across) @ x <= 0
            return Point.impossible(x) if is_beyond else chart(x)

        refit = self._rise(curved, surface, plane, angle, cap=4 * self.critical**2)

        def rise(at: float) -> float:
            nonlocal held
            held = at
            return refit(at)

        std_error = curved.std_error(plane(angle)[0]) / math.hypot(along @ origin, across @ origin)
        narrowest, widest = self._limits(rise, angle, min(std_error, 0.3), (0.0, math.pi))
        return Limited(estimate, min(math.cos(widest), estimate), max(math.cos(narrowest), estimate))

    def intraclass(self) -> Limited:
        """For intercepts alone: the groups' share of the variance. The residual's SD is tied to theirs."""
        chart = self._principal.chart
        ratio = math.hypot(*(factor[0, 0] for factor in self.best.factors))
        units = floats([frame.matrix[0, 0] for frame in chart.frames])
        last = chart.origin[:-1]

        def rise(held: float) -> float:
            nonlocal last

            def surface(x: Floats) -> Point:
                # Only the direction of x counts, so a penalty keeps its length where it was.
                sds = units * x
                length = math.hypot(*sds)
                found = self.criterion.at(list((held * sds / length).reshape(-1, 1, 1)))
                if found is None:
                    return Point.impossible(x)
                slopes = 2 * floats(found.slopes).ravel() * (held / length) ** 2 * sds
                gradient = units * (slopes - sds * (slopes @ sds) / length**2)
                drift = math.hypot(*x) - math.hypot(*start)
                return Point(x, found.value + drift**2 / 2, gradient + drift * x / math.hypot(*x), found)

            start = np.maximum(np.abs(last), _OFF_ZERO)
            point = self._refit(surface, surface(start), np.eye(len(start)))
            last = point.x
            return point.value - self.best.value

        std_error = math.hypot(*units, ratio * chart.log_sd_unit)
        ratios = ratio, *self._limits(rise, ratio, std_error, (0.0, math.exp(_LOG_FLOOR) * (1 + ratio)))
        return Limited(*(each**2 / (1 + each**2) for each in ratios))

    @cached_property
    def _principal(self) -> _Curved:
        return self._curved({})

    def _along(self, term: int, directions: Sequence[Floats]) -> _Curved:
        """With axes that span these directions first, and point their way."""
        if len(directions[0]) == 1 and np.linalg.svd(self.best.factors[term])[0][0, 0] > 0:
            return self._principal
        axes, triangle = np.linalg.qr(np.column_stack(directions), mode="complete")
        axes[:, : len(directions)] *= np.sign(triangle.diagonal())
        return self._curved({term: floats(axes)})

    def _curved(self, axes: dict[int, Floats]) -> _Curved:
        chart = Chart(self.criterion, self.best, profiled=False, axes=axes)
        return _Curved(chart, rough_inverse_hessian(chart, chart(chart.origin)))

    def _limits(
        self, rise: Callable[[float], float], estimate: float, std_error: float, bounds: tuple[float, float]
    ) -> tuple[float, float]:
        def never_negative(value: float) -> float:
            return float(np.maximum(rise(value), 0))

        return profile_limits(never_negative, estimate, std_error, self.critical, bounds, max(1e-6, self.rounding))

    def _rise(
        self,
        curved: _Curved,
        surface: Surface,
        plane: Callable[[float], tuple[Floats, float]],
        estimate: float,
        cap: float = math.inf,
    ) -> Callable[[float], float]:
        """The rise with x held to a plane: weights · x = target. A refit that stalls above `cap` is good enough."""
        solved, inverse = {estimate: curved.chart.origin}, curved.inverse_hessian

        def rise(value: float) -> float:
            weights, target = plane(value)
            # From the nearest refit on the way here: one further out may lie in another valley.
            passed = [each for each in solved if min(estimate, value) <= each <= max(estimate, value)]
            nearest = min(solved, key=lambda each: abs(each - value) * (1 if each in passed else 10))
            x = solved[nearest]
            x = np.where(curved.chart.on_diagonal & (np.abs(x) < _OFF_ZERO), _OFF_ZERO, x)
            lean, gap = inverse @ weights, target - weights @ x
            start = surface(x + lean * gap / (weights @ lean))
            if start.value - self.best.value > 2 * self.critical**2:
                start = min(start, surface(x + weights * gap / (weights @ weights)), key=lambda each: each.value)
            point = self._refit(surface, start, inverse - np.outer(lean, lean) / (weights @ lean), cap)
            if math.isfinite(point.value):
                solved[value] = point.x
            return point.value - self.best.value

        return rise

    def _refit(self, surface: Surface, start: Point, inverse: Floats, cap: float = math.inf) -> Point:
        """Its value is NaN if it does not converge."""
        point, tolerance = start, max(1e-8, self.rounding**2)
        for _ in range(4):
            descent = descend(surface, point, inverse, tolerance, self.rounding, 40 + 10 * len(start.x))
            point = descent.point
            if point.found and point.found.value < self.best.value - 1e-5 - 10 * self.rounding:
                raise BetterFit(point.found.factors)
            if descent.converged or point.found is None or point.value - self.best.value > cap:
                return point
        return replace(point, value=math.nan)
