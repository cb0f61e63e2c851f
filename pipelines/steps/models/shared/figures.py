"""The figures of least-squares fits."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Floats, divide, floats
from .....stats.distributions.tails import Estimate, t_critical
from .....stats.effects import verdicts
from .....stats.models.linear_model import LinearFit
from .....stats.models.residual_checks import normal_quantiles
from ....conclusions import Row
from ....figure import Axis, Band, Figure, Layer, Line, Points, Rule, word
from ...base.plots import forest, scatter
from ...base.trivial import trivial_zone
from .fitted import Fitted


def fit_figure(model: Fitted, confidence: float, x: Floats, data: Sequence[Layer]) -> Figure:
    """The curve of a model with one predictor over the range of `x`, with its bands."""
    (name,) = model.ranges
    grid = np.linspace(x.min(), x.max(), 120)
    bands, line = curve_layers(model, confidence, grid, grid)
    return Figure(name="fit", x=Axis(label=name), y=Axis(label=model.response), layers=[*bands, *data, line])


def curve_layers(model: Fitted, confidence: float, grid: Floats, at: Floats) -> tuple[list[Band], Line]:
    """The fit on a grid, drawn `at` these places. It has a prediction band only if all observations scatter alike."""
    (name,) = model.ranges
    mean, leverage = model.mean_at({name: grid}, len(grid))
    bands, critical = [], t_critical(confidence, model.residual_df)
    for band, extra in (("prediction_band", 1), ("confidence_band", 0))[not model.equal_scatter :]:
        margin = critical * model.errors_at({name: grid}, leverage + extra)
        bands.append(Band(x=at, lower=mean - margin, upper=mean + margin, label=word(band), faint=bool(extra)))
    return bands, Line(x=at, y=floats(mean))


def residual_figures(fitted: Floats, residuals: Floats, response: str) -> list[Figure]:
    if not residuals.any():
        return []
    expected, observed = normal_quantiles(residuals, 400)
    ends, y = expected[[0, -1]], Axis(label=word("residual"))
    against_fitted: list[Layer] = [Rule(y=0), scatter(fitted, residuals)]
    against_normal: list[Layer] = [Line(x=ends, y=ends * residuals.std(), colour=7), Points(x=expected, y=observed)]
    return [
        Figure(name="residuals", x=Axis(label=word("fitted", response)), y=y, layers=against_fitted),
        Figure(name="quantiles", x=Axis(label=word("normal_quantile")), y=y, layers=against_normal),
    ]


def agreement_figure(fitted: Floats, y: Floats, response: str) -> Figure:
    ends = [fitted.min(), fitted.max()]
    layers: list[Layer] = [Line(x=ends, y=ends, colour=7), scatter(fitted, y)]
    return Figure(name="agreement", x=Axis(label=word("fitted", response)), y=Axis(label=response), layers=layers)


def share_figures(fit: Row, member: int, response: str, band: verdicts.Band | None) -> list[Figure]:
    """R² against its trivial values, if any were set. `fit` has the columns of a stack."""
    if band is None or not fit["df1"]:
        return []
    estimate, lower, upper = (fit[f"r_squared{part}"][member] for part in ("", "_lower", "_upper"))
    return [forest("share", [response], estimate, lower, upper, word("r_squared"), zone=trivial_zone(band))]


def coefficients_figure(found: LinearFit, member: int, estimates: Estimate) -> Figure:
    """Coefficients in different units share an axis only once they are standardized."""
    problem = found.problem
    first = int(problem.intercept)
    spread = np.linalg.norm(problem.factor[member, first:, first:-1], axis=0) * problem.scale[member]
    unit = divide(spread, np.sqrt(problem.total_ss[member])) if first else 1
    estimate, lower, upper = (each[first:] * unit for each in (estimates.estimate, estimates.lower, estimates.upper))
    axis = word("standardized" if first else "estimate")
    return forest("coefficients", problem.predictors.names, estimate, lower, upper, axis)
