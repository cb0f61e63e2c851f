"""Built-in curves that find their own starting values.

Each is fitted on u = (x - shift) / scale, where it is well conditioned whatever x's units and origin are (calendar
years, say), and its parameters are then converted. Starts come from a grid over the rate, on which the other
parameters are linear.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy

from ..arrays import Floats, floats
from ..errors import AnalysisError, require
from .formula import parse
from .nonlinear import Curve, NonlinearFit, fit_curve

CurveName: TypeAlias = Literal["exponential_growth", "exponential_decay", "asymptotic", "logistic", "power"]
# The last parameter is the rate, and the one before it multiplies the exponential.
CURVES: dict[CurveName, tuple[str, tuple[str, ...]]] = {
    "exponential_growth": ("a * exp(rate * x)", ("a", "rate")),
    "exponential_decay": ("a * exp(-rate * x)", ("a", "rate")),
    "asymptotic": ("a - b * exp(-rate * x)", ("a", "b", "rate")),
    "logistic": ("a / (1 + b * exp(-rate * x))", ("a", "b", "rate")),
    "power": ("a * x^b", ("a", "b")),
}
_RATES = np.geomspace(0.02, 5000, 60)


@dataclass(frozen=True)
class GrowthFit:
    """`scaled` is the fit on u; `reported` has the same curve's parameters for x."""

    shift: float
    scale: float
    rate_unit: float
    scaled: NonlinearFit
    reported: NonlinearFit


@dataclass(frozen=True)
class _Scaling:
    """For x, the rate is `rate_unit` times that for u, and the multiplier exp(lever × rate) times."""

    shift: float
    scale: float
    lever: float
    rate_unit: float

    def converted(self, estimates: Floats) -> tuple[Floats, Floats]:
        """The parameters for x, and their derivatives by those for u."""
        multiplier, rate = estimates[-2:]
        factor = np.exp(self.lever * rate)
        jacobian = np.eye(len(estimates))
        jacobian[-2:, -2:] = [[factor, multiplier * factor * self.lever], [0, self.rate_unit]]
        return np.r_[estimates[:-2], multiplier * factor, rate * self.rate_unit], jacobian


def fit_growth_curve(name: CurveName, x: Floats, y: Floats, roots: Floats | None = None) -> GrowthFit:
    """`roots` are those of the rows' weights."""
    formula, parameters = CURVES[name]
    scaling, starts = _scaled_starts(name, x, y, len(parameters))
    u = (x - scaling.shift) / scaling.scale
    scaled = fit_curve(Curve(parse(formula), parameters, {"x": u}, len(y), roots=roots), y, starts)
    require(
        abs(scaling.lever * scaled.estimates[-1]) < 650,
        "the predictor is so far from zero that the curve's parameters overflow. "
        "Count it from a nearer origin with a transform step, such as `year - 2000`.",
    )
    estimates, jacobian = scaling.converted(scaled.estimates)
    reported = NonlinearFit(estimates, jacobian @ scaled.root, scaled.residuals)
    return GrowthFit(scaling.shift, scaling.scale, scaling.rate_unit, scaled, reported)


def fit_fixed_growth_curve(name: CurveName, curve: Curve, y: Floats) -> NonlinearFit:
    """A curve with some parameters among its constants. Those hold for x, so it is fitted on x itself."""
    parameters, x = CURVES[name][1], curve.columns["x"]
    scaling, starts = _scaled_starts(name, x, y, len(curve.parameters))
    fits = []
    with np.errstate(all="ignore"):
        for start in starts:
            if (rate := curve.constants.get(parameters[-1])) is not None:
                start[-1] = rate / scaling.rate_unit
            with suppress(AnalysisError):
                free = scaling.converted(start)[0][[parameters.index(each) for each in curve.parameters]]
                fits.append(fit_curve(curve, y, [free]))
    require(fits, "the fit did not converge. Check the values in `fixed`, or give the other parameters in `start`.")
    return min(fits, key=lambda each: each.residual_ss)


def _scaled_starts(name: CurveName, x: Floats, y: Floats, count: int) -> tuple[_Scaling, list[Floats]]:
    require(
        len(np.unique(x)) >= max(count, 2),
        f"this curve has {count} parameters, and needs at least as many distinct values of the predictor.",
    )
    require(name != "power" or x.min() >= 0, "a power curve is undefined for negative values of the predictor.")
    shift, scale = (0.0, float(x.max())) if name == "power" else (float(x.min()), float(np.ptp(x)))
    some = np.argsort(x, kind="stable")[np.linspace(0, len(x) - 1, min(len(x), 400)).astype(np.int64)]
    with np.errstate(all="ignore"):
        middle, starts = _starts(name, (x[some] - shift) / scale, y[some])
    shift += middle * scale
    sign = -1 if name == "exponential_growth" else 1
    lever, rate_unit = (-np.log(scale), 1.0) if name == "power" else (sign * shift / scale, 1 / scale)
    return _Scaling(shift, scale, lever, rate_unit), starts


def _starts(name: CurveName, u: Floats, y: Floats) -> tuple[float, list[Floats]]:
    """Where on u to put the origin, and the best few starts for that origin."""
    rates = np.r_[_RATES, -_RATES]
    if name == "logistic":
        middles = np.unique(np.r_[np.linspace(-0.5, 1.5, 21), np.quantile(u, np.linspace(0, 1, 21))])
        rates, middles = (grid.ravel() for grid in np.meshgrid(rates[::2], middles))
        shapes = scipy.special.expit(rates[:, None] * (u - middles[:, None]))
    elif name == "power":
        rates = np.r_[np.linspace(-4, 4, 80), -8, 8, 16]
        middles, shapes = np.zeros_like(rates), u ** rates[:, None]
    else:
        # Measured from the end at which it is largest, the exponential cannot overflow.
        exponents = rates if name == "exponential_growth" else -rates
        middles = floats(exponents > 0)
        shapes = np.exp(exponents[:, None] * (u - middles[:, None]))
    levels = shapes.mean(axis=1) if name == "asymptotic" else np.zeros(len(rates))
    shapes, target = shapes - levels[:, None], y - y.mean() if name == "asymptotic" else y
    sizes = shapes @ target / (shapes**2).sum(axis=1)
    misfit = np.nan_to_num(((target - sizes[:, None] * shapes) ** 2).sum(axis=1), nan=np.inf)
    best = np.argsort(misfit, kind="stable")[:3]
    middle = float(middles[best[0]])
    if name == "logistic":
        return middle, [floats([sizes[i], np.exp(rates[i] * (middles[i] - middle)), rates[i]]) for i in best]
    if name == "asymptotic":
        return middle, [
            floats([y.mean() - sizes[i] * levels[i], -sizes[i], rates[i]]) for i in best if middles[i] == middle
        ]
    return middle, [floats([sizes[i], rates[i]]) for i in best if middles[i] == middle]
