"""The traps of logistic and count regression: dependent rows, a bend, overdispersion, wild rows, collinearity."""

from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.outcomes.design import Design
from .....stats.outcomes.families import Poisson
from .....stats.outcomes.fit_checks import Dispersion, bend, dispersion, pearson_residuals
from .....stats.outcomes.generalized_fit import GeneralizedFit
from .....stats.outcomes.wild_count import wild_count
from ....errors import listing
from ....numerals import number, short
from ...base.dependent_rows import Leftovers, alike_subjects, autocorrelated, candidates, series_warning
from ...base.outcome import Outcome, columns_of
from ...base.sample import Sample
from ...base.traps import check_level, is_measurement
from ...models.shared.model_terms import ModelMatrix
from .predictor_values import note_collinear, note_wild_values
from .ratio_terms import RatioStep

# Below these a fault does not matter: variance over the model's, and how far a bend moves the log odds or log rate.
_LEAST_DISPERSION, _LEAST_BEND = 1.2, 0.05
_WITH_SUBJECTS = {
    "logit": "To compare between subjects, `summarise` each one's share of events in a transform step and analyse that "
    "by `regression`. To compare two conditions within them, use `contingency` with the subjects as `strata`.",
    "log": "To compare between subjects, `summarise` each one's total count and exposure in a transform step. To "
    "compare within them, add that column under `factors`.",
}


@dataclass(frozen=True)
class FittedEvents:
    """A fit with its rows. `design` is the one that it started from."""

    sample: Sample
    matrix: ModelMatrix
    design: Design
    fit: GeneralizedFit
    events: Floats
    response: str

    @property
    def residual_df(self) -> int:
        return self.design.rows - self.design.size


class Checks:
    def __init__(self, step: RatioStep, rows: FittedEvents, outcome: Outcome) -> None:
        self._step, self._rows, self._outcome = step, rows, outcome
        self._level = float(check_level(rows.sample, step.by, rows.sample.size))

    def dispersion(self) -> Dispersion | None:
        return dispersion(self._rows.fit, self._rows.events) if self._rows.residual_df else None

    def is_overdispersed(self, found: Dispersion | None) -> bool:
        return found is not None and found.p_value < self._level and found.ratio > _LEAST_DISPERSION

    def excess(self, found: Dispersion) -> str:
        """Under `by` it has no number, so that all groups share one warning."""
        return "more than" if self._step.by else f"{number(found.ratio)} times as much as"

    def of_shape(self, inflation: float = 1.0) -> bool:
        """Fill `tests`, and say whether a bend was warned of. `inflation` is the overdispersion to allow for."""
        rows, bent = self._rows, []
        numbers = [name for name in rows.matrix.values if name not in rows.matrix.levels]
        for name in numbers:
            if found := bend(rows.fit, rows.events, floats(rows.matrix.values[name]), inflation):
                is_bent = bool(found.test.p_value < self._level / len(numbers) and found.size > _LEAST_BEND)
                bent += [name] * is_bent
                self._outcome.add(
                    "tests", {"name": "linearity", "term": name, **columns_of(found.test), "bends": is_bent}
                )
        if bent:
            subject = "odds do" if rows.fit.family.link == "logit" else "rate does"
            self._outcome.warn(
                f"The log {subject} not change in a straight line with {listing(bent)}, so one ratio is only an "
                "average, and may hide a strong relation. With a transform step, add the predictor's square, take its "
                "logarithm, or cut it into classes."
            )
        return bool(bent)

    def of_predictors(self) -> None:
        matrix, plain = self._rows.matrix, self._step.model_terms.plain
        note_collinear(self._outcome, matrix.predictors.names, self._rows.design.variance_inflation, plain)
        note_wild_values(self._outcome, self._rows.sample, matrix)
        for name in matrix.levels:
            if is_measurement(self._rows.sample, name, floats(np.bincount(np.asarray(matrix.values[name], np.int64)))):
                self._outcome.warn(
                    f"'{name}' looks like a measurement, but under `factors` each of its values is a group of its own "
                    "and their order is ignored. For one ratio per unit, take it out of `factors`."
                )

    def of_counts(self, family: Poisson) -> None:
        rows, matrix = self._rows, self._rows.matrix
        if (row := wild_count(rows.fit, family, matrix.predictors, matrix.terms, self._level)) is not None:
            self._outcome.warn(
                f"At {rows.sample.place(row)}, '{rows.response}' is {short(rows.events[row])}, far above what the "
                "other rows suggest, and the ratios may hang on it. If it is a code for missing, list it under "
                "`missing`; if it is right, also report the analysis without it, using `filter` in a transform step."
            )

    def of_independence(self, is_bent: bool) -> None:
        """A bend in time also makes neighbours alike, so beside one no series is looked for."""
        rows, step = self._rows, self._step
        subjects, times = candidates(rows.sample, rows.response, step.columns_read() or [])
        if not (subjects or times) or rows.residual_df < 1:
            return
        leftovers = Leftovers(
            rows.sample, rows.response, step.model_terms.variables, step.by, pearson_residuals(rows.fit, rows.events),
            np.zeros(rows.sample.size, np.int8), floats([rows.residual_df]), floats([self._level]), "regression",
        )  # fmt: skip
        alike = alike_subjects(leftovers, subjects)
        for name, _, _ in alike:
            self._outcome.warn(
                f"The rows do not look independent, which the tests and intervals assume: those with the same '{name}' "
                f"are alike, as repeated measurements of one subject are. {_WITH_SUBJECTS[rows.fit.family.link]}"
            )
        for name in () if alike or is_bent else autocorrelated(leftovers, times):
            self._outcome.warn(series_warning(name))
