"""Checks of the assumptions behind the exact intervals: equal variances and normal errors. Vectorised over groups."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, divide, floats
from ..factors import Codes
from .cells import Cells

# A report has several checks, and on sound data fewer than one report in ten should warn.
# Checks that overlap, such as those for an outlier and for normality, take half of this each.
CHECK_LEVEL = 0.01


@dataclass(frozen=True)
class VarianceCheck:
    """Bartlett's test over the cells that vary; NaN where fewer than two do."""

    statistic: Floats
    df: Floats
    p_value: Floats
    ratio: Floats  # largest variance over smallest
    constant_cell: Bools  # a sizeable cell does not vary, while others do

    @property
    def matters(self) -> Bools:
        return self.ratio > 2


@dataclass(frozen=True)
class NormalityCheck:
    """D'Agostino and Pearson's K² on 2 df; NaN below eight residuals."""

    statistic: Floats
    p_value: Floats
    skewness: Floats
    excess_kurtosis: Floats

    @property
    def matters(self) -> Bools:
        """Whether the departure is large enough to move an interval."""
        return (np.abs(self.skewness) > 1) | (np.abs(self.excess_kurtosis) > 1.5)


def equal_variances(cells: Cells) -> VarianceCheck:
    varies = cells.ss > 0
    df = np.where(varies, cells.n - 1, 0)
    variance = np.where(varies, divide(cells.ss, df), 1)
    count, total_df = cells.total(floats(varies)), cells.total(df)
    pooled = divide(cells.total(cells.ss), total_df)
    correction = 1 + divide(cells.total(varies / np.maximum(df, 1)) - divide(1, total_df), 3 * (count - 1))
    spread = total_df * np.log(pooled) - cells.total(df * np.log(variance))
    statistic = np.where(count > 1, np.maximum(divide(spread, correction), 0), np.nan)
    largest, smallest = np.zeros(len(count)), np.full(len(count), np.inf)
    np.maximum.at(largest, cells.group[varies], variance[varies])
    np.minimum.at(smallest, cells.group[varies], variance[varies])
    p_value, ratio = scipy.special.chdtrc(count - 1, statistic), largest / smallest
    constant_cell = (cells.total(floats(~varies & (cells.n >= 4))) > 0) & (count > 0)
    return VarianceCheck(statistic, count - 1, p_value, ratio, constant_cell)


def power_sums(pieces: Iterable[tuple[Floats, Codes | None]], groups: int) -> Floats:
    """Sums of the powers 0 to 4 of residuals that arrive in blocks, each with its rows' groups (None for one)."""
    sums = np.zeros((5, groups))
    for residuals, group in pieces:
        squares = residuals * residuals
        if group is None:
            sums[:, 0] += np.r_[len(residuals), residuals.sum(), squares.sum(), squares @ residuals, squares @ squares]
        else:
            powers = None, residuals, squares, squares * residuals, squares * squares
            sums += [np.bincount(group, power, groups) for power in powers]
    return sums


def normal_errors(sums: Floats) -> NormalityCheck:
    """From `power_sums`."""
    n = np.where(sums[0] >= 8, sums[0], np.nan)
    mean, second, third, fourth = sums[1:] / n
    variance = second - mean**2
    with np.errstate(divide="ignore", invalid="ignore"):
        skewness = (third - 3 * mean * second + 2 * mean**3) / variance**1.5
        kurtosis = (fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4) / variance**2
        statistic = _skewness_z(skewness, n) ** 2 + _kurtosis_z(kurtosis, n) ** 2
    p_value = scipy.special.chdtrc(2, statistic)
    return NormalityCheck(statistic, p_value, skewness, kurtosis - 3)


def _skewness_z(skewness: Floats, n: Floats) -> Floats:
    scaled = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w_squared = np.sqrt(2 * (beta - 1)) - 1
    return floats(np.arcsinh(scaled * np.sqrt((w_squared - 1) / 2)) / np.sqrt(np.log(w_squared) / 2))


def _kurtosis_z(kurtosis: Floats, n: Floats) -> Floats:
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (kurtosis - 3 * (n - 1) / (n + 1)) / np.sqrt(variance)
    skew = 6 * (n**2 - 5 * n + 2) / ((n + 7) * (n + 9)) * np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / skew * (2 / skew + np.sqrt(1 + 4 / skew**2))
    return floats((1 - 2 / (9 * a) - np.cbrt((1 - 2 / a) / (1 + standard * np.sqrt(2 / (a - 4))))) * np.sqrt(4.5 * a))
