"""Linear regression on centred, scaled columns, a block of rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, blocks, divide, floats
from ..errors import AnalysisError, require
from .least_squares import DEPENDENT, NEGLIGIBLE, block_rows, independent_columns, solve, stacked_factor

INTERCEPT = "(intercept)"
# Up to this many entries, coefficients are refined in the machine's extended precision.
_REFINED = 500_000
# With a leverage this near 1, the model cannot be fitted without the row.
ALONE = 1 - 1e-10
# A robust standard error below this share of the classical one rests only on residuals that are zero.
UNSCATTERED = 1e-9
_OUT_OF_RANGE = "the values are too large or small for floating point. Rescale them with a transform step."

Wide = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Predictors:
    """Columns that are built on demand: `columns(rows, dtype)` gives each for those rows, so no matrix is held."""

    names: Sequence[str]
    columns: Callable[[slice, type[np.floating[Any]]], Sequence[Wide]]

    def subset(self, kept: Sequence[int]) -> "Predictors":
        def columns(rows: slice, dtype: type[np.floating[Any]]) -> list[Wide]:
            every = self.columns(rows, dtype)
            return [every[position] for position in kept]

        return Predictors([self.names[position] for position in kept], columns)


@dataclass(frozen=True)
class Problem:
    """A regression reduced to the triangular factor of [1, (x - centre) / scale, y - response_centre].

    With `weights`, each row is multiplied by the root of its weight, and all means and sums of squares are weighted.
    """

    predictors: Predictors
    response: Floats
    intercept: bool
    centre: Floats
    scale: Floats
    response_centre: float
    factor: Floats
    weights: Floats | None = field(default=None, kw_only=True)

    @property
    def n(self) -> int:
        return len(self.response)

    @cached_property
    def total_weight(self) -> float:
        return self.n if self.weights is None else float(self.weights.sum())

    @property
    def total_ss(self) -> float:
        """About the mean; about zero without an intercept."""
        return float((self.factor[self.intercept :, -1] ** 2).sum())

    @property
    def response_mean(self) -> float:
        return float(self.response.mean())

    @property
    def response_sd(self) -> float:
        return float(self.response.std(ddof=1))

    @property
    def rounding_ss(self) -> float:
        """A residual sum of squares this small is the rounding of the data."""
        return max(NEGLIGIBLE * self.total_ss, self.total_weight * (2e-16 * self.response_centre) ** 2)

    def design(self, rows: slice, dtype: type[np.floating[Any]] = np.float64) -> Wide:
        """The scaled columns and, last, the response."""
        response = self.response[rows]
        block = np.ones((len(response), self.intercept + len(self.centre) + 1), dtype, order="F")
        for position, column in enumerate(self.predictors.columns(rows, dtype)):
            target = block[:, self.intercept + position]
            np.subtract(column, self.centre[position], out=target)
            target /= self.scale[position]
        np.subtract(response.astype(dtype, copy=False), self.response_centre, out=block[:, -1])
        if self.weights is not None:
            block *= np.sqrt(self.weights[rows].astype(dtype, copy=False))[:, None]
        return block

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        for rows in blocks(self.n, block_rows(self.intercept + len(self.centre) + 1)):
            yield rows, floats(self.design(rows))


@dataclass(frozen=True)
class LinearFit:
    """Coefficients are in the user's units, with the intercept first; `scaled` ones belong to the problem's columns."""

    problem: Problem
    coefficients: Floats
    root: Floats  # W of the coefficients' unscaled covariance W W'
    scaled: Floats
    scaled_root: Floats
    regression_ss: float
    residual_ss: float
    # For robust errors: the S that makes the coefficients' covariance W S S' W'.
    sandwich: Floats | None = None

    @property
    def df1(self) -> int:
        return len(self.problem.centre)

    @property
    def df2(self) -> int:
        return self.problem.n - len(self.coefficients)

    @property
    def variance(self) -> float:
        return self.residual_ss / self.df2

    @property
    def std_errors(self) -> Floats:
        return self.errors_of(self.root)

    def errors_of(self, root: Floats) -> Floats:
        """The standard errors of combinations of coefficients, from the same combinations of the rows of `root`."""
        classical = floats(np.sqrt(self.variance) * row_lengths(root))
        if self.sandwich is None:
            return classical
        robust = row_lengths(root @ self.sandwich)
        return np.where(robust > UNSCATTERED * classical, robust, 0)

    @property
    def r_squared(self) -> float:
        return self.regression_ss / (self.regression_ss + self.residual_ss)


@dataclass(frozen=True)
class Contributions:
    """What each predictor adds to the others (Zar 20.4a, 20.5 and 20.7)."""

    standardized: Floats
    partial_r: Floats
    semipartial_r: Floats
    vif: Floats


@dataclass(frozen=True)
class Residuals:
    fitted: Floats
    residuals: Floats  # times the roots of the weights
    press: float  # NaN when some row alone determines a coefficient
    largest_leverage: float  # over the row's weight, like that of a new point


def reduce(predictors: Predictors, response: Floats, intercept: bool = True, weights: Floats | None = None) -> Problem:
    """Two passes over the rows. Refuses predictors that are constant or depend on each other."""
    names, n = predictors.names, len(response)
    require(
        n > len(names) + intercept,
        f"{n} rows are too few for {len(names) + intercept} coefficients and an error term. Use fewer terms.",
    )
    low, high, total = np.full(len(names), np.inf), np.full(len(names), -np.inf), np.zeros(len(names))
    for rows in blocks(n, max(block_rows(len(names) + 2), 2_000_000 // (len(names) + 1))):
        for position, column in enumerate(predictors.columns(rows, np.float64)):
            low[position], high[position] = min(low[position], column.min()), max(high[position], column.max())
            total[position] += column.sum() if weights is None else column @ weights[rows]
    centre = (
        np.clip(total / (n if weights is None else weights.sum()), low, high) if intercept else np.zeros(len(names))
    )
    reach = np.maximum(high - centre, centre - low)
    for name, size in zip(names, reach, strict=True):
        require(size > 0, f"all values of '{name}' are equal, so it explains nothing. Take it out of the model.")
    require(np.ptp(response) > 0, "all values of the response are equal, so there is no variance to explain.")
    # Powers of two scale without rounding.
    scale, middle = 2.0 ** np.ceil(np.log2(reach)), float(np.average(response, weights=weights)) if intercept else 0.0
    unreduced = Problem(predictors, response, intercept, centre, scale, middle, np.empty((0, 0)), weights=weights)
    problem = replace(unreduced, factor=stacked_factor(block for _, block in unreduced.blocks()))
    require(0 < problem.total_ss < np.inf, _OUT_OF_RANGE)
    _require_independent(problem, np.maximum(np.abs(low), np.abs(high)) / scale)
    return problem


def fit(problem: Problem, conversion: Wide | None = None) -> LinearFit:
    """`conversion` maps the problem's coefficients to those wanted, as from powers of t to powers of x."""
    factor, first = problem.factor, int(problem.intercept)
    scaled, scaled_root = solve(factor)
    refined, residual_ss = scaled.astype(np.longdouble), float(factor[-1, -1] ** 2)
    if 0 < len(problem.response) * len(factor) <= _REFINED:
        block = problem.design(slice(None), np.longdouble)
        for _ in range(2):
            residuals = block[:, -1] - block[:, :-1] @ refined
            refined += scaled_root @ (scaled_root.T @ (residuals @ block[:, :-1]))
        residual_ss = float(residuals @ residuals)
    unscale = np.diag(np.r_[np.ones(first), 1 / problem.scale]).astype(np.longdouble)
    unscale[:first, first:] = -problem.centre / problem.scale
    unscale = unscale if conversion is None else conversion @ unscale
    coefficients = unscale @ refined
    coefficients[:first] += problem.response_centre
    root = floats(unscale) @ scaled_root
    lengths, noise = row_lengths(root), np.sqrt(problem.rounding_ss)
    # A coefficient that is zero but for rounding is not printed, nor in a perfect fit called infinitely significant.
    if residual_ss <= problem.rounding_ss:
        residual_ss = 0.0
    else:
        noise = min(noise, 1e-9 * np.sqrt(residual_ss))
    coefficients = np.where(np.abs(coefficients) <= noise * lengths, 0, coefficients)
    require(np.isfinite(floats(coefficients) + lengths * np.sqrt(residual_ss)).all() and lengths.all(), _OUT_OF_RANGE)
    explained = float((factor[first:-1, -1] ** 2).sum())
    return LinearFit(problem, floats(coefficients), root, floats(refined), scaled_root, explained, residual_ss)


def contributions(found: LinearFit) -> Contributions:
    """For a fit with an intercept."""
    spread = np.linalg.norm(found.problem.factor[1:, 1:-1], axis=0)
    length, total = np.linalg.norm(found.scaled_root[1:], axis=1), np.sqrt(found.problem.total_ss)
    slopes = np.where(found.coefficients[1:] == 0, 0, found.scaled[1:])
    added = slopes / length
    partial = divide(added, np.sqrt(added**2 + found.residual_ss))
    return Contributions(slopes * spread / total, partial, added / total, (length * spread) ** 2)


def residuals_of(found: LinearFit) -> Residuals:
    problem = found.problem
    residuals, press, largest = np.empty(problem.n), 0.0, 0.0
    for rows, block in problem.blocks():
        residuals[rows] = block[:, -1] - block[:, :-1] @ found.scaled
        leverage = leverages(block[:, :-1], found.scaled_root)
        press += press_of(residuals[rows], leverage)
        largest = max(largest, float((leverage if problem.weights is None else leverage / problem.weights[rows]).max()))
    if not found.residual_ss:
        residuals[:], press = 0, press * 0
    plain = residuals if problem.weights is None else residuals / np.sqrt(problem.weights)
    return Residuals(problem.response - plain, residuals, press, largest)


def leverages(design: Floats, root: Floats) -> Floats:
    spread = design @ root
    return floats(np.einsum("ij,ij->i", spread, spread))


def press_of(residuals: Floats, leverage: Floats) -> float:
    """The sum of squared errors when each row is predicted from the others."""
    return float(((residuals / (1 - leverage)) ** 2).sum()) if leverage.max() < ALONE else np.nan


def row_lengths(matrix: Floats) -> Floats:
    """Without overflow or underflow in the squares."""
    return floats(np.hypot.reduce(matrix, axis=-1))


def _require_independent(problem: Problem, magnitude: Floats) -> None:
    first, design = int(problem.intercept), problem.factor[:, :-1]
    lengths = np.linalg.norm(design, axis=0)
    # A column far from zero carries the rounding of its size, not of its spread.
    noise = np.r_[np.zeros(first), 4e-16 * np.sqrt(problem.total_weight) * magnitude]
    weak = np.abs(np.diag(design)) <= DEPENDENT * lengths + noise
    if not weak.any():
        return
    names, column = [INTERCEPT] * first + list(problem.predictors.names), int(weak.argmax())
    earlier = independent_columns(design, range(column))
    weights = np.linalg.lstsq(design[:, earlier], design[:, column])[0] * lengths[earlier]
    parts = [
        f"'{names[i]}'" for i, weight in zip(earlier, weights, strict=True) if abs(weight) > 1e-6 * lengths[column]
    ]
    raise AnalysisError(
        f"'{names[column]}' is a linear combination of {', '.join(parts[:12]) or 'a constant'}, so their coefficients "
        "cannot be told apart. Take one of them out of the model."
    )
