"""The tables of a mixed model's fixed part: coefficients, tests of terms, marginal means and their pairs."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import Estimate, t_estimate
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.means.multiple_comparisons import Differences, MeansProcedure, compare_differences, pairs_compared
from .....stats.models.linear_model import INTERCEPT
from .....stats.repeated.mixed_hypotheses import Grid
from .....stats.repeated.mixed_inference import FixedEffects
from ...base.outcome import Outcome, applicable, columns_of
from ...base.trivial import verdict_columns
from ...means.shared.pairs import add_pairs
from ...models.shared.interactions import add_references
from ...models.shared.model_terms import ModelMatrix, ModelTerms

_LIMITS = ("estimate", "std_error", "lower", "upper")


def partners_of(model: ModelTerms, term: Sequence[str]) -> list[str]:
    """The variables on which a term's effect depends, through the interactions that hold it."""
    wider = (other for other in model.terms if {*term} < {*other})
    return list(dict.fromkeys(name for other in wider for name in other if name not in term))


@dataclass(frozen=True)
class FixedPart:
    model: ModelTerms
    matrix: ModelMatrix
    effects: FixedEffects
    confidence: float

    @property
    def names(self) -> list[str]:
        return [INTERCEPT, *self.matrix.predictors.names]

    @cached_property
    def grid(self) -> Grid:
        """With the numbers at their means."""
        matrix = self.matrix
        means = {name: float(values.mean()) for name, values in matrix.values.items() if name not in matrix.levels}
        counts = {name: len(levels) for name, levels in matrix.levels.items()}
        return Grid([{}, *map(dict, matrix.products)], counts, means)

    def estimates(self, weights: Floats) -> tuple[Estimate, Floats]:
        """With the df of each."""
        found = self.effects.combine(weights)
        return t_estimate(found.estimate, found.std_error, found.df, self.confidence), found.df

    def add_coefficients(self, outcome: Outcome, bounds: Floats | None) -> tuple[list[str], Estimate]:
        """Also `at_means`. Returns what the report judges: each coefficient, at the means if it has partners."""
        names, weights = self.names, np.eye(len(self.names))
        outcome.add("coefficients", {"term": names, **self._judged(weights, bounds)})
        add_references(outcome, self.matrix, range(len(self.matrix.products)))
        moved = []
        for term, own in zip(self.model.terms, self.matrix.terms, strict=True):
            partners = partners_of(self.model, term)
            for row in (column + 1 for column in own.columns if partners):
                moved.append(row)
                weights[row] = self.grid.effect(self.grid.columns[row])[0]
                for name in partners:
                    first_level = self.matrix.levels[name][0] if name in self.matrix.levels else None
                    place = {"mean": self.grid.at.get(name), "first_level": first_level}
                    outcome.add("partners", {"term": names[row], "partner": name, **place})
        if moved:
            judged = self._judged(weights[moved], None if bounds is None else bounds[moved])
            outcome.add("at_means", {"term": [names[row] for row in moved], **judged})
        return names, self.estimates(weights)[0]

    def add_terms(self, outcome: Outcome) -> None:
        at_zero = replace(self.grid, at=dict.fromkeys(self.grid.at, 0.0))
        for name, term, own in zip(self.model.names, self.model.terms, self.matrix.terms, strict=True):
            columns = [self.grid.columns[column + 1] for column in own.columns]
            outcome.add("terms", {"term": name, **columns_of(self.effects.test(at_zero.hypothesis(columns)))})
            if any(partner in self.grid.at for partner in partners_of(self.model, term)):
                test = self.effects.test(self.grid.hypothesis(columns))
                outcome.add("terms_at_means", {"term": name, **columns_of(test)})

    def add_means(self, outcome: Outcome) -> None:
        levels = self.matrix.levels
        for name in levels:
            counts = np.bincount(np.asarray(self.matrix.values[name], dtype=np.int64))
            outcome.add("means", {"term": name, "level": levels[name], "n": counts, **self._means([name])})
        for name, term in zip(self.model.names, self.model.terms, strict=True):
            if len(term) > 1 and {*term} <= levels.keys():
                cells = [", ".join(cell) for cell in itertools.product(*(levels[each] for each in term))]
                outcome.add("cell_means", {"term": name, "cell": cells, **self._means(term)})

    def add_pairs(
        self, outcome: Outcome, factor: str, procedure: MeansProcedure, control: int, trivial: float | None
    ) -> Mapping[str, Any]:
        levels, means = self.matrix.levels[factor], self.grid.means([factor])
        first, second = pairs_compared(len(levels), procedure, control)
        weights = means[first] - means[second]
        found = self.effects.combine(weights)
        joint = self.effects.correlation(weights)[None] if procedure == "dunnett" else None
        df = found.df[None]
        differences = Differences(len(levels), first, second, found.estimate[None], found.std_error[None], df, joint)
        compared = compare_differences(differences, procedure, self.confidence)
        return add_pairs(outcome, factor, levels, compared, df, procedure, trivial)

    def _means(self, factors: Sequence[str]) -> dict[str, Floats]:
        found, df = self.estimates(self.grid.means(factors))
        return {name: getattr(found, name) for name in _LIMITS} | {"df": df}

    def _judged(self, weights: Floats, bounds: Floats | None) -> dict[str, Any]:
        found, df = self.estimates(weights)
        columns: dict[str, Any] = {**vars(found), "df": df}
        if bounds is None:
            return columns
        band = Band.about(floats(bounds))
        p_below = equivalence_p(found.estimate, found.std_error, df, band)
        columns["trivial"] = applicable(bounds, ~np.isnan(bounds))
        return columns | verdict_columns(found.lower, found.upper, p_below, band)
