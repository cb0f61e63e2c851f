"""Each pair's coefficient and its test of independence in every group, by the method asked for."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, floats
from .....stats.association import correlation as product_moment
from .....stats.association import influential_row
from .....stats.association.correlation import Coefficients, cosine, pearson, unit_length
from .....stats.association.dichotomous import biserial, tetrachoric
from .....stats.association.kendall import kendall
from .....stats.association.rank_correlation import score_correlation, scores
from .....stats.distributions.tails import Alternative
from .....stats.equal_groups import Groups, Stack, is_two_valued
from ....errors import counted
from ...base.ledger import Ledger
from .correlation_table import PairTable

Method: TypeAlias = Literal[
    "pearson",
    "spearman",
    "kendall",
    "top_down",
    "bottom_up",
    "point_biserial",
    "biserial",
    "tetrachoric",
    "concordance",
]
TWO_VALUED = ("point_biserial", "biserial", "tetrachoric")
WEIGHTED = ("top_down", "bottom_up")
BY_RANK = ("spearman", "kendall", *WEIGHTED)


@dataclass(frozen=True)
class _Paired:
    """One pair of columns in a stack of groups: the values, their scores at unit length, and the rows' counts."""

    stack: Stack
    x: Floats
    y: Floats
    u: Floats
    v: Floats
    counts: Floats | None

    def only(self, chosen: Bools) -> "_Paired":
        if chosen.all():
            return self
        counts = None if self.counts is None else self.counts[chosen]
        return _Paired(self.stack.only(chosen), self.x[chosen], self.y[chosen], self.u[chosen], self.v[chosen], counts)

    def fourfold(self) -> Floats:
        """[groups, 2, 2]"""
        cell = 4 * np.arange(len(self.x))[:, None] + 2 * _is_high(self.x) + _is_high(self.y)
        counts = None if self.counts is None else self.counts.ravel()
        return floats(np.bincount(cell.ravel(), counts, 4 * len(self.x)).reshape(-1, 2, 2))


@dataclass(frozen=True)
class Correlator:
    """What is asked of every pair."""

    method: Method
    alternative: Alternative

    def pairs(
        self,
        values: Mapping[str, Floats],
        gaps: Mapping[str, Bools],
        weights: Floats | None,
        groups: Groups,
        ledger: Ledger,
    ) -> PairTable:
        """Each pair from the rows that have both its values."""
        table = PairTable(list(itertools.combinations(values, 2)), groups.count)
        complete = {name for name, missing in gaps.items() if not missing.any()}

        def scored(name: str, stack: Stack) -> tuple[Floats, Floats]:
            own = stack.of(values[name])
            return own, self._scored(own)

        whole: Callable[[str, int], tuple[Floats, Floats]] = cache(lambda name, at: scored(name, groups.stacks()[at]))
        for pair, names in enumerate(table.pairs):
            kept = None if complete.issuperset(names) else ~(gaps[names[0]] | gaps[names[1]])
            for at, stack in enumerate(groups.stacks(kept)):
                counts = None if weights is None else stack.of(weights)
                n = np.full(len(stack.groups), stack.size) if counts is None else counts.sum(axis=1).astype(np.int64)
                table.n[stack.groups, pair] = n
                for few in set(n[n < 3].tolist()):
                    fault = f"{_both(names)} have {counted(few, 'complete row')}, and a correlation needs 3."
                    table.fault(stack.groups[n == few], fault)
                if n.max() < 3:
                    continue
                (x, u), (y, v) = (whole(name, at) if kept is None else scored(name, stack) for name in names)
                paired = _Paired(stack, x, y, u, v, counts)
                if (sound := self._sound(paired, n >= 3, pair, table)).any():
                    self._fill(paired.only(sound), pair, table, ledger)
        table.report_faults(ledger)
        return table

    def _scored(self, values: Floats) -> Floats:
        if self.method in ("spearman", *WEIGHTED):
            values = scores(values, None if self.method == "spearman" else self.method)  # type: ignore[arg-type]
        return unit_length(values)

    def _sound(self, paired: _Paired, enough: Bools, pair: int, table: PairTable) -> Bools:
        """The groups that allow the coefficient. The table is told the first fault of each other one."""
        names, sound = table.pairs[pair], enough
        needs = [
            (np.isfinite(unit[:, 0]), f"all values of '{name}' are equal, so it correlates with nothing.")
            for name, unit in zip(names, (paired.u, paired.v), strict=True)
        ]
        if self.method == "tetrachoric":
            counts = paired.fourfold()
            has_margins = counts.sum(axis=1).all(axis=1) & counts.sum(axis=2).all(axis=1)
            needs.append((has_margins, f"one of {_both(names)} has no counts at one level."))
        elif self.method in TWO_VALUED:
            is_split = is_two_valued(paired.x) | is_two_valued(paired.y)
            needs.append((is_split, f"one of {_both(names)} must have just two values for `method: {self.method}`."))
        for holds, fault in needs:
            if not holds.all():
                table.fault(paired.stack.groups[sound & ~holds], fault)
                sound = sound & holds
        return sound

    def _fill(self, paired: _Paired, pair: int, table: PairTable, ledger: Ledger) -> None:
        found, stack, both = self._coefficients(paired), paired.stack, _both(table.pairs[pair])
        table.put(stack.groups, pair, found)
        if self.method == "pearson":
            pulls = influential_row.on_pair(paired.x, paired.y, (paired.u, paired.v), found.estimate, len(table.pairs))
            for member, pull in pulls.items():
                table.pulls[int(stack.groups[member])][pair] = replace(pull, row=stack.row(member, pull.row))
        elif self.method in ("tetrachoric", "biserial"):
            ledger.undefined(
                f"The table of {both} has an empty cell, which forces ±1 and leaves no interval."
                if self.method == "tetrachoric"
                else f"The biserial estimate for {both} passes ±1: the data are not normal. It has no interval.",
                stack.groups[np.isnan(floats(found.z_variance))],
            )

    def _coefficients(self, paired: _Paired) -> Coefficients:
        x, y, n = paired.x, paired.y, paired.stack.size
        if self.method == "kendall":
            return kendall(x, y, self.alternative)
        if self.method == "concordance":
            return product_moment.concordance(x, y)
        if self.method == "tetrachoric":
            return tetrachoric(paired.fourfold(), self.alternative)
        r = cosine(paired.u, paired.v)
        if self.method in BY_RANK:
            return score_correlation(r, paired.u, paired.v, self.method != "spearman", self.alternative)
        found = pearson(r, n, self.alternative)
        if self.method == "biserial":
            return biserial(found, _is_high(np.where(is_two_valued(x)[:, None], x, y)).mean(axis=1), n)
        return found

    def partials(self, values: Mapping[str, Floats], kept: Bools, groups: Groups, ledger: Ledger) -> PairTable:
        """From the rows that are `kept`, which have all the values."""
        names, (first, second) = list(values), np.triu_indices(len(values), 1)
        table = PairTable(list(itertools.combinations(names, 2)), groups.count)
        for stack in groups.stacks(kept):
            if stack.size <= len(names):
                fault = f"partial correlations of {len(names)} columns need more complete rows than that."
                ledger.refuse(fault, stack.groups)
                continue
            matrix = np.stack([stack.of(each) for each in values.values()], axis=1)
            matrix = scores(matrix) if self.method == "spearman" else matrix
            found = product_moment.partial_correlations(matrix)
            _refuse_columns(found, names, stack.groups, ledger)
            table.n[stack.groups] = stack.size
            tested = pearson(found.partial[:, first, second], stack.size, self.alternative, len(names) - 2, self.method)
            table.put(stack.groups, slice(None), tested)
            table.semipartial[:, stack.groups] = (
                found.semipartial[:, first, second],
                found.semipartial[:, second, first],
            )
            if self.method == "pearson" and (sound := ledger.sound[stack.groups]).any():
                rest = stack.only(sound)
                for member, (pair, pull) in influential_row.on_partials(matrix[sound], found.partial[sound]).items():
                    table.pulls[int(rest.groups[member])][pair] = replace(pull, row=rest.row(member, pull.row))
        return table

    def reported(self, r: float | list[float], n: int) -> PairTable:
        table, held = PairTable([("x", "y")], 1), int(isinstance(r, list))
        if isinstance(r, list):
            r, *semipartial = product_moment.partial_of_three(*r)
            table.semipartial[:, 0, 0] = semipartial
        table.n[:] = n
        table.put(np.arange(1), 0, pearson(floats([r]), n, self.alternative, held, self.method))
        return table


def _refuse_columns(found: product_moment.Partials, names: Sequence[str], groups: Ints, ledger: Ledger) -> None:
    for name, is_constant in zip(names, found.is_constant.T, strict=True):
        ledger.refuse(f"all values of '{name}' are equal. Take it out of `columns`.", groups[is_constant])
    for name, is_dependent in zip(names, found.is_dependent.T, strict=True):
        fault = f"'{name}' is a linear combination of the columns before it. Take one of them out."
        ledger.refuse(fault, groups[is_dependent])


def _both(names: tuple[str, str]) -> str:
    return f"'{names[0]}' and '{names[1]}'"


def _is_high(values: Floats) -> Bools:
    return np.asarray(values > values.min(axis=1, keepdims=True))
