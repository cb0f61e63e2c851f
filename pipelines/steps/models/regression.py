"""The `regression` step."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, divide
from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.errors import require
from ....stats.models.linear_model import LinearFit, contributions, fit, reduce, residuals_of, row_lengths
from ....stats.models.selection import MAX_SUBSET_TERMS, Candidates
from ...errors import listing, refuse_if
from ...figure import Axis, Figure, Line, word
from ...spec.options import Distinct, Number, Proportion, Text
from ..base.outcome import Outcome, columns_of
from ..base.plots import forest, scatter
from ..base.sample import Sample, Use, use
from ..base.step import Context, Lead
from ..effects.shared.effect_tables import eta_squared_columns
from .shared.curve_checks import FittedRows
from .shared.fit_tables import LINEAR_TABLES, LinearStep, residual_figures, term_position
from .shared.fitted import Fitted
from .shared.model_terms import ModelTerms, WrittenTerms

MAX_STEPWISE_TERMS = 100
COLLINEAR = 10


class RegressionStep(LinearStep):
    """Linear regression on one or many predictors, with an exact interval for R².

    Text columns and those in `factors` become dummies against their first level, named like `species=virginica`.
    In selection a factor's dummies move together, and an interaction stays only with its parts. The report warns
    when the relation is not linear, when the variance changes, and when a variance inflation factor passes 10.
    """

    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each coefficient with limits and test; standardized, partial and semipartial r, and VIF.",
        **LINEAR_TABLES,
        "terms": "With a factor of three or more levels: each outermost term's partial F and η² interval.",
        "differences": "The differences asked for, with limits and tests.",
        "selection": "Each move; for `all_subsets`, each model's residual mean square, adjusted R², Cp and PRESS.",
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
        x = sample.numbers(*ranges) if model.line else residuals.fitted
        split = self.check_residuals(outcome, FittedRows(sample, model, residuals.residuals, found))
        self.add_fit(outcome, found, residuals, split, {})
        if context.figures and kept:
            outcome.figures.append(self.fit_figure(model, x, y) if model.line else self._agreement_figure(x, y))
            if len(kept) > 1:
                outcome.figures.append(self._coefficients_figure(found, estimates))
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
            subsets = candidates.all_subsets()
            press = candidates.press(subsets).tolist()
            if len(press) < len(subsets):
                outcome.warn(f"With so many rows and models, PRESS is given for the best {len(press):,} only.")
            measures = ["residual_ms", *(("r_squared", "adjusted_r_squared") if self.intercept else ()), "cp"]
            columns: Mapping[str, Sequence[Any]] = {
                "terms": [" + ".join(names[term] for term in subset.terms) for subset in subsets],
                **{measure: [getattr(subset, measure) for subset in subsets] for measure in measures},
                "press": press + [None] * (len(subsets) - len(press)),
                "chosen": [subset is subsets[0] for subset in subsets],
            }
            outcome.add("selection", columns)
            return subsets[0].terms
        chosen, moves = candidates.stepwise(*self._thresholds)
        rows = {"step": list(range(1, len(moves) + 1)), "action": [move.action for move in moves]}
        tests = {key: [getattr(move.test, key) for move in moves] for key in ("statistic", "df1", "df2", "p_value")}
        outcome.add("selection", {**rows, "term": [names[move.term] for move in moves], **tests})
        if not chosen:
            outcome.warn("Selection kept no predictor, so the model is the mean alone.")
        return chosen

    def _agreement_figure(self, fitted: Floats, y: Floats) -> Figure:
        ends = [fitted.min(), fitted.max()]
        x = Axis(label=word("fitted", self.response))
        return Figure(
            name="agreement",
            x=x,
            y=Axis(label=self.response),
            layers=[Line(x=ends, y=ends, colour=7), scatter(fitted, y)],
        )

    def _coefficients_figure(self, found: LinearFit, estimates: Estimate) -> Figure:
        """Coefficients in different units share an axis only once they are standardized."""
        first, problem = int(self.intercept), found.problem
        spread = np.linalg.norm(problem.factor[first:, first:-1], axis=0) * problem.scale
        unit = divide(spread, np.sqrt(problem.total_ss)) if self.intercept else 1
        estimate, lower, upper = (
            each[first:] * unit for each in (estimates.estimate, estimates.lower, estimates.upper)
        )
        return forest(
            "coefficients",
            problem.predictors.names,
            estimate,
            lower,
            upper,
            word("standardized" if first else "estimate"),
        )
