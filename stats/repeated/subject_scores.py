"""Rows with a subject and a condition, as a matrix with one score for each."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..factors import Codes, cross
from ..means.cells import cell_moments


@dataclass(frozen=True)
class SubjectScores:
    """Only the subjects that were measured in every condition."""

    subjects: Ints  # their codes, in order
    scores: Floats  # [subjects, conditions]
    counts: Ints  # [subjects, conditions]: the rows that each score is the mean of


def subject_scores(values: Floats, subject: Codes, condition: Codes, conditions: int) -> SubjectScores:
    index, cells = cross([subject, condition])
    moments = cell_moments(values, index, len(cells))
    is_complete = np.bincount(cells[:, 0]) == conditions
    kept = is_complete[cells[:, 0]]
    scores, counts = (moments.anchor + moments.offset)[kept], moments.n[kept].astype(np.int64)
    return SubjectScores(np.flatnonzero(is_complete), scores.reshape(-1, conditions), counts.reshape(-1, conditions))


def first_change(subject: Codes, level: Codes) -> tuple[int, int] | None:
    """Two rows of one subject that have different levels, if there are any."""
    _, first, place = np.unique(subject, return_index=True, return_inverse=True)
    changed = np.flatnonzero(level != level[first[place]])
    return (int(first[place[changed[0]]]), int(changed[0])) if len(changed) else None
