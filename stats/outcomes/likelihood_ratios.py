"""Limits and tests that all come from one likelihood ratio, so that they cannot disagree."""

import math
from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np

from ..arrays import Floats, floats
from ..distributions.tails import Estimate, Test, chi_square_test, t_critical, z_p_value
from ..effects.verdicts import Band
from ..errors import AnalysisError
from ..models.profile import profile_limits
from .generalized_fit import GeneralizedFit
from .likelihood import Local, Optimum, minimise
from .negative_binomial import Overdispersed

# Past this many multiplications for one curvature, refits keep that of the full fit and stop a little sooner.
_COSTLY = 5_000_000
# A deviance that has risen this far has a p-value below the smallest number.
_HOPELESS = 1600.0
_MAX_PEAKS = 6


class HigherPeakError(AnalysisError):
    """Firth's likelihood and the negative binomial's can have several peaks. A refit has found the way to a higher."""

    def __init__(self, coordinates: Floats) -> None:
        super().__init__("the likelihood has several peaks. Look for extreme values among the predictors.")
        self.coordinates = coordinates


def profiled(fit: GeneralizedFit, confidence: float) -> tuple["LikelihoodRatios", Estimate]:
    """The coefficients with their limits and tests, at the highest peak that the search for them comes upon."""
    for _ in range(_MAX_PEAKS):
        try:
            ratios = LikelihoodRatios(fit)
            ratios.overall()
            return ratios, ratios.coefficients(confidence)
        except HigherPeakError as higher:
            fit, last = fit.climbed_from(higher.coordinates), higher
    raise last


class LikelihoodRatios:
    """Refits of one model under constraints. A negative binomial's α is refitted too; Firth's penalty stays whole."""

    def __init__(self, fit: GeneralizedFit) -> None:
        self.fit, self._design = fit, fit.design
        self._is_costly = self._design.rows * self._design.size**2 > _COSTLY
        self._curvature = fit.likelihood.at(fit.coordinates, True).curvature
        self._dropped: dict[frozenset[int], Test] = {}

    def coefficients(self, confidence: float) -> Estimate:
        """Profile limits, and each χ² against zero. The intercept is not tested. What fails is NaN."""
        estimates, std_errors, critical = self.fit.coefficients, self.fit.std_errors, float(t_critical(confidence))
        tolerance = 1e-6 if self._is_costly else 1e-8
        limits = [
            profile_limits(self._profile(position), estimate, std_errors[position], critical, tolerance=tolerance)
            for position, estimate in enumerate(estimates.tolist())
        ]
        tests = [self.without([predictor]) for predictor in range(self._design.size - 1)]
        statistics, p_values = np.array([(np.nan, np.nan), *((test.statistic, test.p_value) for test in tests)]).T
        lower, upper = floats(limits).T
        return Estimate(estimates, std_errors, lower, upper, statistics, p_values)

    def without(self, predictors: Collection[int]) -> Test:
        """The test of dropping these columns, numbered without the intercept."""
        if (key := frozenset(predictors)) not in self._dropped:
            free = self._design.span([each for each in range(self._design.size - 1) if each not in key])
            self._dropped[key] = chi_square_test(max(self._least_within(free) - self.fit.least, 0), len(key))
        return self._dropped[key]

    def overall(self) -> Test:
        return self.without(range(self._design.size - 1))

    def equivalence_p(self, band: Band) -> Floats:
        """The larger p of two one-sided tests against the band's edges, by the signed root of the likelihood ratio."""
        low, high = (np.broadcast_to(floats(edge), self._design.size) for edge in (band.low, band.high))
        p_values = np.full(self._design.size, np.nan)
        for position in np.flatnonzero(~np.isnan(high)).tolist():
            above_low = z_p_value(self.signed_root(position, low[position]), "greater")
            p_values[position] = max(above_low, z_p_value(self.signed_root(position, high[position]), "less"))
        return p_values

    def signed_root(self, position: int, value: float) -> float:
        """Of the likelihood ratio against a value, counting the intercept as position 0.

        It walks out to a distant value. If a refit fails on the way, the last root stands, which is cautious.
        """
        estimate, rise = float(self.fit.coefficients[position]), self._profile(position)
        whole, risen = abs(value - estimate), 0.0
        distance = min(whole, (45 if self._is_costly else 4) * float(self.fit.std_errors[position]))
        while (further := rise(estimate + math.copysign(distance, value - estimate))) >= risen:
            risen = further
            if distance == whole or risen > _HOPELESS:
                break
            distance = min(whole, 3 * distance)
        return math.copysign(math.sqrt(risen), estimate - value)

    def alpha_limits(self, confidence: float) -> tuple[float, float]:
        """Profile limits for a negative binomial's α. The lower is 0 where the Poisson cannot be ruled out."""
        fit, likelihood = self.fit, self.fit.likelihood
        assert isinstance(likelihood, Overdispersed)

        def rise(alpha: float) -> float:
            held = Overdispersed(self._design, likelihood.family, alpha)
            found = minimise(held, fit.coordinates, np.eye(self._design.size), 1e-9)
            return math.nan if found is None else found.deviance - fit.least

        curvature = likelihood.spread.derivatives(fit.means, fit.alpha)[1]
        std_error = fit.alpha / math.sqrt(curvature) if curvature > 0 else fit.alpha
        return profile_limits(rise, fit.alpha, std_error, float(t_critical(confidence)), (0, math.inf), 1e-6)

    def _at(self, coordinates: Floats) -> Local:
        return self.fit.likelihood.at(coordinates, not self._is_costly)

    def _refit(self, start: Floats, free: Floats, here: Local) -> Optimum | None:
        tolerance, held = (1e-5, self._curvature) if self._is_costly else (1e-10, None)
        found = minimise(self.fit.likelihood, start, free, tolerance, held, here)
        if found and not self.fit.likelihood.is_exact and found.deviance < self.fit.least - 1e-4:
            raise HigherPeakError(found.coordinates)
        return found

    @cached_property
    def _flat(self) -> tuple[Floats, Local]:
        start = self._design.flat(self.fit.family.flat_intercept)
        return start, self._at(start)

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def _least_within(self, free: Floats) -> float:
        """From where a quadratic deviance would be least, or from the flat model if that is the better start."""
        pull = free.T @ self._curvature
        predicted = free @ np.linalg.solve(pull @ free, pull @ self.fit.coordinates)
        starts = [(predicted, self._at(predicted)), self._flat]
        if not starts[0][1].deviance <= starts[1][1].deviance:
            starts.reverse()
        least = math.inf
        for start, here in starts:
            if found := self._refit(start, free, here):
                least = min(least, found.deviance)
                # A plain likelihood has one peak. The others seldom have more, and then in small data.
                if self.fit.likelihood.is_exact or self._is_costly:
                    break
        return least if least < math.inf else math.nan

    def _profile(self, position: int) -> Callable[[float], float]:
        """The rise in deviance with one coefficient held at a value. Each refit starts in line with one nearby."""
        fit, contrast = self.fit, self._design.conversion[position]
        estimate, std_error = float(contrast @ fit.coordinates), float(fit.std_errors[position])
        free = floats(np.linalg.qr(contrast[:, None], mode="complete")[0][:, 1:])
        # By distance from the estimate, in standard errors: how the coordinates move for each of them.
        quadratic = fit.root @ (contrast / std_error @ fit.root)
        paths: dict[float, Floats] = {}
        alone = self._design.from_scaled[:, position]

        @np.errstate(over="ignore", invalid="ignore", divide="ignore")
        def rise(value: float) -> float:
            if not (distance := (value - estimate) / std_error):
                return 0.0
            nearby = (each for each in paths if 0 < each / distance < 2)
            nearest = min(nearby, key=lambda each: abs(each - distance), default=None)
            start = fit.coordinates + distance * (quadratic if nearest is None else paths[nearest])
            here = self._at(start)
            if not here.deviance < fit.least + 10 * distance**2 + 10:
                # The line can carry a row with an extreme predictor far to its wrong side. Moving one column may not.
                other = fit.coordinates + (0 if nearest is None else nearest * paths[nearest])
                other = other + (value - contrast @ other) / (contrast @ alone) * alone
                if not here.deviance <= (there := self._at(other)).deviance:
                    start, here = other, there
            if (found := self._refit(start, free, here)) is None:
                return math.nan
            if abs(distance) > 1e-3:
                paths[distance] = (found.coordinates - fit.coordinates) / distance
            return found.deviance - fit.least

        return rise
