"""Standard errors and tests that hold when the errors' variance differs from row to row (HC3)."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, floats
from ..distributions.tails import f_above
from .least_squares import stacked_factor, triangular_factor
from .linear_model import ALONE, UNSCATTERED, LinearFit, errors_in, row_lengths, row_squares
from .stacked import Tests, require_each


def _some_row(member: int, row: int) -> str:
    return "a row has a leverage of 1, so robust standard errors are undefined."


def with_robust_errors(found: LinearFit, lone_row: Callable[[int, int], str] = _some_row) -> LinearFit:
    """Each row's variance is estimated by the square of its error when predicted from the others, e / (1 - h).

    A row with a leverage of 1 has no such error. `lone_row(member, row)` then says why that member is refused.
    """
    scatters = found.residual_ss[..., None] > 0

    def scores(rows: slice, block: Floats) -> Floats:
        basis = block[..., :-1] @ found.scaled_root
        leverage = row_squares(basis) * scatters
        each = np.atleast_2d(leverage)
        require_each(each.max(axis=-1) <= ALONE, lambda i: lone_row(i, rows.start + int(each[i].argmax())))
        return floats(basis * (errors_in(block, found.scaled) * scatters / (1 - leverage))[..., None])

    return replace(found, sandwich=stacked_factor(scores(*each) for each in found.problem.blocks()).mT)


def robust_test(found: LinearFit, columns: Sequence[int]) -> Tests:
    """Wald's F that these coefficients, counted with the intercept, are all zero."""
    assert found.sandwich is not None
    root, scatters = found.scaled_root[..., list(columns), :], found.residual_ss > 0
    estimates = np.where(found.coefficients == 0, 0, found.scaled)[..., list(columns), None]
    # On this scale the classical covariance is the identity, so a robust one that has collapsed can be told.
    classical = triangular_factor(root.mT).mT * np.sqrt(np.where(scatters, found.variance, 1))[..., None, None]
    scores, spread = (floats(np.linalg.solve(classical, each)) for each in (estimates, root @ found.sandwich))
    f = wald(scores[..., 0], spread)
    f = np.where(scatters, f / len(columns), np.where(estimates.any(axis=(-2, -1)), np.inf, np.nan))
    return Tests(f, f_above(f, len(columns), found.df2), len(columns), found.df2, "approximate")


def wald(estimates: Floats, root: Floats) -> Floats:
    """The chi-square of estimates whose covariance, `root` times its transpose, is of order one. NaN if singular."""
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    return row_lengths(np.vecmat(estimates, directions) / np.where(sizes > UNSCATTERED, sizes, np.nan)) ** 2
