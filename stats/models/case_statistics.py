"""Each row's place in a linear fit (Zar 17.10): its residual, and how much the fit leans on it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, divide
from .linear_model import ALONE, LinearFit, leverages, residuals_of


@dataclass(frozen=True)
class CaseStatistics:
    """A standardized residual is in units of its own standard error, s √((1 - leverage) / weight).

    It and Cook's distance are NaN in a perfect fit, and for a row that alone determines a coefficient.
    """

    fitted: Floats
    residual: Floats
    standardized_residual: Floats
    leverage: Floats
    cooks_distance: Floats


def case_statistics(found: LinearFit) -> CaseStatistics:
    rows = residuals_of(found)
    leverage = np.concatenate(
        [leverages(block[..., :-1], found.scaled_root) for _, block in found.problem.blocks()], axis=-1
    )
    freedom = np.where(leverage < ALONE, 1 - leverage, np.nan)
    standardized = divide(rows.residuals, np.sqrt(found.variance[..., None] * freedom))
    cooks_distance = standardized**2 * leverage / (freedom * found.coefficients.shape[-1])
    plain = rows.residuals if found.problem.weights is None else rows.residuals / np.sqrt(found.problem.weights)
    return CaseStatistics(rows.fitted, plain, standardized, np.minimum(leverage, 1), cooks_distance)
