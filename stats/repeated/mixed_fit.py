"""A linear mixed model by REML: its coefficients with Satterthwaite's df, its variances, and its predicted effects."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, floats
from ..errors import AnalysisError, require
from ..models.linear_model import Problem
from .mixed_inference import FixedEffects
from .random_checks import require_identified
from .random_terms import RandomTerm
from .reml import NO_CONVERGENCE, Optimum, optimum
from .reml_charts import rank_of
from .reml_criterion import Criterion
from .variance_limits import BetterFit, Limited, Profiles

MAX_DESIGN_CELLS = 100_000_000


@dataclass(frozen=True)
class Components:
    """In the user's units. Each term has an SD for each effect, and a correlation for each pair of them."""

    sds: Sequence[Sequence[Limited]]
    correlations: Sequence[dict[tuple[int, int], Limited]]
    residual_sd: Limited
    # None with random slopes.
    intraclass: Limited | None


@dataclass(frozen=True)
class Predicted:
    """A term's effects as [levels, width]. The standard errors allow for those of the coefficients and variances."""

    estimate: Floats
    std_error: Floats


@dataclass(frozen=True)
class MixedFit:
    """The work is done on `design`: orthonormal fixed columns, and the least-squares residuals at unit length."""

    problem: Problem
    design: Floats
    criterion: Criterion
    best: Optimum

    @property
    def terms(self) -> Sequence[RandomTerm]:
        return self.criterion.terms

    @property
    def unit(self) -> float:
        """One unit of the design's response, in the user's."""
        return abs(float(self.problem.factor[-1, -1]))

    @property
    def residual_sd(self) -> float:
        return self.unit * math.sqrt(self.best.found.variance)

    @property
    def ranks(self) -> list[int]:
        """Of each term's covariance matrix. The fit is singular where one is below the term's width."""
        return [rank_of(factor) for factor in self.best.found.factors]

    @property
    def reml_criterion(self) -> float:
        """Minus twice the restricted log likelihood. It depends on the units and coding of the fixed columns."""
        log_lengths = np.log(np.abs(self.problem.factor.diagonal()[:-1])).sum() + np.log(self.problem.scale).sum()
        return float(self.best.found.value + 2 * log_lengths + 2 * self.criterion.df * math.log(self.unit))

    @property
    def relative_variances(self) -> Floats:
        """What each term adds to the variance of a row, on average over the rows, in residual variances."""
        return floats([(factor**2).sum() for factor in self.best.found.factors])

    @property
    def r_squared(self) -> tuple[float, float]:
        """Marginal and conditional (Nakagawa and Schielzeth 2013; with slopes, Johnson 2014)."""
        fixed = float((self.fixed.coefficients[1:] ** 2).sum()) / (self.problem.n - 1) / self.best.found.variance
        random = float(self.relative_variances.sum())
        return fixed / (fixed + random + 1), (fixed + random) / (fixed + random + 1)

    @cached_property
    def fixed(self) -> FixedEffects:
        problem, best = self.problem, self.best
        return FixedEffects(
            centre=problem.centre,
            scale=problem.scale,
            rotation=floats(np.linalg.inv(problem.factor[:-1, :-1])),
            origin=float(problem.response_centre),
            unit=self.unit,
            coefficients=best.found.coefficients + problem.factor[:-1, -1] / self.unit,
            covariance=best.found.covariance,
            sensitivity=best.sensitivity,
            uncertainty=best.uncertainty,
        )

    @cached_property
    def _effects(self) -> list[Floats]:
        return self.criterion.effects(self.best.found.factors)

    @cached_property
    def predicted(self) -> list[Predicted]:
        """For each term. The errors grow by twice the variance that estimating Λ adds (Prasad and Rao 1990)."""
        best, step = self.best, 1e-3
        moved = [
            self.criterion.effects(
                [factor + step * move for factor, move in zip(best.found.factors, moves, strict=True)]
            )
            for moves in best.drift
        ]
        found = []
        for k, (term, errors) in enumerate(zip(self.terms, self.criterion.errors(best.found), strict=True)):
            lengths = np.hypot.reduce(term.conversion, axis=1)
            directions = term.conversion / lengths[:, None]
            known = np.einsum("ij,ljk,ik->li", directions, errors, directions).clip(0)
            slopes = floats([(each[k] - self._effects[k]) @ directions.T / step for each in moved])
            added = (np.tensordot(best.uncertainty, slopes, 1) * slopes).sum(axis=0)
            # Adding zero turns -0.0 into 0.0.
            estimate = self.unit * self._effects[k] @ term.conversion.T + 0.0
            found.append(Predicted(estimate, self.unit * lengths * np.sqrt(known + 2 * added)))
        return found

    @cached_property
    def residuals(self) -> Floats:
        """What the coefficients and the predicted effects leave, in the user's units."""
        left = self.design[:, -1] - self.design[:, :-1] @ self.best.found.coefficients
        for term, effects in zip(self.terms, self._effects, strict=True):
            left -= np.einsum("ij,ij->i", term.columns, effects[term.codes])
        return self.unit * left


def fit_mixed(problem: Problem, terms: Sequence[RandomTerm]) -> MixedFit:
    """`problem` is the fixed part, with an intercept."""
    design = _orthonormal(problem)
    criterion = Criterion(terms, design)
    require_identified(terms, design[:, :-1])
    return MixedFit(problem, design, criterion, optimum(criterion))


def with_components(fit: MixedFit, confidence: float) -> tuple[MixedFit, Components]:
    """The variances with their profile limits. Should the profiles come upon a better fit, that one is returned."""
    for _ in range(5):
        try:
            return fit, _components(fit, Profiles(fit.criterion, fit.best.found, confidence))
        except BetterFit as better:
            fit = MixedFit(fit.problem, fit.design, fit.criterion, optimum(fit.criterion, better.factors))
    raise AnalysisError(NO_CONVERGENCE)


def _components(fit: MixedFit, profiles: Profiles) -> Components:
    sds, correlations = [], []
    for position, term in enumerate(fit.terms):
        sds.append([profiles.sd(position, effect).times(fit.unit) for effect in range(term.width)])
        pairs = itertools.combinations(range(term.width), 2)
        correlations.append({pair: profiles.correlation(position, *pair, sds[-1]) for pair in pairs})
    intraclass = profiles.intraclass() if all(term.width == 1 for term in fit.terms) else None
    return Components(sds, correlations, profiles.residual_sd().times(fit.unit), intraclass)


def _orthonormal(problem: Problem) -> Floats:
    factor = problem.factor.copy()
    require(
        problem.n * len(factor) <= MAX_DESIGN_CELLS,
        f"{problem.n:,} rows times {len(factor) - 1:,} coefficients pass the limit of {MAX_DESIGN_CELLS:,}. "
        "Use fewer predictors, or fit parts of the data with `by`.",
    )
    require(
        factor[-1, -1] ** 2 > problem.rounding_ss,
        "the predictors fit the response perfectly, so no variance is left to share among the groups. Check that "
        "none of them was calculated from the response.",
    )
    factor[-1, -1] = abs(factor[-1, -1])
    design, rotation = np.empty((problem.n, len(factor))), np.linalg.inv(factor)
    for rows, block in problem.blocks():
        design[rows] = block @ rotation
    return design
