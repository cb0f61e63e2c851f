"""What the steps on counts share: reading counts, and regrouping categories."""

from collections.abc import Mapping, Sequence
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from .....stats.arrays import Floats, floats
from .....stats.counts.stacks import ChiSquares, totals
from .....stats.errors import AnalysisError, require
from ....data.column import level_position
from ....spec.options import Many, Number, Text
from ...base.sample import Sample
from .stacked import StackOutcome

MAX_CELLS = 1_000_000
MAX_COUNT = 10**12
_NOT_A_COUNT = "is not a count. Give whole numbers of observations, not percentages, proportions or means"


def _whole(count: float) -> float:
    if count % 1 or not 0 <= count <= MAX_COUNT:
        raise ValueError(f"{count:g} {_NOT_A_COUNT}.")
    return count


Count: TypeAlias = Annotated[Number, AfterValidator(_whole)]
# Categories to keep, where a nested list is merged into one; or the same by new name.
Grouping: TypeAlias = Annotated[list[Many[Text]] | dict[str, Many[Text]], Field(min_length=2)]
_Parts: TypeAlias = Sequence[list[str]] | Mapping[str, list[str]]
# The names of levels.
Labels: TypeAlias = NDArray[np.object_]

EXPLORATORY = (
    "Subdivisions chosen after seeing the data are exploratory: their p-values suggest, and need new data to confirm."
)


def labels(names: Sequence[str]) -> Labels:
    return np.array(names, dtype=object)


def counts_of(sample: Sample, column: str) -> Floats:
    for reason in refuse_wrong_counts(sample, column).values():
        raise AnalysisError(reason)
    return sample.numbers(column)


def refuse_wrong_counts(sample: Sample, column: str) -> dict[int, str]:
    """By group, a message on its first row that holds no count."""
    counts = sample.numbers(column)
    wrong = np.flatnonzero((counts % 1 > 0) | (counts < 0) | (counts > MAX_COUNT))
    groups, first = np.unique(np.zeros_like(wrong) if sample.group is None else sample.group[wrong], return_index=True)
    return {
        group: f"{sample.place(row)}: {counts[row]:g} in '{column}' {_NOT_A_COUNT}."
        for group, row in zip(groups.tolist(), wrong[first].tolist(), strict=True)
    }


def regroupings(grouping: _Parts, levels: Labels, column: str, outcome: StackOutcome) -> tuple[Floats, str]:
    """For each group's row of levels, the matrix that sums them into the new ones; and a description of those."""
    parts = grouping if isinstance(grouping, Mapping) else {" + ".join(part): part for part in grouping}
    rows, matrices, faults = list(map(tuple, levels.tolist())), {}, {}
    for row in set(rows):
        try:
            matrices[row] = _regrouping(list(parts.values()), len(parts) == len(grouping), row, column)
        except AnalysisError as error:
            faults[row] = str(error)
    outcome.require([row in matrices for row in rows], lambda i: faults[rows[i]])
    return floats([matrices[row] for row in rows]), " vs ".join(parts)


def _regrouping(parts: Sequence[list[str]], distinct: bool, levels: Sequence[str], column: str) -> Floats:
    matrix = np.zeros((len(parts), len(levels)))
    for row, part in enumerate(parts):
        for level in part:
            matrix[row, level_position(level, levels, column)] += 1
    require(
        distinct and matrix.sum(axis=0).max() == 1 and matrix.any(axis=1).all(),
        f"a subdivision of '{column}' has an empty part or lists a level twice.",
    )
    return matrix


def add_subdivision(
    outcome: StackOutcome, name: str, description: str, counts: Floats, tests: Mapping[str, ChiSquares]
) -> None:
    outcome.require(tests["chi_square"].tested, f"the subdivision '{name}' leaves too few filled categories to test.")
    for kind, test in tests.items():
        row = {"name": name, "categories": description, "test": kind, "n": totals(counts).astype(np.int64)}
        outcome.of(test.tested).add("subdivisions", {**row, **vars(test), "exploratory": True})
    outcome.warn(EXPLORATORY)
