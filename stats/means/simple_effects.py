"""One factor's means within each cell of the others, from a model with all the interactions."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .anova import Anova
from .cells import Cells
from .marginal_means import MarginalMeans


@dataclass(frozen=True)
class SimpleMeans:
    """A stack with a row for each group and cell of the other factors, by group and then by cell."""

    means: MarginalMeans
    # The row of the analysis that each belongs to, and the levels of the other factors there, [rows, others].
    row: Ints
    at: Ints


def simple_means(analysis: Anova, cells: Cells, factor: int) -> Iterator[SimpleMeans]:
    """In the order of the cells. Empty cells can leave a factor fewer levels in places, and each run is a stack."""
    others = np.delete(cells.levels[analysis.cells[0]], factor, axis=1)
    _, place, counts = np.unique(others, axis=0, return_inverse=True, return_counts=True)
    slices = np.split(np.argsort(place.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    estimate, shift = _adjusted(analysis, cells)
    for size, run in itertools.groupby(slices, len):
        columns = np.array(list(run))
        positions = analysis.cells[:, columns].reshape(-1, size)
        n, root = cells.n[positions], None
        variance = 1 / n
        if shift is not None:
            own = np.sqrt(variance)[:, :, None] * np.eye(size)
            root = np.concatenate([own, shift[:, columns].reshape(len(n), size, -1)], axis=2)
            variance = (root**2).sum(axis=2)
        means = MarginalMeans(
            cells.levels[positions, factor], n, estimate[:, columns].reshape(-1, size), variance, root
        )
        row = np.repeat(np.arange(len(analysis.groups)), len(columns))
        yield SimpleMeans(means, row, np.delete(cells.levels[positions[:, 0]], factor, axis=1))


def _adjusted(analysis: Anova, cells: Cells) -> tuple[Floats, Floats | None]:
    """The cell means at the covariates' means, and the root of the covariance that the common slopes add to them."""
    n, means = cells.n[analysis.cells], cells.means[analysis.cells]
    covariates = means[:, :, :-1]
    if not covariates.shape[2]:
        return means[:, :, -1], None
    distances = covariates - (n[:, :, None] * covariates).sum(axis=1, keepdims=True) / analysis.n[:, None, None]
    scatter = cells.within[analysis.groups, :-1, :-1]
    return means[:, :, -1] - (distances @ analysis.slopes[:, :, None])[:, :, 0], distances @ np.linalg.inv(scatter)
