"""A table of counts with the names of its factors and levels: from rows or from the spec, and back into `cells`."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.counts.contingency import margins
from .....stats.errors import require
from .....stats.factors import Factor
from ....errors import listing
from ...base.outcome import Outcome
from ...base.sample import Sample
from .counting import MAX_CELLS, counts_of

Observed: TypeAlias = list[list[float]] | dict[str, dict[str, float]]
_OWN_COLUMNS = ("observed", "expected", "contribution", "adjusted_residual")


@dataclass(frozen=True)
class CrossTable:
    """The first axis of `layers` runs over the replicates or strata. Without those it has one entry, and no name."""

    layers: Floats
    names: Sequence[str]
    levels: Sequence[Sequence[str]]
    layer_names: Sequence[str] = ()

    @classmethod
    def written(cls, observed: Observed, names: Sequence[str]) -> "CrossTable":
        if isinstance(observed, dict):
            levels = [list(observed), list(next(iter(observed.values())))]
            table = floats([[row[column] for column in levels[1]] for row in observed.values()])
        else:
            table = floats(observed)
            levels = [[str(position + 1) for position in range(size)] for size in table.shape]
        return cls(table[None], names, levels)

    @classmethod
    def counted(
        cls, sample: Sample, factors: Sequence[Factor], layer: Factor | None, count: str | None
    ) -> "CrossTable":
        every = [*([layer] if layer else []), *factors]
        shape = [len(factor.levels) for factor in every]
        widest = max(every, key=lambda factor: len(factor.levels))
        require(
            math.prod(shape) <= MAX_CELLS and (count or not 20 < len(widest.levels) == sample.size),
            f"'{widest.name}' has {len(widest.levels):,} levels, like an ID or a measurement, and the table would have "
            f"{math.prod(shape):,} cells (the limit is {MAX_CELLS:,}). Group its values, or take it out.",
        )
        cells = np.ravel_multi_index([factor.codes for factor in every], shape)
        counts = floats(np.bincount(cells, counts_of(sample, count) if count else None, math.prod(shape)))
        levels = [list(factor.levels) for factor in factors]
        layers = counts.reshape(-1, *map(len, levels))
        return cls(layers, [factor.name for factor in factors], levels, layer.levels if layer else ())

    @property
    def counts(self) -> Floats:
        """Summed over the layers."""
        return floats(self.layers.sum(axis=0))

    def without_empty_levels(self, outcome: Outcome) -> "CrossTable":
        """Refused unless each factor keeps two levels."""
        require(self.layers.any(), "all counts are zero.")
        filled, levels = [margin.ravel() > 0 for margin in margins(self.counts)], []
        for name, every, kept in zip(self.names, self.levels, filled, strict=True):
            levels.append(list(itertools.compress(every, kept)))
            require(len(levels[-1]) > 1, f"'{name}' has counts in only one level, so there is nothing to compare.")
            if empty := list(itertools.compress(every, ~kept)):
                outcome.warn(f"In '{name}', {listing(empty)} is empty and was dropped from the table.")
        return replace(self, layers=self.layers[np.ix_(np.ones(len(self.layers), bool), *filled)], levels=levels)

    def add_cells(self, outcome: Outcome, more: Mapping[str, Any] | None = None) -> None:
        """The observed counts, and `more` arrays of the same shape."""
        names = [f"factor_{name}" if name in _OWN_COLUMNS else name for name in self.names]
        labels = dict(zip(names, zip(*itertools.product(*self.levels), strict=True), strict=True))
        values = {"observed": self.counts.astype(np.int64), **(more or {})}
        outcome.add("cells", labels | {name: each.ravel() for name, each in values.items()})
