"""How well a logistic or count model fits: its discrimination, calibration, dispersion and straightness."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide, floats
from ..distributions.tails import Test, chi_square_test
from .families import mean_and_slope
from .generalized_fit import GeneralizedFit

# Rows with the same predictors can differ in η by rounding.
_TIED = 1e-10


@dataclass(frozen=True)
class Ranked:
    """The distinct values of η in rising order, with the trials, events and expected events at each."""

    eta: Floats
    trials: Floats
    events: Floats
    expected: Floats

    @classmethod
    def of(cls, fit: GeneralizedFit, events: Floats) -> "Ranked":
        order = np.argsort(fit.eta)
        eta = fit.eta[order]
        starts = np.flatnonzero(np.r_[True, np.diff(eta) > _TIED])
        trials, observed, expected = (np.add.reduceat(x[order], starts) for x in (fit.family.sizes, events, fit.means))
        return cls(eta[starts], trials, observed, expected)

    @property
    def auc(self) -> float:
        """The share of pairs of an event and a non-event in which the event has the higher η. A tie counts half."""
        others = self.trials - self.events
        return float(self.events @ (np.cumsum(others) - others / 2) / (self.events.sum() * others.sum()))

    def pooled(self, classes: int) -> "Ranked":
        """In at most so many classes of about equal size, each at its mean η. Ties stay together."""
        if len(self.eta) <= classes:
            return self
        middles = (np.cumsum(self.trials) - self.trials / 2) / self.trials.sum()
        starts = np.unique((middles * classes).astype(int), return_index=True)[1]
        parts = (self.eta * self.trials, self.trials, self.events, self.expected)
        total_eta, trials, events, expected = (np.add.reduceat(each, starts) for each in parts)
        return Ranked(total_eta / trials, trials, events, expected)


@dataclass(frozen=True)
class Dispersion:
    """Pearson's χ² over its degrees of freedom, and the p of one so large."""

    ratio: float
    p_value: float


@dataclass(frozen=True)
class Bend:
    test: Test
    # The root mean square by which it would move η.
    size: float


def pearson_residuals(fit: GeneralizedFit, events: Floats) -> Floats:
    variance = fit.weights * (1 + fit.alpha * fit.means) ** 2
    return floats((events - fit.means) / np.sqrt(variance))


def dispersion(fit: GeneralizedFit, events: Floats) -> Dispersion:
    """For the p, χ² is scaled to the variance that the statistic has under a binomial or Poisson model.

    Small expected counts make that larger than twice the df. The model must have more rows than coefficients.
    """
    residuals, df = pearson_residuals(fit, events), fit.design.rows - fit.design.size
    ratio = float(residuals @ residuals) / df
    skew = 1 - 6 * mean_and_slope("logit", fit.eta)[1] if fit.family.link == "logit" else 1
    # Rows that expect next to nothing would swamp the mean, though they hardly ever add to the statistic.
    excess_kurtosis = float(np.mean(skew / np.maximum(fit.weights, 0.1 / fit.design.rows)))
    effective_df = 2 * df / (2 + max(excess_kurtosis, 0))
    return Dispersion(ratio, chi_square_test(ratio * effective_df, effective_df).p_value)


def bend(fit: GeneralizedFit, events: Floats, x: Floats, inflation: float = 1.0) -> Bend | None:
    """The score test of adding x² to the model. None if the model holds that already.

    The score's variance is the larger of the model's, times `inflation`, and that seen in the residuals, so that one
    surprising row far out does not pass for a bend.
    """
    weights, columns = fit.weights, fit.design.columns
    deviations = x - weights @ x / weights.sum()
    square = (deviations / np.abs(deviations).max()) ** 2
    own = square - (fit.root @ (columns @ (weights * square) @ fit.root)) @ columns
    information = float(weights @ own**2)
    if not information > 1e-12 * float(weights @ square**2):
        return None
    scores = own * (events - fit.means) / (1 + fit.alpha * fit.means)
    # Rows that hold many events each are too few, and show the bend too plainly, to stand in for its variance.
    # Under overdispersion, though, the model's variance is no guide.
    seen = float(scores @ np.where((weights < 1) | (inflation > 1), scores, 0))
    statistic = float(divide(scores.sum() ** 2, max(inflation * information, seen)))
    return Bend(chi_square_test(statistic, 1), abs(float(scores.sum())) / np.sqrt(information * weights.sum()))
