"""What the steps on counts share: reading counts, and regrouping categories."""

from collections.abc import Mapping, Sequence
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field

from .....stats.arrays import Floats
from .....stats.distributions.tails import Test
from .....stats.errors import AnalysisError, require
from ....data.column import level_position
from ....spec.options import Many, Number, Text
from ...base.outcome import Outcome, columns_of
from ...base.sample import Sample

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

EXPLORATORY = (
    "Subdivisions chosen after seeing the data are exploratory: their p-values suggest, and need new data to confirm."
)


def counts_of(sample: Sample, column: str) -> Floats:
    counts = sample.numbers(column)
    if (wrong := (counts % 1 > 0) | (counts < 0) | (counts > MAX_COUNT)).any():
        row = int(wrong.argmax())
        raise AnalysisError(f"{sample.place(row)}: {counts[row]:g} in '{column}' {_NOT_A_COUNT}.")
    return counts


def regrouping(
    grouping: Sequence[list[str]] | Mapping[str, list[str]], levels: Sequence[str], column: str
) -> tuple[Floats, str]:
    """The matrix that sums the old levels into the new, and a description of it."""
    parts = grouping if isinstance(grouping, Mapping) else {" + ".join(part): part for part in grouping}
    matrix = np.zeros((len(parts), len(levels)))
    for row, part in enumerate(parts.values()):
        for level in part:
            matrix[row, level_position(level, levels, column)] += 1
    require(
        len(parts) == len(grouping) and matrix.sum(axis=0).max() == 1 and matrix.any(axis=1).all(),
        f"a subdivision of '{column}' has an empty part or lists a level twice.",
    )
    return matrix, " vs ".join(parts)


def add_subdivision(outcome: Outcome, name: str, description: str, n: float, tests: Mapping[str, Test]) -> None:
    require(tests, f"the subdivision '{name}' leaves too few filled categories to test.")
    for kind, test in tests.items():
        row = {"name": name, "categories": description, "test": kind, "n": int(n)}
        outcome.add("subdivisions", {**row, **columns_of(test), "exploratory": True})
    outcome.warn(EXPLORATORY)
