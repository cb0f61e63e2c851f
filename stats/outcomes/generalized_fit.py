"""Logistic, Poisson and negative binomial regression by maximum likelihood, and Firth's logistic regression."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, floats
from ..errors import AnalysisError
from ..models.linear_model import row_lengths
from ..models.selection import Term
from .design import Design
from .families import Binomial, Family, Poisson, mean_and_slope
from .likelihood import Likelihood, Optimum, Penalized, inverse_root, minimise
from .negative_binomial import Overdispersed
from .separation import WELL_CONDITIONED, Separation, proves_overlap

# Falls in deviance at which a search stops: to look for separation, and for the estimates.
_ROUGH, _FINE = 1e-7, 1e-15
_NO_CONVERGENCE = "the fit did not converge. Look for extreme values among the predictors, or use fewer terms."


class SeparatedError(AnalysisError):
    """The likelihood has no finite peak. `terms` are the positions of those to blame."""

    def __init__(self, terms: Sequence[int]) -> None:
        super().__init__("the predictors separate the outcomes, so some coefficients are infinite.")
        self.terms = terms


@dataclass(frozen=True)
class GeneralizedFit:
    likelihood: Likelihood
    coordinates: Floats
    # The likelihood's own criterion, of which only differences have a meaning.
    least: float
    # The negative binomial's 1/θ.
    alpha: float = 0.0
    # In a penalized fit, the terms that would have infinite coefficients without the penalty.
    separating: Sequence[int] = ()

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @property
    def family(self) -> Family:
        return self.likelihood.family

    @cached_property
    def eta(self) -> Floats:
        return floats(self.coordinates @ self.design.columns)

    @cached_property
    def means(self) -> Floats:
        """Each row's expected number of events."""
        return floats(self.family.sizes * mean_and_slope(self.family.link, self.eta)[0])

    @cached_property
    def weights(self) -> Floats:
        """Each row's expected information about its η."""
        slopes = self.family.sizes * mean_and_slope(self.family.link, self.eta)[1]
        return floats(slopes / (1 + self.alpha * self.means))

    @cached_property
    def root(self) -> Floats:
        """W of the coordinates' covariance W W', from the expected information."""
        columns = self.design.columns
        parts = ((columns[:, rows] * self.weights[rows]) @ columns[:, rows].T for rows in self.design.blocks())
        return inverse_root(sum(parts, start=np.zeros((self.design.size, self.design.size))))

    @property
    def coefficients(self) -> Floats:
        """One that is zero but for rounding is given as zero."""
        found = self.design.conversion @ self.coordinates
        return floats(np.where(np.abs(found) < 1e-11 * self.std_errors, 0, found))

    @property
    def std_errors(self) -> Floats:
        return row_lengths(self.design.conversion @ self.root)

    def climbed_from(self, start: Floats) -> "GeneralizedFit":
        """The same model at the peak that `start` leads to."""
        found = _finished(self.likelihood, start)
        alpha = found.likelihood.alpha_at(found.coordinates) if isinstance(found.likelihood, Overdispersed) else 0.0
        return replace(found, alpha=alpha, separating=self.separating)


def fit_plain(design: Design, family: Family, terms: Sequence[Term]) -> GeneralizedFit:
    """Binomial or Poisson. Raises `SeparatedError` if there are no finite estimates."""
    likelihood, flat = Likelihood(design, family), design.flat(family.flat_intercept)
    rough = minimise(likelihood, flat, np.eye(design.size), _ROUGH)
    is_finite = rough is not None and proves_overlap(design, likelihood.at(rough.coordinates, True))
    if not is_finite and (separating := Separation(design, family.edges).terms(terms)):
        raise SeparatedError(separating)
    return _finished(likelihood, flat if rough is None else rough.coordinates)


def fit_firth(design: Design, family: Binomial, terms: Sequence[Term]) -> GeneralizedFit:
    """The penalized likelihood can have several peaks, so it is climbed from no effects and from the plain fit."""
    flat = design.flat(family.flat_intercept)
    try:
        plain = fit_plain(design, family, terms)
    except SeparatedError as error:
        return replace(_finished(Penalized(design, family), flat), separating=error.terms)
    likelihood = Penalized(plain.design, family)
    starts = (plain.coordinates, plain.design.flat(family.flat_intercept))
    return min((_finished(likelihood, start) for start in starts), key=lambda found: found.least)


def fit_negative_binomial(design: Design, family: Poisson, terms: Sequence[Term]) -> GeneralizedFit:
    """The Poisson fit, where no α above zero is likelier."""
    poisson = fit_plain(design, family, terms)
    # The Poisson fit can be a peak of its own, so the climb starts from a fit with much overdispersion.
    wide = _optimum(Overdispersed(poisson.design, family, 1.0), poisson.coordinates, _ROUGH)
    likelihood = Overdispersed(poisson.design, family)
    found = _optimum(likelihood, wide.coordinates, _FINE)
    alpha = likelihood.alpha_at(found.coordinates)
    if not alpha or found.deviance > poisson.least - _ROUGH:
        return poisson
    return GeneralizedFit(likelihood, found.coordinates, found.deviance, alpha)


def _finished(likelihood: Likelihood, start: Floats) -> GeneralizedFit:
    """Rows of very unequal weight can leave the basis ill-conditioned. It is then changed, and the fit refined."""
    for _ in range(4):
        found = minimise(likelihood, start, np.eye(len(start)), _FINE)
        start = start if found is None else found.coordinates
        curvature = likelihood.at(start, True).curvature
        values = np.linalg.eigvalsh(curvature)
        if found is not None and values[0] * WELL_CONDITIONED > values[-1]:
            return GeneralizedFit(likelihood, *found)
        root = inverse_root(curvature)
        likelihood = replace(likelihood, design=likelihood.design.rebased(root))
        start = floats(np.linalg.solve(root, start))
    raise AnalysisError(_NO_CONVERGENCE)


def _optimum(likelihood: Likelihood, start: Floats, tolerance: float) -> Optimum:
    found = minimise(likelihood, start, np.eye(len(start)), tolerance)
    if found is None or not math.isfinite(found.deviance):
        raise AnalysisError(_NO_CONVERGENCE)
    return found
