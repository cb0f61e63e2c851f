"""Choosing among a regression's terms (Zar 20.6). Every candidate is fitted from the full problem's R factor."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, divide
from ..equal_groups import alike, part_of
from .least_squares import added_sum_of_squares, solve, triangular_factor
from .linear_model import Problem, errors_in, leverages, press_of
from .stacked import Tests, f_tests

MAX_SUBSET_TERMS = 15
# PRESS takes a pass over the rows for each model; this many multiplications are spent on it at most.
_PRESS_WORK = 2e10


@dataclass(frozen=True)
class Term:
    """Columns that move together. An interaction stays only with the terms that it `needs`."""

    columns: Sequence[int]
    needs: Collection[int] = ()


@dataclass(frozen=True)
class Moves:
    """One step of some members of a stack: the term that each enters or removes, and its test."""

    step: int
    enters: bool
    members: Ints
    term: Ints
    test: Tests


@dataclass(frozen=True)
class Subsets:
    """The arrays are [members, models], in each member's `order`: positions in `models`, the best first."""

    models: Sequence[tuple[int, ...]]
    order: Ints
    residual_ms: Floats
    r_squared: Floats
    adjusted_r_squared: Floats
    cp: Floats


class Candidates:
    """The sub-models of a stack of problems, or of some `members` of it."""

    def __init__(self, problem: Problem, terms: Sequence[Term], members: Ints | slice = slice(None)) -> None:
        self.problem, self.terms = problem, terms
        self._factor, self._rounding_ss = problem.factor[members], problem.rounding_ss[members]

    def columns(self, model: Collection[int]) -> list[int]:
        """Positions in the problem's factor, the intercept included."""
        first = int(self.problem.intercept)
        return [*range(first), *(first + column for term in sorted(model) for column in self.terms[term].columns)]

    def residual_ss(self, model: Collection[int]) -> Floats:
        return self._rounded(triangular_factor(self._factor[..., [*self.columns(model), -1]])[:, -1, -1] ** 2)

    def test(self, model: Collection[int], *terms: int) -> Tests:
        """The partial F of some of a model's terms, together."""
        given = self.columns(set(model) - {*terms})
        added = [column for column in self.columns(model) if column not in given]
        ss = self._rounded(added_sum_of_squares(self._factor, given, added))
        # What adds nothing has an F of zero, in a perfect fit too.
        error = np.where(ss > 0, self.residual_ss(model), 1)
        return f_tests(ss, len(added), error, self.problem.n - len(given) - len(added))

    def removable(self, model: Collection[int]) -> list[int]:
        return [term for term in sorted(model) if not any(term in self.terms[other].needs for other in model)]

    def stepwise(self, enter: float | None, remove: float | None) -> tuple[Bools, list[Moves]]:
        """Backward without `enter`, forward without `remove`. With both, a removal goes before any further entry.

        The models come as [members, terms]. A member stops rather than return to a model that it has had.
        """
        history, moves = [np.full((len(self._factor), len(self.terms)), enter is None)], []
        moving = np.arange(len(self._factor))
        while len(moving):
            models, moved = history[-1].copy(), np.zeros(len(self._factor), dtype=bool)
            for members in (moving[part] for part in alike(models[moving])):
                model = set(np.flatnonzero(models[members[0]]).tolist())
                for enters, level in ((False, remove), (True, enter)):
                    if level and len(members) and (best := self._best(members, model, enters)):
                        term, test = best
                        passes = test.p_value < level if enters else test.p_value > level
                        after = models[members] ^ (np.arange(len(self.terms)) == term[:, None])
                        goes = passes & ~np.any([(each[members] == after).all(axis=1) for each in history], axis=0)
                        models[members[goes]], moved[members[goes]] = after[goes], True
                        moves.append(Moves(len(history), enters, members[goes], term[goes], part_of(test, goes)))
                        members = members[~passes]
            history.append(models)
            moving = np.flatnonzero(moved)
        return history[-1], [each for each in moves if len(each.members)]

    def _best(self, members: Ints, model: set[int], enters: bool) -> tuple[Ints, Tests] | None:
        """For members that have this model: the strongest term that could enter, or the weakest that could leave."""
        outside = [t for t, term in enumerate(self.terms) if t not in model and model.issuperset(term.needs)]
        if not (terms := outside if enters else self.removable(model)):
            return None
        some = Candidates(self.problem, self.terms, members)
        tests = [some.test({*model, term}, term) for term in terms]
        f, p_value = np.array([each.statistic for each in tests]), np.array([each.p_value for each in tests])
        # F decides where p-values have underflowed to zero.
        best = np.lexsort((-f, p_value) if enters else (f, -p_value), axis=0)[0]
        df1, df2 = np.array([(each.df1, each.df2) for each in tests])[best].T
        at = best, np.arange(len(members))
        return np.array(terms)[best], Tests(f[at], p_value[at], df1, df2)

    def all_subsets(self) -> Subsets:
        """From the lowest residual mean square up; among equals, the smaller model first."""
        n, total, every = self.problem.n, self.problem.total_ss[:, None], range(len(self.terms))
        possible = (model for size in every for model in itertools.combinations(every, size + 1))
        models = [model for model in possible if all(need in model for t in model for need in self.terms[t].needs)]
        ss = np.column_stack([self.residual_ss(model) for model in models])
        size = np.array([len(self.columns(model)) for model in models])
        residual_ms = ss / (n - size)
        adjusted, full_variance = 1 - residual_ms / (total / (n - self.problem.intercept)), residual_ms[:, -1:]
        cp = np.where(full_variance > 0, divide(ss, full_variance) - n + 2 * size, np.nan)
        order = np.argsort(residual_ms, kind="stable")
        measures = (np.take_along_axis(each, order, 1) for each in (residual_ms, 1 - ss / total, adjusted, cp))
        return Subsets(models, order, *measures)

    def press(self, subsets: Subsets) -> Floats:
        """PRESS of as many of each member's first subsets as can be afforded."""
        affordable = max(10, int(_PRESS_WORK / (self.problem.n * (self._factor.shape[-1] + 8) ** 2)))
        wanted, press = subsets.order[:, :affordable], np.zeros(subsets.order.shape)
        columns = {model: [*self.columns(subsets.models[model]), -1] for model in np.unique(wanted).tolist()}
        fits = {model: solve(triangular_factor(self._factor[..., each])) for model, each in columns.items()}
        for _, block in self.problem.blocks():
            for model, (coefficients, root) in fits.items():
                own = block.mT.take(columns[model], axis=1).mT
                press[:, model] += press_of(errors_in(own, coefficients), leverages(own[..., :-1], root))
        return np.take_along_axis(press, wanted, 1)

    def _rounded(self, ss: Floats) -> Floats:
        return np.where(ss > self._rounding_ss, ss, 0.0)
