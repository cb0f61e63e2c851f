"""The `anova` step."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.distributions.tails import f_above
from ....stats.factors import Factor
from ....stats.means.anova import Anova, Design, analyse
from ....stats.means.anova_terms import term_tests
from ....stats.means.cells import Cells, summarise
from ....stats.means.multiple_comparisons import AnyProcedure
from ....stats.means.parallel_slopes import MAX_COVARIATES, parallel_slopes
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, refuse_if, suggestion
from ...spec.options import Alternative, Distinct, Number, Positive, Text
from ..base.outcome import GROUPS_DRAWN, Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead
from ..effects.shared.effect_tables import EFFECT_LEAD, EFFECT_TABLES, Ratios
from .shared.analysed_rows import AnalysedRows
from .shared.anova_cells import add_cells, data_figure, means_in_cells
from .shared.anova_checks import add_assumptions
from .shared.dependence import Dependence, dependence
from .shared.left_out import add_omitted_interactions, add_slopes
from .shared.marginal_means import FactorMeans, add_means
from .shared.mean_comparisons import Contrast, FollowUp
from .shared.pairs import check_control, conclude_pair, refuse_near_misses
from .shared.simple_conclusion import conclude_simple_effect
from .shared.welch_effects import WelchEffects

MAX_CROSSED_FACTORS = 6


class AnovaStep(WelchEffects, DataStep):
    """Analysis of variance or covariance, with the size of each effect.

    With several terms η² is partial, and `share_of_total` divides by the total sum of squares instead. Means, pairs and
    contrasts are then of marginal means: averaged equally over the other factors, at the covariates' means.
    A warning says when the variances differ (Bartlett's p < .01 and a ratio above 2), the residuals are far from
    normal (D'Agostino and Pearson's p < .005, and skewness beyond 1 or excess kurtosis beyond 1.5), rows are not
    independent, the result hangs on one row, the response has two values, or a factor looks like a measurement.
    """

    tables: ClassVar[dict[str, str]] = {
        "anova": "Sums of squares and F tests, ending with the residual. Not with `equal_variances: false`.",
        **EFFECT_TABLES,
        "means": "Each level's mean with limits, and its distance from the grand mean in error standard deviations.",
        "cells": "With several factors: each cell's count, mean and standard deviation.",
        "pairs": "Differences between levels, with simultaneous limits, adjusted p-values, and verdicts.",
        "contrasts": "Each contrast with limits, its η² interval, and its share of the factor's sum of squares.",
        "simple_effects": "The F test and partial η² of a factor in each cell `at` of the others.",
        "simple_pairs": "The differences between its levels there, adjusted within each cell, with verdicts.",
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
    equal_variances: bool = True
    """`false` gives each level of a single factor its own variance: Welch's F, with an approximate interval for the η²
    of the fit weighted by the inverse variances, and means, pairs and contrasts on their own errors."""
    pairwise: AnyProcedure | None = None
    """Compare the levels of each factor. `holm` has Bonferroni's limits. With `equal_variances: false`, `games_howell`
    or `holm`."""
    simple_effects: Distinct[Text] = Field(default=[])
    """Factors to test in each cell of the other factors, on the model's error. Their levels are compared there by
    `pairwise`, or else by Tukey's procedure."""
    control: Text | dict[str, Text] | None = None
    """Dunnett's control level, or one for each factor. The default is the first level."""
    trivial_difference: Positive | None = None
    """The difference of two means that would not matter, in the response's units. It gives each pair a verdict."""
    contrasts: dict[str, Contrast | dict[str, Number]] = Field(default={})
    """By name: weights by level that sum to zero. Name the `factor` where the levels alone do not tell."""
    alternative: Alternative = "two_sided"
    """The direction of the tests of contrasts and of Dunnett's comparisons."""

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, options: Any) -> Any:
        if isinstance(options, dict):
            refuse_near_misses(options)
        return options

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
        self._check_variances()
        self._check_simple_effects()
        if self.trivial_difference and not self.simple_effects:
            self.require_present("`trivial_difference` judges the pairs of levels.", "pairwise")
        if not self.contrasts and not self.pairwise and not self.simple_effects:
            self.require_absent("F tests have no direction; this is for `contrasts` and `pairwise`.", "alternative")
        self._follow_up().check_options(self.factors)
        return self

    def _check_variances(self) -> None:
        if self.equal_variances:
            message = "`games_howell` gives each level its own variance. Add `equal_variances: false`, or use `tukey`."
            refuse_if(self.pairwise == "games_howell", "pairwise", message)
            return
        refuse_if(
            len(self.factors) + len(self.covariates) > 1,
            "equal_variances",
            "Welch's test is for one factor without covariates. Use a `regression` step with `standard_errors: "
            "robust`, or analyse one factor at a time with the others under `by`.",
        )
        refuse_if(
            self.pairwise not in (None, "games_howell", "holm"),
            "pairwise",
            f"`{self.pairwise}` pools the variances. With `equal_variances: false`, use `games_howell` or `holm`.",
        )
        self.require_absent("Welch's test is for fixed levels: a random factor has one error variance.", "model")
        self.require_absent("the correction for measurement error needs equal variances.", "reliability")

    def _check_simple_effects(self) -> None:
        for name in self.simple_effects:
            hint = suggestion(name, self.factors, "factors")
            refuse_if(name not in self.factors, "simple_effects", f"'{name}' is not a factor. {hint}")
            refuse_if(
                len(self.factors) == 1,
                "simple_effects",
                f"'{name}' is tested at each level of the other factors, and there are none. Add one to `factors`, "
                "or use `pairwise` instead.",
            )
            refuse_if(
                not self.interactions,
                "simple_effects",
                "without interactions a factor has the same effect in every cell. Remove `interactions: false`.",
            )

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
        if table == "simple_effects":
            return conclude_simple_effect(self, row, tables)
        if table in ("slopes", "omitted_interactions"):
            return conclude(self.evidence(row, "unsigned"))
        if table in ("pairs", "simple_pairs"):
            return conclude_pair(self, table, row, tables, self.alternative)
        return conclude(self.evidence(row, self.alternative))

    def decide(self, tables: Tables) -> Dependence:
        return dependence(tables, self.factors, self.covariates, self.interactions, self.alpha)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        factors = [sample.categorical[name] for name in self.factors]
        response, covariates = sample.numbers(self.response), [sample.numbers(name) for name in self.covariates]
        cells, index = summarise(response, [factor.codes for factor in factors], covariates, sample.group)
        design = Design(factors, self.covariates, self.interactions, self.ss_type, self.equal_variances)
        analyses, refused = analyse(cells, design)
        for group, reason in refused.items():
            outcome.leave_out(group, reason)
        if not analyses:
            return
        if self.equal_variances:
            ratios = self._add_anova(outcome, design, analyses, cells)
            sizes = self.add_effects(outcome, ratios)
        else:
            ratios, sizes = self.add_welch_effects(outcome, self.factors[0], analyses, cells)
        # Among many groups, forests of the first few are worth their drawing time only beside a trivial range.
        forests = context.figures and (len(outcome.groups) <= GROUPS_DRAWN or bool(self.trivial_difference))
        for analysis in analyses:
            self._add_means(outcome, factors, analysis, cells, forests)
        if 0 < len(covariates) <= MAX_COVARIATES:
            slopes = parallel_slopes(cells, index, response, covariates)
            add_slopes(outcome, slopes, analyses, self.covariates, self.alpha)
        for analysis in analyses if len(factors) > 1 and not self.interactions else ():
            add_omitted_interactions(outcome, analysis, cells, self.alpha)
        rows = AnalysedRows(sample, self.response, design, cells, index, analyses)
        add_assumptions(outcome, self, rows, self.model == "fixed")
        if context.figures:
            of_pairs, outcome.figures = outcome.figures, []
            drawn = {int(group): (each, row) for each in analyses for row, group in enumerate(each.groups)}
            for group in sorted(drawn)[:GROUPS_DRAWN]:
                own = sample.of_group(group)
                outcome.figures.append(data_figure(own, self.response, design, *drawn[group], cells, self.confidence))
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
        """The marginal means, their comparisons, the cells and the simple effects."""
        groups, follow_up = analysis.groups, self._follow_up()
        model = groups, cells.origin[groups, -1], analysis.error_variance, analysis.residual_df, analysis.n
        marginal = [
            FactorMeans(factor.name, factor.levels, means, *model)
            for factor, means in zip(factors, analysis.means, strict=False)
        ]
        if not self.equal_variances:
            marginal = [marginal[0].with_own_variances(cells.summaries(analysis.cells)[2])]
        for means in marginal:
            add_means(outcome, means, self.confidence)
        if marginal:
            follow_up.add(outcome, marginal, figures)
        else:
            outcome.warn("Empty cells leave the marginal means undefined; see the cells' own.", groups)
            if self.contrasts or (self.pairwise and not self.simple_effects):
                outcome.warn(
                    "Pairs and contrasts need the marginal means. Use `interactions: false` to get them.", groups
                )
        if len(factors) > 1:
            add_cells(outcome, factors, cells, analysis.cells.ravel())
        for name in self.simple_effects:
            stacks = list(means_in_cells(factors, self.factors.index(name), analysis, cells))
            follow_up.add_simple_effects(outcome, stacks, {each.name: each.levels for each in factors}, figures)
