"""The best sigmoid through an assay's dose means, with any of its parameters held.

Log doses are scaled to run from -1 to 1, and responses to a range of 1. The plateaus are linear, and are solved for at
every trial, so the search is in two dimensions at most: a grid, then descent from its best points. It stays in a box
whose edges are the curve's limiting forms, where the sum of squares has all but stopped changing: a power of the dose,
when a plateau recedes without end, and a step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..arrays import Floats, floats
from .descent import descend

# This far from its middle on the logit scale, a sigmoid is within a millionth of its plateau.
SATURATED = 13.8
LEAST_STEEPNESS = 0.01
# Stands for the logarithm of a dose of zero.
LOG_OF_ZERO = -1e12
_GRID_DOSES, _KNOTS = 48, 16


@dataclass(frozen=True)
class Held:
    """`position` is the scaled log EC50, and `steepness` the Hill slope on that scale. None leaves one free."""

    bottom: float | None = None
    top: float | None = None
    position: float | None = None
    steepness: float | None = None


@dataclass(frozen=True)
class Sigmoid:
    bottom: float
    top: float
    position: float
    steepness: float
    ss: float  # of the dose means
    converged: bool


@dataclass(frozen=True)
class DoseMeans:
    """In the order of the doses. The weights sum to 1. If `ordered`, the top may not lie below the bottom."""

    u: Floats
    y: Floats
    weights: Floats
    ordered: bool

    @cached_property
    def steepest(self) -> float:
        """At which the curve goes from one plateau to the other between the two nearest doses."""
        return 2 * SATURATED / max(float(np.diff(self.u).min(initial=2)), 0.01)

    def best(self, held: Held, near: Sequence[Sigmoid] = (), tries: int = 1, edge: int = 0) -> Sigmoid:
        """From the curves `near`, and `tries` points of the grid. An `edge` of ±1 puts the EC50 far past the doses."""
        starts = [(each.position, each.steepness) for each in near] + self._coarse._scouted(held, tries, edge)
        found = [self.descended(held, position, steepness, edge) for position, steepness in starts]
        least = min(each.ss for each in found)
        return min(found, key=lambda each: (each.ss > least * (1 + 1e-9), not each.converged))

    def descended(
        self, held: Held, position: float, steepness: float, edge: int = 0, tolerance: float = 1e-11
    ) -> Sigmoid:
        """Descends in the log of the steepness, and in the position as a share of the way to where it saturates."""
        steepness = steepness if held.steepness is None else held.steepness
        sign, roots = np.sign(steepness), np.sqrt(self.weights)

        def curve(at: Floats) -> tuple[float, float]:
            size = np.exp(at[1])
            return at[0] * (1 + SATURATED / size) if held.position is None else held.position, sign * size

        def linearised(at: Floats) -> tuple[Floats, Floats]:
            position, steepness = curve(at)
            fit = self._plateaus(held, steepness * (self.u - position))
            if held.position is None:
                logits = np.array([np.full(len(self.u), -steepness - sign * SATURATED), steepness * (self.u - at[0])])
            else:
                logits = np.array([np.zeros(len(self.u)), steepness * (self.u - position)])
            return roots * fit.residuals, (roots * fit.unexplained(logits * fit.slopes)).T

        start = floats([edge or position / (1 + SATURATED / abs(steepness)), np.log(abs(steepness))])
        lower, upper = floats([-1, np.log(LEAST_STEEPNESS)]), floats([1, np.log(self.steepest)])
        stays = [bool(edge) or held.position is not None, held.steepness is not None]
        found = descend(
            linearised, start, (np.where(stays, start, lower), np.where(stays, start, upper)), tolerance, 0.1
        )
        position, steepness = curve(found.at)
        bottom, top = self._plateaus(held, steepness * (self.u - position)).levels
        return Sigmoid(bottom, top, float(position), float(steepness), found.ss, found.converged)

    def _plateaus(self, held: Held, logits: Floats) -> "_Plateaus":
        return _Plateaus(self, held, logits)

    @cached_property
    def _coarse(self) -> "DoseMeans":
        """Very many doses are pooled for the grid. The first stays alone, since it may be zero."""
        if len(self.u) <= _GRID_DOSES:
            return self
        bins = np.ceil(np.linspace(0, _GRID_DOSES - 1, len(self.u))).astype(np.int64)
        weights = floats(np.bincount(bins, self.weights))
        u, y = (np.bincount(bins, self.weights * each) / weights for each in (self.u, self.y))
        return DoseMeans(u, y, weights, self.ordered)

    def _scouted(self, held: Held, tries: int, edge: int) -> list[tuple[float, float]]:
        """The best position and steepness in each of `tries` bands of steepness."""
        sizes = np.geomspace(0.2, self.steepest, 12) if held.steepness is None else floats([abs(held.steepness)])
        column = sizes[:, None]
        if held.position is not None or edge:
            positions = edge * (1 + SATURATED / column) + (held.position or 0)
        else:
            doses = self.u[self.u > LOG_OF_ZERO / 2]
            knots = doses[np.unique(np.linspace(0, len(doses) - 1, _KNOTS).round().astype(np.int64))]
            between = np.tile((knots[1:] + knots[:-1]) / 2, (len(sizes), 1))
            beyond = [side * (1 + floats([4, 7]) / column) for side in (-1, 1)]
            positions = np.hstack([between, *(knots + logit / column for logit in (-2.2, -0.7, 0.7, 2.2)), *beyond])
        signs = floats([1, -1] if held.steepness is None else [np.sign(held.steepness)])
        slopes = np.repeat(column * signs, positions.shape[1], axis=1)
        positions = np.tile(positions, len(signs))
        ss = self._plateaus(held, slopes[..., None] * (self.u - positions[..., None])).residuals ** 2 @ self.weights
        bands = np.array_split(np.arange(ss.size), min(tries, ss.size))
        chosen = [band[ss.flat[band].argmin()] for band in bands]
        return [(float(positions.flat[each]), float(slopes.flat[each])) for each in chosen]


class _Plateaus:
    """The least-squares plateaus for given logits, whose last axis is the doses.

    The fit is anchor + span × shape. It is anchored on a held plateau, or else on the one that the data lie nearer
    to, so that a distant plateau costs no digits.
    """

    def __init__(self, means: DoseMeans, held: Held, logits: Floats) -> None:
        self.weights, self.held = means.weights, held
        self.is_centred = held.bottom is None and held.top is None
        self.is_solved = held.bottom is None or held.top is None
        self.side: Floats | int = 1 if held.bottom is not None else -1
        if self.is_centred:
            self.side = np.where(logits.clip(-30, 30) @ self.weights > 0, -1.0, 1.0)[..., None]
        logits = self.side * logits
        # Far down its tail the shape only changes in size, and would underflow.
        self.lift = np.maximum(-30 - logits.max(axis=-1, keepdims=True), 0) * self.is_solved
        self.share = scipy.special.expit(logits + self.lift)
        self.shape = self._centred(self.side * self.share)
        self.anchor = (
            held.bottom if held.bottom is not None else held.top if held.top is not None else self._mean(means.y)
        )
        target = means.y - self.anchor
        span = self._along(target) if self.is_solved else floats([(held.top or 0) - (held.bottom or 0)])
        self.span = np.maximum(span, 0) if means.ordered else span
        self.residuals = target - self.span * self.shape

    @property
    def slopes(self) -> Floats:
        """The fit's derivative by each logit."""
        return floats(self.span * self.share * (1 - self.share))

    def unexplained(self, rows: Floats) -> Floats:
        """What the free plateaus cannot take up."""
        rows = self._centred(rows)
        return rows - self._along(rows) * self.shape if self.is_solved else rows

    @property
    def levels(self) -> tuple[float, float]:
        """The bottom and the top, of one curve."""
        near = floats(self.anchor - self.is_centred * self.span * self._mean(self.side * self.share)).item()
        far = near + floats(self.side * self.span * np.exp(np.minimum(self.lift, 600))).item()
        return (near, far) if floats(self.side).item() > 0 else (far, near)

    def _mean(self, values: Floats) -> Floats:
        return floats((values @ self.weights)[..., None])

    def _centred(self, values: Floats) -> Floats:
        return values - self._mean(values) if self.is_centred else values

    def _along(self, values: Floats) -> Floats:
        return floats(self._mean(values * self.shape) / (self._mean(self.shape**2) + 1e-300))
