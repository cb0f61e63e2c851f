"""A stack of fits together with their rows, as the checks need them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .....stats.arrays import Bools, Floats, Ints, floats
from .....stats.models.linear_model import LinearFit
from .....stats.models.nonlinear import Curve
from .....stats.models.residual_checks import EQUAL_SCATTER, Scatter, span
from .fitted import Fitted
from .stacks import MOST_STACKED_ROWS, Stack

# A bend that matters shows in far fewer rows than this. A group with more is alone in its stack.
_MOST_PROBED = 20_000
assert 2 * _MOST_PROBED > MOST_STACKED_ROWS


@dataclass(frozen=True)
class Probe:
    """Some rows of some members, with their residuals and their part of the design times the covariance's root."""

    members: Ints
    rows: Ints
    basis: Floats
    residuals: Floats
    # Of the whole stack.
    assumed: Scatter

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        """From an array [members, rows] of the whole stack."""
        return values if values.shape == self.rows.shape else values[self.members[:, None], self.rows]

    def only(self, kept: Bools) -> "Probe":
        if kept.all():
            return self
        return Probe(self.members[kept], self.rows[kept], self.basis[kept], self.residuals[kept], self.assumed)

    @cached_property
    def scatter(self) -> Scatter:
        return self.assumed if self.assumed.roots is None else replace(self.assumed, roots=self.of(self.assumed.roots))

    @cached_property
    def span(self) -> Floats:
        return span(self.basis)


@dataclass(frozen=True)
class FittedRows:
    """`model` is the first member's, whose form all share. `linear` is None for a nonlinear fit, a stack of one.

    With weights, the `residuals` are multiplied by their roots.
    """

    stack: Stack
    model: Fitted
    residuals: Floats
    linear: LinearFit | None = None
    # For the lines of several groups, whose report has no coefficients: what to call the columns that are slopes.
    slopes: Mapping[str, str] | None = None
    scatter: Scatter = EQUAL_SCATTER
    # False for a curve that the data do not determine, so that leaving out a row has no meaningful effect.
    is_determined: bool = True

    @property
    def parameters(self) -> int:
        return self.stack.size - self.model.residual_df

    @property
    def variance(self) -> Floats:
        return self.linear.variance if self.linear else floats([self.model.variance])

    @property
    def predictor(self) -> str | None:
        """The x of a fit that is one curve in one column."""
        model = self.model
        is_curve = model.line or model.basis or (model.formula and len(model.ranges) == 1)
        return next(iter(model.ranges)) if is_curve else None

    @cached_property
    def along(self) -> Floats:
        """That x, or else the fitted values."""
        return self.axis(self.predictor) if self.predictor else self.fitted

    def axis(self, name: str) -> Floats:
        """A predictor on the scale on which the curve is smooth: doses as logarithms, with zero a step below."""
        x, least = self.stack.numbers(name), self.model.least_dose
        return floats(np.log(np.where(x > 0, x, least / 10))) if least else x

    @property
    def fitted(self) -> Floats:
        plain = self.residuals if self.scatter.roots is None else self.residuals / self.scatter.roots
        return self.stack.numbers(self.model.response) - plain

    def probe(self, rows: Ints | None = None) -> Probe:
        """By default all the rows, or of very many a fixed choice at random, since files can repeat in cycles."""
        size, n = self.residuals.shape
        if rows is None:
            many = n > _MOST_PROBED
            rows = np.sort(np.random.default_rng(0).choice(n, _MOST_PROBED, replace=False)) if many else np.arange(n)
        some = slice(None) if len(rows) == n else rows
        if self.linear:
            basis = floats(self.linear.problem.design(some)[..., :-1]) @ self.linear.scaled_root  # type: ignore[arg-type]
        else:
            basis = self.curve(rows).weighted_jacobian(floats(self.model.coefficients))[None] @ floats(self.model.root)
        return Probe(
            np.arange(size), np.broadcast_to(rows, (size, len(rows))), basis, self.residuals[:, some], self.scatter
        )

    def curve(self, rows: Ints) -> Curve:
        """A nonlinear model's formula on these rows."""
        columns, roots = {name: self.stack.numbers(name)[0, rows] for name in self.model.ranges}, self.scatter.roots
        return self.model.curve(columns, len(rows), None if roots is None else roots[0, rows])
