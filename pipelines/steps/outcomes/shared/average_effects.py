"""The table `marginal_effects`: each predictor's effect on the probability or the rate, through all its terms."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import t_estimate
from .....stats.outcomes.generalized_fit import GeneralizedFit
from .....stats.outcomes.marginal_effects import Average, Slopes, average_after
from ...base.outcome import Outcome
from ...models.shared.model_terms import ModelMatrix, column_name, column_values


@dataclass(frozen=True)
class _Moved:
    """How each column changes when all rows take one level of a factor. They are made one by one, as they are read."""

    matrix: ModelMatrix
    factor: str
    code: int

    def __iter__(self) -> Iterator[tuple[int, Floats]]:
        values = self.matrix.values
        for column, product in enumerate(self.matrix.products):
            if (code := dict(product).get(self.factor)) is not None:
                change = float(code == self.code) - (values[self.factor] == code)
                others = [part for part in product if part[0] != self.factor]
                yield column, floats(change * column_values(others, values) if others else change)


def add_marginal_effects(outcome: Outcome, fit: GeneralizedFit, matrix: ModelMatrix, confidence: float) -> None:
    def add(name: str, code: int | None, effect: Average, ends: tuple[float, float] | None = None) -> None:
        found = t_estimate(effect.value, effect.std_error(fit), np.inf, confidence)
        # A difference of probabilities has bounds. A slope has none.
        most = 1 if ends and fit.family.link == "logit" else np.inf
        levels = None if code is None else matrix.levels[name]
        outcome.add(
            "marginal_effects",
            {
                "term": column_name([(name, code)], matrix.levels),
                "estimate": found.estimate,
                "std_error": found.std_error,
                "lower": np.maximum(found.lower, -most),
                "upper": np.minimum(found.upper, most),
                "predictor": name,
                "level": levels and levels[code or 0],
                "first_level": levels and levels[0],
                "at_level": ends and ends[0],
                "at_first_level": ends and ends[1],
            },
        )

    slopes = Slopes(fit)
    for name in matrix.values:
        if name not in matrix.levels:
            add(name, None, slopes.along(_rates(matrix, name)))
            continue
        first = average_after(fit, _Moved(matrix, name, 0))
        for code in range(1, len(matrix.levels[name])):
            other = average_after(fit, _Moved(matrix, name, code))
            add(name, code, other - first, (other.value, first.value))


def _rates(matrix: ModelMatrix, number: str) -> Iterator[tuple[int, Floats]]:
    """The derivative of each column that holds the number."""
    for column, product in enumerate(matrix.products):
        if number in dict(product):
            others = [part for part in product if part[0] != number]
            ones = np.ones(len(matrix.values[number]))
            yield column, floats(column_values(others, matrix.values)) if others else ones
