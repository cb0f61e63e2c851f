"""The coefficient of each level of `group` in each `by` group, for `compare_correlations`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from .....stats.arrays import Floats, Ints, floats
from .....stats.association import intraclass
from .....stats.association.correlation import concordance, cosine, unit_length
from .....stats.association.influential_row import Influence, on_pair
from .....stats.association.rank_correlation import scores
from .....stats.equal_groups import Groups
from .....stats.factors import cross
from ...base.ledger import Ledger
from ...base.sample import Sample
from .correlation_checks import influence_warning

Method: TypeAlias = Literal["pearson", "spearman", "intraclass", "concordance"]


@dataclass(frozen=True)
class LevelCoefficients:
    """The arrays run over cells, each of which is one level in one group. `cells` says whose they are."""

    cells: Groups
    level: Ints
    r: Floats
    n: Floats
    # Of z, where that does not follow from n.
    variance: Floats


def level_coefficients(
    sample: Sample, columns: Sequence[str], name: str, method: Method, ledger: Ledger
) -> LevelCoefficients:
    """Groups with only one level, or with a level that has no coefficient, are refused."""
    factor, groups = sample.categorical[name], ledger.groups_of(sample)
    of_rows, keys = cross([groups.of_rows, factor.codes])
    (owner, level), rows = keys.T, Groups(of_rows, len(keys), sample.size)
    cells = Groups(owner, groups.count, len(keys))
    ledger.refuse(f"'{name}' has only one level, so there is nothing to compare.", np.flatnonzero(cells.sizes < 2))
    (r, variance), varies = np.zeros((2, len(keys))), np.zeros(len(keys), dtype=bool)
    pulls: dict[int, Influence] = {}
    for whole in (stack for stack in rows.stacks() if stack.size >= 4):
        values = np.stack([whole.of(sample.numbers(column)) for column in columns])
        varies[whole.groups] = np.ptp(values, axis=2).all(axis=0)
        # A row's pull is judged at a level that the group's coefficients share.
        rivals = np.where(varies[whole.groups], cells.sizes[owner[whole.groups]], 0)
        for count in np.unique(rivals[rivals > 0]).tolist():
            stack, own = whole.only(rivals == count), values.compress(rivals == count, axis=1)
            r[stack.groups], variance[stack.groups] = _coefficients(own, method)
            if method == "pearson":
                x, y = own
                for member, pull in on_pair(x, y, (unit_length(x), unit_length(y)), r[stack.groups], count).items():
                    pulls[int(stack.groups[member])] = replace(pull, row=stack.row(member, pull.row))
    for cell in np.flatnonzero(~varies):
        n, label = rows.sizes[cell], factor.levels[level[cell]]
        few = f"the group '{label}' has {n} rows, and Fisher's z needs 4."
        fault = few if n < 4 else f"a column's values are all equal in the group '{label}'."
        ledger.refuse(f"{fault} Filter it out.", owner[cell])
    for at, pull in sorted(pulls.items()):
        subject = f"The correlation in the group '{factor.levels[level[at]]}'"
        ledger.warn(influence_warning(subject, sample.place(pull.row), pull), owner[at])
    return LevelCoefficients(cells, level, r, floats(rows.sizes), variance)


def _coefficients(values: Floats, method: Method) -> tuple[Floats, Floats | float]:
    """For [columns, cells, rows]."""
    if method == "intraclass":
        classes = intraclass.Classes.of(intraclass.class_moments(np.stack(list(values), axis=2)))
        return intraclass.coefficient_of(classes.ratio, len(values)), 0.0
    if method == "concordance":
        found = concordance(*values)
        return found.estimate, floats(found.z_variance)
    return cosine(*unit_length(scores(values) if method == "spearman" else values)), 0.0
