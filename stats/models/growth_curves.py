"""Built-in curves that find their own starting values.

Each is fitted on u = (x - shift) / scale, where it is well conditioned whatever x's units and origin are (calendar
years, say), and its parameters are then converted. Starts come from a grid over the rate, on which the other
parameters are linear.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy

from ..arrays import Floats, floats
from ..errors import require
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
    scaled: NonlinearFit
    reported: NonlinearFit


def fit_growth_curve(name: CurveName, x: Floats, y: Floats) -> GrowthFit:
    formula, parameters = CURVES[name]
    require(
        len(np.unique(x)) >= len(parameters),
        f"this curve has {len(parameters)} parameters, and needs at least as many distinct values of the predictor.",
    )
    require(name != "power" or x.min() >= 0, "a power curve is undefined for negative values of the predictor.")
    shift, scale = (0.0, float(x.max())) if name == "power" else (float(x.min()), float(np.ptp(x)))
    some = np.argsort(x, kind="stable")[np.linspace(0, len(x) - 1, min(len(x), 400)).astype(np.int64)]
    with np.errstate(all="ignore"):
        middle, starts = _starts(name, (x[some] - shift) / scale, y[some])
    shift += middle * scale
    scaled = fit_curve(Curve(parse(formula), parameters, {"x": (x - shift) / scale}, len(y)), y, starts)

    sign = -1 if name == "exponential_growth" else 1
    lever, rate_unit = (-np.log(scale), 1.0) if name == "power" else (sign * shift / scale, 1 / scale)
    multiplier, rate = scaled.estimates[-2:]
    require(
        abs(lever * rate) < 650,
        "the predictor is so far from zero that the curve's parameters overflow. "
        "Count it from a nearer origin with a transform step, such as `year - 2000`.",
    )
    factor = np.exp(lever * rate)
    jacobian = np.eye(len(parameters))
    jacobian[-2:, -2:] = [[factor, multiplier * factor * lever], [0, rate_unit]]
    estimates = np.r_[scaled.estimates[:-2], multiplier * factor, rate * rate_unit]
    return GrowthFit(shift, scale, scaled, NonlinearFit(estimates, jacobian @ scaled.root, scaled.residuals))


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
