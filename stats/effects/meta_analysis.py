"""Independent estimates pooled by their precision: one common effect, or the mean of effects that vary."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..distributions.tails import Estimate, Test, chi_square_test, t_critical, t_estimate, tail_area
from ..errors import require
from .study_effects import StudyEffects

# The restricted likelihood can have several peaks, so its slope is first looked at in this many places.
_GRID = 80
# The largest standard error, or the range of the estimates, may be this many times the smallest standard error.
_WIDEST = 1e30


@dataclass(frozen=True)
class Heterogeneity:
    """τ² and I² are each an estimate with its two limits. `test` is Cochran's Q."""

    tau_squared: Floats
    i_squared: Floats
    test: Test


@dataclass(frozen=True)
class Pooled:
    effect: Estimate
    # Infinite for a z test.
    df: float
    # Each study's share of the weight.
    weights: Floats
    # The limits for the true effect in a new study; None where there is one common effect.
    prediction: Floats | None = None


class _Studies:
    """Measured from the most precise study, in units of its standard error, so that no scale or offset matters.

    Each method takes one value of τ² in those units, or an array of them.
    """

    def __init__(self, effects: StudyEffects) -> None:
        best = effects.std_error.argmin()
        self.origin, self.unit = float(effects.estimate[best]), float(effects.std_error[best])
        self.df = len(effects.estimate) - 1
        require(
            1e-100 < self.unit < 1e100 and max(effects.std_error.max(), np.ptp(effects.estimate)) < _WIDEST * self.unit,
            "a standard error is too close to zero, or too large, to calculate with. Check the studies' values.",
        )
        self.y, self.variance = (effects.estimate - self.origin) / self.unit, (effects.std_error / self.unit) ** 2

    def weights(self, tau_squared: ArrayLike) -> Floats:
        return 1 / (self.variance + floats(tau_squared)[..., None])

    def mean(self, tau_squared: ArrayLike) -> Floats:
        weights = self.weights(tau_squared)
        return floats(weights @ self.y / weights.sum(axis=-1))

    def _squared_residuals(self, tau_squared: ArrayLike) -> Floats:
        return floats((self.y - self.mean(tau_squared)[..., None]) ** 2)

    def q(self, tau_squared: ArrayLike) -> Floats:
        """The generalised Q statistic, which falls as τ² grows."""
        return floats((self.weights(tau_squared) * self._squared_residuals(tau_squared)).sum(axis=-1))

    def free_weight(self, tau_squared: ArrayLike) -> Floats:
        """Σw - Σw²/Σw, as a sum over pairs, which does not cancel when one study has nearly all the weight."""
        weights = self.weights(tau_squared)
        pairs = (weights[..., 1:] * weights.cumsum(axis=-1)[..., :-1]).sum(axis=-1)
        return floats(2 * pairs / weights.sum(axis=-1))

    def restricted_deviance(self, tau_squared: ArrayLike) -> Floats:
        weights = self.weights(tau_squared)
        return floats(self.q(tau_squared) - np.log(weights).sum(axis=-1) + np.log(weights.sum(axis=-1)))

    def score(self, tau_squared: ArrayLike) -> Floats:
        """It has the sign of the slope of the restricted likelihood."""
        scatter = (self.weights(tau_squared) ** 2 * self._squared_residuals(tau_squared)).sum(axis=-1)
        return floats(scatter / self.free_weight(tau_squared) - 1)


def _reml(studies: _Studies) -> float:
    # Past this, the likelihood can only fall.
    ceiling = 4 * np.ptp(studies.y) ** 2 + studies.variance.max()
    grid = np.r_[0, np.geomspace(0.01, 2 * ceiling, _GRID)]
    rising = studies.score(grid) > 0
    brackets = np.flatnonzero(rising[:-1] & ~rising[1:])

    def score(tau_squared: float) -> float:
        return float(studies.score(tau_squared))

    peaks = floats([0, *(scipy.optimize.brentq(score, grid[at], grid[at + 1], xtol=1e-14) for at in brackets)])
    return float(peaks[studies.restricted_deviance(peaks).argmin()])


def _q_profile_limit(studies: _Studies, target: float) -> float:
    """The τ² at which Q falls to `target`; zero if it starts below that."""
    if studies.q(0) <= target:
        return 0.0
    ceiling = 2 * ((studies.y - studies.y.mean()) ** 2).sum() / target

    def gap(log_total: float) -> float:
        return float(studies.q(np.expm1(log_total)) / target - 1)

    return float(np.expm1(scipy.optimize.brentq(gap, 0, np.log1p(ceiling), xtol=1e-14)))


def heterogeneity(effects: StudyEffects, confidence: float) -> Heterogeneity:
    """τ² by restricted maximum likelihood, with Q-profile limits. I² sets it against a typical study's variance."""
    studies, tail = _Studies(effects), tail_area(confidence)
    quantiles = scipy.special.chdtri(studies.df, floats([tail, 1 - tail]))
    limits = (_q_profile_limit(studies, quantile) for quantile in quantiles.tolist())
    tau_squared = floats([_reml(studies), *limits])
    typical_variance = studies.df / studies.free_weight(0)
    return Heterogeneity(
        tau_squared=tau_squared * studies.unit**2,
        i_squared=tau_squared / (tau_squared + typical_variance),
        test=chi_square_test(float(studies.q(0)), studies.df),
    )


def common_effect(effects: StudyEffects, confidence: float) -> Pooled:
    """The inverse-variance mean, with normal limits."""
    studies = _Studies(effects)
    weights = studies.weights(0)
    mean, std_error = studies.origin + studies.unit * studies.mean(0), studies.unit / np.sqrt(weights.sum())
    return Pooled(t_estimate(mean, std_error, np.inf, confidence), np.inf, weights / weights.sum())


def average_effect(effects: StudyEffects, tau_squared: float, confidence: float) -> Pooled:
    """The random-effects mean with Knapp and Hartung's limits, and a prediction interval on the same k - 1 df."""
    studies = _Studies(effects)
    between = tau_squared / studies.unit**2
    weights, scatter = studies.weights(between), studies.q(between) / studies.df
    require(
        scatter > 1e-20,
        "all the studies have the same estimate, so Knapp and Hartung's interval would have no width. Check that they "
        "are different studies, and use `model: fixed`.",
    )
    mean = studies.origin + studies.unit * studies.mean(between)
    std_error = studies.unit * np.sqrt(scatter / weights.sum())
    reach = t_critical(confidence, studies.df) * np.sqrt(tau_squared + std_error**2)
    effect = t_estimate(mean, std_error, studies.df, confidence)
    return Pooled(effect, studies.df, weights / weights.sum(), floats([mean - reach, mean + reach]))
