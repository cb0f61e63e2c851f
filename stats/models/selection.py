"""Choosing among a regression's terms (Zar 20.6). Every candidate is fitted from the full problem's R factor."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..distributions.tails import Test, f_test
from .least_squares import added_sum_of_squares, solve, triangular_factor
from .linear_model import Problem, leverages, press_of

MAX_SUBSET_TERMS = 15
# PRESS takes a pass over the rows for each model; this many multiplications are spent on it at most.
_PRESS_WORK = 2e10


@dataclass(frozen=True)
class Term:
    """Columns that move together. An interaction stays only with the terms that it `needs`."""

    columns: Sequence[int]
    needs: Collection[int] = ()


@dataclass(frozen=True)
class Move:
    action: Literal["enter", "remove"]
    term: int
    test: Test


@dataclass(frozen=True)
class Subset:
    terms: tuple[int, ...]
    residual_ms: float
    r_squared: float
    adjusted_r_squared: float
    cp: float


class Candidates:
    def __init__(self, problem: Problem, terms: Sequence[Term]) -> None:
        self.problem, self.terms = problem, terms

    def columns(self, model: Collection[int]) -> list[int]:
        """Positions in the problem's factor, the intercept included."""
        first = int(self.problem.intercept)
        return [*range(first), *(first + column for term in sorted(model) for column in self.terms[term].columns)]

    def residual_ss(self, model: Collection[int]) -> float:
        return self._rounded(triangular_factor(self.problem.factor[:, [*self.columns(model), -1]])[-1, -1] ** 2)

    def test(self, model: Collection[int], *terms: int) -> Test:
        """The partial F of some of a model's terms, together."""
        given = self.columns(set(model) - {*terms})
        added = [column for column in self.columns(model) if column not in given]
        ss = self._rounded(added_sum_of_squares(self.problem.factor, given, added))
        df2 = self.problem.n - len(given) - len(added)
        return f_test(ss, len(added), self.residual_ss(model), df2) if ss else Test(0.0, 1.0, len(added), df2)

    def removable(self, model: Collection[int]) -> list[int]:
        return [term for term in sorted(model) if not any(term in self.terms[other].needs for other in model)]

    def stepwise(self, enter: float | None, remove: float | None) -> tuple[set[int], list[Move]]:
        """Backward without `enter`, forward without `remove`. With both, a removal goes before any further entry."""
        model = set(range(len(self.terms))) if enter is None else set()
        moves: list[Move] = []
        seen = {frozenset(model)}
        while True:
            outside = [t for t, term in enumerate(self.terms) if t not in model and model.issuperset(term.needs)]
            leaving = [Move("remove", t, self.test(model, t)) for t in self.removable(model) if remove]
            move = max((each for each in leaving if remove and each.test.p_value > remove), key=_weakness, default=None)
            entering = [Move("enter", t, self.test({*model, t}, t)) for t in outside if enter and not move]
            move = move or min((e for e in entering if enter and e.test.p_value < enter), key=_weakness, default=None)
            if move is None or frozenset(model ^ {move.term}) in seen:
                return model, moves
            model ^= {move.term}
            seen.add(frozenset(model))
            moves.append(move)

    def all_subsets(self) -> list[Subset]:
        """From the lowest residual mean square up; among equals, the smaller model first."""
        n, total, every = self.problem.n, self.problem.total_ss, range(len(self.terms))
        full_variance = self.residual_ss(every) / (n - len(self.columns(every)))
        subsets = []
        for model in (model for size in every for model in itertools.combinations(every, size + 1)):
            if all(need in model for term in model for need in self.terms[term].needs):
                ss, size = self.residual_ss(model), len(self.columns(model))
                adjusted = 1 - ss / (n - size) / (total / (n - self.problem.intercept))
                cp = ss / full_variance - n + 2 * size if full_variance else np.nan
                subsets.append(Subset(model, ss / (n - size), 1 - ss / total, adjusted, cp))
        return sorted(subsets, key=lambda subset: subset.residual_ms)

    def press(self, subsets: Sequence[Subset]) -> Floats:
        """PRESS of as many of the first subsets as can be afforded."""
        affordable = max(10, int(_PRESS_WORK / (self.problem.n * (len(self.problem.factor) + 8) ** 2)))
        columns = [self.columns(subset.terms) for subset in subsets[:affordable]]
        fits = [solve(triangular_factor(self.problem.factor[:, [*each, -1]])) for each in columns]
        press = np.zeros(len(fits))
        for _, block in self.problem.blocks():
            for position, (each, (coefficients, root)) in enumerate(zip(columns, fits, strict=True)):
                design = block[:, each]
                press[position] += press_of(block[:, -1] - design @ coefficients, leverages(design, root))
        return press

    def _rounded(self, ss: float | Floats) -> float:
        return float(ss) if ss > self.problem.rounding_ss else 0.0


def _weakness(move: Move) -> tuple[float, float]:
    # F decides where p-values have underflowed to zero.
    return move.test.p_value, -(move.test.statistic or 0)
