"""What the models of ratios share: their terms, the table of coefficients, its verdicts and its forest."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import Estimate
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.models.linear_model import INTERCEPT
from ....conclusions import Conclusion, Row, Tables, conclude
from ....errors import OptionError, listing, refuse_if
from ....figure import Figure, word
from ....spec.options import Distinct, Positive, Text
from ...base.outcome import Outcome, applicable
from ...base.plots import forest
from ...base.step import DataStep
from ...base.trivial import trivial_zone, verdict_columns
from ...models.shared.bounds import bound_of_each, check_bounds
from ...models.shared.interactions import add_references, conditional_columns
from ...models.shared.model_terms import ModelMatrix, ModelTerms, WrittenTerms
from .predictor_values import coded_groups, curve_parts, note_far_zeros, note_small_unit
from .ratio_decisions import LARGEST_LOG, TOO_SMALL, RatioDecisions, decide_ratios

# The tables that `add_ratios` fills besides `coefficients`.
TERM_TABLES = {
    "references": "For each coefficient that compares a level of a `factor` with its `first_level`: that level.",
    "partners": "For each coefficient that is part of an interaction: each `partner` that it holds at 0, or at the "
    "`first_level` of a factor.",
    "curve_parts": "Each `term` that is the square of another, or its root, and so has no ratio of its own to read.",
}
# The exponential of more than this is beyond floating point.
_OVERFLOWS = 700.0


class RatioStep(DataStep):
    """A model whose coefficients are the logarithms of ratios."""

    # The ratio's column, such as `odds_ratio`. Its limits have `_lower` and `_upper` added.
    ratio: ClassVar[str]

    predictors: WrittenTerms = Field(min_length=1, max_length=1000)
    """The columns to explain the outcome by. A nested list is an interaction."""
    factors: Distinct[Text] = Field(default=[])
    """Predictors to take as categories although they are coded as numbers. The first level is the reference."""
    trivial: dict[Text, Positive] | None = None
    """Ratios that would not matter, for a verdict. `{age: 1.02, smoker: 1.25}` marks the ratios from 1/1.02 to 1.02
    for each unit of age. A factor's name stands for all its levels."""

    @model_validator(mode="before")
    @classmethod
    def _bounds_by_term(cls, options: Any) -> Any:
        if isinstance(options, dict) and isinstance(bound := options.get("trivial"), int | float):
            example = f"`{{NAME: {bound}}}`"
            raise OptionError("trivial", f"each term has its own units, so name the terms to judge, as in {example}.")
        return options

    @model_validator(mode="after")
    def _bounds_are_ratios(self) -> Self:
        model = self.model_terms
        if self.trivial is not None:
            refuse_if(not self.trivial, "trivial", f"names no term. Bound one, as in `{{{model.names[0]}: 1.25}}`.")
            check_bounds(self.trivial, model, intercept=False)
        for term, bound in (self.trivial or {}).items():
            refuse_if(
                bound <= 1,
                "trivial",
                f"the bound on '{term}' should be a ratio above 1, not {bound:g}. "
                "For example, 1.25 marks the ratios from 0.8 to 1.25.",
            )
        return self

    @property
    def model_terms(self) -> ModelTerms:
        return ModelTerms.of(self.predictors, self.factors)

    def log_bounds(self, names: Sequence[str]) -> Floats:
        """The logarithm of each coefficient's trivial bound, or NaN."""
        bounds = bound_of_each(self.trivial or {}, self.model_terms, names)
        return floats(np.log([bounds.get(name, np.nan) for name in names]))

    def add_ratios(
        self,
        outcome: Outcome,
        matrix: ModelMatrix,
        found: Estimate,
        p_below: Callable[[Band], Floats] | None = None,
    ) -> None:
        """Fill `coefficients` and the `TERM_TABLES`.

        `found` is on the log scale: one value for each column of the matrix, after the intercept's if there is one.
        `p_below` gives the equivalence tests against a band on that scale, if they are not to be Wald's.
        """
        first = len(found.estimate) - len(matrix.products)
        names = [*[INTERCEPT] * first, *matrix.predictors.names]
        is_ratio = np.arange(len(names)) >= first
        logs = {"": found.estimate, "_lower": found.lower, "_upper": found.upper}
        ratios = {self.ratio + side: applicable(exponential(each), is_ratio) for side, each in logs.items()}
        tests = {name: applicable(getattr(found, name), is_ratio) for name in ("statistic", "p_value")}
        judged = self._judged(names, found, p_below)
        outcome.add("coefficients", {"term": names, **vars(found), **tests, **ratios, **judged})

        columns = range(len(matrix.products))
        add_references(outcome, matrix, columns)
        coded = coded_groups(matrix)
        for term, product in zip(names[first:], matrix.products, strict=True):
            for name in (name for name, _ in product if name in coded):
                outcome.add("references", {"term": term, "factor": name, "first_level": str(coded[name])})
        if parts := curve_parts(matrix):
            outcome.add("curve_parts", {"term": parts})
        numbers = self.model_terms.plain - {*matrix.levels, *parts}
        for place, verdict in enumerate(judged.get("verdict", ())):
            if names[place] in numbers and verdict in TOO_SMALL:
                note_small_unit(outcome, matrix, names[place], found.estimate[place], np.log(judged["trivial"][place]))
        conditional = {each.column: each.partners for each in conditional_columns(matrix, columns)}
        for column, partners in conditional.items():
            for name in partners:
                level = matrix.levels[name][0] if name in matrix.levels else None
                outcome.add("partners", {"term": names[first + column], "partner": name, "first_level": level})
        extreme = [each for each in columns if LARGEST_LOG < abs(found.estimate[first + each]) < np.inf]
        held = dict.fromkeys(name for each, partners in conditional.items() if each not in extreme for name in partners)
        note_far_zeros(outcome, matrix, [name for name in held if name not in matrix.levels])
        if extreme:
            at_zero = any(name not in matrix.levels for each in extreme for name in conditional.get(each, ()))
            outcome.undefined(
                f"The ratio for {listing(names[first + each] for each in extreme)} is beyond a million or a millionth, "
                "so the text gives its logarithm. "
                + (
                    "It holds where a partner in an interaction is 0: centre that predictor with a transform step."
                    if at_zero
                    else "If a rise of 1 is far more than the data span, rescale the predictor with a transform step."
                )
            )

    def _judged(
        self, names: Sequence[str], found: Estimate, p_below: Callable[[Band], Floats] | None
    ) -> dict[str, Any]:
        if not self.trivial:
            return {}
        bounds = bound_of_each(self.trivial, self.model_terms, names)
        band = Band.about(self.log_bounds(names))
        tests = p_below(band) if p_below else equivalence_p(found.estimate, found.std_error, np.inf, band)
        written = [bounds.get(name) for name in names]
        return {"trivial": written} | verdict_columns(found.lower, found.upper, tests, band)

    def ratio_figures(self, matrix: ModelMatrix, found: Estimate) -> list[Figure]:
        """The forest, named `ratios`. It leaves out those that are too extreme to print."""
        names = matrix.predictors.names
        estimate, lower, upper = (each[-len(names) :] for each in (found.estimate, found.lower, found.upper))
        if not (rows := np.flatnonzero(np.abs(estimate) <= LARGEST_LOG)).size:
            return []
        bounds = np.exp(np.nan_to_num(self.log_bounds(names)[rows]))
        zone = trivial_zone(Band(1 / bounds, bounds, 1.0)) if (bounds > 1).any() else None
        # Limits far beyond any that is printed run off the figure, as open ones do.
        lower, upper = (np.where(np.abs(each) > 3 * LARGEST_LOG, each * np.inf, each) for each in (lower, upper))
        estimate, lower, upper = np.exp([estimate[rows], lower[rows], upper[rows]])
        labels = [names[row] for row in rows.tolist()]
        return [forest("ratios", labels, estimate, lower, upper, word(self.ratio), zone=zone, ratios=True)]

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        """A coefficient is judged on the log scale, where the null value is 0. Other rows are tests or differences."""
        return conclude(self.evidence(row, "two_sided" if "estimate" in row else "unsigned"))

    def decide_ratios(self, tables: Tables, bent: Collection[str] = ()) -> RatioDecisions:
        """`bent` names the predictors whose ratio is not the same all along them."""
        return decide_ratios(self.model_terms, self.ratio, tables, bent, partial(self.conclude, tables=tables))


def exponential(logs: Floats) -> Floats:
    """NaN past the range of floating point, but 0 for an open lower limit."""
    within = np.exp(np.where(np.abs(logs) < _OVERFLOWS, logs, np.nan))
    return floats(np.where(np.isneginf(logs), 0, within))
