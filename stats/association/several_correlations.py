"""Comparing and pooling independent correlations on Fisher's z scale (Zar 19.5, 19.7, 19.8)."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats, Interval, floats
from ..distributions.tails import Alternative, Estimate, t_estimate, z_p_value
from ..means.multiple_comparisons import Comparisons, scheffe
from .intraclass import coefficient_of, ratio_of


@dataclass(frozen=True)
class Tests:
    """An approximate test of each family. A normal deviate has no `df`."""

    statistic: Floats
    df: int | None
    p_value: Floats


@dataclass(frozen=True)
class Correlations:
    """Coefficients with their sample sizes and the variances of their z, as [families, coefficients].

    `class_size` is 2 but for intraclass ones.
    """

    r: Floats
    n: Floats
    variance: Floats
    class_size: float = 2

    def to_z(self, r: ArrayLike) -> Floats:
        return floats(np.log(ratio_of(r, self.class_size)) / 2)

    def to_r(self, z: ArrayLike) -> Floats:
        return coefficient_of(np.exp(2 * floats(z)), self.class_size)

    @property
    def z(self) -> Floats:
        return self.to_z(self.r)

    @property
    def common_z(self) -> Floats:
        return floats(np.average(self.z, axis=1, weights=1 / self.variance))

    def homogeneity(self) -> Tests:
        """Eq. 19.31."""
        return self._chi_square((self.z - self.common_z[:, None]) ** 2 / self.variance)

    def paul(self, inflation: float) -> Tests:
        """Eq. 19.35, which avoids the bias of z. `inflation` is 1.06 for Spearman's coefficients."""
        common = np.tanh(self.common_z)[:, None]
        return self._chi_square(self.n * ((self.r - common) / (1 - self.r * common)) ** 2 / inflation)

    def _chi_square(self, terms: Floats) -> Tests:
        statistic, df = terms.sum(axis=1), terms.shape[1] - 1
        return Tests(statistic, df, scipy.special.chdtrc(df, statistic))

    def common(self, confidence: float, null_value: float, alternative: Alternative) -> Estimate:
        """On the z scale (eq. 19.32 and 19.34)."""
        std_error = 1 / np.sqrt((1 / self.variance).sum(axis=1))
        return t_estimate(self.common_z, std_error, np.inf, confidence, self.to_z(null_value), alternative)

    def neyman(self, alternative: Alternative) -> Tests:
        """Whether the common coefficient is zero (eq. 19.33)."""
        z = (self.n * self.r).sum(axis=1) / np.sqrt(self.n.sum(axis=1))
        return Tests(z, None, z_p_value(z, alternative))

    def small_rho(self) -> Floats:
        """The better common estimate when it is below about one half (eq. 19.26 and 19.27)."""
        unbiased = self.z - (3 * self.z + self.r) / (4 * (self.n - 1))
        return floats(np.tanh(np.average(unbiased, axis=1, weights=self.n - 1)))

    def difference_limits(self, pairs: Comparisons) -> Interval:
        """For r1 - r2, by Zou's combination of the two coefficients' own limits at the family's critical value."""
        critical = ((pairs.upper - pairs.estimate) / pairs.std_error)[:, :1]
        below, above = (
            np.abs(self.to_r(self.z + sign * critical * np.sqrt(self.variance)) - self.r) for sign in (-1, 1)
        )
        first, second = pairs.first, pairs.second
        difference = self.r[:, first] - self.r[:, second]
        return Interval(
            difference - np.hypot(below[:, first], above[:, second]),
            difference + np.hypot(above[:, first], below[:, second]),
        )

    def contrast(self, weights: Floats, confidence: float) -> Estimate:
        """On the z scale, with Scheffé's protection (eq. 19.42 to 19.44)."""
        estimate, std_error = (weights * self.z).sum(axis=1), np.sqrt((weights**2 * self.variance).sum(axis=1))
        critical, p_value = scheffe(estimate / std_error, len(weights) - 1, np.inf, confidence)
        margin = critical * std_error
        return Estimate(estimate, std_error, estimate - margin, estimate + margin, estimate / std_error, p_value)
