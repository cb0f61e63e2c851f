"""Whether two columns go together in a way that one coefficient cannot show. Their order does not matter."""

import itertools
from typing import Literal, TypeAlias

import numpy as np
from numpy.polynomial import Polynomial

from ..arrays import Floats, floats
from ..models.residual_checks import bend
from .correlation import cosine, pearson, unit_length
from .rank_correlation import scores

# `turning`: one column both rises and falls with the other, as in a U. `curved`: the relation is no straight line.
Shape: TypeAlias = Literal["turning", "curved"]

_FEWEST_ROWS, _MOST_PROBED = 8, 5_000
# The rise and the fall must each have a correlation this large, with a one-sided p this small.
_LEAST_ARM, _ARM_LEVEL = 0.1, 0.025


def shape_of(x: Floats, y: Floats, level: float, straight: bool) -> Shape | None:
    """`straight` is whether the coefficient needs a straight line, and not only a steady rise or fall."""
    if len(x) < _FEWEST_ROWS:
        return None
    if len(x) > _MOST_PROBED:
        rows = np.random.default_rng(0).choice(len(x), _MOST_PROBED, replace=False)
        x, y = x[rows], y[rows]
    if not (np.ptp(x) and np.ptp(y)):
        return None
    u, v = unit_length(scores(x)), unit_length(scores(y))
    if _turns(u, v, level / 2) or _turns(v, u, level / 2):
        return "turning"
    # Where y is a straight line in a skewed x, x is not one in y. So a curve must show both ways.
    u, v = unit_length(x), unit_length(y)
    return "curved" if straight and _bends(u, v, level) and _bends(v, u, level) else None


def _bends(u: Floats, v: Floats, level: float) -> bool:
    """Of columns at `unit_length`."""
    r = float(cosine(u, v))
    line = np.column_stack([np.full(len(u), len(u) ** -0.5), u])
    found = bend(line, v - r * u, u, 3, False) if abs(r) < 1 else None
    return found is not None and bool(found.p_value < level and found.matters)


def _turns(u: Floats, v: Floats, level: float) -> bool:
    """A curve fitted to a plateau also turns, so the rows between its turning points must bear it out."""
    if not _bends(u, v, level):
        return False
    values = np.unique(u)
    roots = Polynomial.fit(u, v, min(3, len(values) - 1)).deriv().roots()
    turns = (values[np.abs(values - root).argmin()] for root in roots[np.isreal(roots)].real)
    arms = ((u >= low) & (u <= high) for low, high in itertools.pairwise(sorted({values[0], *turns, values[-1]})))
    return {1, -1} <= {_direction(u[arm], v[arm]) for arm in arms}


def _direction(u: Floats, v: Floats) -> int:
    """1 for a clear rise, -1 for a clear fall, else 0."""
    if len(u) < 4 or not np.ptp(v):
        return 0
    r = cosine(unit_length(u), unit_length(v))
    p_value = floats(pearson(np.abs(r), len(u), "greater").p_value)
    return int(np.sign(r)) if p_value < _ARM_LEVEL and abs(r) > _LEAST_ARM else 0
