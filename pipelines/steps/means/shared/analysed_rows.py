"""Analyses of variance together with their rows, as the checks need them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .....stats.arrays import Bools, Floats, Ints
from .....stats.factors import Codes
from .....stats.means.anova import Anova, Design, analyse, residual_blocks
from .....stats.means.assumptions import NormalityCheck, equal_variances, normal_errors, power_sums
from .....stats.means.cells import Cells, cell_moments, summarise
from ...base.sample import Sample


@dataclass(frozen=True)
class AnalysedRows:
    """`index` is each row's cell. Arrays by group have a place for the groups that were left out, too."""

    sample: Sample
    response: str
    design: Design
    cells: Cells
    index: Codes
    analyses: list[Anova]

    def _blocks(self, rows: Ints | slice = slice(None)) -> Iterator[tuple[Floats, Codes | None]]:
        response, *covariates = (self.sample.numbers(name)[rows] for name in (self.response, *self.design.covariates))
        pooled = self.design.equal_variances
        return residual_blocks(self.cells, self.analyses, self.index[rows], response, covariates, pooled)

    def residuals(self, rows: Ints | slice = slice(None)) -> Floats:
        """In units of their group's residual SD, or without equal variances, of their cell's."""
        return np.concatenate([residuals for residuals, _ in self._blocks(rows)])

    @cached_property
    def sums(self) -> Floats:
        return power_sums(self._blocks(), len(self.cells.origin))

    @cached_property
    def shape(self) -> NormalityCheck:
        return normal_errors(self.sums)

    @cached_property
    def residual_df(self) -> Floats:
        """Zero for a group without an analysis, or without residuals."""
        df = np.zeros(len(self.cells.origin))
        for each in self.analyses:
            df[each.groups] = each.residual_df * (each.residual_ss > 0)
        return df

    def faults(self, level: Floats) -> tuple[Bools, Bools]:
        """The groups whose variances differ, and those whose residuals are far from normal."""
        cells, has_residuals = self.cells, self.residual_df > 0
        if not self.design.equal_variances:
            # Measured by their own SD, the residuals of a small cell have short tails whatever the errors are.
            matters = (np.abs(self.shape.skewness) > 1) | self.shape.matters & (self.shape.excess_kurtosis > 0)
            return np.zeros_like(has_residuals), (self.shape.p_value < level / 2) & matters & has_residuals
        if self.design.covariates:
            # The scatter that matters is about the slopes. A covariate may well range more widely in one cell.
            moments = cell_moments(self.residuals(), self.index, len(cells.n))
            cells = replace(cells, ss=moments.ss)
        variances, shape = equal_variances(cells), self.shape
        unequal = (variances.p_value < level) & variances.matters | variances.constant_cell
        return unequal & has_residuals, (shape.p_value < level / 2) & shape.matters & has_residuals

    def again(self, rows: Ints) -> "AnalysedRows":
        """The same model on some rows of one group."""
        sample = replace(self.sample.take(rows), group=None)
        codes = [sample.categorical[factor.name].codes for factor in self.design.factors]
        covariates = [sample.numbers(name) for name in self.design.covariates]
        cells, index = summarise(sample.numbers(self.response), codes, covariates)
        return AnalysedRows(sample, self.response, self.design, cells, index, analyse(cells, self.design)[0])
