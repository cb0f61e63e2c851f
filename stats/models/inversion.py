"""Inverse prediction from a monotone curve: the values of x whose prediction band holds the reading."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, blocks
from ..errors import require
from .ratios import Unknowns

# The fitted mean at some values of x, and its variance in units of the error variance.
MeanAt = Callable[[Floats], tuple[Floats, Floats]]
_BISECTIONS, _POINTS_A_CALL = 60, 512


@dataclass(frozen=True)
class Inverted:
    """All NaN for a reading that the curve never reaches; `side` is then -1 or 1 for one below or above it."""

    estimate: Floats
    lower: Floats
    upper: Floats
    side: Floats


@dataclass(frozen=True)
class Branch:
    """The stretch of a curve, over the data and beyond, on which it keeps its direction. `y` rises along `x`."""

    x: Floats
    y: Floats
    leverage: Floats
    direction: float
    in_data: Bools

    @property
    def floor(self) -> float:
        """The least limit: zero, for a curve that begins there."""
        return 0.0 if 0 <= self.x[0] <= 1e-11 * self.x[self.in_data][0] else -np.inf


def monotone_branch(mean_at: MeanAt, low: float, high: float, least_dose: float | None) -> Branch:
    """With a `least_dose`, x is a dose: never negative, and followed on a log scale."""
    if least_dose:
        beyond = np.geomspace(1.2, 1e30, 150)
        x = np.r_[0, least_dose / beyond, np.geomspace(least_dose, high, 300), high * beyond]
    else:
        beyond = (high - low) * np.geomspace(1e-3, 1e6, 300)
        logs = np.geomspace((low or high) * 1e-12, high, 200) if low >= 0 else np.empty(0)
        x = np.r_[0, low - beyond, np.linspace(low, high, 600), logs, high + beyond]
    x = np.unique(x)
    y, leverage = mean_at(x)
    in_data = (x >= low) & (x <= high)
    first, last = np.flatnonzero(in_data)[[0, -1]]
    require(
        np.isfinite((y + leverage)[in_data]).all(), "the curve is undefined in places within the range of the data."
    )
    rounding, direction = 1e-12 * np.abs(y[in_data]).max(), float(np.sign(y[last] - y[first]))
    require(np.ptp(y[in_data]) > rounding, "the curve is flat, so a reading says nothing about the predictor.")
    y = (direction or 1) * y
    # A plateau far beyond the data may be followed to its last digit, so rounding is allowed for.
    turns = np.flatnonzero(~(np.diff(y) >= -rounding) | ~np.isfinite(np.diff(y + leverage)))
    if (inside := turns[(turns >= first) & (turns < last)]).size:
        turn = x[inside[0] if inside[0] > first else first + int(y[first : last + 1].argmin())]
        require(
            False,
            f"the curve turns near {turn:.3g}, within the data, so one reading can come from two values of the "
            "predictor. Fit only the data on one side of that point, or a curve that does not turn.",
        )
    kept = slice(turns[turns < first].max(initial=-1) + 1, turns[turns >= last].min(initial=len(x)) + 1)
    return Branch(x[kept], np.maximum.accumulate(y[kept]), leverage[kept], direction, in_data[kept])


def invert(
    mean_at: MeanAt, branch: Branch, unknowns: Unknowns, residual_ss: float, df: int, confidence: float
) -> Inverted:
    """Each unknown's replicates are pooled with the curve's residuals. A limit that the band never gives is open."""
    readings, own = branch.direction * unknowns.mean, 1 / unknowns.weight
    variance, critical = unknowns.pooled(residual_ss, df, confidence)
    spread = critical**2 * variance

    def short_of_reading(x: Floats) -> Bools:
        return branch.direction * mean_at(x.ravel())[0].reshape(x.shape) < readings

    def in_band(x: Floats) -> Bools:
        mean, leverage = (each.reshape(x.shape) for each in mean_at(x.ravel()))
        return (branch.direction * mean - readings) ** 2 <= spread * (own + leverage)

    rounding = 1e-13 * np.abs(branch.y[branch.in_data]).max()
    # A curve takes its value at a dose of zero, but only approaches a plateau.
    too_low = readings < branch.y[0] + (-rounding if branch.x[0] == 0 else rounding)
    side = np.where(readings > branch.y[-1] - rounding, 1.0, np.where(too_low, -1.0, 0.0))
    last = len(branch.x) - 1
    cell = np.searchsorted(branch.y, readings).clip(1, last)
    estimate = _boundary(short_of_reading, branch.x[cell - 1], branch.x[cell])

    # The points of the grid, either side, at which the reading has left the band. Within the data, for good.
    before, after, places = np.empty_like(cell), np.empty_like(cell), np.arange(last + 1)
    for rows in blocks(len(cell), 1000):
        held = (branch.y - readings[rows, None]) ** 2 <= spread[rows, None] * (own[rows, None] + branch.leverage)
        lowest = np.minimum(np.where(held & branch.in_data, places, last).min(axis=1), cell[rows])
        highest = np.maximum(np.where(held & branch.in_data, places, 0).max(axis=1), cell[rows] - 1)
        before[rows] = np.where(~held & (places < lowest[:, None]), places, -1).max(axis=1)
        after[rows] = np.where(~held & (places > highest[:, None]), places, last + 1).min(axis=1)
    inner = np.stack([np.minimum(branch.x[before + 1], estimate), np.maximum(branch.x[after - 1], estimate)])
    lower, upper = _boundary(in_band, inner, branch.x[np.stack([before, after]).clip(0, last)])
    found = estimate, np.where(before < 0, branch.floor, lower), np.where(after > last, np.inf, upper)
    estimate, lower, upper = (np.where(side == 0, each, np.nan) for each in found)
    return Inverted(estimate, lower, upper, side * branch.direction)


def _boundary(holds: Callable[[Floats], Bools], inside: Floats, outside: Floats) -> Floats:
    """Bisection; but with few brackets, each is cut into many parts at once, as `holds` then costs by the call."""
    halvings = max(int(np.log2(_POINTS_A_CALL / inside.size)), 1)
    shares = np.linspace(0, 1, 2**halvings + 1).reshape(-1, *[1] * inside.ndim)
    for _ in range(-(-_BISECTIONS // halvings)):
        cuts = inside + (outside - inside) * shares
        last_held = np.logical_and.accumulate(holds(cuts[1:-1])).sum(axis=0, keepdims=True)
        inside, outside = (np.take_along_axis(cuts, last_held + step, 0)[0] for step in (0, 1))
    return inside
