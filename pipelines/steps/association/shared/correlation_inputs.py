"""The columns of a correlation as numbers, where they hold two levels or counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .....stats.arrays import Floats
from .....stats.equal_groups import Groups
from .....stats.errors import AnalysisError
from .....stats.factors import cross
from ....errors import listing
from ...base.ledger import Ledger
from ...base.sample import Sample
from ...counts.shared.counting import counts_of


def values_of(sample: Sample, name: str) -> Floats:
    if name in sample.numeric:
        return sample.numbers(name)
    codes = sample.categorical[name].codes
    return np.where(codes < 0, np.nan, codes)


def refuse_many_levels(names: Sequence[str], sample: Sample, groups: Groups, ledger: Ledger) -> None:
    for factor in (sample.categorical[name] for name in names if name in sample.categorical):
        if len(factor.levels) > 2 and (known := factor.codes >= 0).any():
            group, code = cross([groups.of_rows[known], factor.codes[known]])[1].T
            counts = np.bincount(group)
            ends = np.cumsum(counts)
            for each in np.flatnonzero(counts > 2).tolist():
                present = listing(factor.levels[level] for level in code[ends[each] - counts[each] : ends[each]])
                ledger.refuse(f"'{factor.name}' should have two values but has {present}. Filter or recode it.", each)


def weights_of(sample: Sample, name: str, ledger: Ledger) -> Floats:
    """A group with a value that is no count is refused, and its rows count for nothing."""
    try:
        return counts_of(sample, name)
    except AnalysisError:
        for group, rows in enumerate(sample.split(len(ledger.sound))):
            try:
                counts_of(rows, name)
            except AnalysisError as error:
                ledger.refuse(str(error), group)
    return np.where(ledger.sound[ledger.groups_of(sample).of_rows], sample.numbers(name), 0)


def high_levels(pairs: Sequence[tuple[str, str]], sample: Sample, groups: Groups) -> dict[str, Any]:
    """`first_high` and `second_high` as [groups, pairs], if some pair has levels on that side."""
    highest = {}
    for name in sample.categorical.keys() & {name for pair in pairs for name in pair}:
        factor, code = sample.categorical[name], np.full(groups.count, -1)
        np.maximum.at(code, groups.of_rows, factor.codes.astype(np.int64))
        highest[name] = np.array([*factor.levels, None], dtype=object)[code]
    none = np.full(groups.count, None)
    return {
        column: np.column_stack([highest.get(name, none) for name in names])
        for column, names in zip(("first_high", "second_high"), zip(*pairs, strict=True), strict=True)
        if highest.keys() & names
    }
