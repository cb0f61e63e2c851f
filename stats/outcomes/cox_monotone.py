"""Infinite coefficients of a Cox model, found from the order of the events rather than from the size of an estimate.

The partial likelihood rises for ever along a direction d just when every event has the largest x·d of its risk set,
and not all are equal. That is a linear programme. In the limit, each event is compared only with rows of equal x·d.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from ..arrays import Floats, Ints, blocks, floats
from ..errors import AnalysisError
from .cox_risk_sets import RiskSets

# Of a difference between two rows, scaled to a largest entry of 1: what counts as zero, and as surely above it.
_ZERO, _POSITIVE = 1e-9, 1e-7
_CONSTRAINTS_ADDED, _MOST_ROUNDS = 500, 200


def limiting_sets(sets: RiskSets, x: Sequence[Floats]) -> RiskSets | None:
    """The risk sets that remain at infinity, or None if the likelihood has a maximum. `x` has all the data's rows."""
    ends, positions = sets.ends, np.arange(len(sets.rows))
    # Each set's last event must be no lower than the set's other rows, the set before it, and the events tied with it.
    follows = np.flatnonzero(np.diff(sets.stratum[ends]) == 0) + 1
    tied = sets.events != sets.last
    higher = np.concatenate([ends[sets.set_of], ends[follows], sets.events[tied]])
    lower = np.concatenate([positions, ends[follows - 1], sets.last[tied]])
    margins = _margins(x, sets.rows[higher], sets.rows[lower])
    if margins is None:
        return None
    is_level = margins[: len(positions)] <= _POSITIVE
    is_level[sets.events] = True
    starts_stratum = np.ones(len(ends), dtype=bool)
    starts_stratum[follows] = margins[len(positions) :][: len(follows)] > _POSITIVE
    event = np.zeros(len(positions), dtype=bool)
    event[sets.events] = True
    stratum = np.cumsum(starts_stratum)[sets.set_of]
    return RiskSets.of(sets.rows[is_level], sets.time[is_level], event[is_level], stratum[is_level])


def _margins(x: Sequence[Floats], higher: Ints, lower: Ints) -> Floats | None:
    """(x[higher] - x[lower])·d for a d that leaves none negative and some positive, if there is one.

    Only the constraints that a trial direction breaks are handed to the solver, so that a million rows are no burden.
    """
    scale = floats([_typical_size(column[higher] - column[lower]) for column in x])[:, None]

    def differences(pairs: slice | Ints) -> Floats:
        found = floats([column[higher[pairs]] - column[lower[pairs]] for column in x]) / scale
        largest = np.abs(found).max(axis=0)
        return floats(found / np.where(largest > 0, largest, 1))

    total = np.sum([differences(pairs).sum(axis=1) for pairs in blocks(len(higher))], axis=0)
    active = np.arange(0, len(higher), 1 + len(higher) // _CONSTRAINTS_ADDED)
    for _ in range(_MOST_ROUNDS):
        solved = scipy.optimize.linprog(
            -total / max(np.abs(total).max(), 1),
            -differences(active).T,
            np.zeros(len(active)),
            bounds=(-1, 1),
            options={"primal_feasibility_tolerance": _ZERO / 10},
        )
        if not solved.success or solved.x is None:
            break
        margins = np.concatenate([floats(solved.x) @ differences(pairs) for pairs in blocks(len(higher))])
        broken = np.setdiff1d(np.flatnonzero(margins < -_ZERO), active)
        if not broken.size:
            return margins if margins.max() > _POSITIVE else None
        active = np.append(active, broken[np.argsort(margins[broken], kind="stable")[:_CONSTRAINTS_ADDED]])
    raise AnalysisError("whether the coefficients are finite could not be settled. Use fewer terms.")


def _typical_size(differences: Floats) -> float:
    """Unmoved by a wild value."""
    sizes = np.abs(differences[differences != 0])
    return float(np.median(sizes)) if sizes.size else 1.0
