"""Compares two levels by ranks, or one with a value: any number of such pairs, in any number of `by` groups."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, floats
from .....stats.effects.verdicts import Band
from .....stats.groups.rank_tests import RankTest, mann_whitney, pooled_ranks, signed_rank, signed_ranks
from .....stats.groups.ranks import ROUNDING, as_decimal
from .....stats.groups.shifts import Shift, shift_between, shift_within
from .....stats.groups.superiority import Superiority, superiority_between, superiority_within
from ...base.trivial import verdict_columns
from .layouts import Independent, Layout, Matched
from .stacks import Runs, alike, gathered


class Pairs(NamedTuple):
    """Each pair's `by` group and its two levels. A single sample is paired with itself."""

    group: Ints
    first: Ints
    second: Ints

    @classmethod
    def among(cls, counts: Ints) -> "Pairs":
        """All pairs of the levels that have values, from counts [groups, levels]."""
        first, second = np.triu_indices(counts.shape[1], min(counts.shape[1] - 1, 1))
        group, pair = np.nonzero((counts[:, first] > 0) & (counts[:, second] > 0))
        return cls(group, first[pair], second[pair])

    @property
    def family(self) -> Ints:
        """How many pairs share each one's group."""
        return np.bincount(self.group)[self.group]


@dataclass(frozen=True)
class Leading:
    """The shift; or for ordered levels, which have no units, the superiority."""

    estimate: Floats
    lower: Floats
    upper: Floats
    p_below_trivial: Floats


class Compared(NamedTuple):
    test: RankTest
    superiority: Superiority
    leading: Leading


@dataclass(frozen=True)
class Comparer:
    """Where a group has several pairs, their limits are simultaneous by Bonferroni's inequality."""

    confidence: float
    null_value: float
    trivial: float | None
    is_ordered: bool

    @property
    def name(self) -> str:
        return "superiority" if self.is_ordered else "shift"

    @property
    def null(self) -> float:
        """Of the leading estimate."""
        return 0.5 if self.is_ordered else self.null_value

    @property
    def band(self) -> Band | None:
        if self.trivial is None:
            return None
        edges = self.null + floats([-self.trivial, self.trivial])
        low, high = as_decimal(edges, ROUNDING * (abs(self.null) + self.trivial)).tolist()
        return Band(low, high, self.null)

    def is_stuck(self, found: Leading) -> Bools:
        """Whether ties hold the whole interval of a shift at the null value, which then says nothing of its size."""
        return (found.lower >= self.null) & (found.upper <= self.null)

    def verdicts(self, found: Leading) -> dict[str, list[object]]:
        if self.band is None:
            return {}
        lower = np.where(self.is_stuck(found), np.nan, found.lower)
        return verdict_columns(lower, found.upper, found.p_below_trivial, self.band)

    def compare(self, layout: Layout, pairs: Pairs, groups: int) -> Compared:
        width, family, positions, parts = len(layout.levels), pairs.family, [], []
        if isinstance(layout, Independent):
            runs = Runs.of(layout.cell(), groups * width)
            cells = [pairs.group * width + level for level in (pairs.first, pairs.second)]
        else:
            runs, cells = Runs.of(layout.group, groups), [pairs.group]
        for batch in alike([runs.n[each] for each in cells], family):
            rows = [runs.rows(each[batch]) for each in cells]
            confidence = self.confidence if family[batch[0]] == 1 else 1 - (1 - self.confidence) / family[batch[0]]
            if isinstance(layout, Matched):
                first = layout.values[rows[0], pairs.first[batch, None]]
                second = layout.values[rows[0], pairs.second[batch, None]] if width > 1 else np.zeros_like(first)
                parts.append(self._within(first - second, np.maximum(np.abs(first), np.abs(second)), confidence))
            else:
                # Among more levels Dunn's test takes the place of this one.
                parts.append(self._between(layout.values[rows[0]], layout.values[rows[1]], confidence, width == 2))
            positions.append(batch)
        return Compared(*(gathered(positions, each) for each in zip(*parts, strict=True)))

    def _between(self, first: Floats, second: Floats, confidence: float, exact: bool) -> Compared:
        m, ranks = first.shape[1], pooled_ranks(first, second, self.null_value)
        superiority = superiority_between(ranks.of_values, m, confidence, self.trivial if self.is_ordered else None)
        test = mann_whitney(ranks, m, exact)
        if self.is_ordered:
            return Compared(test, superiority, Leading(**vars(superiority)))
        at_edges = [mann_whitney(pooled_ranks(first, second, edge), m) for edge in self._edges()]
        return Compared(test, superiority, _leading(shift_between(first, second, confidence), at_edges))

    def _within(self, differences: Floats, size: Floats, confidence: float) -> Compared:
        signed = signed_ranks(differences, size, self.null_value)
        superiority = superiority_within(signed, confidence, self.trivial if self.is_ordered else None)
        if self.is_ordered:
            return Compared(signed_rank(signed), superiority, Leading(**vars(superiority)))
        at_edges = [signed_rank(signed_ranks(differences, size, edge)) for edge in self._edges()]
        shift = shift_within(differences, size, confidence)
        return Compared(signed_rank(signed), superiority, _leading(shift, at_edges))

    def _edges(self) -> list[float]:
        return [float(floats(edge)) for edge in (band.low, band.high)] if (band := self.band) else []


def _leading(shift: Shift, at_edges: list[RankTest]) -> Leading:
    """The equivalence test asks for a shift above the band's lower edge, and below its upper one."""
    p_value = np.maximum(at_edges[0].above, at_edges[1].below) if at_edges else np.full(len(shift.estimate), np.nan)
    return Leading(**vars(shift), p_below_trivial=p_value)
