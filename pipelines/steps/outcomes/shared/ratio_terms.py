"""What the models of ratios share: their terms, the table of coefficients, its verdicts and its forest."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import Estimate
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.models.linear_model import INTERCEPT
from ....conclusions import Conclusion, Row, Tables, conclude
from ....errors import OptionError, listing, refuse_if
from ....figure import Figure, word
from ....numerals import interval_decimals
from ....spec.options import Distinct, Positive, Text
from ...base.outcome import Outcome, applicable
from ...base.plots import forest
from ...base.step import DataStep
from ...base.trivial import trivial_zone, verdict_columns
from ...models.shared.bounds import bound_of_each, check_bounds
from ...models.shared.interactions import add_references, conditional_columns
from ...models.shared.model_terms import ModelMatrix, ModelTerms, WrittenTerms

# The tables that `add_ratios` fills besides `coefficients`.
TERM_TABLES = {
    "references": "For each coefficient that compares a level of a `factor` with its `first_level`: that level.",
    "partners": "For each coefficient that is part of an interaction: each `partner` that it holds at 0, or at the "
    "`first_level` of a factor.",
}
# A ratio beyond a million, or a millionth, is not printed.
_LARGEST_LOG = float(np.log(1e6))
# The exponential of more than this is beyond floating point.
_OVERFLOWS = 700.0
_TOO_SMALL = ("negligible", "real_but_trivial")


class Change(NamedTuple):
    """A number that rises by 1, or a factor that goes from its `reference` to a `level`."""

    name: str
    level: str | None = None
    reference: str | None = None


class Condition(NamedTuple):
    """A factor that is held at a level, or a number that is held at 0."""

    name: str
    level: str | None = None


@dataclass(frozen=True)
class Ratio:
    """What one coefficient compares. With several `changes` it is a ratio of ratios."""

    row: Row
    estimate: float | None
    lower: float | None
    upper: float | None
    changes: Sequence[Change]
    conditions: Sequence[Condition]
    # Too large or small to print, so that the sentence gives its logarithm.
    is_extreme: bool
    # Too small to matter, but only as an average over a relation that bends.
    is_withheld: bool = False

    @property
    def digits(self) -> int | None:
        """The significant digits for each of the three, or None where they can be rounded alike as usual.

        Rounded alike, a ratio of 1.4 with an upper limit of 500 would read as 1, and so would a limit of 1.002.
        """
        if not (self.estimate and self.lower and self.upper):
            return 3
        nearer = self.lower if self.lower > 1 else self.upper if self.upper < 1 else None
        is_wide = self.upper > 10 * self.lower
        usual = 2 if is_wide else interval_decimals([self.estimate, self.lower, self.upper], 3)
        if nearer is None or round(nearer, usual) != 1:
            return 3 if is_wide else None
        return next((decimals + (nearer > 1) for decimals in range(3, 13) if round(nearer, decimals) != 1), 13)


@dataclass(frozen=True)
class RatioDecisions:
    ratios: Sequence[Ratio]
    # Those that the headline gives: the judged ones first.
    leading: Sequence[Ratio]
    # Whether the model has more than one variable, so that each ratio holds the others constant.
    is_adjusted: bool
    # Factors called trivial against their reference, which have other pairs of levels that no verdict covers.
    partly_judged: Sequence[Change]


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
        conditional = {each.column: each.partners for each in conditional_columns(matrix, columns)}
        for column, partners in conditional.items():
            for name in partners:
                level = matrix.levels[name][0] if name in matrix.levels else None
                outcome.add("partners", {"term": names[first + column], "partner": name, "first_level": level})
        extreme = [each for each in columns if _LARGEST_LOG < abs(found.estimate[first + each]) < np.inf]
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
        if not (rows := np.flatnonzero(np.abs(estimate) <= _LARGEST_LOG)).size:
            return []
        bounds = np.exp(np.nan_to_num(self.log_bounds(names)[rows]))
        zone = trivial_zone(Band(1 / bounds, bounds, 1.0)) if (bounds > 1).any() else None
        # Limits far beyond any that is printed run off the figure, as open ones do.
        lower, upper = (np.where(np.abs(each) > 3 * _LARGEST_LOG, each * np.inf, each) for each in (lower, upper))
        estimate, lower, upper = np.exp([estimate[rows], lower[rows], upper[rows]])
        labels = [names[row] for row in rows.tolist()]
        return [forest("ratios", labels, estimate, lower, upper, word(self.ratio), zone=zone, ratios=True)]

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        """A coefficient is judged on the log scale, where the null value is 0. Other rows are tests or differences."""
        return conclude(self.evidence(row, "two_sided" if "estimate" in row else "unsigned"))

    def decide_ratios(self, tables: Tables, bent: Collection[str] = ()) -> RatioDecisions:
        """`bent` names the predictors whose ratio is not the same all along them."""
        references = {(row["term"], row["factor"]): row["first_level"] for row in tables["references"]}
        partners: dict[str, list[Condition]] = {}
        for row in tables["partners"]:
            partners.setdefault(row["term"], []).append(Condition(row["partner"], row["first_level"]))
        model, ratios = self.model_terms, []
        for row in tables["coefficients"]:
            if not (parts := model.parts_of(row["term"])):
                continue
            changes = [Change(*part, references.get((row["term"], part.name))) for part in parts]
            # A level that is compared with no other only says where the ratio holds.
            within = [each for each in changes if each.level is not None and each.reference is None]
            conditions = [*(Condition(each.name, each.level) for each in within), *partners.get(row["term"], ())]
            estimate, lower, upper = (row[self.ratio + side] for side in ("", "_lower", "_upper"))
            is_extreme = abs(row["estimate"] or 0) > _LARGEST_LOG
            changed = [each for each in changes if each not in within]
            is_withheld = row["verdict"] in _TOO_SMALL and any(each.name in bent for each in changed)
            ratios.append(Ratio(row, estimate, lower, upper, changed, conditions, is_extreme, is_withheld))
        leading = sorted(ratios, key=lambda each: each.row["verdict"] is None)[:3]
        return RatioDecisions(ratios, leading, len(model.variables) > 1, _partly_judged(ratios))


def exponential(logs: Floats) -> Floats:
    """NaN past the range of floating point, but 0 for an open lower limit."""
    within = np.exp(np.where(np.abs(logs) < _OVERFLOWS, logs, np.nan))
    return floats(np.where(np.isneginf(logs), 0, within))


def _partly_judged(ratios: Sequence[Ratio]) -> list[Change]:
    compared = {each for ratio in ratios for each in ratio.changes if each.reference is not None}
    too_small = (ratio for ratio in ratios if ratio.row["verdict"] in _TOO_SMALL)
    judged = {each.name: each for ratio in too_small for each in ratio.changes}
    return [each for name, each in judged.items() if sum(other.name == name for other in compared) > 1]
