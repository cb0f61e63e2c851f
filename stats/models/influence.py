"""What one row does to a least-squares fit (Belsley, Kuh and Welsch 1980, chapter 2).

A `basis` is the design times the root of the coefficients' unscaled covariance: over all rows, orthonormal columns.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints, divide, floats
from ..distributions.tails import t_p_value
from .linear_model import ALONE, LinearFit, row_lengths, row_squares


@dataclass(frozen=True)
class Deletions:
    """Fits without one row, for a few rows of each member of a stack. Arrays start with [members, rows]."""

    row: Ints
    basis: Floats  # the row's own
    leverage: Floats  # NaN where no row can be left out
    error: Floats  # of predicting the row from the others
    residual_ss: Floats
    df: int

    def one_of(self, members: Bools, which: Ints) -> "Deletions":
        """For some members, the deletion at that place."""
        at = np.flatnonzero(members)[:, None], which[members, None]
        return Deletions(self.row[at], self.basis[at], self.leverage[at], self.error[at], self.residual_ss[at], self.df)

    @property
    def t(self) -> Floats:
        """The externally studentized residual."""
        return divide(self.error * np.sqrt(1 - self.leverage), np.sqrt(self.residual_ss / self.df))

    def outlier_p(self) -> Floats:
        """Corrected for picking the row among all. Bonferroni's weights go by leverage, as the harm does."""
        return t_p_value(self.t, self.df) * divide(self.basis.shape[-1], self.leverage)

    def remote_p(self, n: Ints | int, count: int) -> Floats:
        """The chance of so great a leverage among `n` rows with `count` coefficients, if the predictors were normal."""
        distance = np.clip(divide(n * self.leverage - 1, n - 1), 0, 1)
        return floats(n * scipy.special.betainc((n - count) / 2, max(count - 1, 1) / 2, 1 - distance))

    def coefficients(self, found: LinearFit, members: Ints) -> tuple[Floats, Floats]:
        """Estimates and standard errors. `members` are the places in the stack that was fitted."""
        root = found.root[members, None]
        pull = np.matvec(root, self.basis)
        lengths = np.hypot(row_lengths(root), pull / np.sqrt(1 - self.leverage)[..., None])
        estimates = found.coefficients[members, None] - pull * self.error[..., None]
        return estimates, floats(lengths * np.sqrt(self.residual_ss / self.df)[..., None])


def likeliest_culprits(rows: Ints, basis: Floats, residuals: Floats, ss: Floats, df: int) -> Deletions:
    """Of these rows of each member, those with the greatest studentized residual, Cook's distance and leverage."""
    leverage = row_squares(basis)
    usable = (leverage < ALONE) & (df >= 3)
    error = np.where(usable, divide(residuals, 1 - leverage), 0)
    measures = error * residuals, error**2 * leverage, leverage
    picked = np.column_stack([np.where(usable, measure, -1).argmax(axis=-1) for measure in measures])
    at = np.arange(len(picked))[:, None], picked
    left = ss[:, None] - error[at] * residuals[at]
    left[left <= 1e-13 * ss[:, None]] = 0
    return Deletions(rows[at], basis[at], np.where(usable[at], leverage[at], np.nan), error[at], left, df - 1)
