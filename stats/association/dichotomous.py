"""Correlations of normal variables that were seen only as high or low (Zar 19.11)."""

import numpy as np
import scipy

from ..arrays import Floats
from ..distributions.tails import Alternative, Test, z_p_value
from .correlation import Coefficient


def biserial(point_biserial: Coefficient, share: float, n: int) -> Coefficient:
    """`share` is the proportion in either class. The two coefficients are zero together, so they share a test."""
    cut = scipy.special.ndtri(share)
    stretch = np.sqrt(share * (1 - share) * 2 * np.pi) * np.exp(cut**2 / 2)
    r = float(point_biserial.estimate * stretch)
    # Soper's standard error, carried to the z scale.
    variance = float(((stretch - r**2) / (1 - r**2)) ** 2 / n) if abs(r) < 1 else None
    return Coefficient(r, variance, point_biserial.test)


def tetrachoric(table: Floats, alternative: Alternative) -> Coefficient:
    """The maximum-likelihood estimate from a 2 x 2 table; ±1, without a variance, when a cell is empty."""
    n = table.sum()
    row, column = table[0].sum() / n, table[:, 0].sum() / n
    h, k, excess = scipy.special.ndtri(row), scipy.special.ndtri(column), table[0, 0] / n - row * column
    z = float(excess * np.sqrt(n / (row * (1 - row) * column * (1 - column))))
    test = Test(z, float(z_p_value(z, alternative)), method="approximate")
    if not table.all():
        return Coefficient(float(np.sign(excess)), None, test)

    def density(angle: float) -> float:
        """The change of the first cell's probability with the arcsine of the correlation."""
        return float(np.exp(-((h - k * np.sin(angle)) ** 2 / np.cos(angle) ** 2 + k * k) / 2) / (2 * np.pi))

    def gap(angle: float) -> float:
        return float(
            scipy.integrate.quad(density, 0, angle, epsabs=1e-15, epsrel=1e-11, limit=200, full_output=1)[0] - excess
        )

    angle = float(scipy.optimize.brentq(gap, -np.pi / 2, np.pi / 2, xtol=1e-14))
    z_std_error = 1 / (n * density(angle) * np.cos(angle) * np.sqrt((1 / table).sum()))
    return Coefficient(float(np.sin(angle)), float(z_std_error**2), test)
