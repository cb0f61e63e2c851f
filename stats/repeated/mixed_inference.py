"""Estimates and F tests of a mixed model's coefficients, with Satterthwaite's degrees of freedom."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide, floats
from ..distributions.tails import Test, f_above


@dataclass(frozen=True)
class Combinations:
    estimate: Floats
    std_error: Floats
    df: Floats


@dataclass(frozen=True)
class FixedEffects:
    """Weights apply to the user's coefficients, with the intercept first.

    The fit is kept for orthonormal columns, [1, (x - centre) / scale] times `rotation`, and for the response less
    `origin` over `unit`. `uncertainty` is the covariance of the variance parameters, and `sensitivity[k]` the
    derivative of `covariance` along the k-th.
    """

    centre: Floats
    scale: Floats
    rotation: Floats
    origin: float
    unit: float
    coefficients: Floats
    covariance: Floats
    sensitivity: Floats
    uncertainty: Floats

    def combine(self, weights: Floats) -> Combinations:
        """One estimate for each row of weights."""
        rotated = self._rotated(weights)
        lengths = np.hypot.reduce(rotated, axis=1)
        variance, df = self._satterthwaite(divide(rotated, lengths[:, None]))
        estimate = self.unit * (rotated @ self.coefficients) + self.origin * weights[:, 0]
        return Combinations(estimate, self.unit * lengths * np.sqrt(variance), _whole_if_near(df))

    def correlation(self, weights: Floats) -> Floats:
        rotated = self._rotated(weights)
        rotated /= np.hypot.reduce(rotated, axis=1)[:, None]
        covariance = rotated @ self.covariance @ rotated.T
        return floats(covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())))

    def test(self, weights: Floats) -> Test:
        """Wald's F for contrasts that leave out the intercept.

        They are turned into independent ones, each with its own df, and F is given the df at which its mean is that of
        their squared t (Fai and Cornelius 1996). Where that mean is infinite, the smallest df stands.
        """
        rotated = self._rotated(weights)
        rotated /= np.abs(rotated).max()
        axes = np.linalg.svd(rotated @ np.linalg.cholesky(self.covariance), full_matrices=False)[0]
        independent = axes.T @ rotated
        variance, df = self._satterthwaite(independent)
        f = float(((independent @ self.coefficients) ** 2 / variance).mean())
        pooled = df.min() if df.min() <= 2 else 2 + 1 / (1 / (df - 2)).mean()
        df2 = float(_whole_if_near(floats(pooled)))
        return Test(f, float(f_above(f, len(weights), df2)), len(weights), df2, "approximate")

    def _rotated(self, weights: Floats) -> Floats:
        constant = weights[:, :1]
        return np.hstack([constant, (weights[:, 1:] - constant * self.centre) / self.scale]) @ self.rotation

    def _satterthwaite(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each row's variance v, and its df: 2v² over the variance of the estimate of v."""
        variance = (rows @ self.covariance * rows).sum(axis=1)
        gradient = floats([(rows @ derivative * rows).sum(axis=1) for derivative in self.sensitivity]) / variance
        return variance, 2 / (self.uncertainty @ gradient * gradient).sum(axis=0)


def _whole_if_near(df: Floats) -> Floats:
    """Balanced designs have whole df, which numerical derivatives miss in the sixth digit."""
    return np.where(np.abs(df - df.round()) < np.minimum(1e-5 * df, 0.01), df.round(), df)
