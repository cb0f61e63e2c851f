"""Profile limits and tests for the parameters of a curve (Bates and Watts's profile t).

A limit is where the residual sum of squares, with the other parameters refitted, reaches SS (1 + t² / df). The test
statistic is the signed root of the rise at the null value over the residual variance, so it agrees with the limits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..distributions.tails import Alternative, Estimate, t_p_value
from .descent import descend
from .dose_response import FIELDS, Assay
from .growth_curves import GrowthFit
from .nonlinear import Curve, NonlinearFit
from .profile import profile_limits
from .sigmoid_search import LEAST_STEEPNESS

_TOLERANCE = 1e-7
# A limit is open if it is not reached within so many standard errors, or for a plateau, ranges of the response.
_FAR = 1e4


class Profiled(NamedTuple):
    """An infinite limit is open. One that is NaN could not be found."""

    lower: float
    upper: float
    statistic: float


def profiled_estimate(
    estimates: Floats, std_errors: Floats, profiles: Sequence[Profiled], df: int, alternative: Alternative
) -> Estimate:
    lower, upper, statistic = floats(profiles).T
    return Estimate(estimates, std_errors, lower, upper, statistic, t_p_value(statistic, df, alternative))


def curve_profile(
    curve: Curve, y: Floats, found: NonlinearFit, position: int, null: float, critical: float
) -> Profiled:
    """A parameter whose sign is clear is followed on a log scale, as it may range over many orders of magnitude."""
    estimate, std_error = float(found.estimates[position]), float(found.std_errors[position])
    trace = _Trace(curve, y, found, position, [found.estimates])
    at_zero, sign = _rise_at_zero(trace), np.sign(estimate)
    if estimate and not at_zero <= critical**2:
        reach = min(max(np.log(_FAR), 20 * critical * std_error / abs(estimate)), 600)
        ends = profile_limits(
            lambda v: trace.rise(estimate * np.exp(v)),
            0,
            std_error / abs(estimate),
            critical,
            (-reach, reach),
            _TOLERANCE,
        )
        lower, upper = [estimate * np.exp(v * np.inf if abs(v) == reach else v) for v in ends][:: int(sign)]
    else:
        reach = _FAR * std_error
        ends = profile_limits(lambda v: trace.rise(estimate + v), 0, std_error, critical, (-reach, reach), _TOLERANCE)
        lower, upper = (estimate + (v * np.inf if abs(v) == reach else v) for v in ends)
    rise = trace.rise(null) if null else at_zero
    return Profiled(lower, upper, _signed_root(rise, estimate - null))


def _rise_at_zero(trace: "_Trace") -> float:
    """A profile can have a hole at zero, as where a - b exp(-rate x) nears a sloping line but is then a flat one."""
    estimates = trace.found.estimates
    at, below, above = (
        replace(trace, points=[estimates]).rise(share * estimates[trace.position]) for share in (0, -1e-5, 1e-5)
    )
    return (below + above) / 2 if abs(below - above) < 0.01 * above and not at < 1.02 * above else at


def growth_profile(growth: GrowthFit, curve: Curve, y: Floats, position: int, null: float, critical: float) -> Profiled:
    """On the scaled predictor, for the parameters that its origin does not change. `curve` is on the user's."""
    if position == len(curve.parameters) - 2:
        return curve_profile(curve, y, growth.reported, position, null, critical)
    unit = growth.rate_unit if position == len(curve.parameters) - 1 else 1
    scaled = replace(curve, columns={"x": (curve.columns["x"] - growth.shift) / growth.scale})
    found = curve_profile(scaled, y, growth.scaled, position, null / unit, critical)
    return Profiled(found.lower * unit, found.upper * unit, found.statistic)


@dataclass(frozen=True)
class _Trace:
    """The best parameters at each value at which one of them has been held. They suggest where a refit starts."""

    curve: Curve
    y: Floats
    found: NonlinearFit
    position: int
    points: list[Floats]

    def rise(self, value: float) -> float:
        others = np.arange(len(self.found.estimates)) != self.position

        def whole(at: Floats) -> Floats:
            return np.insert(at, self.position, value)

        def linearised(at: Floats) -> tuple[Floats, Floats]:
            return self.curve.residuals(whole(at), self.y), self.curve.weighted_jacobian(whole(at))[:, others]

        def misfit(at: Floats) -> float:
            return float(np.nan_to_num((self.curve.residuals(whole(at), self.y) ** 2).sum(), nan=np.inf, posinf=np.inf))

        with np.errstate(all="ignore"):
            starts = sorted((start[others] for start in self._starts(value)), key=misfit)
            refits = [descend(linearised, start) for start in starts[:2]]
        best = min(refits, key=lambda each: each.ss)
        if np.isinf(best.ss):
            return np.inf
        rise = (best.ss - self.found.residual_ss) / self.found.variance
        if not any(each.converged and each.ss <= best.ss * (1 + 1e-7) for each in refits):
            return np.nan
        self.points.append(whole(best.at))
        return rise

    def _starts(self, value: float) -> list[Floats]:
        """The nearest point, and lines from it, plain and in logs: as the covariance slopes, or through the next."""
        j, estimates = self.position, self.found.estimates
        near, *rest = sorted(self.points, key=lambda point: abs(point[j] - value))
        slope = (
            self.found.root
            @ (self.found.root[j] / self.found.std_errors[j])
            * self.found.variance
            / self.found.std_errors[j]
        )
        starts = [near, near + slope * (value - near[j]), near + slope * estimates[j] * np.log(value / near[j])]
        starts.append(near * (value / near[j]) ** (slope * estimates[j] / estimates))
        for other in rest[:1]:
            logs = np.log(value / near[j]) / np.log(other[j] / near[j])
            starts += [near + (other - near) * (value - near[j]) / (other[j] - near[j]), near + (other - near) * logs]
            starts.append(near * (other / near) ** logs)
        return starts


def assay_profile(assay: Assay, name: str, null: float | None, critical: float) -> Profiled:
    """Of one of a sigmoid's free parameters. Without a `null` value there is no test."""
    field, scales, near = FIELDS[name], assay.scales, [assay.best]
    estimate, allowed = getattr(assay.best, field), critical**2 * assay.variance
    sign = np.sign(estimate) if name == "hill" else 1

    def rise(value: float) -> float:
        from_near = min(near, key=lambda each: abs(getattr(each, field) - value))
        found = assay.means.best(replace(assay.held, **{field: value}), [from_near], tries=2)
        near.append(found)
        risen = (found.ss - assay.best.ss) / assay.variance
        # Beyond the edge of the search, a limiting form is still a little better.
        return (max(risen, 0) if assay.unbounded else risen) if found.converged else np.nan

    # The scale on which each is followed, and how far.
    there: Callable[[float], float] = np.sinh
    middle, reach = float(np.arcsinh(estimate)), float(np.arcsinh(_FAR))
    error = assay.working.std_errors[assay.free.index(name)] / scales.size / np.hypot(1, estimate)
    if name == "ec50":
        reach, error = np.arcsinh(1 + 30 / scales.log_reach), error * scales.size / scales.log_reach
    ends = [min(-reach, middle), max(reach, middle)]
    if name == "hill":
        there, middle = lambda v: sign * np.exp(v), float(np.log(abs(estimate)))
        error = assay.working.std_errors[-1] * scales.log_reach / abs(estimate)
        ends = [np.log(LEAST_STEEPNESS), max(np.log(assay.means.steepest), middle)]
    open_sides = assay.open_sides(allowed)
    ends = [middle if (name, side * sign) in open_sides else end for side, end in zip((-1, 1), ends, strict=True)]
    rough = min(error, 0.3) if error > 0 else 0.1
    found = profile_limits(lambda v: rise(there(v)), middle, rough, critical, (ends[0], ends[1]), _TOLERANCE)
    lower, upper = (
        scales.outward(name, there(side * np.inf if limit == end else limit))
        for side, limit, end in zip((-1, 1), found, ends, strict=True)
    )
    if name == "hill" and assay.flat_ss <= assay.best.ss + allowed and "bottom" in assay.free and "top" in assay.free:
        lower = -sign * np.inf
    lower, upper = (lower, upper) if sign > 0 else (upper, lower)
    if null is None:
        return Profiled(lower, upper, np.nan)
    # A slope of zero is the limit of ever shallower curves.
    value = scales.inward(name, null) or sign * LEAST_STEEPNESS * (name == "hill")
    return Profiled(lower, upper, _signed_root(rise(value), estimate - value))


def _signed_root(rise: float, difference: float) -> float:
    return float(np.sign(difference) * np.sqrt(np.maximum(rise, 0)))
