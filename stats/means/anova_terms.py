"""The F tests of many analyses of variance, as one list with a row for each group and term."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Floats, Ints
from .anova import Anova
from .cells import Cells, effective_size


@dataclass(frozen=True)
class TermTests:
    """Only terms that have degrees of freedom are listed. `term` is a position among the design's terms."""

    group: Ints
    term: Ints
    ss: Floats
    df: Ints
    f: Floats
    residual_ss: Floats
    residual_df: Floats
    n: Floats
    total_ss: Floats
    # The observations in a cell, or n0 where the cells differ.
    cell_size: Floats


def term_tests(analyses: Sequence[Anova], cells: Cells) -> TermTests:
    parts = [_of_one(analysis, cells) for analysis in analyses]
    return TermTests(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(TermTests)))


def _of_one(analysis: Anova, cells: Cells) -> TermTests:
    row, term = np.nonzero(np.broadcast_to(analysis.df > 0, analysis.ss.shape))
    return TermTests(
        group=analysis.groups[row],
        term=term,
        ss=analysis.ss[row, term],
        df=analysis.df[term],
        f=analysis.f[row, term],
        residual_ss=analysis.residual_ss[row],
        residual_df=analysis.residual_df[row],
        n=analysis.n[row],
        total_ss=analysis.total_ss[row],
        cell_size=effective_size(cells.n[analysis.cells])[row],
    )
