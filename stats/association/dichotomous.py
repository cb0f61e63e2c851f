"""Correlations of normal variables that were seen only as high or low (Zar 19.11)."""

from dataclasses import replace

import numpy as np
import scipy

from ..arrays import Floats, divide
from ..distributions.tails import Alternative, z_p_value
from .correlation import Coefficients

_HALVINGS = 52


def biserial(point_biserial: Coefficients, share: Floats, n: int) -> Coefficients:
    """`share` is the proportion in either class. The two coefficients are zero together, so they share a test."""
    cut = scipy.special.ndtri(share)
    stretch = np.sqrt(share * (1 - share) * 2 * np.pi) * np.exp(cut**2 / 2)
    r = point_biserial.estimate * stretch
    # Soper's standard error, carried to the z scale.
    variance = np.where(np.abs(r) < 1, divide(stretch - r**2, 1 - r**2) ** 2 / n, np.nan)
    return replace(point_biserial, estimate=r, z_variance=variance)


def tetrachoric(tables: Floats, alternative: Alternative) -> Coefficients:
    """The maximum-likelihood estimates from [tables, 2, 2]; ±1, without a variance, when a cell is empty."""
    n, rows, columns = tables.sum(axis=(1, 2)), tables.sum(axis=2), tables.sum(axis=1)
    excess = (tables[:, 0, 0] * tables[:, 1, 1] - tables[:, 0, 1] * tables[:, 1, 0]) / n**2
    z = excess * np.sqrt(n**5 / (rows.prod(axis=1) * columns.prod(axis=1)))
    # The cell of the two rarer levels is the one whose small probability keeps its digits.
    row, column = rows.argmin(axis=1), columns.argmin(axis=1)
    row_share, column_share = rows.min(axis=1) / n, columns.min(axis=1) / n
    h, k = (np.minimum(scipy.special.ndtri(share), -1e-100) for share in (row_share, column_share))
    angle = _angle_at(h, k, (row_share + column_share) / 2 - tables[np.arange(len(n)), row, column] / n)
    # The change of that probability with the angle.
    density = np.exp(-((h - k * np.sin(angle)) ** 2 / np.cos(angle) ** 2 + k * k) / 2) / (2 * np.pi)
    z_std_error = divide(1, n * density * np.cos(angle) * np.sqrt(divide(1, tables).sum(axis=(1, 2))))
    is_filled = tables.all(axis=(1, 2))
    estimate = np.sign(excess) * np.where(is_filled, np.abs(np.sin(angle)), 1)
    return Coefficients(estimate, np.where(is_filled, z_std_error**2, np.nan), z, p_value=z_p_value(z, alternative))


def _angle_at(h: Floats, k: Floats, shortfall: Floats) -> Floats:
    """The arcsine of the correlation at which P(X < h, Y < k) is `shortfall` below the mean of its two margins.

    For negative h and k that shortfall is the sum of two of Owen's T functions, and falls as the angle grows.
    """
    angle, cuts = np.zeros(len(h)), np.stack([h, k])
    ratios = cuts[::-1] / cuts
    for halving in range(_HALVINGS):
        found = scipy.special.owens_t(cuts, (ratios - np.sin(angle)) / np.cos(angle))
        angle += np.sign(found[0] + found[1] - shortfall) * (np.pi / 4 / 2**halving)
    return angle
