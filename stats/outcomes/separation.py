"""Separation: a direction in which the coefficients can run off for ever while no row's fit gets worse.

It is a matter of the rows' geometry (Albert and Anderson 1984), so it is settled by a proof either way, and never by
the size of a coefficient.
"""

from collections.abc import Collection, Sequence

import numpy as np
import scipy

from ..arrays import Floats, floats
from ..errors import AnalysisError
from ..models.selection import Term
from .design import Design
from .likelihood import Local, inverse_root

# A row's margin is its distance from the dividing plane, relative to its length.
_ON_THE_PLANE, _OFF_THE_PLANE = 1e-9, 1e-6
_MAX_ROUNDS = 500
WELL_CONDITIONED = 1e7


def proves_overlap(design: Design, here: Local) -> bool:
    """Whether a point of the plain binomial or Poisson likelihood shows that it has a finite peak.

    If Newton's step from there moves every η by less than 1, the scores that it predicts keep their signs and sum to
    zero against every column. No direction can then improve some rows and harm none (Stiemke's lemma).
    """
    values = np.linalg.eigvalsh(here.curvature)
    if not values[0] * WELL_CONDITIONED > values[-1]:
        return False
    root = inverse_root(here.curvature)
    return bool(np.abs(root @ (here.score @ root) @ design.columns).max() < 0.1)


class Separation:
    """`edges` is +1 for a row that gains as η grows without end, -1 for one that gains as it falls, and else 0."""

    def __init__(self, design: Design, edges: Floats) -> None:
        self._design, self._edges = design, edges
        self._lengths = np.sqrt(np.einsum("ij,ij->j", design.columns, design.columns))
        self._gain = design.columns @ (edges / self._lengths)

    def terms(self, terms: Sequence[Term]) -> list[int]:
        """Those that separate alone, or else a set that separates with none to spare. Empty without separation."""

        def separate(chosen: Collection[int]) -> bool:
            return self.exists([column for term in sorted(chosen) for column in terms[term].columns])

        kept = set(range(len(terms)))
        if not separate(kept):
            return []
        alone: list[int] = []
        for term in sorted(kept, key=lambda term: len(terms[term].needs)):
            if not {*alone} & {*terms[term].needs} and separate({term, *terms[term].needs}):
                alone.append(term)
        if alone:
            return sorted(alone)
        for term in sorted(kept, reverse=True):
            if separate(kept - {term}):
                kept.remove(term)
        return sorted(kept)

    def exists(self, predictors: Sequence[int]) -> bool:
        """By linear programming: the largest sum of margins with no row on its wrong side, which is zero under overlap.

        Only the rows that an answer has put on their wrong side become constraints, so the program stays small.
        """
        span, edges = self._design.span(predictors), self._edges
        gain, constraints = self._gain @ span, np.empty((0, span.shape[1]))
        taken = np.zeros(len(edges), dtype=bool)
        for _ in range(_MAX_ROUNDS):
            margins = (span @ _furthest(gain, constraints)) @ self._design.columns / self._lengths
            wrong = np.where(edges == 0, np.abs(margins), -edges * margins)
            if not (rows := np.flatnonzero((wrong > _ON_THE_PLANE) & ~taken)).size:
                return bool(-wrong.min() > _OFF_THE_PLANE and wrong.max() < 10 * _ON_THE_PLANE)
            rows = _varied_worst(rows, wrong, 20 * span.shape[1])
            taken[rows] = True
            points = (self._design.columns[:, rows] / self._lengths[rows]).T @ span
            constraints = np.vstack([constraints, points[edges[rows] <= 0], -points[edges[rows] >= 0]])
        raise AnalysisError("the check for separation did not finish. Use fewer terms.")


def _varied_worst(rows: np.ndarray, wrong: Floats, count: int) -> np.ndarray:
    """The worst rows are often copies of one, so some are taken from all over the data too."""
    if len(rows) <= 2 * count:
        return rows
    return np.union1d(rows[np.argpartition(-wrong[rows], count)[:count]], rows[:: len(rows) // count])


def _furthest(gain: Floats, constraints: Floats) -> Floats:
    """The direction within the unit cube that gains most while `constraints` times it is at most zero."""
    if not len(constraints):
        return floats(np.sign(gain))
    for tolerance in (1e-10, 1e-9, 1e-7):
        found = scipy.optimize.linprog(
            -gain,
            constraints,
            np.zeros(len(constraints)),
            bounds=(-1, 1),
            method="highs-ds",
            options={"primal_feasibility_tolerance": tolerance, "presolve": False},
        )
        if found.success and found.x is not None:
            return floats(found.x)
    raise AnalysisError("the check for separation failed on these values. Look for extreme ones, or use fewer terms.")
