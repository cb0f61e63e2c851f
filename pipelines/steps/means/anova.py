"""The `anova` step."""

from collections.abc import Iterator
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Ints, divide
from ....stats.distributions.tails import f_above, t_estimate
from ....stats.factors import Factor, cross
from ....stats.means.anova import Anova, Design, analyse
from ....stats.means.anova_terms import term_tests
from ....stats.means.cells import Cells, summarise
from ....stats.means.multiple_comparisons import MeansProcedure
from ....stats.means.parallel_slopes import MAX_COVARIATES, parallel_slopes
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, refuse_if
from ...figure import Figure, Intervals, word
from ...spec.options import Alternative, Distinct, Number, Positive, Text
from ..base.outcome import GROUPS_DRAWN, Outcome, applicable
from ..base.plots import LEVELS_DRAWN, by_level
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead
from ..effects.shared.effect_tables import EFFECT_LEAD, EFFECT_TABLES, EffectOptions, Ratios
from .shared.analysed_rows import AnalysedRows
from .shared.anova_checks import add_assumptions
from .shared.dependence import Dependence, dependence
from .shared.left_out import add_omitted_interactions, add_slopes
from .shared.marginal_means import FactorMeans, add_means
from .shared.mean_comparisons import Contrast, FollowUp
from .shared.pairs import check_control, conclude_pair

MAX_CROSSED_FACTORS = 6


class AnovaStep(EffectOptions, DataStep):
    """Analysis of variance or covariance, with the size of each effect.

    With several terms η² is partial, and `share_of_total` divides by the total sum of squares instead. Means, pairs and
    contrasts are then of marginal means: averaged equally over the other factors, at the covariates' means.
    A warning says when the variances differ (Bartlett's p < .01 and a ratio above 2), the residuals are far from
    normal (D'Agostino and Pearson's p < .005, and skewness beyond 1 or excess kurtosis beyond 1.5), rows are not
    independent, the result hangs on one row, the response has two values, or a factor looks like a measurement.
    """

    tables: ClassVar[dict[str, str]] = {
        "anova": "Sums of squares and F tests, ending with the residual.",
        **EFFECT_TABLES,
        "means": "Each level's mean with limits, and its distance from the grand mean in error standard deviations.",
        "cells": "With several factors: each cell's count, mean and standard deviation.",
        "pairs": "Differences between levels, with simultaneous limits, adjusted p-values, and verdicts.",
        "contrasts": "Each contrast with limits, its η² interval, and its share of the factor's sum of squares.",
        "slopes": "With up to 10 covariates: the F test of whether all cells share their slopes, as the model assumes.",
        "omitted_interactions": "With `interactions: false` and replicates: the F test of all that were left out.",
        "tests": "Checks of equal variances and of normality.",
    }
    lead: ClassVar[Lead | None] = EFFECT_LEAD

    response: Text
    """The measured column."""
    factors: Distinct[Text] = Field(min_length=1, max_length=100)
    """The columns that classify the rows."""
    covariates: Distinct[Text] = Field(default=[], max_length=100)
    """Numeric columns to adjust for."""
    interactions: bool = True
    """Include all interactions among the factors."""
    ss_type: Literal[1, 2, 3] = 3
    """3 uses sum-to-zero coding; 1 takes the covariates first, then the factors as written."""
    pairwise: MeansProcedure | None = None
    """Compare the levels of each factor. `holm` adjusts the p-values by Holm's steps, and has Bonferroni's limits."""
    control: Text | dict[str, Text] | None = None
    """Dunnett's control level, or one for each factor. The default is the first level."""
    trivial_difference: Positive | None = None
    """The difference of two means that would not matter, in the response's units. It gives each pair a verdict."""
    contrasts: dict[str, Contrast | dict[str, Number]] = Field(default={})
    """By name: weights by level that sum to zero. Name the `factor` where the levels alone do not tell."""
    alternative: Alternative = "two_sided"
    """The direction of the tests of contrasts and of Dunnett's comparisons."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_effect_options()
        check_control(self.pairwise, self.control)
        several = len(self.factors) + len(self.covariates) > 1
        refuse_if(self.model == "random" and several, "model", "`random` is for one factor without covariates.")
        refuse_if(
            self.interactions and len(self.factors) > MAX_CROSSED_FACTORS,
            "factors",
            f"at most {MAX_CROSSED_FACTORS} factors can be fully crossed. Add `interactions: false`.",
        )
        if self.trivial_difference:
            self.require_present("`trivial_difference` judges the pairs of levels.", "pairwise")
        if not self.contrasts and not self.pairwise:
            self.require_absent("F tests have no direction; this is for `contrasts` and `pairwise`.", "alternative")
        self._follow_up().check_options(self.factors)
        return self

    def _follow_up(self) -> FollowUp:
        return FollowUp(
            self.pairwise, self.control, self.contrasts, self.confidence, self.alternative, self.trivial_difference
        )

    def uses(self) -> list[Use]:
        return [
            *use("number", response=self.response, covariates=self.covariates),
            *use("category", factors=self.factors),
        ]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        faults = list(super().faults(dataset))
        yield from faults or self._follow_up().faults(dataset, self.factors)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "effects":
            return self.conclude_effect(row)
        if table in ("slopes", "omitted_interactions"):
            return conclude(self.evidence(row, "unsigned"))
        if table == "pairs":
            return conclude_pair(self, table, row, tables, self.alternative)
        return conclude(self.evidence(row, self.alternative))

    def decide(self, tables: Tables) -> Dependence:
        return dependence(tables, self.factors, self.covariates, self.interactions, self.alpha)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        factors = [sample.categorical[name] for name in self.factors]
        response, covariates = sample.numbers(self.response), [sample.numbers(name) for name in self.covariates]
        cells, index = summarise(response, [factor.codes for factor in factors], covariates, sample.group)
        design = Design(factors, self.covariates, self.interactions, self.ss_type)
        analyses, refused = analyse(cells, design)
        for group, reason in refused.items():
            outcome.leave_out(group, reason)
        if not analyses:
            return
        ratios = self._add_anova(outcome, design, analyses, cells)
        sizes = self.add_effects(outcome, ratios)
        for analysis in analyses:
            self._add_means(outcome, factors, analysis, cells, context.figures)
        if 0 < len(covariates) <= MAX_COVARIATES:
            slopes = parallel_slopes(cells, index, response, covariates)
            add_slopes(outcome, slopes, analyses, self.covariates, self.alpha)
        for analysis in analyses if len(factors) > 1 and not self.interactions else ():
            add_omitted_interactions(outcome, analysis, cells, self.alpha)
        add_assumptions(outcome, self, AnalysedRows(sample, self.response, design, cells, index, analyses))
        if context.figures:
            of_pairs, outcome.figures = outcome.figures, []
            drawn = {int(group): (each, row) for each in analyses for row, group in enumerate(each.groups)}
            for group in sorted(drawn)[:GROUPS_DRAWN]:
                outcome.figures.append(self._data_figure(sample.of_group(group), group, *drawn[group], cells))
                outcome.figures.append(self.effects_figure(ratios, sizes, group))
                outcome.figures += (figure for figure in of_pairs if figure.group == group)

    def _add_anova(self, outcome: Outcome, design: Design, analyses: list[Anova], cells: Cells) -> Ratios:
        tests = term_tests(analyses, cells)
        terms = np.array(design.terms, dtype=object)[tests.term]
        squares = {"ss": tests.ss, "df": tests.df, "ms": tests.ss / tests.df}
        p_value = f_above(tests.f, tests.df, tests.residual_df)
        outcome.add("anova", {"term": terms, **squares, "statistic": tests.f, "p_value": p_value}, tests.group)
        for each in analyses:
            residual = {"ss": each.residual_ss, "df": each.residual_df.astype(np.int64), "ms": each.error_variance}
            outcome.add("anova", {"term": "residual", **residual}, each.groups)
            for term in np.array(design.terms)[each.df == 0]:
                outcome.warn(f"Empty cells leave no degrees of freedom for '{term}', so it is left out.", each.groups)
            if self.model == "random":
                outcome.warn(
                    "The groups differ in size, so n0 stands in for the group size and the limits are approximate.",
                    each.groups[np.ptp(cells.n[each.cells], axis=1) > 0],
                )
        return Ratios(
            terms=terms,
            f=tests.f,
            df1=tests.df.astype(float),
            df2=tests.residual_df,
            n=tests.n,
            size=tests.cell_size,
            groups=tests.group,
            partial=np.full(len(terms), len(design.terms) > 1),
            share_of_total=tests.ss / tests.total_ss,
            error_share=tests.residual_ss / tests.total_ss if len(design.terms) > 1 else None,
        )

    def _add_means(
        self,
        outcome: Outcome,
        factors: list[Factor],
        analysis: Anova,
        cells: Cells,
        figures: bool,
    ) -> None:
        """The marginal means, their comparisons, and the cells."""
        groups, follow_up = analysis.groups, self._follow_up()
        model = groups, cells.origin[groups, -1], analysis.error_variance, analysis.residual_df, analysis.n
        marginal = [
            FactorMeans(factor.name, factor.levels, means, *model)
            for factor, means in zip(factors, analysis.means, strict=False)
        ]
        for means in marginal:
            add_means(outcome, means, self.confidence)
        if marginal:
            follow_up.add(outcome, marginal, figures)
        else:
            outcome.warn("Empty cells leave the marginal means undefined; see the cells' own.", groups)
            if follow_up.is_wanted:
                outcome.warn(
                    "Pairs and contrasts need the marginal means. Use `interactions: false` to get them.", groups
                )
        if len(factors) > 1:
            _add_cells(outcome, factors, cells, analysis.cells.ravel())

    def _data_figure(self, sample: Sample, group: int, analysis: Anova, row: int, cells: Cells) -> Figure:
        factors, rows = [sample.categorical[name] for name in self.factors], analysis.cells[row]
        index, _ = cross([factor.codes for factor in factors])
        crossed = Factor(":".join(self.factors), index, _cell_names(factors, cells.levels[rows]))
        rows = rows[:LEVELS_DRAWN]
        # The error variance of a model with covariates is too small for unadjusted means.
        pooled_df = analysis.n[row] - analysis.cells.shape[1]
        variance, df = analysis.error_variance[row], analysis.residual_df[row]
        if self.covariates:
            variance, df = cells.ss[analysis.cells[row]].sum() / max(pooled_df, 1), pooled_df or np.nan
        mean = cells.means[rows, -1] + cells.origin[group, -1]
        found = t_estimate(mean, np.sqrt(variance / cells.n[rows]), df, self.confidence)
        at = np.arange(len(rows)) + 0.22
        means = Intervals(at=at, estimate=mean, lower=found.lower, upper=found.upper, label=word("mean"), colour=1)
        figure = by_level("data", sample.numbers(self.response), crossed, self.response, [means])
        return figure.model_copy(update={"group": group})


def _add_cells(outcome: Outcome, factors: list[Factor], cells: Cells, rows: Ints) -> None:
    n, groups = cells.n[rows], cells.group[rows]
    columns = {
        "cell": np.array(_cell_names(factors, cells.levels[rows]), dtype=object),
        "n": n.astype(np.int64),
        "mean": cells.means[rows, -1] + cells.origin[groups, -1],
        "sd": applicable(np.sqrt(divide(cells.ss[rows], n - 1)), n > 1),
    }
    outcome.add("cells", columns, groups)


def _cell_names(factors: list[Factor], levels: Ints) -> list[str]:
    return [
        ", ".join(factor.levels[code] for factor, code in zip(factors, cell, strict=True)) for cell in levels.tolist()
    ]
