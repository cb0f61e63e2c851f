"""The `contingency` step."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

from ....stats.effects.verdicts import Band
from ...conclusions import Conclusion, Row, Tables
from ...data.dataset import Dataset
from ...errors import InputError, OptionError
from ..base.outcome import Outcome
from ..base.sample import Sample
from ..base.step import Context, Lead
from .shared.cross_table import CrossTables, Levels, count_tables, refuse_large_tables
from .shared.independence import add_independence
from .shared.paired_decisions import conclude_paired, decide_paired
from .shared.paired_table import add_paired, by_used_categories, common_categories, paired_factors
from .shared.stacked import StackOutcome, analyse_stacks
from .shared.strata_decisions import conclude_stratified, decide_stratified
from .shared.stratified_table import add_stratified
from .shared.table_decisions import conclude_row, decide_table
from .shared.table_options import TableOptions


class ContingencyStep(TableOptions):
    """Whether classifications are independent, and how strongly they go together.

    The leading test is chi-square; for a 2 x 2 table with both margins fixed or small counts, Fisher's exact test. In
    a 2 x 2 table, association is positive when first goes with first, and the share compared is the first column's,
    in the first row against the second. A level with no counts is dropped with a warning; zeros in cells are never
    altered.

    With `paired`, the leading test is McNemar's exact one, or Stuart and Maxwell's for more than two categories. With
    `strata`, it is the Cochran-Mantel-Haenszel test.

    With three or more factors, `chi_square` and `g` test mutual independence, `partial:<factor>` tests that factor
    against the combinations of the others, and `conditional:<factor>` tests the others within each of its levels.
    """

    tables: ClassVar[dict[str, str]] = {
        "tests": "`chi_square` and `g`; for 2 x 2 their `_yates` forms, `cochran_haber` and `fisher`; `heterogeneity`. "
        "With `paired`, `mcnemar` and `mcnemar_exact`, or `stuart_maxwell` and `bowker`. With `strata`, "
        "`mantel_haenszel`. `recommended` marks the one that the report leads with.",
        "association": "With limits: `cramers_v`, `contingency_coefficient`; for 2 x 2 `phi`, `yule_q`, "
        "`ives_gibbons`, `odds_ratio`; for more factors `cohens_w` and `cramers_v:<factor>`. With "
        "`paired`, `paired_odds_ratio`; with `strata`, `common_odds_ratio`, or `common_cramers_v` beyond 2 x 2. With "
        "`trivial`, the size that it bounds has `p_below_trivial` and a `verdict`.",
        "cells": "Each cell's observed and expected count, contribution to chi-square, and adjusted residual. With "
        "`paired`, the counts alone; with `strata`, observed and expected counts summed over them.",
        "risks": "For 2 x 2: the share of the category `share_of` in `first` and in `second`, with its "
        "`risk_difference` and `risk_ratio`. With `strata` they are adjusted. With `paired`, the difference of the "
        "marginal shares, for each category if there are more than two.",
        "strata": "Each stratum's own odds ratio and shares, or Cramér's V beyond 2 x 2. It is `informative` if both "
        "factors vary in it.",
        "g_tests": "With three or more factors, G for each `partial:<factor>` and `conditional:<factor>`.",
        "layers": "With three factors, the chi-square and any odds ratio of two within each level of the third.",
        "replicates": "Each replicate's own chi-square, and for 2 x 2 its odds ratio.",
        "homogeneity": "Whether the replicates, strata or layers of three factors share one association: `breslow_day` "
        "for 2 x 2 tables, else `no_interaction`. The report goes by it, since `heterogeneity` in `tests` "
        "holds only where there is no association and the margins agree.",
        "pooling": "What pooling over the replicates, or over each of three factors, does: chi-square in `total` and "
        "`pooled`, and the Cochran-Mantel-Haenszel test `within`, with odds ratios for 2 x 2. Its `paradox` is "
        "`reversed`, `created`, `hidden`, `distorted`, `unstable` (reversed within chance) or empty. With both "
        "margins fixed, also `pooled_yates` and `heterogeneity_yates`, the total less that. With `strata`, only "
        "`pooled`.",
        "subdivisions": "The tests of each subdivision.",
    }

    @property
    def lead(self) -> Lead:  # type: ignore[override]
        if self.paired:
            return Lead("risks", ("share_of",))
        return Lead("association", ("name",), ratio=bool(self.strata and self.odds_bound))

    def lead_band(self) -> Band | None:
        if self.paired and self.difference_bound:
            return Band.about(self.difference_bound)
        return Band.of_ratio(self.odds_bound) if self.strata and self.odds_bound else None

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        faults = list(super().faults(dataset))
        if self.paired and not faults:
            try:
                common_categories(dataset, self.factors)
            except OptionError as error:
                faults.append(error)
        return iter(faults)

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        self._analyse([self.written_table()], outcome, context)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        groups, column = len(outcome.groups), self.replicates or self.strata
        if self.paired:
            factors = [Levels.every(factor, groups) for factor in paired_factors(sample, self.factors)]
        else:
            factors = [Levels.occurring(sample, name, groups) for name in self.factors]
        layer = Levels.occurring(sample, column, groups) if column else None
        refused = refuse_large_tables(sample, [layer, *factors] if layer else factors, bool(self.count))
        self._analyse(count_tables(sample, factors, layer, self.count, refused, outcome), outcome, context)

    def _analyse(self, tables: Iterable[CrossTables], outcome: Outcome, context: Context) -> None:
        split = by_used_categories if self.paired else CrossTables.by_filled_shape
        analyse_stacks((stack for each in tables for stack in split(each)), self._add, outcome, context)

    def _add(self, tables: CrossTables, outcome: StackOutcome) -> None:
        if self.paired:
            add_paired(tables, self, outcome)
        elif self.strata:
            add_stratified(tables, self.strata, self, outcome)
        else:
            add_independence(tables, self, outcome)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if self.paired:
            return conclude_paired(self, table, row, tables)
        if self.strata:
            return conclude_stratified(self, table, row, tables)
        return conclude_row(self, table, row, tables, self.alternative)

    def decide(self, tables: Tables) -> object:
        if self.paired:
            return decide_paired(tables)
        if self.strata:
            return decide_stratified(self, tables)
        return decide_table(self, tables, self.names, self.replicates, self.trivial)
