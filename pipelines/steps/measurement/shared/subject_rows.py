"""What the steps on agreement share: each takes a row for each subject, and treats all `by` groups in one pass."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.errors import require
from .....stats.factors import cross
from .....stats.measurement.by_group import Groups
from ....data.row_labels import has_word
from ...base.dependent_rows import candidates
from ...base.outcome import GROUPS_DRAWN, Outcome
from ...base.sample import Sample
from ...base.step import Context

_SUBJECTS = "id subject subj participant patient person individual respondent volunteer student pupil child animal"
_NOT_SUBJECTS = "rater judge observer operator block batch site school classroom clinic hospital centre center country"
# Beyond these, squares overflow or vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100


class Kept:
    """The groups that are still analysed. Rows and warnings are given for all groups, and kept for these."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.mask = outcome, np.ones(len(outcome.groups), dtype=bool)

    def require(self, holds: Bools, reason: str) -> None:
        for group in self.among(~holds):
            self.outcome.leave_out(group, reason)
        self.mask &= holds

    def among(self, chosen: Bools) -> list[int]:
        return list(np.flatnonzero(chosen & self.mask).tolist())

    def drawn(self, context: Context) -> list[int]:
        return [group for group in self.among(self.mask) if context.figures and group < GROUPS_DRAWN]

    def add(self, table: str, columns: Mapping[str, Any], where: Bools | bool = True) -> None:
        """A row for each group. A column is a list or an array over all groups, or one value."""
        if len(groups := np.flatnonzero(self.mask & where)):
            chosen = {
                name: np.asarray(values)[groups] if isinstance(values, list | np.ndarray) else values
                for name, values in columns.items()
            }
            self.outcome.add(table, chosen, groups)


def measured(sample: Sample, name: str) -> Floats:
    values = sample.numbers(name)
    largest = float(np.abs(values).max())
    require(
        not largest or _SMALLEST < largest < _LARGEST,
        f"the values of '{name}' are too {'large' if largest > 1 else 'small'} to square. Rescale them in a transform "
        "step.",
    )
    return values


def warn_of_repeats(sample: Sample, used: Sequence[str], groups: Groups, kept: Kept) -> Bools:
    """Of a column that is named like a subject and repeats its values. Gives the groups that were warned."""
    warned = np.zeros(len(groups), dtype=bool)
    for name in candidates(sample, used[0], used[1:])[0]:
        if not has_word(name, _SUBJECTS) or has_word(name, _NOT_SUBJECTS):
            continue
        subjects = sample.dataset.row_labels.subjects[name]
        codes = subjects.codes if sample.rows is None else subjects.codes[sample.rows]
        if subjects.is_named and (known := codes >= 0).any():
            distinct = np.bincount(cross([groups.codes[known], codes[known]])[1][:, 0], minlength=len(groups))
            repeats = (distinct < np.bincount(groups.codes[known], minlength=len(groups))) & ~warned
            kept.outcome.warn(repeats_warning(name), kept.among(repeats))
            warned |= repeats
    return warned


def repeats_warning(name: str) -> str:
    return (
        f"Several rows have the same '{name}', but each row was counted as another subject. If they are one subject's, "
        "the intervals may be too narrow. Keep one row for each with `filter` in a transform step, or put the column "
        "that tells its rows apart under `by`."
    )
