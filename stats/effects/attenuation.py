"""Effect sizes corrected for measurement error, given reliability coefficients that are taken as known."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, Interval, divide
from ..distributions.noncentral import noncentrality_at
from ..distributions.tails import t_critical
from .effect_size import FixedModel, share


def disattenuate(eta_squared: Floats, reliability: float) -> Floats:
    """For a model of one term, given the product of the two reliability coefficients (Fleishman 1980)."""
    return np.minimum(eta_squared / reliability, 1.0)


@dataclass(frozen=True)
class SeveralTerms:
    """Measurement error is 1 - reliability of the whole variance, and all of it ends in the error term.

    `term` and `error` are shares of the total sum of squares.
    """

    term: Floats
    error: Floats
    reliability: float

    @property
    def true_error(self) -> Floats:
        """NaN where measurement error would be more than all of the error."""
        left = self.error - (1 - self.reliability)
        return np.where(left > 0, left, np.nan)

    def corrected(self, eta_squared: Floats) -> Floats:
        """A partial eta², with its f² scaled by the ratio of the error to the true error."""
        if self.reliability == 1:
            return eta_squared
        return divide(eta_squared, eta_squared + (1 - eta_squared) * self.true_error / self.error)

    def widened_limits(self, model: FixedModel, confidence: float) -> Interval:
        """Corrected limits that allow for the sampling error of that ratio, which grows with the effects.

        By the delta method, the corrected f² varies more than the plain one by a known factor. The plain limits are
        taken that many times further out, on the normal scale, and then corrected.
        """
        lost, others = 1 - self.reliability, np.maximum(1 - self.term - self.error, 0)
        # Variances of the logarithms, times term · df2. That of an effect's sum of squares S is about 4 · S · σ².
        plain = 4 * self.error + 2 * self.term
        gain = lost / self.true_error
        corrected = (
            4 * self.error * (1 + gain * self.term) ** 2
            + 2 * self.term * (self.reliability * self.error / self.true_error) ** 2
            + 4 * self.error * others * self.term * gain**2
        )
        reach = t_critical(confidence) * np.sqrt(np.nan_to_num(divide(corrected, plain), nan=1))
        tail = scipy.special.ndtr(-np.minimum(reach, 7))
        limits = (noncentrality_at(p, model.f, model.df1, model.df2) / model.n for p in (1 - tail, tail))
        return Interval(*(self.corrected(share(limit)) for limit in limits))
