"""Rows reduced to per-cell counts, means and sums of squares, for many groups at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, blocks, floats
from ..equal_groups import Groups
from ..factors import Codes, cross
from ..models.least_squares import triangular_factor


@dataclass(frozen=True)
class Cells:
    """Everything that an analysis of variance needs. Cells are sorted by group, then by level.

    The variables are the covariates, then the response. Means are kept as distances from one of the group's own
    observations, so that a large common offset costs no digits.
    """

    group: Ints  # [cells]
    levels: Ints  # [cells, factors]
    n: Floats  # [cells]
    means: Floats  # [cells, variables], less `origin`
    ss: Floats  # [cells], of the response about the cell's mean
    origin: Floats  # [groups, variables]
    within: Floats  # [groups, variables, variables]: triangular root of the pooled within-cell cross-products

    def total(self, values: Floats) -> Floats:
        """Sum a per-cell quantity within each group."""
        return np.bincount(self.group, values, len(self.origin)).astype(np.float64)

    def summaries(self, positions: Ints) -> tuple[Floats, Floats, Floats]:
        """The counts of those cells, and the response's means (less `origin`) and variances there."""
        n = self.n[positions]
        return n, self.means[positions, -1], self.ss[positions] / (n - 1)


def summarise(
    response: Floats, factors: Sequence[Codes], covariates: Sequence[Floats] = (), group: Codes | None = None
) -> tuple[Cells, Codes]:
    """The cells that occur, and each row's cell. Groups must be numbered from zero without gaps."""
    index, keys = cross(factors if group is None else [group, *factors])
    cell_group, levels = (np.zeros(len(keys), np.int64), keys) if group is None else (keys[:, 0], keys[:, 1:])
    variables = [*covariates, response]
    moments = [cell_moments(values, index, len(keys)) for values in variables]
    anchors = np.column_stack([each.anchor for each in moments])
    offsets = np.column_stack([each.offset for each in moments])
    origin = anchors[np.flatnonzero(np.diff(cell_group, prepend=-1))]
    n, ss = moments[-1].n, moments[-1].ss
    if covariates:
        deviations = np.column_stack(variables) - anchors[index] - offsets[index]
        within = np.empty((len(origin), len(variables), len(variables)))
        for equal in Groups(group, len(origin), len(response)).stacks():
            within[equal.groups] = triangular_factor(deviations[None] if equal.rows is None else deviations[equal.rows])
    else:
        within = np.sqrt(np.bincount(cell_group, ss))[:, None, None]
    return Cells(cell_group, levels, n, anchors - origin[cell_group] + offsets, ss, origin, within), index


@dataclass(frozen=True)
class Moments:
    """Per-cell count, mean (as one observation plus an offset) and sum of squares."""

    n: Floats
    anchor: Floats
    offset: Floats
    ss: Floats


def cell_moments(values: Floats, index: Codes, cells: int) -> Moments:
    """In short blocks, each with two passes of its own, merged by Chan's formula.

    Measured from an observation of its own, a constant cell has exactly no spread.
    """
    n, anchor, offset, ss = np.zeros((4, cells))
    for rows in blocks(len(values), max(32_768, 4 * cells)):
        cell = index[rows].astype(np.intp, copy=False)
        counts = np.bincount(cell, minlength=cells)
        if ((counts > 0) & (n == 0)).any():
            new = n[cell] == 0
            anchor[cell[new]] = values[rows][new]
        deviations = values[rows] - anchor.take(cell)
        means = np.bincount(cell, deviations, cells) / np.maximum(counts, 1)
        deviations -= means.take(cell)
        deviations *= deviations
        weight = counts / np.maximum(n + counts, 1)
        ss += np.bincount(cell, deviations, cells) + n * weight * (means - offset) ** 2
        offset += weight * (means - offset)
        n += counts
    return Moments(n, anchor, offset, ss)


def effective_size(n: Floats) -> Floats:
    """n0 along the last axis: it stands in for the group size when the sizes differ, and equals it when not."""
    total = n.sum(axis=-1)
    return floats((total - (n**2).sum(axis=-1) / total) / (n.shape[-1] - 1))
