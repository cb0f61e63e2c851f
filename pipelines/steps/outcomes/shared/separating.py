"""Which rows show a separation, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.factors import cross
from .....stats.outcomes.families import Family
from ....errors import shorten
from ....numerals import short
from ...models.shared.model_terms import ModelMatrix

_MOST_SHOWN = 4


def evidence(matrix: ModelMatrix, terms: Sequence[Sequence[str]], family: Family, event: str) -> str:
    """As in " (every row with dose above 2 has dead = yes)". Empty where it takes several numbers together."""
    found: list[tuple[str, float]] = []
    for term in terms:
        if all(name in matrix.levels for name in term):
            found += _pure_cells(matrix, term, family.edges)
        elif len(term) == 1:
            found += _pure_ends(floats(matrix.values[term[0]]), term[0], family.edges)
    if family.link == "log":
        clauses = [f"'{event}' is 0 in every row with {place}" for place, _ in found]
    else:
        clauses = [f"{'every' if edge > 0 else 'no'} row with {place} has {event}" for place, edge in found]
    more = [f"and {len(clauses) - _MOST_SHOWN:,} more such"] if len(clauses) > _MOST_SHOWN else []
    return f" ({'; '.join([*clauses[:_MOST_SHOWN], *more])})" if clauses else ""


def _pure_cells(matrix: ModelMatrix, factors: Sequence[str], edges: Floats) -> Iterator[tuple[str, float]]:
    index, cells = cross([np.asarray(matrix.values[name], dtype=np.int64) for name in factors])
    means = np.bincount(index, edges) / np.bincount(index)
    for cell in np.flatnonzero(np.abs(means) == 1):
        parts = zip(factors, cells[cell], strict=True)
        yield " and ".join(f"{name} = {shorten(matrix.levels[name][code], 40)}" for name, code in parts), means[cell]


def _pure_ends(x: Floats, name: str, edges: Floats) -> Iterator[tuple[str, float]]:
    for side in (1, -1):
        # The rows that are not purely of the outcome found at the top, and of that found at the bottom.
        below, above = x[edges != side], x[edges != -side]
        if below.max() <= above.min():
            if below.max() < x.max():
                yield f"{name} above {short(below.max())}", side
            if above.min() > x.min():
                yield f"{name} below {short(above.min())}", -side
