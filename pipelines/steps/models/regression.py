"""The `regression` step."""

from collections.abc import Collection, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.errors import require
from ....stats.models.linear_model import LinearFit, contributions, fit, reduce, residuals_of, row_lengths
from ....stats.models.selection import MAX_SUBSET_TERMS, Candidates
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import listing, refuse_if
from ...spec.options import Distinct, Number, Proportion, Text
from ..base.outcome import Outcome, columns_of
from ..base.plots import scatter
from ..base.sample import Sample, Use, use
from ..base.step import Context, Lead
from ..effects.shared.effect_tables import eta_squared_columns
from .shared.curve_checks import FittedRows
from .shared.decisions import RegressionDecisions, decide_regression
from .shared.equation import EQUATION_TABLE, add_linear_equation
from .shared.figures import agreement_figure, coefficients_figure, fit_figure, residual_figures
from .shared.fit_tables import LINEAR_TABLES, LinearStep, term_position
from .shared.fitted import Fitted
from .shared.interactions import conditional_columns
from .shared.model_terms import ModelMatrix, ModelTerms, WrittenTerms
from .shared.selecting import best_subset, stepwise

MAX_STEPWISE_TERMS = 100
COLLINEAR = 10


class RegressionStep(LinearStep):
    """Linear regression on one or many predictors, with an exact interval for R².

    Text columns and those in `factors` become dummies against their first level, named like `species=virginica`.
    In selection a factor's dummies move together, and an interaction stays only with its parts. The report warns
    when the relation is not linear, when the variance changes, and when a variance inflation factor passes 10.

    A coefficient that is part of an interaction holds only where its partners are 0 or at their first level. The
    report also gives its effect at their means, where a factor's levels count by their shares of the rows.
    """

    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each coefficient with limits and test; standardized, partial and semipartial r, and VIF.",
        **LINEAR_TABLES,
        "terms": "With a factor of three or more levels: each outermost term's partial F and η² interval.",
        "differences": "The differences asked for, with limits and tests.",
        "selection": "Each move; for `all_subsets`, each model's residual mean square, adjusted R², Cp and PRESS.",
        "at_means": "For each coefficient that is part of an interaction: its effect at the means of its partners.",
        "partners": "Those partners: the `mean` of a number, or the `first_level` of a factor.",
        **EQUATION_TABLE,
    }
    lead: ClassVar[Lead | None] = Lead("fit", (), "r_squared", "r_squared_lower", "r_squared_upper")

    response: Text
    """The column to explain."""
    predictors: WrittenTerms = Field(min_length=1, max_length=1000)
    """The columns to explain it by. A nested list is an interaction."""
    factors: Distinct[Text] = Field(default=[])
    """Predictors to take as categories although they are coded as numbers."""
    differences: list[Annotated[list[Text], Field(min_length=2, max_length=2)]] = Field(default=[])
    """Pairs of coefficients to compare, first minus second."""
    null_difference: Number = 0.0
    """The value to test the differences against."""
    select: Literal["backward", "forward", "stepwise", "all_subsets"] | None = None
    """How to choose among the predictors. `all_subsets` takes the lowest residual mean square, of 15 terms at most."""
    alpha_enter: Proportion | None = None
    """A term enters when its p is below this. The default is `alpha`."""
    alpha_remove: Proportion | None = None
    """A term leaves when its p is above this. The default is `alpha`."""

    @model_validator(mode="before")
    @classmethod
    def _one_pair(cls, options: Any) -> Any:
        pairs = options.get("differences") if isinstance(options, dict) else None
        flat = isinstance(pairs, list) and pairs and not any(isinstance(pair, list) for pair in pairs)
        return options | {"differences": [pairs]} if flat else options

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        terms = self._model.terms
        most = MAX_SUBSET_TERMS if self.select == "all_subsets" else MAX_STEPWISE_TERMS
        message = f"`select: {self.select}` has a limit of {most} predictors, not {len(terms)}. List fewer"
        refuse_if(self.select and len(terms) > most, "select", message + (", or use `stepwise`." if most < 20 else "."))
        if self.select not in ("forward", "stepwise"):
            self.require_absent("this is for `select: forward` or `stepwise`.", "alpha_enter")
        if self.select not in ("backward", "stepwise"):
            self.require_absent("this is for `select: backward` or `stepwise`.", "alpha_remove")
        enter, remove = self._thresholds
        refuse_if(enter and remove and enter > remove, "alpha_enter", "must not exceed `alpha_remove`. Lower it.")
        refuse_if(
            any(first == second for first, second in self.differences), "differences", "name two different terms."
        )
        if not self.differences:
            self.require_absent("this is for `differences`.", "null_difference")
        return self

    @property
    def _model(self) -> ModelTerms:
        return ModelTerms.of(self.predictors, self.factors)

    @property
    def _thresholds(self) -> tuple[float | None, float | None]:
        enter = self.alpha_enter or min(self.alpha, self.alpha_remove or 1)
        remove = self.alpha_remove or max(self.alpha, enter)
        return None if self.select == "backward" else enter, None if self.select == "forward" else remove

    def variables(self) -> list[str]:
        return self._model.variables

    def is_straight_line(self) -> bool:
        return bool(self.select) or (len(self.variables()) == 1 and not self.factors)

    def uses(self) -> list[Use]:
        return [*use("number", response=self.response), *self._model.uses()]

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        matrix, y = self._model.matrix(sample, self.intercept), sample.numbers(self.response)
        problem = reduce(matrix.predictors, y, self.intercept)
        candidates = Candidates(problem, matrix.terms)
        chosen = self._selected(candidates, outcome) if self.select else range(len(matrix.terms))
        kept = matrix.columns_of(chosen)
        if len(kept) < len(matrix.products):
            require(kept or self.intercept, "selection kept no predictor, and there is no intercept to fit instead.")
            problem = reduce(problem.predictors.subset(kept), y, self.intercept)
        found = fit(problem)
        residuals, estimates = residuals_of(found), self._add_coefficients(found, outcome)
        if any(len(matrix.terms[term].columns) > 1 for term in chosen):
            self._add_terms(candidates, chosen, outcome)

        (ranges, levels), products = matrix.domain(kept), [matrix.products[column] for column in kept]
        model = Fitted.of_linear(
            found, self.response, ranges, levels=levels, products=products, largest_leverage=residuals.largest_leverage
        )
        outcome.models[0] = model.model_dump()
        self._add_at_means(found, matrix, kept, outcome)
        add_linear_equation(outcome, found, products, ranges, self._model.plain)
        split = self.check_residuals(outcome, FittedRows(sample, model, residuals.residuals, found))
        self.add_fit(outcome, found, residuals, split, {})
        if context.figures and kept:
            if model.line:
                x = sample.numbers(*ranges)
                outcome.figures.append(fit_figure(model, self.confidence, x, [scatter(x, y)]))
            else:
                outcome.figures.append(agreement_figure(residuals.fitted, y, self.response))
            if len(kept) > 1:
                outcome.figures.append(coefficients_figure(found, estimates))
            outcome.figures += residual_figures(residuals.fitted, residuals.residuals, self.response)

    def _add_coefficients(self, found: LinearFit, outcome: Outcome) -> Estimate:
        names, more = self.coefficient_names(found), {}
        if self.intercept and found.df1:
            shares = contributions(found)
            more = {name: [None, *each.tolist()] for name, each in vars(shares).items()}
            # Dummies and products overlap with their own parts by construction, so only plain numbers count.
            plain = self._model.plain
            if inflated := [
                name for name, vif in zip(names[1:], shares.vif, strict=True) if vif > COLLINEAR and name in plain
            ]:
                outcome.warn(
                    f"The predictors are collinear: VIF is above {COLLINEAR} for {listing(inflated)}. Their separate "
                    "coefficients are unstable, though predictions within the data are not."
                )
        for pair in self.differences:
            first, second = (term_position(name, names, "differences") for name in pair)
            estimate = found.coefficients[first] - found.coefficients[second]
            std_error = np.sqrt(found.variance) * row_lengths(found.root[first] - found.root[second])
            difference = t_estimate(
                estimate, std_error, found.df2, self.confidence, self.null_difference, self.alternative
            )
            outcome.add(
                "differences", {"first": names[first], "second": names[second], **vars(difference), "df": found.df2}
            )
        return self.add_coefficients(outcome, names, found.coefficients, found.std_errors, found.df2, **more)

    def _add_at_means(self, found: LinearFit, matrix: ModelMatrix, kept: Sequence[int], outcome: Outcome) -> None:
        first, names = int(self.intercept), self.coefficient_names(found)
        nulls = self.nulls(names)
        for each in conditional_columns(matrix, kept):
            term, null = names[first + each.column], nulls[first + each.column]
            estimate = each.weights @ found.coefficients[first:]
            std_error = np.sqrt(found.variance) * row_lengths(each.weights @ found.root[first:])
            effect = t_estimate(estimate, std_error, found.df2, self.confidence, null, self.alternative)
            outcome.add("at_means", {"term": term, **vars(effect), "df": found.df2, "null_value": null})
            for name in each.partners:
                levels = matrix.levels.get(name)
                place = {"mean": None if levels else matrix.values[name].mean(), "first_level": levels and levels[0]}
                outcome.add("partners", {"term": term, "partner": name, **place})

    def _add_terms(self, candidates: Candidates, chosen: Collection[int], outcome: Outcome) -> None:
        for term in candidates.removable(chosen):
            test = candidates.test(chosen, term)
            limits = eta_squared_columns(
                test.statistic or 0, test.df1 or 0, test.df2 or 0, candidates.problem.n, self.confidence
            )
            outcome.add("terms", {"term": self._model.names[term], **columns_of(test), **limits})

    def _selected(self, candidates: Candidates, outcome: Outcome) -> Collection[int]:
        names = self._model.names
        outcome.warn(
            "The predictors were chosen on these same data, so the p-values, intervals and R² are optimistic. "
            "Confirm the model on new data."
        )
        if self.select == "all_subsets":
            return best_subset(candidates, names, outcome)
        return stepwise(candidates, names, *self._thresholds, outcome)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "differences":
            return conclude(self.evidence(row, self.alternative, self.null_difference))
        return super().conclude(table, row, tables)

    def decide(self, tables: Tables) -> RegressionDecisions:
        slopes = tables["coefficients"][self.intercept :]
        clear = [row for row in slopes if conclude(self.evidence(row, self.alternative)).excludes_null]
        return decide_regression(tables, self._model, slopes, clear, self.remarkable(slopes, tables))
