"""Whether the cells depart from a model that leaves the interactions out."""

import numpy as np

from ..arrays import divide
from ..distributions.tails import FTests, f_above
from .anova import Anova
from .cells import Cells


def omitted_interactions(analysis: Anova, cells: Cells) -> FTests:
    """All the interactions at once, against the scatter within cells, which takes replicates."""
    covariates = cells.means.shape[1] - 1
    within = cells.within[analysis.groups, -1, -1] ** 2
    df2 = analysis.n - analysis.cells.shape[1] - covariates
    df1 = analysis.residual_df - df2
    f = divide(divide(np.maximum(analysis.residual_ss - within, 0), df1), divide(within, df2))
    f = np.where((df1 > 0) & (df2 > 0) & (analysis.residual_ss > 0), f, np.nan)
    return FTests(f, df1, df2, f_above(f, df1, df2))
