"""Whether the cells of an analysis of covariance share their slopes, as it assumes. For many groups at once."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, blocks, divide
from ..distributions.tails import FTests, f_above
from ..factors import Codes
from .cells import Cells

# The work grows with the square of their number.
MAX_COVARIATES = 10
_TOLERANCE = 1e-10


def parallel_slopes(cells: Cells, index: Codes, response: Floats, covariates: Sequence[Floats]) -> FTests:
    """Slopes of each cell's own against common ones. `index` is each row's cell.

    The residuals about the common slopes are regressed again in each cell.
    """
    common = _common_slopes(cells)
    products = _cell_products(cells, index, response, covariates, common)
    (own_ss, own_rank), (shared_ss, shared_rank) = _explained(products), _explained(_pooled(products, cells))
    total = cells.total(products[:, -1, -1])
    between, residual = cells.total(own_ss) - shared_ss, total - cells.total(own_ss)
    df1, df2 = cells.total(own_rank) - shared_rank, cells.total(cells.n - 1 - own_rank)
    testable = (df1 > 0) & (df2 > 0) & (total > 1e-20 * cells.total(cells.ss))
    f = divide(divide(np.maximum(between, 0), df1), divide(np.where(residual > _TOLERANCE * total, residual, 0), df2))
    f = np.where(testable, f, np.nan)
    return FTests(f, df1, df2, f_above(f, df1, df2))


def _common_slopes(cells: Cells) -> Floats:
    """[groups, covariates], within the cells."""
    scale = np.linalg.norm(cells.within[:, :, :-1], axis=1, keepdims=True)
    scale[scale == 0] = 1
    solved = np.linalg.pinv(cells.within[:, :, :-1] / scale, rtol=_TOLERANCE) @ cells.within[:, :, -1:]
    return np.asarray(solved[:, :, 0] / scale[:, 0])


def _cell_products(
    cells: Cells, index: Codes, response: Floats, covariates: Sequence[Floats], slopes: Floats
) -> Floats:
    """[cells, variables, variables]: sums of products about each cell's means, with the residual last."""
    size = len(covariates) + 1
    products = np.zeros((len(cells.n), size, size))
    for rows in blocks(len(index), max(32_768, 4 * len(cells.n))):
        cell = index[rows].astype(np.intp, copy=False)
        group = cells.group[cell]
        values = np.column_stack([each[rows] for each in (*covariates, response)])
        deviations = values - cells.origin[group] - cells.means[cell]
        # What is left of a value that is constant within its cell is rounding error.
        deviations[np.abs(deviations) <= 1e-14 * (np.abs(values) + np.abs(cells.origin[group]))] = 0
        deviations[:, -1] -= (deviations[:, :-1] * slopes[group]).sum(axis=1)
        for i, j in zip(*np.triu_indices(size), strict=True):
            products[:, i, j] += np.bincount(cell, deviations[:, i] * deviations[:, j], len(cells.n))
    return products + np.triu(products, 1).transpose(0, 2, 1)


def _pooled(products: Floats, cells: Cells) -> Floats:
    return np.add.reduceat(products, np.flatnonzero(np.diff(cells.group, prepend=-1)))


def _explained(products: Floats) -> tuple[Floats, Floats]:
    """The sum of squares that the covariates explain, and how many of them are independent."""
    length = np.sqrt(np.einsum("cii->ci", products[:, :-1, :-1]))
    length = np.where(length > 0, length, np.inf)
    values, vectors = np.linalg.eigh(products[:, :-1, :-1] / length[:, :, None] / length[:, None, :])
    kept = values > _TOLERANCE
    along = np.einsum("ci,cij->cj", products[:, :-1, -1] / length, vectors)
    return (along**2 / np.where(kept, values, np.inf)).sum(axis=1), kept.sum(axis=1).astype(np.float64)
