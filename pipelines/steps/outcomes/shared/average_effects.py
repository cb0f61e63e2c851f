"""The table `marginal_effects`: each predictor's effect on the probability or the rate, through all its terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.distributions.tails import t_estimate
from .....stats.outcomes.generalized_fit import GeneralizedFit
from .....stats.outcomes.marginal_effects import Average, Slopes, average_after
from ...base.outcome import Outcome
from ...models.shared.model_terms import ModelMatrix, column_name, column_values
from .predictor_values import coded_groups


@dataclass(frozen=True)
class _Moved:
    """How each column changes when all rows take one `value` of a number, or the level of a factor with that code.

    They are made one by one, as they are read.
    """

    matrix: ModelMatrix
    name: str
    value: int

    def __iter__(self) -> Iterator[tuple[int, Floats]]:
        values = self.matrix.values
        for column, product in enumerate(self.matrix.products):
            if self.name in (parts := dict(product)):
                code, own = parts[self.name], values[self.name]
                change = self.value - own if code is None else float(code == self.value) - (own == code)
                others = [part for part in product if part[0] != self.name]
                yield column, floats(change * column_values(others, values) if others else change)


def add_marginal_effects(outcome: Outcome, fit: GeneralizedFit, matrix: ModelMatrix, confidence: float) -> None:
    def add(term: str, name: str, effect: Average, compared: Sequence[tuple[str, Average]] = ()) -> None:
        found = t_estimate(effect.value, effect.std_error(fit), np.inf, confidence)
        # A difference of probabilities has bounds. A slope has none.
        most = 1 if compared and fit.family.link == "logit" else np.inf
        ends: Sequence[tuple[str | None, float | None]] = [(label, each.value) for label, each in compared]
        (level, at_level), (first, at_first) = ends or [(None, None)] * 2
        outcome.add(
            "marginal_effects",
            {
                "term": term,
                "estimate": found.estimate,
                "std_error": found.std_error,
                "lower": np.maximum(found.lower, -most),
                "upper": np.minimum(found.upper, most),
                "predictor": name,
                "level": level,
                "first_level": first,
                "at_level": at_level,
                "at_first_level": at_first,
            },
        )

    slopes, coded = Slopes(fit), coded_groups(matrix)
    for name in matrix.values:
        if name in matrix.levels:
            values = dict(enumerate(matrix.levels[name]))
        elif name in coded:
            # A slope says little of the step between two groups: 5% against 95% has a mean slope of 28 points.
            values = {value: str(value) for value in (coded[name], coded[name] + 1)}
        else:
            add(name, name, slopes.along(_rates(matrix, name)))
            continue
        first, *others = values
        at_first = average_after(fit, _Moved(matrix, name, first))
        for value in others:
            term = column_name([(name, None if name in coded else value)], matrix.levels)
            at_level = average_after(fit, _Moved(matrix, name, value))
            add(term, name, at_level - at_first, [(values[value], at_level), (values[first], at_first)])


def _rates(matrix: ModelMatrix, number: str) -> Iterator[tuple[int, Floats]]:
    """The derivative of each column that holds the number."""
    for column, product in enumerate(matrix.products):
        if number in dict(product):
            others = [part for part in product if part[0] != number]
            ones = np.ones(len(matrix.values[number]))
            yield column, floats(column_values(others, matrix.values)) if others else ones
