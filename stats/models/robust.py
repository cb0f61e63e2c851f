"""Standard errors and tests that hold when the errors' variance differs from row to row (HC3)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, floats
from ..distributions.tails import Test, f_above
from ..errors import AnalysisError
from .least_squares import stacked_factor, triangular_factor
from .linear_model import ALONE, UNSCATTERED, LinearFit, row_lengths


class LoneRowError(AnalysisError):
    """A row with a leverage of 1 has no residual from which to estimate its variance."""

    def __init__(self, row: int) -> None:
        super().__init__("a row has a leverage of 1, so robust standard errors are undefined.")
        self.row = row


def with_robust_errors(found: LinearFit) -> LinearFit:
    """Each row's variance is estimated by the square of its error when predicted from the others, e / (1 - h)."""
    if not found.residual_ss:
        return found

    def scores(rows: slice, block: Floats) -> Floats:
        basis, residuals = block[:, :-1] @ found.scaled_root, block[:, -1] - block[:, :-1] @ found.scaled
        leverage = np.einsum("ij,ij->i", basis, basis)
        if leverage.max() > ALONE:
            raise LoneRowError(rows.start + int(leverage.argmax()))
        return floats(basis * (residuals / (1 - leverage))[:, None])

    return replace(found, sandwich=stacked_factor(scores(*each) for each in found.problem.blocks()).T)


def robust_test(found: LinearFit, columns: Sequence[int]) -> Test:
    """Wald's F that these coefficients, counted with the intercept, are all zero."""
    root = found.scaled_root[list(columns)]
    estimates = np.where(found.coefficients == 0, 0, found.scaled)[list(columns)]
    if found.sandwich is None:
        f = np.inf if estimates.any() else np.nan
    else:
        # On this scale the classical covariance is the identity, so a robust one that has collapsed can be told.
        classical = triangular_factor(root.T).T * np.sqrt(found.variance)
        f = wald_f(np.linalg.solve(classical, estimates), np.linalg.solve(classical, root @ found.sandwich))
    return Test(f, float(f_above(f, len(columns), found.df2)), len(columns), found.df2, "approximate")


def wald_f(estimates: Floats, root: Floats) -> float:
    """For estimates whose covariance, `root` times its transpose, is of order one. NaN if that is singular."""
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    if sizes.min() <= UNSCATTERED:
        return np.nan
    return float(row_lengths(estimates @ directions / sizes) ** 2 / len(estimates))
