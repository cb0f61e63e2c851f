"""Weights on a model's coefficients that give its marginal means and its type 3 hypotheses."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats

# A column's variables: a number (None), or the indicator of the level with that code.
Column = Mapping[str, int | None]


@dataclass(frozen=True)
class Grid:
    """The model's columns, the intercept's empty one first, over all combinations of the factors' levels.

    Factors that are not asked about are averaged equally over their levels, and numbers are held `at` a value.
    """

    columns: Sequence[Column]
    levels: Mapping[str, int]
    at: Mapping[str, float]

    def means(self, factors: Sequence[str]) -> Floats:
        """A row for each combination of levels, the last factor changing fastest."""
        return self._weights({name: np.eye(self.levels[name]) for name in factors}, [])

    def effect(self, column: Column) -> Floats:
        """What a coefficient measures, but over the whole grid, not where its partners in interactions are 0."""
        own = [each for each in self.columns if each.keys() == column.keys()]
        contrasts = {}
        for name, code in column.items():
            if code is not None:
                unit = np.eye(self.levels[name])
                contrasts[name] = unit[[code]] - (0 if any(each[name] == 0 for each in own) else unit[[0]])
        return self._weights(contrasts, [name for name in column if name not in self.levels])

    def hypothesis(self, own: Sequence[Column]) -> Floats:
        """For the term with these columns. Its contrasts are orthonormal, so the order of the levels has no say.

        A factor that keeps its first level in the term is not compared there: the term is tested at each of its levels.
        """
        contrasts = {
            name: np.eye(count) if any(column[name] == 0 for column in own) else _helmert(count)
            for name in own[0]
            if (count := self.levels.get(name))
        }
        return self._weights(contrasts, [name for name in own[0] if name not in self.levels])

    def _weights(self, over_levels: Mapping[str, Floats], slopes: Sequence[str]) -> Floats:
        """Each column's value, weighted over some factors' levels and differentiated along some numbers."""
        found = []
        for column in self.columns:
            weight = float(all(name in column for name in slopes))
            for name in column:
                if name not in over_levels and name not in slopes:
                    weight *= 1 / self.levels[name] if name in self.levels else self.at[name]
            parts = [
                weights[:, column[name]] if name in column else weights.sum(axis=1).round(12)
                for name, weights in over_levels.items()
            ]
            found.append(functools.reduce(lambda left, right: floats(np.kron(left, right)), parts, floats([weight])))
        return np.column_stack(found)


def _helmert(count: int) -> Floats:
    contrasts = np.tri(count - 1, count) - np.diag(np.arange(1.0, count), 1)[:-1]
    return floats(contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True))
