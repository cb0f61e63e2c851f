"""What logistic and count regression do alike, once each has made its fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.distributions.tails import Estimate
from .....stats.errors import AnalysisError
from .....stats.outcomes.design import Design
from .....stats.outcomes.likelihood_ratios import LikelihoodRatios
from ....conclusions import Conclusion, Row, Tables
from ....data.dataset import Dataset
from ....errors import InputError, OptionError
from ...base.outcome import Outcome, columns_of
from ...base.sample import Sample
from ...base.step import Lead
from ...counts.shared.counting import MAX_COUNT
from ...models.shared.fitted import Fitted, FittingStep
from ...models.shared.model_terms import ModelMatrix
from .average_effects import add_marginal_effects
from .link_checks import FittedEvents
from .linked_fit import LinkedFit
from .ratio_decisions import RatioDecisions
from .ratio_terms import TERM_TABLES, RatioStep, exponential

LINK_TABLES = {
    "ratios": "The ratios alone, without the intercept: each as an `estimate` with its limits.",
    "terms": "Each outermost term's likelihood-ratio test.",
    "tests": "For each numeric predictor, the score test of adding its square, and whether it `bends` enough to warn.",
    **TERM_TABLES,
}


@dataclass(frozen=True)
class LinkDecisions:
    ratios: RatioDecisions
    # By term, the row of `marginal_effects` that puts its ratio in the user's terms; and the rows that match no ratio.
    meanings: Mapping[str, Row]
    averaged: Sequence[Row]
    # The terms for which one of those two intervals excludes its null value and the other does not.
    at_odds: Sequence[str]
    # The rows of `terms` that test several coefficients at once.
    wholes: Sequence[Row]
    bent: Sequence[str]
    # What the text multiplies the marginal effects by: 100 for percentage points, or so many units of exposure.
    per: int
    # The terms whose ratios are finite only through Firth's penalty.
    separating: Sequence[str]


class LinkStep(RatioStep, FittingStep):
    """A linear model for the log odds or the log rate."""

    lead: ClassVar[Lead | None] = Lead("ratios", ("term",), ratio=True)
    leaves: ClassVar[type[Fitted]] = LinkedFit
    predicts_observations: ClassVar[bool] = False

    def variables(self) -> list[str]:
        return self.model_terms.variables

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        found = list(super().faults(dataset))
        return iter(found) if found else self.outcome_faults(dataset)

    def outcome_faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        """Values that the outcome's columns cannot have. The columns exist, and are of the right type."""
        raise NotImplementedError

    def design_of(self, sample: Sample, grouped: bool) -> tuple[ModelMatrix, Design]:
        matrix = self.model_terms.matrix(sample, intercept=True, grouped=grouped)
        try:
            return matrix, Design.of(matrix.predictors, sample.size)
        except AnalysisError:
            matrix.refuse_nested()
            raise

    def add_effects(self, outcome: Outcome, rows: FittedEvents, ratios: LikelihoodRatios, found: Estimate) -> None:
        """Fill every table of coefficients and their effects."""
        matrix = rows.matrix
        self.add_ratios(outcome, matrix, found, ratios.equivalence_p)
        ends = {name: exponential(getattr(found, name)[1:]) for name in ("estimate", "lower", "upper")}
        outcome.add("ratios", {"term": list(matrix.predictors.names), **ends})
        if not np.isfinite([found.lower, found.upper]).all() or np.isnan(found.p_value[1:]).any():
            outcome.undefined(
                "A limit or a test is empty, because the model could not be refitted that far from its estimate. "
                "Look for extreme values among the predictors, or use fewer terms."
            )
        inner = {needed for term in matrix.terms for needed in term.needs}
        for position, (name, term) in enumerate(zip(self.model_terms.names, matrix.terms, strict=True)):
            if position not in inner:
                outcome.add("terms", {"term": name, **columns_of(ratios.without(term.columns))})
        add_marginal_effects(outcome, rows.fit, matrix, self.confidence)

    def leave_fit(self, outcome: Outcome, rows: FittedEvents, **more: str | None) -> LinkedFit:
        model = LinkedFit.of(rows.fit, rows.design, rows.matrix, rows.response, **more)
        outcome.models[0] = model.model_dump()
        return model

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        """Under overdispersion an interval is too narrow to carry a verdict."""
        found = super().conclude(table, row, tables)
        return replace(found, verdict=None, equivalent_by_test=False) if tables["fit"][0]["overdispersed"] else found

    def decide_with(self, tables: Tables, per: int) -> LinkDecisions:
        def excludes_null(row: Row) -> bool | None:
            return self.conclude("", row, tables).excludes_null

        bent = [row["term"] for row in tables["tests"] if row["bends"]]
        ratios = self.decide_ratios(tables, bent)
        whole = {each.row["term"]: each.row for each in ratios.ratios if not each.conditions}
        # Where a rise of 1 leaves the data far behind, a slope for each unit means nothing.
        unsaid = {each.row["term"] for each in ratios.ratios if each.is_extreme and each.changes[0].level is None}
        effects = [row for row in tables["marginal_effects"] if row["term"] not in {*unsaid, *ratios.curved}]
        meanings = {row["term"]: row for row in effects if row["term"] in whole}
        return LinkDecisions(
            ratios=ratios,
            meanings=meanings,
            averaged=[row for row in effects if row["term"] not in whole],
            at_odds=[term for term, row in meanings.items() if excludes_null(row) != excludes_null(whole[term])],
            wholes=[row for row in tables["terms"] if row["df"] > 1],
            bent=bent,
            per=per,
            separating=[row["term"] for row in tables["separating"]],
        )


def values_of(dataset: Dataset, column: str) -> Floats:
    """NaN where missing, which no comparison finds wrong."""
    return np.asarray(dataset.numbers(column).to_numpy(), dtype=np.float64)


def first_fault(dataset: Dataset, wrong: Bools, message: str, *columns: Floats) -> Iterator[InputError]:
    """Of the first row that is wrong. Its values in the columns fill the message's {}, in order."""
    if wrong.any():
        row = int(wrong.argmax())
        text = message
        for values in columns:
            text = text.replace("{}", f"{values[row]:.12g}", 1)
        others = f" Rows like it: {int(wrong.sum()):,}." if wrong.sum() > 1 else ""
        yield InputError(f"{dataset.place(row)}: {text}{others}")


def count_faults(dataset: Dataset, column: str, way_out: str) -> Iterator[InputError]:
    counts = values_of(dataset, column)
    negative = f"{{}} in '{column}' is negative, so it is not a count. If it marks a gap, add it to `missing`."
    yield from first_fault(dataset, counts < 0, negative, counts)
    yield from first_fault(dataset, counts % 1 > 0, f"{{}} in '{column}' is not a whole number. {way_out}", counts)
    yield from first_fault(dataset, counts > MAX_COUNT, f"{{}} in '{column}' is past the limit of 1e12.", counts)
