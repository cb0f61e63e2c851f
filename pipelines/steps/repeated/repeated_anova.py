"""The `repeated_anova` step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.effects.verdicts import Band
from ....stats.errors import AnalysisError
from ....stats.factors import Codes
from ....stats.means.multiple_comparisons import MeansProcedure
from ....stats.repeated.repeated_measures import analyse_terms
from ....stats.repeated.sphericity import Correction
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, refuse_if, suggestion
from ...spec.options import Alternative, Distinct, Number, Positive, Proportion, Text
from ..base.outcome import GROUPS_DRAWN, Outcome
from ..base.sample import Sample, Use, draw_sample, use
from ..base.step import Context, DataStep, Lead
from ..effects.shared.effect_tables import EFFECT_LEAD
from ..means.shared.dependence import Dependence, dependence
from ..means.shared.mean_comparisons import Contrast, FollowUp
from ..means.shared.pairs import check_control, conclude_pair, refuse_near_misses
from ..means.shared.simple_conclusion import conclude_simple_effect
from .shared.repeated_checks import add_checks
from .shared.repeated_design import Design, Roles, Scores, changing_group, read_scores, stacks
from .shared.repeated_figures import interaction_plots, subject_lines
from .shared.repeated_means import Comparer, add_means
from .shared.repeated_terms import TermSizes, add_sphericity, add_variances
from .shared.reshaping_advice import refuse_wide_options, wide_fault

MAX_FACTORS = 8


@dataclass(frozen=True, kw_only=True)
class Reading(Dependence):
    # The terms that are tested against the differences between subjects.
    between_terms: Sequence[str]
    # The terms of within factors alone. Each stands for all that share its error.
    within_terms: Sequence[str]


class RepeatedAnovaStep(DataStep):
    """Analysis of variance for subjects that were measured in every condition, with the size of each effect.

    The data have one row for each measurement. Several rows of one subject and condition are averaged, and a subject
    that lacks a condition is left out; `mixed_model` keeps it. Tests are of type 3, with all interactions. Means,
    pairs, contrasts and simple effects come from the multivariate model, so each has its own error.
    """

    tables: ClassVar[dict[str, str]] = {
        "anova": "Each term's sum of squares and its error's, and the F test with and without the correction.",
        "effects": "Partial η² with limits and median, generalized η², and the verdict.",
        "design": "The numbers of subjects analysed and left out, of conditions and groups, and of rows averaged.",
        "variances": "The variance that the factors leave between subjects and within them, and each one's share.",
        "sphericity": "Mauchly's test and both epsilons, for terms whose within part has more than one df.",
        "means": "Each level's marginal mean with limits.",
        "cells": "With several factors: each cell's count, mean with limits, and standard deviation.",
        "pairs": "Differences between levels, with limits and verdicts. Without `pairwise`, for factors of two levels.",
        "contrasts": "Each contrast with limits, its η² interval, and its share of the factor's sum of squares.",
        "simple_effects": "A factor's test and η² in each cell of the other factors.",
        "simple_pairs": "The differences between its levels there, adjusted within each cell, with verdicts.",
        "tests": "Checks of equal variances in the groups and of normality.",
    }
    lead: ClassVar[Lead | None] = EFFECT_LEAD

    response: Text
    """The measured column."""
    subject: Text
    """The column that says whose a row is. No two subjects may share an ID, even in different groups."""
    within: Distinct[Text] = Field(min_length=1)
    """The repeated factors: every subject has all their levels."""
    between: Distinct[Text] = Field(default=[])
    """The factors that divide the subjects into groups."""
    correction: Correction = "greenhouse_geisser"
    """How the df of repeated terms allow for a lack of sphericity. It is applied whatever Mauchly's test says."""
    trivial: Proportion | None = None
    """The partial η² that would not matter. It adds a verdict and tests against this bound."""
    pairwise: MeansProcedure | None = None
    """Compare the levels of each factor. `holm`, with Bonferroni's limits, holds whatever the covariances are."""
    control: Text | dict[str, Text] | None = None
    """Dunnett's control level, or one for each factor. The default is the first level."""
    trivial_difference: Positive | None = None
    """The difference of two means that would not matter, in the response's units. It gives each pair a verdict."""
    contrasts: dict[str, Contrast | dict[str, Number]] = Field(default={})
    """By name: weights by level that sum to zero. Name the `factor` where the levels alone do not tell."""
    simple_effects: Distinct[Text] = Field(default=[])
    """Factors to test in each cell of the other factors. Their levels are compared there by `pairwise`, or else by
    Holm's procedure."""
    alternative: Alternative = "two_sided"
    """The direction of the tests of contrasts, of Dunnett's comparisons, and of the difference of two levels."""

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, options: Any) -> Any:
        if isinstance(options, dict):
            refuse_wide_options(options)
            refuse_near_misses(options)
            message = "name the repeated factors under `within`, and those that divide the subjects under `between`."
            refuse_if("factors" in options, "factors", message)
            message = "this step takes none. Use a `mixed_model` step, with them under `predictors`."
            refuse_if("covariates" in options, "covariates", message)
        return options

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        factors = self._factors()
        refuse_if(len(factors) > MAX_FACTORS, "within", f"at most {MAX_FACTORS} factors can be crossed. Name fewer.")
        check_control(self.pairwise, self.control)
        if len(factors) == 1:
            self.require_absent("a simple effect is one factor's within the levels of another.", "simple_effects")
        for name in self.simple_effects:
            hint = suggestion(name, factors, "factors")
            refuse_if(name not in factors, "simple_effects", f"'{name}' is not a factor. {hint}")
        self._follow_up().check_options(factors)
        return self

    def _factors(self) -> list[str]:
        return [*self.between, *self.within]

    def _column_roles(self) -> Roles:
        return Roles(self.data, self.response, self.subject, self.between, self.within)

    def _follow_up(self) -> FollowUp:
        return FollowUp(
            self.pairwise, self.control, self.contrasts, self.confidence, self.alternative, self.trivial_difference
        )

    def _sizes(self) -> TermSizes:
        return TermSizes(type=self.type, trivial=self.trivial, confidence=self.confidence, alpha=self.alpha)

    def uses(self) -> list[Use]:
        return [
            *use("number", response=self.response),
            *use("category", subject=self.subject, within=self.within, between=self.between),
        ]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        if faults := list(super().faults(dataset)):
            wide = wide_fault(dataset, self.data, self.response, self.subject, self.within, [*self.between, *self.by])
            yield from [wide] if wide else faults
            return
        yield from self._follow_up().faults(dataset, self._factors())
        yield from self._idle_options(dataset)
        try:
            sample = draw_sample(dataset, self.uses(), self.by, True, Outcome()) if self.between else None
        except AnalysisError:
            return  # The run says that there are no rows.
        if sample and (message := changing_group(sample, self._column_roles())):
            yield OptionError("between", message)

    def _idle_options(self, dataset: Dataset) -> Iterator[OptionError]:
        """Those that need pairs where there will be none. A factor of two levels always has its pair."""
        if self.pairwise or self.simple_effects or (not self.trivial_difference and self.alternative == "two_sided"):
            return
        if any(len(dataset.column(name).categories()[1]) == 2 for name in self._factors()):
            return
        if self.trivial_difference:
            yield OptionError("pairwise", "`trivial_difference` judges the pairs of levels. Add `pairwise: holm`.")
        if self.alternative != "two_sided" and not self.contrasts:
            reason = "F tests have no direction; this is for `contrasts`, `pairwise` and factors of two levels."
            yield OptionError("alternative", f"{reason} Remove it.")

    def lead_band(self) -> Band | None:
        return self._sizes().lead_band()

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "effects":
            return self._sizes().conclude_effect(row)
        if table in ("pairs", "simple_pairs"):
            return conclude_pair(self, table, row, tables, self.alternative)
        if table == "simple_effects":
            return conclude_simple_effect(self, row, tables)
        return conclude(self.evidence(row, "unsigned" if table == "sphericity" else self.alternative))

    def decide(self, tables: Tables) -> Reading:
        found = dependence(tables, self._factors(), [], True, self.alpha, [*self.within[:2], *self.between[:2]])
        # Each within part has a row of its own, and then one with each between part.
        terms, between = [row["term"] for row in tables["effects"]], 2 ** len(self.between) - 1
        return Reading(**vars(found), between_terms=terms[:between], within_terms=terms[between :: between + 1])

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        everyone, roles = self._everyone(sample, outcome), self._column_roles()
        scores: dict[int, Scores] = {}
        designs = [Outcome() for _ in outcome.groups]
        for group, rows in enumerate(sample.split(len(outcome.groups))):
            try:
                scores[group] = read_scores(rows, roles, everyone[group], designs[group])
            except AnalysisError as error:
                outcome.leave_out(group, str(error))
            context.progress(group + 1, len(outcome.groups))
        solved: list[tuple[Outcome, list[int]]] = []
        for groups in stacks(scores):
            drawn = sum(group < GROUPS_DRAWN for group in groups) if context.figures else 0
            try:
                found = self._analyse(sample, Design.of(roles, [scores[group] for group in groups]), drawn)
            except AnalysisError as error:
                # What is refused here is the design, which they all share.
                for group in groups:
                    outcome.leave_out(group, str(error))
            else:
                solved.append((found, groups))
        for group in sorted(group for _, groups in solved for group in groups):
            outcome.absorb(designs[group], group)
        for found, groups in solved:
            outcome.absorb_stack(found, np.array(groups))
        outcome.figures.sort(key=lambda figure: figure.group or 0)

    def _everyone(self, sample: Sample, outcome: Outcome) -> list[Codes]:
        """Each group's subjects, with those whose every row was left out for a missing value."""
        named = Outcome()
        rows = draw_sample(sample.dataset, use("category", subject=self.subject), self.by, True, named)
        parts = dict(zip(map(tuple, named.groups), rows.split(len(named.groups)), strict=True))
        return [np.unique(parts[tuple(key)].categorical[self.subject].codes) for key in outcome.groups]

    def _analyse(self, sample: Sample, design: Design, drawn: int) -> Outcome:
        """The first `drawn` samples of the stack get figures."""
        outcome, terms = Outcome(), analyse_terms(design.fit, self.correction)
        of_sizes = self._sizes().add_terms(outcome, design, terms, drawn)
        add_sphericity(outcome, design, terms, self.correction)
        add_variances(outcome, design, self.confidence)
        add_means(outcome, design, self.confidence)
        comparer = Comparer(outcome, design, sample, self._follow_up(), draws=drawn > 0)
        comparer.add_pairs()
        comparer.add_contrasts(terms)
        for name in self.simple_effects:
            comparer.add_simple_effects(name)
        add_checks(outcome, sample, self.by, design, terms, self.correction, self.alpha)
        for own in range(drawn):
            outcome.figures += subject_lines(design, own, self.confidence)
            outcome.figures += interaction_plots(design, own, self.confidence)
        outcome.figures += [*of_sizes, *comparer.figures]
        return outcome
