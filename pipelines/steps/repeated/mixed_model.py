"""The `mixed_model` step."""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.means.multiple_comparisons import MeansProcedure
from ....stats.models.linear_model import INTERCEPT, reduce
from ....stats.repeated.mixed_fit import fit_mixed, with_components
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, refuse_if
from ...figure import Figure
from ...spec.options import Distinct, Positive, Text
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, is_number, use
from ..base.step import Context, Lead
from ..base.traps import check_level
from ..means.shared.mean_comparisons import FollowUp
from ..means.shared.mean_figures import pair_forests
from ..means.shared.pairs import check_control, conclude_pair
from ..models.shared.bounds import bound_of_each, bounds_figures, check_bounds
from ..models.shared.figures import residual_figures
from ..models.shared.fitted import Fitted, FittingStep
from ..models.shared.model_terms import ModelTerms, WrittenTerms
from ..outcomes.shared.predictor_values import curve_parts
from .shared.mixed_advice import refuse_foreign_options
from .shared.mixed_checks import Checks
from .shared.mixed_decisions import MixedDecisions, decide_mixed
from .shared.mixed_figures import effects_figures, subjects_figure, variances_figure
from .shared.mixed_fitted import MixedFitted
from .shared.mixed_tables import FixedPart
from .shared.random_design import check_fixed_part, random_levels
from .shared.random_options import MAX_GROUPINGS, Groupings, check_groupings, formula_advice
from .shared.reshaping_advice import has_column, wide_fault
from .shared.variance_tables import add_fit, add_groups, add_random_effects, add_variances


class MixedModelStep(FittingStep):
    """A linear model for rows that come in groups, such as visits of patients or pupils in classes, fitted by REML.

    Groups may be nested or crossed, and may differ in size. The coefficients have Satterthwaite's degrees of freedom,
    and the variances have profile limits. Text columns and those in `factors` become dummies against their first
    level. Marginal means weight the levels of other factors equally, and hold numbers at their means.

    A singular fit, with an SD of exactly 0 or a correlation of ±1, gives a warning that says what to drop. So do
    residuals that show an effect to vary between groups, IDs that restart in each arm, or nested names that are reused.
    """

    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each coefficient with its limits, test, `df` and verdict.",
        "terms": "Each term's type 3 F test. Beside an interaction with a number, it holds where that number is 0.",
        "terms_at_means": "For terms that interact with a number: the same test where that number is at its mean.",
        "at_means": "For each coefficient that is part of an interaction: its effect at the means of the numbers "
        "among its partners, and averaged equally over the levels of the factors.",
        "partners": "Those partners: the `mean` of a number, or the `first_level` of a factor.",
        "references": "For each coefficient that compares a level of a `factor` with its `first_level`: that level.",
        "variances": "The `sd` of each random effect with profile limits, and its `variance`; last, the residual's.",
        "correlations": "The correlations among a group's intercepts and slopes, with profile limits.",
        "groups": "Each group's number of `levels` and of rows in a level, a group that it is nested in or crossed "
        "with, and its `share` of the variance that the predictors leave.",
        "design": "Whether each predictor varies `within` each group.",
        "fit": "`n`, the REML criterion, the `intraclass` correlation with limits (without slopes only), marginal and "
        "conditional R², the residual's share of the variance, and whether the fit is `singular`.",
        "means": "Each factor's marginal means, with limits.",
        "cell_means": "For each interaction of factors: the marginal mean of each combination, with limits.",
        "pairs": "Differences between levels, with simultaneous limits, adjusted p-values, and verdicts.",
        "random_effects": "Each level's predicted departure from the coefficients, with limits.",
        "doubts": "The predictors whose relation with the response bends.",
        "curve_parts": "Each `term` that is the square of another, or its root, and so has no slope of its own.",
    }
    lead: ClassVar[Lead | None] = Lead("coefficients", ("term",))
    leaves: ClassVar[type[Fitted]] = MixedFitted
    predicts_observations: ClassVar[bool] = False

    response: Text
    """The measured column."""
    predictors: WrittenTerms = Field(default=[], max_length=500)
    """The columns to explain it by. A nested list is an interaction."""
    factors: Distinct[Text] = Field(default=[])
    """Predictors to take as categories although they are coded as numbers."""
    random: Groupings = Field(min_length=1, max_length=MAX_GROUPINGS)
    """The groups. A column gives each of its levels an intercept; `{group: subject, slopes: [day]}` adds slopes that
    are correlated with it. A list as `group` is the combinations of its columns, which is how to nest:
    `[school, {group: [school, class]}]`."""
    trivial: dict[Text, Positive] | None = None
    """The coefficients that would not matter, as in `{day: 0.5}`, for a verdict. A factor's name stands for all its
    dummies."""
    pairwise: MeansProcedure | None = None
    """Compare the marginal means of each factor. Each pair has its own standard error and degrees of freedom."""
    control: Text | dict[str, Text] | None = None
    """Dunnett's control level, or one for each factor. The default is the first level."""
    trivial_difference: Positive | None = None
    """The difference of two means that would not matter, in the response's units. It gives each pair a verdict."""

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, options: Any) -> Any:
        if isinstance(options, dict):
            refuse_foreign_options(options)
        return options

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_groupings(self.random, self._model)
        check_control(self.pairwise, self.control)
        if not self._model.terms:
            self.require_absent("this needs `predictors`.", "trivial", "pairwise")
        if self.trivial is not None:
            check_bounds(self.trivial, self._model, intercept=True)
        if self.trivial_difference:
            self.require_present("`trivial_difference` judges the pairs of levels.", "pairwise")
        return self

    @property
    def _model(self) -> ModelTerms:
        return ModelTerms.of(self.predictors, self.factors)

    @property
    def _follow_up(self) -> FollowUp:
        return FollowUp(self.pairwise, self.control, {}, self.confidence, "two_sided", self.trivial_difference)

    def variables(self) -> list[str]:
        return self._model.variables

    def uses(self) -> list[Use]:
        """A predictor can also be a slope or part of a group, and keeps its role there."""
        slopes = use("predictor", random=[name for each in self.random for name in each.slope_terms.variables])
        groups = use("category", random=[name for each in self.random for name in each.group])
        by_column = {each.column: each for each in (*slopes, *groups, *self._model.uses())}
        return [*use("number", response=self.response), *by_column.values()]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        for name in (name for each in self.random for name in each.group):
            if not has_column(dataset, name) and (advice := formula_advice(name)):
                yield OptionError("random", advice)
                return
        faults = list(super().faults(dataset))
        wide = self._wide_fault(dataset) if faults else None
        yield from [wide] if wide else faults
        if faults or not self.pairwise or not dataset.height:
            return
        factors = [each.column for each in self._model.uses() if not is_number(each, dataset)]
        try:
            refuse_if(not factors, "pairwise", "no predictor has levels to compare. List one under `factors`.")
            self._follow_up.check_options(factors)
        except OptionError as error:
            yield error
        else:
            yield from self._follow_up.faults(dataset, factors)

    def _wide_fault(self, dataset: Dataset) -> OptionError | None:
        """If the response and one predictor are still to be made, from columns that stand side by side."""
        *outer, subject = dict.fromkeys(name for each in self.random for name in each.group)
        absent = [name for name in self.variables() if not has_column(dataset, name)]
        if len(absent) != 1 or has_column(dataset, self.response):
            return None
        others = [*outer, *self.variables(), *self.by]
        return wide_fault(dataset, self.data, self.response, subject, absent, others, names_roles=False)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "pairs":
            return conclude_pair(self, table, row, tables)
        return conclude(self.evidence(row, "unsigned" if table.startswith("terms") else "two_sided"))

    def decide(self, tables: Tables) -> MixedDecisions:
        return decide_mixed(tables, self._model, self.random, lambda table, row: self.conclude(table, row, tables))

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        as_listed = random_levels(self.random, self._model.variables, sample)
        levels = sorted(as_listed, key=lambda each: -each.term.levels)
        matrix, y = self._model.matrix(sample, intercept=True), sample.numbers(self.response)
        check_fixed_part(matrix)
        bounds = self._bounds([INTERCEPT, *matrix.predictors.names])
        fit = fit_mixed(reduce(matrix.predictors, y), [each.term for each in levels])
        fit, components = with_components(fit, self.confidence)

        fixed = FixedPart(self._model, matrix, fit.fixed, self.confidence)
        names, effects = fixed.add_coefficients(outcome, bounds)
        fixed.add_terms(outcome)
        fixed.add_means(outcome)
        if parts := curve_parts(matrix):
            outcome.add("curve_parts", {"term": parts})
        of_pairs = self._add_pairs(outcome, fixed)
        add_groups(outcome, levels, fit, matrix)
        add_variances(outcome, levels, components)
        add_fit(outcome, fit, components)
        add_random_effects(outcome, levels, fit, self.confidence)
        outcome.models[0] = MixedFitted.of(fit, matrix, self.response).model_dump()
        level = float(check_level(sample, self.by, sample.size))
        Checks(sample, self.response, matrix, self.random, levels, fit, components, level).warn(outcome)
        if context.figures:
            outcome.figures += [
                subjects_figure(as_listed, fixed, y, self.response),
                *bounds_figures(names, effects, np.zeros(len(names)), bounds),
                *of_pairs,
                variances_figure(levels, components, self.response),
                *effects_figures(levels, fit, self.confidence),
                *residual_figures(y - fit.residuals, fit.residuals, self.response),
            ]

    def _bounds(self, names: list[str]) -> Floats | None:
        """Each coefficient's trivial bound, or NaN."""
        if self.trivial is None:
            return None
        bounds = bound_of_each(self.trivial, self._model, names)
        return floats([bounds.get(name, np.nan) for name in names])

    def _add_pairs(self, outcome: Outcome, fixed: FixedPart) -> list[Figure]:
        if not self.pairwise:
            return []
        figures = []
        for factor, control in self._follow_up._controls(fixed.matrix.levels).items():
            pairs = fixed.add_pairs(outcome, factor, self.pairwise, control or 0, self.trivial_difference)
            figures += pair_forests(pairs, self.trivial_difference)
        return figures
