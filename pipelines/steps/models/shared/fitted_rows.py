"""A fit together with its rows, as the checks need it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .....stats.arrays import Floats, Ints, floats
from .....stats.models.linear_model import LinearFit
from .....stats.models.nonlinear import Curve
from .....stats.models.residual_checks import EQUAL_SCATTER, Scatter
from ...base.sample import Sample
from .fitted import Fitted

# A bend that matters shows in far fewer rows than this.
_MOST_PROBED = 20_000


@dataclass(frozen=True)
class Probe:
    """Some of the rows, with their residuals and their part of the design times the covariance's root."""

    rows: Ints
    basis: Floats
    residuals: Floats
    scatter: Scatter

    def of(self, values: Floats) -> Floats:
        return values[self.rows]


@dataclass(frozen=True)
class FittedRows:
    """`linear` is None for a nonlinear fit. With weights, the `residuals` are multiplied by their roots."""

    sample: Sample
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
        return len(self.residuals) - self.model.residual_df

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
        x, least = self.sample.numbers(name), self.model.least_dose
        return floats(np.log(np.where(x > 0, x, least / 10))) if least else x

    @property
    def fitted(self) -> Floats:
        plain = self.residuals if self.scatter.roots is None else self.residuals / self.scatter.roots
        return self.sample.numbers(self.model.response) - plain

    def counts(self, factor: str) -> Floats:
        return floats(np.bincount(self.sample.categorical[factor].codes))

    def probe(self, rows: Ints | None = None) -> Probe:
        """By default all the rows, or of very many a fixed choice at random, since files can repeat in cycles."""
        n = len(self.residuals)
        if rows is None:
            many = n > _MOST_PROBED
            rows = np.sort(np.random.default_rng(0).choice(n, _MOST_PROBED, replace=False)) if many else np.arange(n)
        if self.linear:
            design = floats(self.linear.problem.design(rows)[:, :-1])  # type: ignore[arg-type]
        else:
            design = self.curve(rows).weighted_jacobian(floats(self.model.coefficients))
        return Probe(rows, design @ floats(self.model.root), self.residuals[rows], self.scatter.of(rows))

    def curve(self, rows: Ints) -> Curve:
        """A nonlinear model's formula on these rows."""
        columns = {name: self.sample.numbers(name)[rows] for name in self.model.ranges}
        return self.model.curve(columns, len(rows), self.scatter.of(rows).roots)
