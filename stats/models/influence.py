"""What one row does to a least-squares fit (Belsley, Kuh and Welsch 1980, chapter 2).

A `basis` is the design times the root of the coefficients' unscaled covariance: over all rows, orthonormal columns.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, Ints, divide, floats
from ..distributions.tails import t_p_value
from .linear_model import ALONE, LinearFit, row_lengths


@dataclass(frozen=True)
class Deletion:
    """The fit without one row."""

    row: int
    basis: Floats  # the row's own
    leverage: float
    error: float  # of predicting the row from the others
    residual_ss: float
    df: int

    @property
    def t(self) -> float:
        """The externally studentized residual."""
        return float(divide(self.error * np.sqrt(1 - self.leverage), np.sqrt(self.residual_ss / self.df)))

    def outlier_p(self) -> float:
        """Corrected for picking the row among all. Bonferroni's weights go by leverage, as the harm does."""
        return float(t_p_value(self.t, self.df) * divide(len(self.basis), self.leverage))

    def remote_p(self, n: int, count: int) -> float:
        """The chance of so great a leverage among `n` rows with `count` coefficients, if the predictors were normal."""
        distance = np.clip((n * self.leverage - 1) / (n - 1), 0, 1)
        return float(n * scipy.special.betaincc(max(count - 1, 1) / 2, (n - count) / 2, distance))

    def coefficients(self, found: LinearFit) -> tuple[Floats, Floats]:
        """Estimates and standard errors."""
        pull = found.root @ self.basis
        lengths = np.hypot(row_lengths(found.root), pull / np.sqrt(1 - self.leverage))
        return found.coefficients - pull * self.error, floats(lengths * np.sqrt(self.residual_ss / self.df))


def likeliest_culprits(rows: Ints, basis: Floats, residuals: Floats, ss: float, df: int) -> list[Deletion]:
    """Of these rows, those with the greatest studentized residual, Cook's distance and leverage."""
    leverage = np.einsum("ij,ij->i", basis, basis)
    if df < 3 or not (usable := leverage < ALONE).any():
        return []
    error = np.where(usable, divide(residuals, 1 - leverage), 0)
    measures = error * residuals, error**2 * leverage, leverage
    picked = dict.fromkeys(int(np.where(usable, measure, -1).argmax()) for measure in measures)
    left = ss - error * residuals
    return [
        Deletion(int(rows[i]), basis[i], leverage[i], error[i], left[i] if left[i] > 1e-13 * ss else 0.0, df - 1)
        for i in picked
    ]
