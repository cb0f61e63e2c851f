"""The `cox_regression` step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from ....stats.arrays import Floats, floats
from ....stats.distributions.tails import t_estimate
from ....stats.equal_groups import Groups
from ....stats.errors import AnalysisError, require
from ....stats.factors import Codes, cross
from ....stats.outcomes.cox import fit_cox, proportionality
from ....stats.outcomes.kaplan_meier import kaplan_meier
from ...conclusions import Conclusion, Row, Tables
from ...spec.options import Distinct, Text
from ..base.outcome import Outcome, columns_of
from ..base.sample import Sample, Use, use
from ..base.step import Context, Lead
from ..base.traps import check_level
from ..models.shared.model_terms import ModelMatrix, column_values
from .shared.cox_checks import (
    add_linearity,
    add_proportionality,
    name_infinite,
    note_sparse,
    typical_changes,
)
from .shared.hazard_meanings import add_survival_changes
from .shared.predictor_values import note_collinear, note_wild_values
from .shared.ratio_decisions import Ratio, RatioDecisions
from .shared.ratio_terms import TERM_TABLES, RatioStep
from .shared.times import TimedStep

MAX_COEFFICIENTS, MAX_CELLS = 300, 50_000_000


@dataclass(frozen=True)
class Hazards:
    ratios: RatioDecisions
    # Each ratio, with its row of `survival_changes` if it has one and neither changes with time nor bends.
    meanings: Sequence[tuple[Ratio, Row | None]]
    # The terms whose test of proportional hazards is significant, and those that were warned of.
    doubted: Sequence[Row]
    varying: Sequence[Row]
    # Whether a ratio is trivial on average, but changes with time.
    withholds: bool
    # The numbers along which the ratio changes.
    bent: Sequence[str]


class CoxRegressionStep(RatioStep, TimedStep):
    """Hazard ratios for times to an event: Cox's proportional hazards model, with Efron's method for ties.

    Limits and p-values are Wald's. The assumption of proportional hazards is tested for each term and overall. A
    coefficient that has no finite estimate is named in a warning and left empty.
    """

    ratio: ClassVar[str] = "hazard_ratio"
    tables: ClassVar[dict[str, str]] = {
        "coefficients": "The logarithm of each hazard ratio with its Wald test, and the `hazard_ratio` itself.",
        "fit": "The rows, `events` and `strata`, and the likelihood-ratio test of the whole model.",
        "terms": "The Wald test of each term that is not part of a wider interaction.",
        "survival_changes": "What each ratio means at one `time`: the `survival` that a `baseline` share becomes, and "
        "their difference. The baseline is Kaplan-Meier's in the `baseline_level`, or for a number in all rows.",
        "tests": "`proportional_hazards`: the score test that no ratio changes with time.",
        "proportional_hazards": "That test for each term. A term `varies` if the change is both clear and large.",
        "linearity": "For each number: the score test that the log hazard is straight in it, and whether it `bends`.",
        **TERM_TABLES,
    }
    lead: ClassVar[Lead | None] = Lead(
        "coefficients", ("term",), "hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper", ratio=True
    )

    strata: Distinct[Text] = Field(default=[])
    """Columns whose combinations each get a baseline hazard of their own, and no ratio."""

    def uses(self) -> list[Use]:
        return [*self.time_uses(), *self.model_terms.uses(), *use("category", strata=self.strata)]

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        found = super().conclude(table, row, tables)
        hidden = table == "coefficients" and self._hides_a_change(row, tables)
        return replace(found, verdict=None, equivalent_by_test=False) if hidden else found

    def _hides_a_change(self, row: Row, tables: Tables) -> bool:
        return row["verdict"] in ("negligible", "real_but_trivial") and self._varies(row, tables)

    def _varies(self, row: Row, tables: Tables) -> bool:
        term = ":".join(part.name for part in self.model_terms.parts_of(row["term"]))
        return any(each["varies"] and each["term"] == term for each in tables["proportional_hazards"])

    def decide(self, tables: Tables) -> Hazards:
        bent = [row["term"] for row in tables["linearity"] if row["bends"]]
        ratios, terms = self.decide_ratios(tables, bent), tables["proportional_hazards"]
        steady = (row for row in tables["survival_changes"] if not self._varies(row, tables))
        changes = {row["term"]: row for row in steady if row["term"] not in {*bent, *ratios.curved}}
        return Hazards(
            ratios,
            [(each, changes.get(each.row["term"])) for each in ratios.ratios],
            [row for row in terms if self.conclude("proportional_hazards", row, tables).significant],
            [row for row in terms if row["varies"]],
            any(self._hides_a_change(row, tables) for row in tables["coefficients"]),
            bent,
        )

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        followed, one = self.follow_up(sample), Groups(None, 1, sample.size)
        for reason, _ in self.nothing_to_estimate(followed, one):
            raise AnalysisError(reason)
        for doubt, _ in self.doubts(sample, followed, one):
            outcome.warn(doubt)
        stratum = self._strata(sample)
        matrix = self.model_terms.matrix(sample, intercept=True)
        matrix.refuse_nested()
        x, events = _columns(matrix, sample.size), int(followed.event.sum())
        fit = fit_cox(x, matrix.predictors.names, followed.time, followed.event, stratum)
        name_infinite(outcome, matrix, fit, followed.event)
        changes = typical_changes(matrix, x)
        del x

        found = t_estimate(fit.coefficients, fit.std_errors, np.inf, self.confidence)
        self.add_ratios(outcome, matrix, found)
        counts = {"n": sample.size, "events": events, "strata": int(stratum.max()) + 1 if self.strata else None}
        whole = columns_of(fit.likelihood_ratio) | {"log_likelihood": fit.log_likelihood}
        outcome.add("fit", {"event": followed.level} | counts | whole)
        inner = {position for term in matrix.terms for position in term.needs}
        for position, (name, term) in enumerate(zip(self.model_terms.names, matrix.terms, strict=True)):
            if position not in inner:
                outcome.add("terms", {"term": name} | columns_of(fit.wald_test(term.columns)))

        pooled = kaplan_meier(followed.time, followed.event)
        add_survival_changes(outcome, matrix, self.model_terms.plain, found, followed, pooled)
        tests = proportionality(fit, [term.columns for term in matrix.terms], pooled)
        level = float(check_level(sample, self.by, sample.size))
        add_proportionality(outcome, self.model_terms.names, matrix, tests, changes, level)
        add_linearity(outcome, self.model_terms.names, matrix, fit, level)
        note_sparse(outcome, sample, matrix, self.strata, events)
        kept = [matrix.predictors.names[column] for column in fit.design.kept]
        note_collinear(outcome, kept, fit.design.variance_inflation, self.model_terms.plain)
        note_wild_values(outcome, sample, matrix)
        if sample.dataset.row_labels.subjects:
            for warning, _ in self.dependent_rows(sample, fit.residuals(sample.size), one):
                outcome.warn(warning)
        if context.figures:
            outcome.figures += self.ratio_figures(matrix, found)

    def _strata(self, sample: Sample) -> Codes:
        if not self.strata:
            return np.zeros(sample.size, dtype=np.int8)
        stratum, cells = cross([sample.categorical[name].codes for name in self.strata])
        require(
            len(cells) < sample.size,
            "every row is a stratum of its own, so none can be compared with another. Name fewer or coarser `strata`.",
        )
        return stratum


def _columns(matrix: ModelMatrix, rows: int) -> list[Floats]:
    width = len(matrix.products)
    require(
        width <= MAX_COEFFICIENTS,
        f"the model has {width:,} coefficients, past the limit of {MAX_COEFFICIENTS}. Move a factor with many levels "
        "to `strata`.",
    )
    require(
        width * rows <= MAX_CELLS,
        f"{rows:,} rows by {width:,} coefficients pass the limit of {MAX_CELLS:,} values. Move a factor with many "
        "levels to `strata`, or use fewer terms.",
    )
    return [floats(column_values(product, matrix.values)) for product in matrix.products]
