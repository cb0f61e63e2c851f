"""Linear regression on centred, scaled columns, a block of rows at a time. For one sample, or a stack."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, blocks, divide, floats
from .least_squares import DEPENDENT, NEGLIGIBLE, block_rows, independent_columns, solve, stacked_factor
from .stacked import dot, require_each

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
    """Columns that are built on demand: `columns(rows, dtype)` gives each as [..., rows], so no matrix is held."""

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
    response_centre: Floats
    factor: Floats
    weights: Floats | None = field(default=None, kw_only=True)

    @property
    def n(self) -> int:
        return int(self.response.shape[-1])

    @property
    def width(self) -> int:
        """The number of predictors."""
        return len(self.predictors.names)

    @cached_property
    def total_weight(self) -> Floats:
        return floats(np.full(self.response.shape[:-1], self.n) if self.weights is None else self.weights.sum(axis=-1))

    @cached_property
    def total_ss(self) -> Floats:
        """About the mean; about zero without an intercept."""
        return floats((self.factor[..., self.intercept :, -1] ** 2).sum(axis=-1))

    @property
    def response_mean(self) -> Floats:
        return floats(self.response.mean(axis=-1))

    @property
    def response_sd(self) -> Floats:
        return floats(self.response.std(axis=-1, ddof=1))

    @cached_property
    def rounding_ss(self) -> Floats:
        """A residual sum of squares this small is the rounding of the data."""
        return np.maximum(NEGLIGIBLE * self.total_ss, self.total_weight * (2e-16 * self.response_centre) ** 2)

    def design(self, rows: slice, dtype: type[np.floating[Any]] = np.float64) -> Wide:
        """[..., rows, columns]: the scaled columns and, last, the response."""
        response = self.response[..., rows]
        block = np.ones((*response.shape[:-1], self.intercept + self.width + 1, response.shape[-1]), dtype).mT
        for position, column in enumerate(self.predictors.columns(rows, dtype)):
            target = block[..., self.intercept + position]
            np.subtract(column, self.centre[..., position, None], out=target)
            target /= self.scale[..., position, None]
        np.subtract(response.astype(dtype, copy=False), self.response_centre[..., None], out=block[..., -1])
        if self.weights is not None:
            block *= np.sqrt(self.weights[..., rows].astype(dtype, copy=False))[..., None]
        return block

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        for rows in blocks(self.n, block_rows(self.intercept + self.width + 1)):
            yield rows, floats(self.design(rows))


@dataclass(frozen=True)
class LinearFit:
    """Coefficients are in the user's units, with the intercept first; `scaled` ones belong to the problem's columns."""

    problem: Problem
    coefficients: Floats
    root: Floats  # W of the coefficients' unscaled covariance W W'
    scaled: Floats
    scaled_root: Floats
    regression_ss: Floats
    residual_ss: Floats
    # For robust errors: the S that makes the coefficients' covariance W S S' W'.
    sandwich: Floats | None = None

    @property
    def df1(self) -> int:
        return self.problem.width

    @property
    def df2(self) -> int:
        return self.problem.n - self.problem.width - self.problem.intercept

    @property
    def variance(self) -> Floats:
        return self.residual_ss / self.df2

    @cached_property
    def std_errors(self) -> Floats:
        return self.errors_of(self.root)

    def errors_of(self, root: Floats) -> Floats:
        """The standard errors of combinations of coefficients, from the same combinations of the rows of `root`."""
        classical = floats(np.sqrt(self.variance)[..., None] * row_lengths(root))
        if self.sandwich is None:
            return classical
        robust = row_lengths(root @ self.sandwich)
        return np.where(robust > UNSCATTERED * classical, robust, 0)

    @property
    def r_squared(self) -> Floats:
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
    press: Floats  # NaN when some row alone determines a coefficient
    largest_leverage: Floats  # over the row's weight, like that of a new point


def reduce(predictors: Predictors, response: Floats, intercept: bool = True, weights: Floats | None = None) -> Problem:
    """Two passes over the rows. Refuses predictors that are constant or depend on each other."""
    names, (*stack, n) = predictors.names, response.shape
    require_each(
        np.full(stack, n > len(names) + intercept),
        f"{n} rows are too few for {len(names) + intercept} coefficients and an error term. Use fewer terms.",
    )
    low, high, total = (np.full((*stack, len(names)), start) for start in (np.inf, -np.inf, 0.0))
    for rows in blocks(n, max(block_rows(len(names) + 2), 2_000_000 // (len(names) + 1))):
        for position, column in enumerate(predictors.columns(rows, np.float64)):
            low[..., position] = np.fmin(low[..., position], column.min(axis=-1))
            high[..., position] = np.fmax(high[..., position], column.max(axis=-1))
            total[..., position] += column.sum(axis=-1) if weights is None else np.vecdot(column, weights[..., rows])
    size = n if weights is None else weights.sum(axis=-1, keepdims=True)
    centre = np.clip(total / size, low, high) if intercept else np.zeros_like(total)
    reach = np.maximum(high - centre, centre - low)
    varies = np.atleast_2d(reach > 0)
    require_each(
        varies.all(axis=-1),
        lambda member: (
            f"all values of '{names[varies[member].argmin()]}' are equal, so it explains nothing. "
            "Take it out of the model."
        ),
    )
    require_each(
        np.ptp(response, axis=-1) > 0, "all values of the response are equal, so there is no variance to explain."
    )
    # Powers of two scale without rounding.
    scale = 2.0 ** np.ceil(np.log2(reach))
    middle = floats(np.average(response, -1, weights) if intercept else np.zeros(stack))
    unreduced = Problem(predictors, response, intercept, centre, scale, middle, np.empty((0, 0)), weights=weights)
    problem = replace(unreduced, factor=stacked_factor(block for _, block in unreduced.blocks()))
    require_each((problem.total_ss > 0) & (problem.total_ss < np.inf), _OUT_OF_RANGE)
    _require_independent(problem, np.maximum(np.abs(low), np.abs(high)) / scale)
    return problem


def fit(problem: Problem, conversion: Wide | None = None) -> LinearFit:
    """`conversion` maps the problem's coefficients to those wanted, as from powers of t to powers of x."""
    scaled, scaled_root = solve(problem.factor)
    refined, residual_ss = _refined(problem, scaled, scaled_root)
    unscale = _unscaling(problem) if conversion is None else conversion @ _unscaling(problem)
    first, coefficients = int(problem.intercept), np.matvec(unscale, refined)
    coefficients[..., :first] += problem.response_centre[..., None]
    root = floats(unscale) @ scaled_root
    # A coefficient that is zero but for rounding is not printed, nor in a perfect fit called infinitely significant.
    is_perfect, lengths, noise = residual_ss <= problem.rounding_ss, row_lengths(root), np.sqrt(problem.rounding_ss)
    residual_ss = np.where(is_perfect, 0.0, residual_ss)
    noise = np.where(is_perfect, noise, np.minimum(noise, 1e-9 * np.sqrt(residual_ss)))
    coefficients = floats(np.where(np.abs(coefficients) <= noise[..., None] * lengths, 0, coefficients))
    in_range = np.isfinite(coefficients + lengths * np.sqrt(residual_ss)[..., None]) & (lengths != 0)
    require_each(in_range.all(axis=-1), _OUT_OF_RANGE)
    explained = floats((problem.factor[..., first:-1, -1] ** 2).sum(axis=-1))
    return LinearFit(problem, coefficients, root, floats(refined), scaled_root, explained, residual_ss)


def _refined(problem: Problem, scaled: Floats, root: Floats) -> tuple[Wide, Floats]:
    """The scaled coefficients and the residual sum of squares, after two steps of iterative refinement."""
    refined = scaled.astype(np.longdouble)
    if not 0 < problem.response.shape[-1] * problem.factor.shape[-1] <= _REFINED:
        return refined, floats(problem.factor[..., -1, -1] ** 2)
    block = problem.design(slice(None), np.longdouble)
    for _ in range(2):
        residuals = block[..., -1] - np.matvec(block[..., :-1], refined)
        refined += np.matvec(root, np.matvec(root.mT, np.matvec(block[..., :-1].mT, residuals)))
    return refined, dot(residuals, residuals)


def _unscaling(problem: Problem) -> Wide:
    """From the coefficients of the scaled columns to those of the predictors, but for the response's centre."""
    first = int(problem.intercept)
    unscale = np.zeros(problem.factor[..., 1:, 1:].shape, np.longdouble)
    slopes = np.arange(first, first + problem.width)
    unscale[..., slopes, slopes] = 1 / problem.scale
    if first:
        unscale[..., 0, 0], unscale[..., 0, 1:] = 1, -problem.centre / problem.scale
    return unscale


def contributions(found: LinearFit) -> Contributions:
    """For a fit with an intercept."""
    spread = np.linalg.norm(found.problem.factor[..., 1:, 1:-1], axis=-2)
    length, total = np.linalg.norm(found.scaled_root[..., 1:, :], axis=-1), np.sqrt(found.problem.total_ss)[..., None]
    slopes = np.where(found.coefficients[..., 1:] == 0, 0, found.scaled[..., 1:])
    added = slopes / length
    partial = divide(added, np.sqrt(added**2 + found.residual_ss[..., None]))
    return Contributions(slopes * spread / total, partial, added / total, (length * spread) ** 2)


def residuals_of(found: LinearFit) -> Residuals:
    problem, weights = found.problem, found.problem.weights
    residuals = np.empty(problem.response.shape)
    press = largest = np.zeros(residuals.shape[:-1])
    for rows, block in problem.blocks():
        residuals[..., rows] = errors_in(block, found.scaled)
        leverage = leverages(block[..., :-1], found.scaled_root)
        press = press + press_of(residuals[..., rows], leverage)
        largest = np.maximum(largest, (leverage if weights is None else leverage / weights[..., rows]).max(axis=-1))
    residuals[found.residual_ss == 0] = 0
    plain = residuals if weights is None else residuals / np.sqrt(weights)
    return Residuals(problem.response - plain, residuals, press * (found.residual_ss > 0), largest)


def errors_in(block: Floats, coefficients: Floats) -> Floats:
    """The residuals of a block of the design, whose last column is the response."""
    return floats(block[..., -1] - np.matvec(block[..., :-1], coefficients))


def leverages(design: Floats, root: Floats) -> Floats:
    return row_squares(design @ root)


def row_squares(matrix: Floats) -> Floats:
    return floats(np.einsum("...j,...j->...", matrix, matrix))


def press_of(residuals: Floats, leverage: Floats) -> Floats:
    """The sum of squared errors when each row is predicted from the others."""
    return np.where(leverage.max(axis=-1) < ALONE, (divide(residuals, 1 - leverage) ** 2).sum(axis=-1), np.nan)


def row_lengths(matrix: Floats) -> Floats:
    """Without overflow or underflow in the squares."""
    return floats(np.hypot.reduce(matrix, axis=-1))


def _require_independent(problem: Problem, magnitude: Floats) -> None:
    first, design = int(problem.intercept), problem.factor[..., :-1]
    least = DEPENDENT * np.linalg.norm(design, axis=-2)
    # A column far from zero carries the rounding of its size, not of its spread.
    least[..., first:] += 4e-16 * np.sqrt(problem.total_weight)[..., None] * magnitude
    weak = np.atleast_2d(np.abs(np.linalg.diagonal(design)) <= least)
    names, designs = [INTERCEPT] * first + list(problem.predictors.names), design if design.ndim > 2 else design[None]
    require_each(~weak.any(axis=-1), lambda member: _dependence(designs[member], names, int(weak[member].argmax())))


def _dependence(design: Floats, names: Sequence[str], column: int) -> str:
    lengths, earlier = np.linalg.norm(design, axis=0), independent_columns(design, range(column))
    weights = np.linalg.lstsq(design[:, earlier], design[:, column])[0] * lengths[earlier]
    parts = [
        f"'{names[i]}'" for i, weight in zip(earlier, weights, strict=True) if abs(weight) > 1e-6 * lengths[column]
    ]
    return (
        f"'{names[column]}' is a linear combination of {', '.join(parts[:12]) or 'a constant'}, so their coefficients "
        "cannot be told apart. Take one of them out of the model."
    )
